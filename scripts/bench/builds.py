"""Build time, beside the peers."""

import importlib.util
import json
import sys

from .measure import Cost, measure, output, typical
from .page import mean_times, ratio, seconds, size, table, times
from .setup import EXAMPLES, HOPDB, ROOT, UNDIRECTED, Setup, rows_of, stats

# About a tenth of PLL's peak.
SMALL_MEMORY = {"Gowalla": "32M", "Cannes": "56M", "GLP 1M": "128M"}


def undirected(setup: Setup) -> str:
    ample, small, sizes, speedups, gains = [], [], [], [], []
    for name in UNDIRECTED:
        variants = {"one": "--threads=1", "two": "--threads=2"}
        if name in SMALL_MEMORY:
            variants = {"small": f"--threads=2 --memory={SMALL_MEMORY[name]}"} | variants
        runs: dict[str, list[Cost]] = {variant: [] for variant in variants}
        peer_runs, records = [], {}
        for _ in range(setup.rounds):
            peer_runs.append(setup.build_pll(name))
            for variant, flags in variants.items():
                runs[variant].append(setup.build(setup.graph(name), f"--undirected {flags}"))
                records[variant] = stats(setup.file(name, "hop"))
        ours = {variant: typical(costs) for variant, costs in runs.items()}
        pll = typical([run for run in peer_runs if run]) if setup.pll else None
        pll_time, pll_memory = (pll.seconds, pll.peak_memory) if pll else (None, None)
        one, two, record = ours["one"], ours["two"], records["two"]
        speedups.append(ratio(pll_time, two.seconds))
        gains.append(one.seconds / two.seconds)
        ample.append(
            [
                name,
                *(seconds(pll_time), size(pll_memory), seconds(two.seconds)),
                *(size(two.peak_memory), times(speedups[-1])),
                *(seconds(one.seconds), times(gains[-1])),
            ]
        )
        if tight := ours.get("small"):
            small.append(
                [
                    *(name, SMALL_MEMORY[name], size(tight.peak_memory), seconds(tight.seconds)),
                    times(ratio(pll_time, tight.seconds)),
                    *traffic(records["small"]["stages"]),
                ]
            )
        pll_bytes = setup.file(name, "pll").stat().st_size if pll else None
        sizes.append(
            [
                *(name, f"{record['label_entries']:,}", size(record["index_bytes"])),
                *(size(pll_bytes), times(ratio(pll_bytes, record["index_bytes"]))),
                *traffic(record["stages"]),
                times(max(cost.peak_disk for cost in ours.values()) / record["index_bytes"]),
            ]
        )
    ample.append(["geometric mean", "", "", "", "", mean_times(speedups), "", mean_times(gains)])
    return "\n\n".join(
        [
            "With the default memory:",
            table(
                [
                    "graph",
                    "PLL",
                    "its peak",
                    "hopdb",
                    "its peak",
                    "faster",
                    "on 1 thread",
                    "2 threads gain",
                ],
                ample,
            ),
            "In a tenth of PLL's memory:",
            table(
                ["graph", "`--memory`", "peak", "hopdb", "faster than PLL", "read", "written"],
                small,
            ),
            "Sizes. Peak disk is the work directory and the index together, as a multiple of the"
            " index:",
            table(
                ["graph", "entries", "index", "PLL's", "smaller", "read", "written", "peak disk"],
                sizes,
            ),
        ]
    )


def traffic(stages: list[dict[str, int]]) -> list[str]:
    return [size(sum(stage[key] for stage in stages)) for key in ("bytes_read", "bytes_written")]


def directed(setup: Setup) -> str:
    rows = []
    for name in ("Epinions", "Slashdot"):
        ours, theirs = setup.build_often(setup.graph(name), "--directed --threads=2"), None
        if setup.authors:
            arcs = [(int(row[0]), int(row[1])) for row in rows_of(setup.graph(name))]
            lines = [f"{source} {target} 1\n" for source, target in arcs if source != target]
            path = setup.file(name, "authors")
            path.write_text(f"{max(map(max, arcs)) + 1}\n{''.join(lines)}")
            theirs = measure([setup.authors, path.name], setup.scratch).seconds
        cells = (seconds(theirs), seconds(ours.seconds), size(ours.peak_memory))
        rows.append([name, *cells, times(ratio(theirs, ours.seconds))])
    return table(["graph", "authors' HopDb (one run)", "hopdb", "its peak", "faster"], rows)


def weighted(setup: Setup) -> str:
    graph, pairs, rows = setup.graph("p2p-31"), setup.pairs("p2p-31", 10_000), []
    for kind, suffix in (("directed", "-directed"), ("undirected", "")):
        setup.build(graph, f"--{kind} --threads=2")
        check_published(setup, f"p2p-31-BFS{suffix}.gz")
        ours = setup.build(graph, f"--{kind} --weighted --threads=2")
        check_published(setup, f"p2p-31-SSSP{suffix}.gz")
        plain = json.loads(output([EXAMPLES / "baselines", "pruned-dijkstra", kind, graph, pairs]))
        answers = output([HOPDB, "query", graph.with_suffix(".hop"), "--pairs", pairs]).split()
        if sum(int(it) for it in answers[2::3] if it != "inf") != plain["distance_sum"]:
            raise RuntimeError("hopdb and the pruned Dijkstra disagree")
        entries = stats(graph.with_suffix(".hop"))["label_entries"]
        cells = (seconds(plain["seconds"]), seconds(ours.seconds), size(ours.peak_memory))
        rows.append([kind, f"{entries:,}", *cells, times(plain["seconds"] / ours.seconds)])
    return table(["p2p-31", "entries", "pruned Dijkstra", "hopdb", "its peak", "faster"], rows)


def check_published(setup: Setup, file: str) -> None:
    """Compares the distances from vertex 6 with libgrape-lite's."""
    published = list(rows_of(setup.data / "expected" / file))
    pairs = setup.file("from-6", "pairs")
    pairs.write_text("".join(f"6\t{target}\n" for target, _ in published))
    answers = output([HOPDB, "query", setup.file("p2p-31", "hop"), "--pairs", pairs]).split()
    for (target, expected), found in zip(published, answers[2::3], strict=True):
        # It marks an unreachable vertex by infinity, or by the largest integer.
        if min(float(expected), 9e18) != min(float(found), 9e18):
            raise RuntimeError(f"{file}: vertex {target} is at {expected}, and hopdb says {found}")


def networkit(setup: Setup) -> str:
    rows = []
    for name in UNDIRECTED[:2]:
        theirs = None
        if importlib.util.find_spec("networkit"):
            script = ROOT / "scripts/bench/run_networkit.py"
            theirs = float(output([sys.executable, script, setup.graph(name)]))
        ours = setup.build_often(setup.graph(name), "--undirected --threads=2").seconds
        rows.append([name, seconds(theirs), seconds(ours), times(ratio(theirs, ours))])
    return table(["graph", "NetworKit (one run, labeling alone)", "hopdb", "faster"], rows)
