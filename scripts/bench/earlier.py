"""The builds that are hardest on some stage, beside another hopdb."""

from pathlib import Path

from .measure import Cost, typical
from .page import ratio, seconds, size, table, times
from .setup import GLP, Setup, stats

STRIP_VERTICES = 100_000
STRIP_WIDTH = 6
BEFORE_ITERATIONS = ("read", "name", "simplify", "reduce", "rank", "emit edges", "forecast")
FLOOR = ("read", "simplify")


def strip(setup: Setup) -> Path:
    """Each vertex is joined to the next few, so that all paths are very long."""
    path = setup.file("strip", "txt")
    steps = range(1, STRIP_WIDTH + 1)
    path.write_text("".join(f"{a} {a + step}\n" for a in range(STRIP_VERTICES) for step in steps))
    return path


def hard_builds(setup: Setup) -> str:
    cases = {
        "subreddits": (setup.graph("subreddits"), "--undirected"),
        "GLP 2M at 4G": (setup.glp(*GLP["GLP 2M"]), "--undirected --memory=4G"),
        "GLP 3M at 32M": (setup.glp(3 * 10**6), "--undirected --memory=32M"),
        "cnr-2000, directed": (setup.graph("cnr-2000"), "--directed"),
        "a strip": (strip(setup), "--undirected"),
    }
    rows = []
    for name, (graph, flags) in cases.items():
        earlier_runs: list[Cost] = []
        runs = []
        for _ in range(setup.rounds):
            if setup.earlier:
                earlier_runs.append(setup.build(graph, f"{flags} --threads=2", setup.earlier))
            runs.append(setup.build(graph, f"{flags} --threads=2"))
        ours = typical(runs)
        theirs = typical(earlier_runs).seconds if earlier_runs else None
        record = stats(graph.with_suffix(".hop"))
        stages = {stage["stage"]: stage["seconds"] for stage in record["stages"]}
        before = sum(stages.get(stage, 0) for stage in BEFORE_ITERATIONS)
        rows.append(
            [
                *(name, seconds(theirs), seconds(ours.seconds), times(ratio(theirs, ours.seconds))),
                *(size(ours.peak_memory), size(record["index_bytes"])),
                *(f"{part / sum(stages.values()):.1%}" for part in (before, stages["forecast"])),
                times(before / sum(stages[stage] for stage in FLOOR)),
            ]
        )
    header = ["graph", "the earlier one", "hopdb", "faster", "its peak", "index"]
    return table([*header, "before iteration 2", "the forecast", "over the floor"], rows)
