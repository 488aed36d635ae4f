"""What a second thread gains, beside what this machine's second core can give."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from .page import seconds, table, times
from .setup import Setup, stats

GRAPHS = ("Gowalla", "Deezer", "GLP 1M")


def side_by_side(setup: Setup, graphs: list[Path]) -> float:
    """The time in which processes of one thread build all of `graphs` at once."""
    start = time.perf_counter()
    with ThreadPoolExecutor(len(graphs)) as pool:
        list(pool.map(lambda graph: setup.build(graph, "--undirected --threads=1"), graphs))
    return time.perf_counter() - start


def share_outside_iterations(stages: list[dict[str, Any]]) -> float:
    iterating = ("merge", "link", "generate and prune", "sweep")
    outside: float = sum(stage["seconds"] for stage in stages if stage["stage"] not in iterating)
    return outside / float(sum(stage["seconds"] for stage in stages))


def two_against_one(setup: Setup) -> str:
    rows = []
    for name in GRAPHS:
        graph, copy = setup.graph(name), setup.file(f"{name} again", "txt")
        copy.symlink_to(graph)
        alone, gains, bounds = [], [], []
        for _ in range(setup.rounds):
            both = side_by_side(setup, [graph, copy])
            alone.append(side_by_side(setup, [graph]))
            gains.append(alone[-1] / setup.build(graph, "--undirected --threads=2").seconds)
            bounds.append(2 * alone[-1] / both)
        gain = median(gains)
        outside = share_outside_iterations(stats(graph.with_suffix(".hop"))["stages"])
        serial = max(0.0, 2 / gain - 1)
        figures = [seconds(median(alone)), times(gain), times(median(bounds))]
        rows.append([name, *figures, f"{serial:.0%}", f"{outside:.0%}"])
    header = ["graph", "one thread", "two threads gain", "two processes gain"]
    return table([*header, "serial, at most", "outside iterations"], rows)
