"""What one process costs."""

import resource
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

Command = Sequence[object]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_memory: int
    peak_disk: int
    """How far the free space of the scratch folder's disk fell, which counts unlinked files too."""


def output(command: Command) -> str:
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def measure(command: Command, scratch: Path) -> Cost:
    """Runs `command` in `scratch`, and throws away its standard output."""
    free = [shutil.disk_usage(scratch).free]
    finished = threading.Event()

    def watch_disk() -> None:
        while not finished.wait(0.02):
            free.append(shutil.disk_usage(scratch).free)

    watcher = threading.Thread(target=watch_disk)
    with tempfile.NamedTemporaryFile("r") as report:
        # A child of this process would start with this process's peak memory as its own.
        timed = ["time", "--format=%M", f"--output={report.name}", *map(str, command)]
        watcher.start()
        start = time.perf_counter()
        try:
            subprocess.run(timed, check=True, cwd=scratch, stdout=subprocess.DEVNULL)
            elapsed = time.perf_counter() - start
        finally:
            finished.set()
            watcher.join()
        return Cost(elapsed, int(report.read()) * 1024, free[0] - min(free))


def served_by_the_disk() -> int:
    """The bytes that it has served to the child processes that have ended."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock * 512


def typical(costs: Sequence[Cost]) -> Cost:
    """The median time, and the highest peaks."""
    return Cost(
        median(cost.seconds for cost in costs),
        max(cost.peak_memory for cost in costs),
        max(cost.peak_disk for cost in costs),
    )
