"""Our figures for Enron and Epinions beside the paper's three tables."""

from .page import seconds, table
from .setup import Setup, stats

PRINTED_SIZE = {"Enron": ["10", "3 s"], "Epinions": ["68", "20 s"]}
PRINTED_LABELS = {
    "Enron": ["7", "321", "0.60%", "1.02%", "2.29%"],
    "Epinions": ["9", "91", "0.89%", "1.31%", "2.10%"],
}
# The paper compares its strategies on Epinions, and not on Enron.
PRINTED_STRATEGIES = {"Epinions": ["157 s", "20 s", "20 s", "5", "9", "9"]}


def tables(setup: Setup) -> str:
    sizes, labels, strategies = [], [], []
    for name in PRINTED_SIZE:
        graph, runs = setup.graph(name), []
        for strategy in ("doubling", "stepping", "hybrid"):
            flags = f"--rank=product --no-reduce --threads=2 --strategy={strategy}"
            cost = setup.build_often(graph, flags)
            runs.append((seconds(cost.seconds), stats(graph.with_suffix(".hop"))))
        time, record = runs[-1]
        coverage = [f"{point['vertex_share']:.2%}" for point in record["coverage"]]
        entries = record["label_entries"] / record["vertices"]
        paper, ours = f"{name}, paper", f"{name}, hopdb"
        sizes += [[paper, *PRINTED_SIZE[name]], [ours, f"{record['index_bytes'] / 1e6:.1f}", time]]
        labels += [
            [paper, *PRINTED_LABELS[name]],
            [ours, str(len(record["iterations"])), f"{entries:.1f}", *coverage],
        ]
        if name in PRINTED_STRATEGIES:
            strategies.append([paper, *PRINTED_STRATEGIES[name]])
        counts = [str(len(record["iterations"])) for _, record in runs]
        strategies.append([ours, *(time for time, _ in runs), *counts])
    kinds = ("double", "step", "hybrid")
    return "\n\n".join(
        [
            "### Index size and build time",
            table(["", "index, MB", "build"], sizes),
            "### Iterations, label size, and the top vertices that cover the entries",
            table(["", "iterations", "entries a vertex", "70%", "80%", "90%"], labels),
            "### Doubling, stepping and hybrid",
            table(["", *kinds, *(f"iterations, {kind}" for kind in kinds)], strategies),
        ]
    )
