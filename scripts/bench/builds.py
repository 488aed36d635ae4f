"""Build time, beside the peers."""

import importlib.util
import json
import sys

from . import peers
from .measure import Cost, measure, output, typical
from .page import mean_times, ratio, seconds, size, table, times
from .setup import EXAMPLES, HOPDB, ROOT, UNDIRECTED, Setup, rows_of, stats

LEAST_MEMORY = "32M"


def undirected(setup: Setup) -> str:
    speed, memory, sizes, speedups, shrinkings = [], [], [], [], []
    variants = {"least": f"--memory={LEAST_MEMORY}", "default": ""}
    for name in UNDIRECTED:
        runs: dict[str, list[Cost]] = {variant: [] for variant in variants}
        ctl_runs = []
        for _ in range(setup.rounds):
            ctl_runs.append(peers.build_ctl(setup, name))
            for variant, flags in variants.items():
                cost = setup.build(setup.graph(name), f"--undirected --threads=2 {flags}")
                runs[variant].append(cost)
        record = stats(setup.file(name, "hop"))
        ours, least = typical(runs["default"]), typical(runs["least"])
        ctl = typical([run for run in ctl_runs if run]) if setup.ctl else None
        others = [setup.build_pll(name), peers.build_psl(setup, name), ctl]

        their_times = [cost.seconds if cost else None for cost in others]
        speedups.append(ratio(their_times[-1], ours.seconds))
        speed.append([name, *map(seconds, their_times), seconds(ours.seconds), times(speedups[-1])])
        memory.append(
            [
                *(name, *(size(cost.peak_memory if cost else None) for cost in others)),
                *(size(ours.peak_memory), size(least.peak_memory), seconds(least.seconds)),
            ]
        )
        pll_bytes = setup.file(name, "pll").stat().st_size if setup.pll else None
        ctl_bytes = peers.ctl_bytes(setup, name)
        shrinkings.append(ratio(ctl_bytes, record["index_bytes"]))
        sizes.append(
            [
                *(name, size(pll_bytes), size(ctl_bytes), size(record["index_bytes"])),
                times(shrinkings[-1]),
                f"{1 - record['folded_vertices'] / record['vertices']:.0%}",
                *traffic(record["stages"]),
                times(max(ours.peak_disk, least.peak_disk) / record["index_bytes"]),
            ]
        )
    speed.append(["geometric mean", "", "", "", "", mean_times(speedups)])
    sizes.append(["geometric mean", "", "", "", mean_times(shrinkings), "", "", "", ""])
    programs = ["graph", "PLL", "PSL\\*", "CTL", "hopdb"]
    return "\n\n".join(
        [
            table([*programs, "faster than CTL"], speed),
            "Peak memory, and hopdb's peak and time in the least memory:",
            table([*programs, f"at `--memory {LEAST_MEMORY}`", "which takes"], memory),
            "The index. The core is the share of the vertices that have labels. Peak disk is the"
            " work directory and the index together, as a multiple of the index:",
            table(
                [
                    *("graph", "PLL", "CTL", "hopdb", "smaller than CTL", "core"),
                    *("read", "written", "peak disk"),
                ],
                sizes,
            ),
        ]
    )


def larger(setup: Setup) -> str:
    """Two graphs on which the peer takes minutes, so each program builds them once."""
    rows = []
    for name in ("GLP 2M", "subreddits"):
        ctl = peers.build_ctl(setup, name)
        ours = setup.build(setup.graph(name), "--undirected --threads=2")
        their_time, their_peak = (ctl.seconds, ctl.peak_memory) if ctl else (None, None)
        rows.append(
            [
                *(name, seconds(their_time), seconds(ours.seconds)),
                times(ratio(their_time, ours.seconds)),
                *(size(their_peak), size(ours.peak_memory)),
                *(size(peers.ctl_bytes(setup, name)), size(setup.file(name, "hop").stat().st_size)),
            ]
        )
    sizes = ["CTL's peak", "hopdb's", "CTL's index", "hopdb's"]
    return table(["graph", "CTL", "hopdb", "faster", *sizes], rows)


def traffic(stages: list[dict[str, int]]) -> list[str]:
    return [size(sum(stage[key] for stage in stages)) for key in ("bytes_read", "bytes_written")]


def directed(setup: Setup) -> str:
    rows = []
    for name in ("Epinions", "Slashdot"):
        ours = setup.build_often(setup.graph(name), "--directed --threads=2")
        rows.append([name, seconds(ours.seconds), size(ours.peak_memory)])
        if setup.authors:
            arcs = [(int(row[0]), int(row[1])) for row in rows_of(setup.graph(name))]
            lines = [f"{source} {target} 1\n" for source, target in arcs if source != target]
            path = setup.file(name, "authors")
            path.write_text(f"{max(map(max, arcs)) + 1}\n{''.join(lines)}")
            theirs = measure([setup.authors, path.name], setup.scratch).seconds
            rows[-1] += [seconds(theirs), times(theirs / ours.seconds)]
    peer = ["authors' HopDb (one run)", "hopdb is faster"] if setup.authors else []
    return table(["graph", "hopdb", "its peak", *peer], rows)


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
