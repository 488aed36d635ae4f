"""Runs Core-Tree labeling (CTL) and PSL*, as their authors' programs are called."""

import re
from pathlib import Path
from statistics import median

from .measure import Command, Cost, measure, output
from .setup import Setup

CTL_WIDTH = 20
CTL_QUERIES = 100_000
THREADS = 2


def folder(setup: Setup, name: str, peer: str) -> str:
    """Both read `graph.txt` in a folder, whose name must end in a slash, and write beside it."""
    path = setup.file(name, peer)
    if not path.exists():
        path.mkdir()
        (path / "graph.txt").symlink_to(setup.graph(name))
    return f"{path}/"


def in_turn(setup: Setup, commands: list[Command]) -> Cost:
    costs = [measure(command, setup.scratch) for command in commands]
    return Cost(
        sum(cost.seconds for cost in costs),
        max(cost.peak_memory for cost in costs),
        sum(cost.peak_disk for cost in costs),
    )


def build_ctl(setup: Setup, name: str) -> Cost | None:
    if not setup.ctl:
        return None
    path = folder(setup, name, "ctl")
    return in_turn(
        setup,
        [
            [setup.ctl, "txt-to-bin", path],
            [setup.ctl, "decompose_bt", path, CTL_WIDTH, THREADS],
            [setup.ctl, "decompose_core", path, CTL_WIDTH, THREADS],
        ],
    )


def ctl_bytes(setup: Setup, name: str) -> int | None:
    if not setup.ctl:
        return None
    path = Path(folder(setup, name, "ctl"))
    if not any(path.glob("label-*")):
        build_ctl(setup, name)
    return sum(file.stat().st_size for file in path.glob("label-*"))


def ctl_query_ns(setup: Setup, name: str) -> float | None:
    """The median of its own rounds, over uniformly random pairs that it draws itself."""
    if ctl_bytes(setup, name) is None:
        return None
    text = output([setup.ctl, "query-dis", folder(setup, name, "ctl"), CTL_WIDTH, CTL_QUERIES])
    # It prints microseconds, and calls them "ns".
    return 1000 * median(map(float, re.findall(r"query time = ([0-9.]+)ns", text)))


def build_psl(setup: Setup, name: str) -> Cost | None:
    if not setup.psl:
        return None
    path = folder(setup, name, "psl")
    return in_turn(
        setup, [[setup.psl, "txt-to-bin", path, 1], [setup.psl, "index-dis", path, THREADS, 1, 1]]
    )
