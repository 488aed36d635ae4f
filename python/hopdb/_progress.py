"""What a build says while it runs."""

import json
import logging
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

log = logging.getLogger("hopdb")

REDRAW_SECONDS = 0.1
# From `Reporter.warning`, through `build`, `resume` or `update`, to their caller.
CALLER = 3


@dataclass(frozen=True)
class Progress:
    """How far a build is."""

    stage: str
    """Such as "read" or "pack". For showing, not for matching on."""
    iteration: int
    """The iteration under way or last finished: 0 before the first."""
    fraction: float | None
    """The share of the stage that is done, if that is known."""
    tasks_done: int


class Reporter:
    """Receives a build's events from the native module."""

    def __init__(self, progress: bool | Callable[[Progress], object] | None) -> None:
        if progress is None:
            progress = sys.stderr is not None and (
                sys.stderr.isatty() or "ipykernel" in sys.modules
            )
        self._callback = progress if callable(progress) else None
        self._is_shown = self._callback is None and bool(progress)
        self._start = time.monotonic()
        self._next_draw = self._start
        self._width = 0

    def progress(self, stage: str, iteration: int, fraction: float | None, tasks: int) -> None:
        if self._callback is not None:
            self._callback(Progress(stage, iteration, fraction, tasks))
        elif self._is_shown and (now := time.monotonic()) >= self._next_draw:
            self._next_draw = now + REDRAW_SECONDS
            where = f"iteration {iteration}, {stage}" if iteration else stage
            share = "" if fraction is None else f" {fraction:.0%}"
            line = f"hopdb: {where}{share} ({now - self._start:.0f} s)"
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)

    def graph(self, summary: str) -> None:
        graph = json.loads(summary)
        self.notice(
            f"{graph['vertices']:,} vertices, {graph['edges']:,} edges,"
            f" {'directed' if graph['directed'] else 'undirected'},"
            f" {'weighted' if graph['weighted'] else 'unweighted'}"
        )
        edges = (f"{edge['source']!r} to {edge['target']!r}" for edge in graph["first_edges"])
        if busiest := graph["busiest"]:
            self.notice(
                f"first: {', '.join(edges)};"
                f" busiest: {busiest['name']!r}, with {busiest['neighbours']:,} neighbours"
            )
        for notice in graph["notices"]:
            self.notice(notice)
        if graph["bad_rows"]:
            self.warning(f"bad rows skipped: {graph['bad_rows']:,}", CALLER + 1)
        if graph["error_bound"]:
            self.notice(
                f"weights are rounded to units of {graph['resolution']}:"
                f" no distance is off by more than {graph['error_bound']}"
            )

    def forecast(self, expected: str) -> None:
        forecast = json.loads(expected)
        self.notice(
            f"forecast: about {forecast['entries']:,} entries,"
            f" an index of {forecast['index_bytes'] / 2**20:,.1f}M,"
            f" and {forecast['peak_disk_bytes'] / 2**20:,.1f}M of disk at the peak"
        )
        if choices := [
            f"pivots={choice['pivots']} about {choice['index_bytes'] / 2**20:,.1f}M"
            for choice in forecast["choices"]
        ]:
            self.notice(f"choices: {', '.join(choices)}")

    def notice(self, text: str) -> None:
        self.clear()
        log.info("%s", text)
        if self._is_shown:
            print(f"hopdb: {text}", file=sys.stderr)

    def warning(self, text: str, stacklevel: int = CALLER) -> None:
        self.clear()
        warnings.warn(text, stacklevel=stacklevel)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0
