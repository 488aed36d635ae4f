"""Reverse questions, the way round an edge, and the diameter, beside igraph and NetworKit.

The Python package must be installed from this checkout, and both peers beside it.
"""

import importlib
import random
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

from .page import duration, table, times
from .setup import Setup, rows_of

WATCHED = 500
HOPS = 3
SOURCES = 20
TURNS = 5
PAIRS = 200_000
LAYOUTS: dict[str, dict[str, Any]] = {
    "full": {},
    "`--paths`": {"paths": True},
    "`--pivots 64`": {"pivots": 64},
}

Edges = list[tuple[int, int]]
Question = Callable[..., object]


def every_table(setup: Setup) -> str:
    return "\n\n".join(section(setup) for section in (reverse, without_edge, diameter))


def timed(setup: Setup, work: Callable[[], object]) -> float:
    """The median time, after one run that warms the index."""

    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    once()
    return median(once() for _ in range(setup.rounds))


def in_turns(setup: Setup, *works: Callable[[], object]) -> list[float]:
    """The median time of each. They take turns, so that they meet the same machine."""
    turns = [[timed(setup, work) for work in works] for _ in range(TURNS)]
    return [median(column) for column in zip(*turns, strict=True)]


def numbered_edges(setup: Setup, name: str) -> Edges:
    """The vertices are numbered from 0 without gaps, as the peers need."""
    numbers: dict[str, int] = {}
    return [
        (numbers.setdefault(row[0], len(numbers)), numbers.setdefault(row[1], len(numbers)))
        for row in rows_of(setup.graph(name))
    ]


def build(setup: Setup, edges: Edges, **options: object) -> Any:
    # Imported by name, since most sections need none of these modules.
    array = importlib.import_module("numpy").array(edges)
    return importlib.import_module("hopdb").build(array, setup.file("questions", "hop"), **options)


def ask_each(ask: Question, vertices: list[int]) -> object:
    return [ask(vertex) for vertex in vertices]


def reverse(setup: Setup) -> str:
    draw = random.Random(1)
    edges = [
        (a, b) if draw.random() < 0.5 else (b, a) for a, b in numbered_edges(setup, "Paradise")
    ]
    graph = importlib.import_module("igraph").Graph(edges, directed=True)
    watched = draw.sample(range(graph.vcount()), WATCHED)
    by_igraph = partial(graph.neighborhood, watched, HOPS, mode="in")
    expected = set().union(*by_igraph())

    def over_forward(back: Question, forth: Question, vertices: list[int]) -> str:
        ours, turned = (
            timed(setup, partial(ask_each, ask, vertices))
            for ask in (partial(back, reverse=True), forth)
        )
        return f"{duration(ours / len(vertices))}, {times(ours / turned)}"

    rows = []
    for layout, options in LAYOUTS.items():
        index = build(setup, edges, **options)
        ask = partial(index.within_any, watched, HOPS, reverse=True)
        if {vertex for vertex, *_ in ask()} != expected:
            raise RuntimeError(f"igraph and {layout} disagree")
        theirs, ours = in_turns(setup, by_igraph, ask)
        both = (index, build(setup, [(b, a) for a, b in edges], **options))
        sweeps = [it.distances_from for it in both]
        balls = [partial(it.within, distance=HOPS) for it in both]
        nearest = [partial(it.targets(watched).nearest, k=10) for it in both]
        rows.append(
            [
                layout,
                *(duration(theirs), duration(ours), times(theirs / ours)),
                over_forward(sweeps[0], sweeps[1], watched[:SOURCES]),
                over_forward(balls[0], balls[1], watched[:SOURCES]),
                over_forward(nearest[0], nearest[1], watched),
            ]
        )
    header = ["index", "igraph", "`within_any`", "faster", "one-to-all", "`within`", "`nearest`"]
    return (
        f"Paradise, with a random direction for each edge. {len(expected):,} vertices are within"
        f" {HOPS} of reaching {WATCHED} random ones, and igraph's `neighborhood` finds them too."
        " The last three columns have one vertex's time in reverse, and that"
        f" over its time forwards in the graph with all arcs turned.\n\n{table(header, rows)}"
    )


def without_edge(setup: Setup) -> str:
    numpy = importlib.import_module("numpy")
    rows = []
    for name in ("Gowalla", "Deezer", "Paradise"):
        edges = numbered_edges(setup, name)
        index = build(setup, edges, directed=False, paths=True)
        draw = numpy.random.default_rng(1)
        own, others = draw.permutation(edges)[:PAIRS], draw.integers(len(index), size=(PAIRS, 2))
        plain, of_edges, around = (
            timed(setup, partial(index.distances, pairs, without_edge=flag)) / PAIRS
            for pairs, flag in ((others, False), (own, False), (own, True))
        )
        rows.append([name, duration(around), times(around / of_edges), times(around / plain)])
    header = ["graph", "an edge, without it", "over a plain query of it", "over a random pair"]
    return f"`without_edge`, on {PAIRS:,} random edges and one thread:\n\n{table(header, rows)}"


def diameter(setup: Setup) -> str:
    networkit = importlib.import_module("networkit")
    rows = []
    for name in ("Gowalla", "cnr-2000", "Deezer", "Paradise", "BAY"):
        edges = numbered_edges(setup, name)
        index = build(setup, edges, directed=False)
        graph = networkit.Graph(len(index))
        for a, b in {(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]}:
            graph.addEdge(a, b)
        peer = networkit.distance.Diameter(graph, algo=networkit.distance.DiameterAlgo.EXACT)
        ask = partial(index.measure, samples=1, diameter=True)
        theirs, ours = timed(setup, peer.run), timed(setup, ask)
        found = ask()["diameter"]
        if found != peer.getDiameter()[0]:
            raise RuntimeError(f"the diameters of {name} disagree")
        rows.append([name, found, duration(theirs), duration(ours), times(theirs / ours)])
    header = ["graph", "diameter", "NetworKit", "hopdb", "faster"]
    return (
        "The exact diameter, from NetworKit's loaded graph and from a full index, on two threads:"
        f"\n\n{table(header, rows)}"
    )
