"""Times a build on two Dask workers beside a local one, and projects it to more workers.

Usage: python scripts/cluster_bench.py GRAPH [FLAG OF hopdb build]...
"""

import hashlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from loopback_cluster import LoopbackCluster

WORKERS = 2
PROJECTED_WORKERS = (16, 64)
# The stages that the planner cuts into more tasks for more workers.
SHARED_STAGES = ("merge", "grow", "sweep", "pack")
# Not measured: the bytes a second that the shared file system is taken to give all workers.
ASSUMED_BANDWIDTH = 1e9
# What `python -m hopdb.cluster` does apart from building.
CONNECT = """
import gc, sys
gc.disable()
import distributed
gc.freeze()
distributed.Client(sys.argv[1]).close()
"""


@dataclass(frozen=True)
class Stage:
    """One stage's tasks, added up."""

    name: str
    tasks: int
    seconds: float
    io_bytes: int


@dataclass(frozen=True)
class Projection:
    workers: int
    seconds: float
    """If the file system keeps up."""
    needed_bandwidth: float
    """The bytes a second that it must then give."""
    seconds_at_assumed_bandwidth: float


@dataclass(frozen=True)
class Comparison:
    local_seconds: float
    cluster_seconds: float
    """With the start of Python and the connection, but not the start of the cluster."""
    connecting_seconds: float
    """What a process takes that only imports Dask and connects."""
    ratio: float
    serial_share: float
    """Of the tasks' time."""
    stages: list[Stage]
    projections: list[Projection]


def compare(
    graph: Path,
    flags: Sequence[str] = (),
    hopdb: Path | None = None,
    memory: str = "1G",
) -> Comparison:
    """`memory` is that of the local build and of each task. `hopdb` is the local build's binary.

    This interpreter must have `hopdb[cluster]`, compiled in the same profile as that binary.
    """
    command = [str(hopdb)] if hopdb else [sys.executable, "-m", "hopdb"]
    with tempfile.TemporaryDirectory(prefix="hopdb-cluster-bench-") as scratch:
        index = Path(scratch, "graph.hop")
        arguments = [str(graph), *flags, f"--memory={memory}", "--quiet", "-o", str(index)]
        local_seconds = _time([*command, "build", f"--threads={WORKERS}", *arguments])
        digest = _take_digest(index)
        with LoopbackCluster(WORKERS, memory_limit="0") as cluster:
            command = [sys.executable, "-m", "hopdb.cluster", "--scheduler", cluster.address]
            seconds = _time([*command, "--threads=1", *arguments])
            connecting_seconds = _time([sys.executable, "-c", CONNECT, cluster.address])
        if digest != _take_digest(index):
            raise RuntimeError("the cluster and the local build wrote different indexes")
        stages = [
            Stage(it["stage"], it["tasks"], it["seconds"], it["bytes_read"] + it["bytes_written"])
            for it in json.loads(Path(f"{index}.build.json").read_text())["stages"]
        ]
    serial = sum(stage.seconds for stage in stages if stage.name not in SHARED_STAGES)
    return Comparison(
        local_seconds=local_seconds,
        cluster_seconds=seconds,
        connecting_seconds=connecting_seconds,
        ratio=seconds / local_seconds,
        serial_share=serial / sum(stage.seconds for stage in stages),
        stages=stages,
        projections=[project(stages, seconds, workers) for workers in PROJECTED_WORKERS],
    )


def project(stages: Sequence[Stage], measured_seconds: float, workers: int) -> Projection:
    """Divides the shared stages among `workers`, and keeps all other measured time as it is.

    That is a lower bound. Each task of a band loads the whole band, so more tasks mean more work.
    """
    shared = [stage for stage in stages if stage.name in SHARED_STAGES]
    work, io_bytes = sum(it.seconds for it in shared), sum(it.io_bytes for it in shared)
    fixed = measured_seconds - work / WORKERS
    return Projection(
        workers=workers,
        seconds=fixed + work / workers,
        needed_bandwidth=io_bytes / (work / workers),
        seconds_at_assumed_bandwidth=fixed + max(work / workers, io_bytes / ASSUMED_BANDWIDTH),
    )


def _take_digest(index: Path) -> bytes:
    """Deletes the index too, so that every build finds the disk and the page cache the same."""
    with index.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").digest()
    index.unlink()
    return digest


def _time(command: Sequence[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    print(json.dumps(asdict(compare(Path(sys.argv[1]), sys.argv[2:])), indent=2))
