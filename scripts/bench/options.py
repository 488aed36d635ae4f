"""What the rankings and the layouts cost."""

import json

from . import peers
from .measure import output
from .page import mean_times, nanoseconds, ratio, seconds, size, table, times
from .queries import PAIRS
from .setup import EXAMPLES, UNDIRECTED, Setup, stats


def rankings(setup: Setup) -> str:
    rows = []
    for file in ("formats/rome99.gr", "formats/power.graph", "graphs/email-Enron.txt.gz"):
        graph = setup.scratch / file.split("/")[1]
        graph.symlink_to(setup.data / file)
        cells, entries = [], []
        for ranking in ("degree", "sampled"):
            cost = setup.build_often(graph, f"--rank={ranking} --no-reduce --threads=2")
            entries.append(stats(graph.with_suffix(".hop"))["label_entries"])
            cells += [f"{entries[-1]:,}", seconds(cost.seconds)]
        graph.unlink()
        rows.append([graph.name, *cells, f"{entries[1] / entries[0]:.0%}"])
    return table(["graph", "entries, `degree`", "build", "`sampled`", "build", "share"], rows)


def layouts(setup: Setup) -> str:
    rows = []
    graph, pairs = setup.graph("Gowalla"), setup.pairs("Gowalla", PAIRS)
    for flag in ("--bit-parallel=50", "--no-reduce", "--paths", ""):
        cost = setup.build_often(graph, f"--undirected --threads=2 {flag}")
        index = graph.with_suffix(".hop")
        query = json.loads(output([EXAMPLES / "query_speed", index, pairs]))
        cells = (size(index.stat().st_size), nanoseconds(query["single_ns"]))
        rows.append([f"`{flag}`" if flag else "default", seconds(cost.seconds), *cells])
    return table(["Gowalla", "build", "index", "a query"], rows)


def compact(setup: Setup) -> str:
    rows, shrinkings, speedups = [], [], []
    for name in UNDIRECTED:
        cost = setup.build(setup.graph(name), "--undirected --threads=2 --compact")
        index = setup.file(name, "hop")
        query = json.loads(output([EXAMPLES / "query_speed", index, setup.pairs(name, PAIRS)]))
        theirs = peers.ctl_query_ns(setup, name)
        shrinkings.append(ratio(peers.ctl_bytes(setup, name), index.stat().st_size))
        speedups.append(ratio(theirs, query["single_ns"]))
        rows.append(
            [
                *(name, seconds(cost.seconds), size(index.stat().st_size), times(shrinkings[-1])),
                *(nanoseconds(query["single_ns"]), nanoseconds(theirs), times(speedups[-1])),
            ]
        )
    rows.append(["geometric mean", "", "", mean_times(shrinkings), "", "", mean_times(speedups)])
    header = ["graph", "build (one run)", "index", "smaller than CTL", "a query", "CTL's", "faster"]
    return table(header, rows)
