"""Builds within a memory cap, and graphs that are hard on it."""

import random
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from .measure import Cost, output
from .page import seconds, size, table
from .setup import HOPDB, Setup


def build_within(
    setup: Setup, graph: Path, megabytes: int, flags: str = "", verify: bool = True
) -> Cost:
    """Fails if the build passes its cap, or a sampled distance is wrong."""
    cost = setup.build(graph, f"--memory={megabytes}M --threads=2 {flags}")
    if cost.peak_memory > megabytes << 20:
        raise RuntimeError(f"{graph.name} took {size(cost.peak_memory)} of {megabytes}M")
    if verify:
        output(verify_command(graph))
    return cost


def verify_command(graph: Path) -> list[object]:
    return [HOPDB, "verify", graph.with_suffix(".hop"), "--graph", graph, "--sources=4"]


def need_disk(setup: Setup, gigabytes: int) -> None:
    if shutil.disk_usage(setup.scratch).free < gigabytes << 30:
        raise RuntimeError(f"this needs {gigabytes}G free in {setup.scratch}: see --scratch")


def star() -> Iterator[str]:
    yield from (f"0 {leaf}" for leaf in range(1, 4_000_001))


def low_hub() -> Iterator[str]:
    """Vertex 0 has no arc in, so it is ranked below all of its neighbours."""
    for vertex in range(1, 3_000_000, 2):
        yield f"0 {vertex}\n0 {vertex + 1}\n{vertex} {vertex + 1}\n{vertex + 1} {vertex}"


def addresses() -> Iterator[str]:
    draw = random.Random(1)
    for _ in range(1_500_000):
        page, hub = draw.getrandbits(20), int(draw.random() ** 6 * 3000)
        yield f"https://example.org/people/{page}/profile https://example.org/topics/{hub}"


def sparse_numbers() -> Iterator[str]:
    draw, step = random.Random(1), 2**43 - 1
    for _ in range(2_000_000):
        yield f"{draw.getrandbits(21) * step} {int(draw.random() ** 8 * 500) * step}"


def hard_graphs(setup: Setup) -> str:
    cases: list[tuple[str, Callable[[], Iterator[str]], str]] = [
        ("a hub with 4 M neighbours, `--no-reduce`", star, "--undirected --no-reduce"),
        ("one label of 3 M entries", low_hub, "--directed --rank=product --no-reduce"),
        ("0.8 M URLs as names", addresses, "--directed"),
        ("1.3 M sparse 64-bit names", sparse_numbers, "--directed"),
    ]
    costs, graph = [], setup.file("hard", "txt")
    for name, lines, flags in cases:
        with graph.open("w") as file:
            file.writelines(f"{line}\n" for line in lines())
        costs.append((name, build_within(setup, graph, 32, flags)))
    costs.append(("GLP 1M", build_within(setup, setup.glp(10**6), 32)))
    for name, flags in (
        ("Brightkite", "--undirected --strategy=doubling"),
        ("p2p-31", "--weighted"),
    ):
        costs.append((f"{name}, `{flags}`", build_within(setup, setup.graph(name), 32, flags)))
    rows = [[name, size(cost.peak_memory), seconds(cost.seconds)] for name, cost in costs]
    return table(["graph", "peak at `--memory 32M`", "time"], rows)
