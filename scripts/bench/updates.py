"""Updates: what they take, and what they do to queries."""

import importlib.util
import json
import os
import random
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from .kinds import rated_gowalla
from .measure import Command, measure, output
from .page import NOT_RUN, duration, mean_times, ratio, seconds, size, table, times
from .queries import PAIRS
from .setup import EXAMPLES, HOPDB, ROOT, Setup, rows_of, stats

GRAPHS = (
    ("Gowalla", "Gowalla", "--undirected"),
    ("Paradise", "Paradise", "--undirected"),
    ("cnr-2000, directed", "cnr-2000", "--directed"),
    ("Gowalla, weights from 1 to 5", "rated", "--undirected --weighted"),
    ("GLP 1M", "GLP 1M", "--undirected"),
)
PROCESSES = 41

Row = Sequence[str]


@dataclass(frozen=True)
class Queries:
    """The times of one index on one list of pairs, in seconds."""

    mean: float
    p99: float

    @staticmethod
    def of(index: Path, pairs: Path) -> "Queries":
        timed = json.loads(output([EXAMPLES / "query_latency", index, pairs]))
        return Queries(timed["mean_ns"] / 1e9, timed["p99_ns"] / 1e9)

    def after(self, before: "Queries") -> list[str]:
        return [duration(self.mean), times(self.mean / before.mean), duration(self.p99)]


class Experiment:
    """An updatable index of a graph without a `share` of its edges."""

    def __init__(self, setup: Setup, edges: list[Row], flags: str, share: float) -> None:
        self.setup = setup
        self.flags = flags
        held_out = round(share * len(edges))
        self.additions, self.kept = edges[:held_out], edges[held_out:]
        self.removals = self.kept[: round(share / 10 * len(edges))]
        self.graph = self.write("before", self.kept)
        self.build = setup.build_often(self.graph, f"{flags} --updatable --threads=2").seconds
        self.built = self.graph.with_suffix(".hop").rename(setup.file("built", "hop"))
        self.changed = setup.file("changed", "hop")
        self.vertices = sorted({vertex for row in self.kept for vertex in row[:2]})

    def write(self, name: str, rows: Iterable[Row]) -> Path:
        path = self.setup.file(name, "txt")
        with path.open("w") as file:
            file.writelines(" ".join(row) + "\n" for row in rows)
        return path

    def update(self, additions: list[Row], removals: list[Row]) -> float:
        """The median time of the process, each on a copy of the index that is on the disk."""
        files = ["--add", self.write("add", additions), "--remove", self.write("remove", removals)]
        runs = []
        for _ in range(self.setup.rounds):
            self.changed.unlink(missing_ok=True)
            shutil.copyfile(self.built, self.changed)
            os.sync()
            command = [HOPDB, "update", self.changed, *files, "--quiet", "--threads=2"]
            runs.append(measure(command, self.setup.scratch).seconds)
        return median(runs)

    def check(self) -> None:
        """Fails unless the index is that of the graph with the usual changes."""
        graph = self.write("after", [*self.kept[len(self.removals) :], *self.additions])
        with graph.open("a") as file:
            file.writelines(f"{row[0]} {' '.join([row[0], *row[2:]])}\n" for row in self.removals)
            file.writelines(f"{row[1]} {' '.join(row[1:])}\n" for row in self.removals)
        output([HOPDB, "verify", self.changed, "--graph", graph, "--sources=2"])

    def queries(self, near: Iterable[Row] = ()) -> tuple[Queries, Queries]:
        """Before and after the last update. Each pair has an end of an edge of `near`, if any."""
        pick = random.Random(1).choice
        ends = sorted({end for row in near for end in row[:2]}.intersection(self.vertices))
        pairs = ([pick(ends or self.vertices), pick(self.vertices)] for _ in range(PAIRS))
        path = self.write("pairs", (pair[:: pick((1, -1))] for pair in pairs))
        return Queries.of(self.built, path), Queries.of(self.changed, path)

    def processes(self) -> list[float]:
        """One `hopdb query` process for an end of an added edge, before and after."""
        known = set(self.vertices)
        source = next(row[0] for row in self.additions if row[0] in known)
        commands: list[Command] = [
            [HOPDB, "query", index, source, self.vertices[0]]
            for index in (self.built, self.changed)
        ]
        runs = [[time_of(command) for command in commands] for _ in range(PROCESSES)]
        return [median(column) for column in zip(*runs, strict=True)]

    def was_rebuilt(self) -> str:
        return "" if stats(self.changed)["changes"] else ", by a rebuild"


def time_of(command: Command) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def shuffled_edges(setup: Setup, name: str, flags: str) -> list[Row]:
    """The distinct edges, in a seeded random order."""
    is_directed = "--directed" in flags
    edges: dict[tuple[str, str], Row] = {}
    for row in rows_of(setup.graph(name)):
        a, b = row[:2]
        if a != b:
            ends = (a, b) if is_directed or a < b else (b, a)
            edges.setdefault(ends, row[: 3 if "--weighted" in flags else 2])
    rows = list(edges.values())
    random.Random(1).shuffle(rows)
    return rows


def every_graph(setup: Setup) -> str:
    rated_gowalla(setup)
    costs, queries, heavy, gains = [], [], [], []
    for title, name, flags in GRAPHS:
        edges = shuffled_edges(setup, name, flags)
        usual = Experiment(setup, edges, flags, 0.001)
        plain = setup.build_often(usual.graph, f"{flags} --threads=2").seconds
        plain_bytes = usual.graph.with_suffix(".hop").stat().st_size
        built_bytes = usual.built.stat().st_size
        update = usual.update(usual.additions, usual.removals)
        usual.check()
        gains.append(usual.build / update)
        costs.append(
            [
                *(title, seconds(usual.build), times(usual.build / plain)),
                *(size(built_bytes), times(built_bytes / plain_bytes)),
                *(duration(update), times(gains[-1])),
                size(usual.changed.stat().st_size - built_bytes),
            ]
        )
        row = [title]
        for near in ([], usual.additions + usual.removals, usual.removals):
            before, after = usual.queries(near)
            row += after.after(before)
        first, second = usual.processes()
        queries.append([*row, times(second / first)])

        hub = stats(usual.built)["top_hubs"][0]["name"]
        of_hub = [edge for edge in usual.kept if hub in edge[:2]]
        of_hub_time = duration(usual.update([], of_hub)) + usual.was_rebuilt()
        before, after = usual.queries()
        without_hub = [f"{len(of_hub):,}", of_hub_time, *after.after(before)]
        tenfold = Experiment(setup, edges, flags, 0.01)
        update_time = duration(tenfold.update(tenfold.additions, tenfold.removals))
        before, after = tenfold.queries()
        heavy.append(
            [title, update_time + tenfold.was_rebuilt(), *after.after(before), *without_hub]
        )

    costs.append(["geometric mean", *[""] * 5, mean_times(gains), ""])
    over = "over the default"
    cells = ["of before", "99th percentile"]
    return "\n\n".join(
        [
            table(
                [
                    "graph",
                    "build",
                    over,
                    "index",
                    over,
                    "the update",
                    "faster than the build",
                    "it adds",
                ],
                costs,
            ),
            "Queries after that update. A pair that is next to a change has an end of a changed"
            " edge, and a random vertex.",
            table(
                [
                    *("graph", "random pairs", *cells, "next to a change", *cells),
                    *("next to a removal", *cells, "one process, of before"),
                ],
                queries,
            ),
            "Random pairs after ten times as many changes, and after the top hub loses its edges:",
            table(
                [
                    *("graph", "ten times", "a query", *cells),
                    *("the hub's edges", "their removal", "a query", *cells),
                ],
                heavy,
            ),
        ]
    )


def networkit(setup: Setup) -> str:
    rows = []
    for name in ("Brightkite", "Gowalla"):
        edges = shuffled_edges(setup, name, "--undirected")
        experiment = Experiment(setup, edges, "--undirected", 0.001)
        ours = experiment.update(experiment.additions, []) / len(experiment.additions)
        theirs = None
        if importlib.util.find_spec("networkit"):
            script = ROOT / "scripts/bench/run_networkit.py"
            added = setup.file("add", "txt")
            theirs = float(output([sys.executable, script, experiment.graph, added]))
        their_time = NOT_RUN if theirs is None else duration(theirs)
        rows.append([name, their_time, duration(ours), times(ratio(theirs, ours))])
    return table(["graph", "NetworKit", "hopdb", "faster"], rows)
