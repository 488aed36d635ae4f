"""Partial indexes, beside full ones and beside a plain search."""

import importlib
import json
import time
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from .kinds import rated_gowalla
from .measure import output
from .page import duration, seconds, size, table, times
from .queries import PAIRS
from .setup import EXAMPLES, UNDIRECTED, Setup, rows_of, stats

PLAIN_SEARCH = "--pivots=0 --no-reduce"
FEW_PIVOTS = 64
SOURCES = 20


@dataclass(frozen=True)
class Trial:
    """One index. Its times are in seconds."""

    build: float
    bytes: int
    pivots: int | None
    query: float
    p99: float
    to_all: float
    distance_sum: float

    def cells(self) -> list[str]:
        return [seconds(self.build), size(self.bytes), duration(self.query), duration(self.p99)]

    def agreeing_with(self, full: "Trial") -> "Trial":
        if self.distance_sum != full.distance_sum:
            raise RuntimeError(f"the index with {self.pivots} pivots and the full one disagree")
        return self


def try_index(setup: Setup, name: str, flags: str, program: Path | None = None) -> Trial:
    cost = setup.build(setup.graph(name), f"{flags} --threads=2", program)
    index = setup.file(name, "hop")
    timed = json.loads(output([EXAMPLES / "query_latency", index, setup.pairs(name, PAIRS)]))
    query, p99, to_all = (timed[key] / 1e9 for key in ("mean_ns", "p99_ns", "to_all_ns"))
    pivots = stats(index)["pivots"]
    return Trial(cost.seconds, index.stat().st_size, pivots, query, p99, to_all, timed["sum"])


def subreddits(setup: Setup) -> str:
    full = try_index(setup, "subreddits", "--undirected", setup.earlier)
    choices = [PLAIN_SEARCH, *(f"--pivots={pivots}" for pivots in (16, 64, 256, 2048))]
    trials = {
        f"`{flags}`": try_index(setup, "subreddits", f"--undirected {flags}").agreeing_with(full)
        for flags in [*choices, f"--max-index={full.bytes // 4 >> 20}M"]
    }
    plain = trials[f"`{PLAIN_SEARCH}`"]
    rows = [
        [
            *(title, *trial.cells()),
            *(times(full.build / trial.build), times(full.bytes / trial.bytes)),
            times(plain.query / trial.query),
        ]
        for title, trial in (trials | {"full": full}).items()
    ]
    gains = ["built faster than full", "smaller", "queries faster than the plain search"]
    return table(["index", "build", "size", "a query", "99th percentile", *gains], rows)


def every_graph(setup: Setup) -> str:
    rated_gowalla(setup)
    searches, partials = [], []
    for title, name, kind in (
        *((name, name, "--undirected") for name in (*UNDIRECTED, "BAY", "p2p-31")),
        *((name, name, "--directed") for name in ("Epinions", "Slashdot")),
        ("cnr-2000, directed", "cnr-2000", "--directed"),
        ("Gowalla, weights from 1 to 5", "rated", "--undirected --weighted"),
    ):
        full = try_index(setup, name, kind)
        plain = try_index(setup, name, f"{kind} {PLAIN_SEARCH}").agreeing_with(full)
        repaid = (full.build - plain.build) / (plain.query - full.query)
        searches.append(
            [
                *(title, *full.cells()[:3], *plain.cells()),
                *(times(plain.query / full.query), f"{float(f'{repaid:.2g}'):,.0f}"),
            ]
        )
        setup.build(setup.graph(name), f"{kind} --pivots=0")
        least = setup.file(name, "hop").stat().st_size
        quarter = full.bytes // 4
        flags = f"--max-index={quarter}" if least <= quarter else f"--pivots={FEW_PIVOTS}"
        partial = try_index(setup, name, f"{kind} {flags}").agreeing_with(full)
        partials.append(
            [
                *(title, f"{least / full.bytes:.0%}", "yes" if least <= quarter else "no"),
                *(partial.pivots, *partial.cells(), times(plain.query / partial.query)),
            ]
        )
    cells = ["build", "size", "a query", "99th percentile"]
    both = ["full: build", *cells[1:3], "plain search: build", *cells[1:]]
    first = table(["graph", *both, "slower", "queries that repay the labels"], searches)
    fits = ["no pivots, over the full size", "a quarter fits", "pivots"]
    second = table(["graph", *fits, *cells, "faster than the plain search"], partials)
    return (
        f"{first}\n\nEach graph with `--max-index` at a quarter of its full size. Where the arcs"
        f" and the names leave no room for that, it has `--pivots {FEW_PIVOTS}`:\n\n{second}"
    )


def one_to_all(setup: Setup) -> str:
    # Imported by name, since the other sections do not need it.
    igraph = importlib.import_module("igraph")
    rows = []
    for name, direction in (("cnr-2000", "directed"), ("Gowalla", "undirected")):
        edges = [(int(row[0]), int(row[1])) for row in rows_of(setup.graph(name))]
        graph = igraph.Graph(edges, directed=direction == "directed").simplify()
        start = time.perf_counter()
        for source, _ in islice(rows_of(setup.pairs(name, PAIRS)), SOURCES):
            graph.distances(int(source))
        theirs = (time.perf_counter() - start) / SOURCES
        layouts = ("", "--paths", f"--pivots={FEW_PIVOTS}")
        ours = [try_index(setup, name, f"--{direction} {layout}").to_all for layout in layouts]
        rows.append([f"{name}, {direction}", *map(duration, [theirs, *ours])])
    return table(["graph", "igraph", "full", "with `--paths`", f"`--pivots {FEW_PIVOTS}`"], rows)
