"""Queries about sets, from Python on Gowalla, beside igraph.

The Python package must be installed from this checkout, and igraph beside it.
"""

import importlib
import random
import time
from collections.abc import Callable, Sequence
from statistics import median

from .page import duration, table, times
from .setup import Setup, rows_of

TARGETS = 20_000
MANY_SOURCES = 2_000
FEW_SOURCES = 20
MATRIX_SIDE = 5_000


def gowalla(setup: Setup) -> str:
    # Imported by name, since the other sections need neither.
    hopdb = importlib.import_module("hopdb")
    igraph = importlib.import_module("igraph")
    numpy = importlib.import_module("numpy")

    edges = setup.graph("Gowalla")
    index = hopdb.open(setup.index("Gowalla"))
    with_arcs = hopdb.build(edges, setup.file("Gowalla", "arcs.hop"), directed=False, paths=True)
    vertices = list(index)
    place = {str(vertex): place for place, vertex in enumerate(vertices)}
    graph = igraph.Graph([(place[row[0]], place[row[1]]) for row in rows_of(edges)])

    draw = random.Random(1)
    among = numpy.array(draw.sample(vertices, TARGETS))
    many = draw.sample(vertices, MANY_SOURCES)
    few = many[:FEW_SOURCES]
    targets = index.targets(among)

    def search(source: int) -> object:
        return graph.distances(place[str(source)])[0]

    def neighbourhood(source: int, hops: int) -> list[int]:
        found: list[int] = graph.neighborhood(place[str(source)], hops)
        return found

    for source in few:
        agreed = (
            index.distances_from(source).tolist() == search(source)
            and targets.nearest(source, 10) == index.nearest(source, among, 10)
            and len(with_arcs.within(source, 2)) == len(neighbourhood(source, 2))
        )
        if not agreed:
            raise RuntimeError(f"the answers from {source} disagree")

    def each(query: Callable[[int], object], sources: Sequence[int]) -> float:
        def round_() -> float:
            start = time.perf_counter()
            for source in sources:
                query(source)
            return (time.perf_counter() - start) / len(sources)

        return median(round_() for _ in range(setup.rounds))

    unprepared = "`index.nearest`", each(lambda s: index.nearest(s, among, 10), few)
    comparisons = [
        ("`targets.nearest`, k = 10", each(lambda s: targets.nearest(s, 10), many), unprepared),
        ("`targets.within`, 2 hops", each(lambda s: targets.within(s, 2), many), unprepared),
        (
            "`targets.distances`",
            each(lambda _: targets.distances(many), [0]) / len(many),
            unprepared,
        ),
        ("`distances_from`", each(index.distances_from, few), ("igraph", each(search, few))),
        (
            "`within`, 1 hop, with `--paths`",
            each(lambda s: with_arcs.within(s, 1), many),
            ("without `--paths`", each(lambda s: index.within(s, 1), few)),
        ),
    ]
    rows = [
        [query, duration(ours), peer, duration(theirs), times(theirs / ours)]
        for query, ours, (peer, theirs) in comparisons
    ]

    def matrix_cell(threads: int | None) -> float:
        opened = hopdb.open(setup.index("Gowalla"), threads=threads)
        side = among[:MATRIX_SIDE]
        return each(lambda _: opened.matrix(side, dtype="uint8"), [0]) / MATRIX_SIDE**2

    preparing = each(lambda _: index.targets(among), [0])
    return (
        f"{table(['query', 'a source', 'beside', 'a source', 'faster'], rows)}\n\n"
        f"Preparing the {TARGETS:,} targets takes {duration(preparing)}."
        f" A `matrix` of {MATRIX_SIDE:,} by {MATRIX_SIDE:,} as `uint8` takes"
        f" {duration(matrix_cell(1))} a pair on one thread,"
        f" and {duration(matrix_cell(None))} on all."
    )
