"""Takes the page cache away from a build, by a process that holds the rest of the memory."""

import mmap
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PIECE = 64 << 20


@contextmanager
def ballast(left: int) -> Iterator[None]:
    """Leaves about `left` bytes to other processes and the page cache together."""
    command = [sys.executable, __file__, str(left)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not (holder.stdout and holder.stdout.readline()):
            raise RuntimeError("the ballast could not take the memory")
        yield
        if holder.poll() is not None:
            raise RuntimeError("the ballast was killed, and the build had the page cache")


def disk_speed(folder: Path) -> tuple[float, float]:
    """The bytes a second at which a long file is written and synced, and then read."""
    path, piece, pieces = folder / "disk-speed", os.urandom(PIECE), 16
    with path.open("w+b", buffering=0) as file:
        start = time.perf_counter()
        for _ in range(pieces):
            file.write(piece)
        os.fsync(file.fileno())
        written = time.perf_counter()
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        file.seek(0)
        dropped = time.perf_counter()
        while file.read(1 << 20):
            pass
        read = time.perf_counter()
    path.unlink()
    return PIECE * pieces / (written - start), PIECE * pieces / (read - dropped)


def available() -> int:
    fields = Path("/proc/meminfo").read_text().split()
    return int(fields[fields.index("MemAvailable:") + 1]) << 10


def hold(left: int) -> None:
    """Holds the memory until standard input ends."""
    # If the memory runs out, this is the process to kill.
    Path("/proc/self/oom_score_adj").write_text("1000")
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | mmap.MAP_POPULATE
    pieces = []
    while available() > left:
        pieces.append(mmap.mmap(-1, PIECE, flags))
    print("holding", flush=True)
    sys.stdin.read()


if __name__ == "__main__":
    hold(int(sys.argv[1]))
