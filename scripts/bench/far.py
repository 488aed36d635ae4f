"""Builds whose index is many times the memory."""

from .measure import Cost
from .page import seconds, size, table, times
from .scale import build_within, need_disk
from .setup import Setup, stats

LAYOUTS = {"default flags": "", "`--rank degree --no-reduce`": "--rank=degree --no-reduce"}


def shrinking_memory(setup: Setup, vertices: int, budgets: tuple[int, ...]) -> str:
    """A GLP graph in each of `budgets`, which are megabytes and begin with the largest."""
    graph, rows = setup.glp(vertices), []
    index = graph.with_suffix(".hop")
    for title, flags in LAYOUTS.items():
        costs: list[Cost] = []
        digests = set()
        for megabytes in budgets:
            is_first = not costs
            costs.append(build_within(setup, graph, megabytes, flags, verify=is_first))
            record, cost = stats(index), costs[-1]
            with index.open("rb") as file:
                # The header holds a digest of the whole file.
                digests.add(file.read(4096))
            read = sum(stage["bytes_read"] for stage in record["stages"])
            index_bytes = record["index_bytes"]
            rows.append(
                [
                    f"{title}, {size(index_bytes)}" if is_first else "",
                    *(f"{megabytes}M", times(index_bytes / (megabytes << 20))),
                    *(size(cost.peak_memory), seconds(cost.seconds)),
                    *(times(cost.seconds / costs[0].seconds), size(read)),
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
    return shrinking_memory(setup, 3_000_000, (4096, 128, 64, 32))


def ten_million(setup: Setup) -> str:
    need_disk(setup, 24)
    return shrinking_memory(setup, 10_000_000, (1024, 128))
