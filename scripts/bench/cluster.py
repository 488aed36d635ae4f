"""A build on two Dask workers, beside a local one."""

import importlib.util

from .page import NOT_RUN, seconds, table, times
from .scale import need_disk
from .setup import HOPDB, Setup


def two_workers(setup: Setup) -> str:
    if not (importlib.util.find_spec("distributed") and importlib.util.find_spec("hopdb")):
        return f"This was {NOT_RUN}: it needs `hopdb[cluster]`."
    from cluster_bench import ASSUMED_BANDWIDTH, compare

    need_disk(setup, 8)
    run = compare(setup.glp(10_000_000), ["--undirected"], HOPDB)
    measured = table(
        ["GLP 10M", "time", "of the local time"],
        [
            ["`hopdb build`, two threads", seconds(run.local_seconds), ""],
            [
                "`python -m hopdb.cluster`, two workers",
                seconds(run.cluster_seconds),
                times(run.ratio),
            ],
        ],
    )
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
    return (
        f"{measured}\n\nStarting Python, importing Dask and connecting take"
        f" {seconds(run.connecting_seconds)} of that. Tasks that do not spread are"
        f" {run.serial_share:.0%} of the task time.\n\n{projected}"
    )
