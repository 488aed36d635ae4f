"""Graphs that the peers cannot take or were not made for: directed, weighted, and roads."""

import json
import random

from .measure import output
from .page import nanoseconds, seconds, size, table
from .queries import PAIRS
from .setup import EXAMPLES, Setup, rows_of


def rated_gowalla(setup: Setup) -> None:
    """Makes the graph `rated`: Gowalla, with weights from 1 to 5."""
    rated, draw = setup.file("rated", "txt"), random.Random(1)
    with rated.open("w") as file:
        edges = rows_of(setup.graph("Gowalla"))
        file.writelines(f"{a} {b} {draw.randint(1, 5)}\n" for a, b, *_ in edges)


def other_graphs(setup: Setup) -> str:
    rated_gowalla(setup)
    rows = []
    for title, name, flags in (
        ("cnr-2000, directed", "cnr-2000", "--directed"),
        ("Gowalla, weights from 1 to 5", "rated", "--undirected --weighted"),
        ("BAY roads", "BAY", "--undirected"),
    ):
        cost = setup.build_often(setup.graph(name), f"{flags} --threads=2")
        index = setup.file(name, "hop")
        query = json.loads(output([EXAMPLES / "query_speed", index, setup.pairs(name, PAIRS)]))
        rows.append(
            [
                *(title, seconds(cost.seconds), size(cost.peak_memory), size(index.stat().st_size)),
                *(nanoseconds(query["single_ns"]), nanoseconds(query["batch_ns"])),
            ]
        )
    return table(["graph", "build", "its peak", "index", "a query", "in a batch"], rows)
