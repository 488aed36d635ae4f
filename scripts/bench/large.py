"""The largest builds: the paper's syn1, and a graph of a billion edges."""

import json
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

from .builds import traffic
from .measure import measure, output
from .page import duration, seconds, size, table
from .queries import PAIRS
from .scale import build_within, need_disk, verify_command
from .setup import EXAMPLES, Setup, stats

MEGABYTES = 4096


@contextmanager
def times_of_change(path: Path) -> Iterator[list[float]]:
    """When the file at `path` was replaced, between the block's start and its end."""
    times = [time.time()]
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.2):
            with suppress(FileNotFoundError):
                if (changed := path.stat().st_mtime) > times[-1]:
                    times.append(changed)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield times
    finally:
        finished.set()
        watcher.join()
        times.append(time.time())


def build_once(setup: Setup, vertices: int, edges: int, flags: str = "") -> str:
    graph = setup.glp(vertices, edges)
    index = graph.with_suffix(".hop")
    with times_of_change(Path(f"{index}.work", "hopdb-manifest.json")) as commits:
        cost = build_within(setup, graph, MEGABYTES, flags, verify=False)
    record = stats(index)
    verifying = measure([*verify_command(graph), f"--memory={MEGABYTES}M"], setup.scratch)
    pairs = setup.file("large", "pairs")
    pick = random.Random(1).randrange
    pairs.write_text("".join(f"{pick(vertices)}\t{pick(vertices)}\n" for _ in range(PAIRS)))
    timed = json.loads(output([EXAMPLES / "query_latency", index, pairs]))
    index.unlink()
    graph.unlink()
    read, written = traffic(record["stages"])
    figures = {
        "time": seconds(cost.seconds),
        "peak": size(cost.peak_memory),
        "peak disk": size(cost.peak_disk),
        "index": size(record["index_bytes"]),
        "entries": f"{record['label_entries'] / 1e6:,.0f} M",
        "pivots": "all" if record["pivots"] is None else f"{record['pivots']:,}",
        "read": read,
        "written": written,
        "a crash costs at most": seconds(max(b - a for a, b in pairwise(commits))),
        "`verify --graph`": f"{seconds(verifying.seconds)} in {size(verifying.peak_memory)}",
        "a query": duration(timed["mean_ns"] / 1e9),
        "99th percentile": duration(timed["p99_ns"] / 1e9),
    }
    stages = ", ".join(
        f"{stage['stage']} {stage['seconds']:.0f} s"
        for stage in record["stages"]
        if stage["seconds"] >= 0.5
    )
    return f"{table(list(figures), [list(figures.values())])}\n\nBy stage: {stages}."


def syn1(setup: Setup) -> str:
    need_disk(setup, 55)
    return build_once(setup, 10_000_000, 700_000_000)


def billion(setup: Setup) -> str:
    need_disk(setup, 55)
    return build_once(setup, 50_000_000, 1_000_000_000, "--max-index=10G")
