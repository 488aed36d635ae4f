"""A build on two Dask workers, beside a local one."""

import importlib.util
from collections.abc import Sequence
from statistics import median, quantiles

from .page import NOT_RUN, seconds, table, times
from .setup import HOPDB, Setup

# A ratio of two builds varies more than either, so it gets more runs.
RUNS_A_ROUND = 7


def two_workers(setup: Setup) -> str:
    if not (importlib.util.find_spec("distributed") and importlib.util.find_spec("hopdb")):
        return f"This was {NOT_RUN}: it needs `hopdb[cluster]`."
    from cluster_bench import ASSUMED_BANDWIDTH, compare

    runs = [
        compare(setup.graph("GLP 1M"), ["--undirected"], HOPDB, keywords={"directed": False})
        for _ in range(RUNS_A_ROUND * setup.rounds)
    ]
    local = [run.local_seconds for run in runs]
    calls = [run.call_seconds for run in runs if run.call_seconds is not None]
    commands = [run.cluster_seconds for run in runs]
    measured = table(
        [f"GLP 1M, median of {len(runs)} runs", "time", "of the local time", "middle half"],
        [
            ["`hopdb build`, two threads", seconds(median(local)), "", ""],
            ["`hopdb.build(client=...)`, two workers", *_beside(calls, local)],
            ["`python -m hopdb.cluster`, two workers", *_beside(commands, local)],
        ],
    )
    run = sorted(runs, key=lambda run: run.cluster_seconds)[len(runs) // 2]
    projected = table(
        ["workers", "projected at best", "which needs", f"at {ASSUMED_BANDWIDTH / 1e9:g} GB/s"],
        [
            [
                *(it.workers, seconds(it.seconds), f"{it.needed_bandwidth / 1e9:.1f} GB/s"),
                seconds(it.seconds_at_assumed_bandwidth),
            ]
            for it in run.projections
        ],
    )
    connecting = median(run.connecting_seconds for run in runs)
    return (
        f"{measured}\n\nStarting Python, importing Dask and connecting take {seconds(connecting)}"
        f" of the command's time. Tasks that do not spread are {run.serial_share:.0%} of the task"
        f" time. From the command's median run:\n\n{projected}"
    )


def _beside(spread: Sequence[float], local: Sequence[float]) -> list[str]:
    """Each run is divided by the local one next to it."""
    low, middle, high = quantiles(a / b for a, b in zip(spread, local, strict=True))
    return [seconds(median(spread)), times(middle), f"{times(low)} to {times(high)}"]
