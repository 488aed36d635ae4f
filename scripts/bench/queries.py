"""Query time, beside PLL."""

import json
import os
from pathlib import Path
from statistics import median

from .measure import Command, measure, output, served_by_the_disk, typical
from .page import mean_times, nanoseconds, ratio, size, table, times
from .setup import EXAMPLES, HOPDB, UNDIRECTED, Setup

PAIRS = 300_000
TEXT_PAIRS = 4_000_000
COLD_PAIRS = 2_000
FEW_PAIRS = 50


def in_memory(setup: Setup) -> str:
    rows, singles, batches, matrix = [], [], [], {}
    for name in UNDIRECTED:
        pairs, runs, peer_runs = setup.pairs(name, PAIRS), [], []
        if setup.pll_query and not setup.file(name, "pll").exists():
            setup.build_pll(name)
        for _ in range(setup.rounds):
            runs.append(json.loads(output([EXAMPLES / "query_speed", setup.index(name), pairs])))
            if setup.pll and setup.pll_query:
                time, total = output([setup.pll_query, setup.file(name, "pll"), pairs]).split()
                if float(total) != runs[-1]["sum"]:
                    raise RuntimeError(f"hopdb and PLL disagree on {name}")
                peer_runs.append(float(time))
        ours = {key: median(run[key] for run in runs) for key in runs[0]}
        pll = median(peer_runs) if peer_runs else None
        singles.append(ratio(pll, ours["single_ns"]))
        batches.append(ratio(pll, ours["batch_ns"]))
        rows.append(
            [
                *(name, nanoseconds(pll)),
                *(nanoseconds(ours["single_ns"]), times(singles[-1])),
                *(nanoseconds(ours["batch_ns"]), times(batches[-1])),
            ]
        )
        matrix[name] = (ours["matrix_ns"], ours["matrix_batch_ns"])
    rows.append(["geometric mean", "", "", "", mean_times(singles), "", mean_times(batches)])

    command = [
        HOPDB,
        "query",
        setup.index("Gowalla"),
        "--pairs",
        setup.pairs("Gowalla", TEXT_PAIRS),
    ]
    text = typical([measure(command, setup.scratch) for _ in range(setup.rounds)])
    cell, pair = matrix["Gowalla"]
    header = ["graph", "PLL", "hopdb", "faster", "in a batch", "faster"]
    return (
        f"{table(header, rows)}\n\nOn Gowalla, `query --pairs` answers"
        f" {TEXT_PAIRS / text.seconds / 1e6:.1f} million pairs a second, text in and out, on all"
        f" threads. A `matrix` of 1,000 by 1,000 takes {cell:.1f} ns a pair, {times(pair / cell)}"
        " faster than a batch of the same pairs."
    )


def from_disk(setup: Setup) -> str:
    rows = []
    for name in ("Gowalla", "GLP 1M"):
        index, pairs = setup.index(name), setup.pairs(name, COLD_PAIRS)
        command, cold = [HOPDB, "query", index, "--disk", "--pairs", pairs], []
        for _ in range(setup.rounds):
            drop_pages(index)
            cold.append(measure(command, setup.scratch))
        cost = typical(cold)
        few = setup.pairs(name, FEW_PAIRS)
        alone = [[HOPDB, "query", index, *row.split()] for row in few.read_text().splitlines()]
        rows.append(
            [
                *(name, f"{cost.seconds / COLD_PAIRS * 1e6:.0f} µs", size(cost.peak_memory)),
                size(sum(cold_bytes(index, single) for single in alone) // FEW_PAIRS),
                size(cold_bytes(index, [HOPDB, "query", index, "--pairs", few]) // FEW_PAIRS),
            ]
        )
    reads = ["read for one pair", f"read for each of {FEW_PAIRS}"]
    return table(["graph", "a pair, cold", "peak memory", *reads], rows)


def cold_bytes(index: Path, command: Command) -> int:
    """What the disk serves to `command` when none of `index` is cached."""
    drop_pages(index)
    before = served_by_the_disk()
    output(command)
    return served_by_the_disk() - before


def drop_pages(path: Path) -> None:
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
