"""Builds whose index is many times the memory."""

from contextlib import nullcontext

from .ballast import ballast, disk_speed
from .measure import Cost, served_by_the_disk
from .page import seconds, size, table, times
from .scale import build_within, need_disk
from .setup import Setup, stats

LAYOUTS = {"default flags": "", "`--rank degree --no-reduce`": "--rank=degree --no-reduce"}

# What the ballast leaves beside the build's budget, in megabytes.
LEFT_FOR_THE_CACHE = 256

# Megabytes, and whether the cache is there. The first run of a layout has the most.
Run = tuple[int, bool]


def shrinking_memory(setup: Setup, vertices: int, runs_by_layout: list[list[Run]]) -> str:
    graph, rows = setup.glp(vertices), []
    index = graph.with_suffix(".hop")
    for (title, flags), runs in zip(LAYOUTS.items(), runs_by_layout, strict=True):
        costs: list[Cost] = []
        digests = set()
        for megabytes, has_cache in runs:
            is_first = not costs
            with nullcontext() if has_cache else ballast((megabytes + LEFT_FOR_THE_CACHE) << 20):
                served = -served_by_the_disk()
                costs.append(build_within(setup, graph, megabytes, flags, verify=is_first))
                served += served_by_the_disk()
            record, cost = stats(index), costs[-1]
            with index.open("rb") as file:
                # The header holds a digest of the whole file.
                digests.add(file.read(4096))
            read = sum(stage["bytes_read"] for stage in record["stages"])
            index_bytes = record["index_bytes"]
            rows.append(
                [
                    f"{title}, {size(index_bytes)}" if is_first else "",
                    f"{megabytes}M" if has_cache else f"{megabytes}M, with ballast",
                    times(index_bytes / (megabytes << 20)),
                    *(size(cost.peak_memory), seconds(cost.seconds)),
                    times(cost.seconds / costs[0].seconds),
                    size(read) if has_cache else f"{size(read)}, {size(served)} from the disk",
                    *(times(read / index_bytes), times(cost.peak_disk / index_bytes)),
                ]
            )
        if len(digests) > 1:
            raise RuntimeError(f"the index of {graph.name} depends on the memory")
    index.unlink()
    graph.unlink()
    header = ["index", "`--memory`", "index over it", "peak", "time", "of the first", "read"]
    return table([*header, "over the index", "peak disk over it"], rows)


def three_million(setup: Setup) -> str:
    runs = [(megabytes, True) for megabytes in (4096, 128, 64, 32)]
    return shrinking_memory(setup, 3_000_000, [runs, runs])


def ten_million(setup: Setup) -> str:
    need_disk(setup, 24)
    runs = [(1024, True), (128, True)]
    rows = shrinking_memory(setup, 10_000_000, [[*runs, (1024, False)], runs])
    written, read = disk_speed(setup.scratch)
    speeds = f"writes a long file at {size(written)} a second, and reads it at {size(read)}"
    return f"{rows}\n\nThe disk {speeds}."
