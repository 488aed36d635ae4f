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
UNREDUCED = "--no-reduce"


def time_beside_pll(setup: Setup, name: str) -> tuple[float | None, list[dict[str, float]]]:
    """PLL's time, and the figures of the default layout and of one label a vertex, run in turns."""
    pairs, peer_runs = setup.pairs(name, PAIRS), []
    runs: dict[Path, list[dict[str, float]]] = {
        setup.index(name, layout): [] for layout in ("", UNREDUCED)
    }
    if setup.pll_query and not setup.file(name, "pll").exists():
        setup.build_pll(name)
    for _ in range(setup.rounds):
        for index, of_index in runs.items():
            of_index.append(json.loads(output([EXAMPLES / "query_speed", index, pairs])))
        if setup.pll and setup.pll_query:
            time, total = output([setup.pll_query, setup.file(name, "pll"), pairs]).split()
            if any(float(total) != of_index[-1]["sum"] for of_index in runs.values()):
                raise RuntimeError(f"hopdb and PLL disagree on {name}")
            peer_runs.append(float(time))
    medians = [{key: median(run[key] for run in it) for key in it[0]} for it in runs.values()]
    return median(peer_runs) if peer_runs else None, medians


def in_memory(setup: Setup) -> str:
    rows, matrix = [], {}
    gains: list[list[float | None]] = []
    for name in UNDIRECTED:
        pll, (ours, unreduced) = time_beside_pll(setup, name)
        timed = [run[key] for run in (ours, unreduced) for key in ("single_ns", "batch_ns")]
        gains.append([ratio(pll, time) for time in timed])
        single, batch, *others = map(times, gains[-1])
        growth = setup.index(name, UNREDUCED).stat().st_size / setup.index(name).stat().st_size
        rows.append(
            [
                *(name, nanoseconds(pll), nanoseconds(timed[0]), single),
                *(nanoseconds(timed[1]), batch, *others, times(growth)),
            ]
        )
        matrix[name] = (ours["matrix_ns"], ours["matrix_batch_ns"])
    single, batch, *others = (mean_times(column) for column in zip(*gains, strict=True))
    rows.append(["geometric mean", "", "", single, "", batch, *others, ""])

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
    header += [f"`{UNREDUCED}`: faster", "in a batch", "larger"]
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
