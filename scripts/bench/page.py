"""Markdown tables, and their places in a page."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

NOT_RUN = "not run"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, rule, *rows])


def seconds(value: float | None) -> str:
    if value is None:
        return NOT_RUN
    return f"{value:,.{2 if value < 10 else 1 if value < 100 else 0}f} s"


def size(value: float | None) -> str:
    """In the units of `--memory`."""
    if value is None:
        return NOT_RUN
    if value < 2**19:
        return f"{value / 2**10:.0f}K"
    return f"{value / 2**30:.2f}G" if value >= 2**31 else f"{value / 2**20:,.1f}M"


def duration(seconds: float) -> str:
    step = min(max(math.ceil(-math.log10(seconds) / 3), 0), 3)
    return f"{seconds * 1000**step:.3g} {['s', 'ms', 'µs', 'ns'][step]}"


def nanoseconds(value: float | None) -> str:
    return NOT_RUN if value is None else f"{value:,.0f} ns"


def ratio(dividend: float | None, divisor: float) -> float | None:
    return None if dividend is None else dividend / divisor


def times(value: float | None) -> str:
    return NOT_RUN if value is None else f"{value:.{2 if value < 3 else 1}f}x"


def mean_times(values: Sequence[float | None]) -> str:
    known = [value for value in values if value is not None]
    return times(geometric_mean(known) if len(known) == len(values) else None)


def rewrite_section(page: Path, name: str, text: str) -> None:
    start, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
    before, rest = page.read_text().split(start)
    page.write_text(f"{before}{start}{text}\n{end}{rest.split(end)[1]}")
