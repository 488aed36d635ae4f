"""Arrays, series and lists, checked and turned into what the native module reads."""

import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hopdb._names import Names, exact_integers, is_missing, spell

Values: TypeAlias = NDArray[Any] | list[Any]
Column: TypeAlias = NDArray[np.int64 | np.float32 | np.float64] | list[str]
Chunk: TypeAlias = tuple[Column, Column, Column | None]

CHUNK_ROWS = 1 << 15


def is_a(value: object, module: str, *classes: str) -> bool:
    """`isinstance`, without importing a library that the caller has not."""
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in classes)


def spans(rows: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK_ROWS) for start in range(0, rows, CHUNK_ROWS))


def as_values(values: Any) -> Values:
    """An array or a list, in which a missing value stays missing and no integer is rounded."""
    if isinstance(values, str | bytes):
        raise TypeError(f"expected several values, not the string {values!r}")
    if is_a(values, "polars", "Series"):
        kind = values.dtype
        is_plain = kind.is_float() or (kind.is_integer() and "128" not in str(kind))
        values = values.to_numpy() if is_plain and not values.null_count() else values.to_list()
    elif is_a(values, "pandas", "Series", "Index"):
        values = values.tolist() if values.hasnans else values.to_numpy()
    elif is_a(values, "pyarrow", "Array", "ChunkedArray") and values.null_count:
        values = values.to_pylist()
    elif np.ma.is_masked(values):
        values = values.tolist()
    elif hasattr(values, "__array__"):
        values = np.asarray(values)
    return values if isinstance(values, np.ndarray | list) else list(values)


def integers(values: Values) -> NDArray[np.int64] | None:
    """`values` as 64-bit integers, if that is exactly what they are."""
    if isinstance(values, list):
        return None
    if values.dtype.kind == "f":
        limit = np.float64(exact_integers(values.dtype))
        if not np.all((np.abs(values) < limit) & (values == np.floor(values))):
            return None
    elif values.dtype.kind not in "biu" or (
        values.dtype.kind == "u" and int(values.max(initial=0)) >= 1 << 63
    ):
        return None
    return np.require(values, np.int64, ["C", "A"])


def name_column(values: Values, name: Callable[[Any], str] = spell) -> Column:
    if isinstance(values, np.ndarray) and values.ndim != 1:
        raise ValueError(f"vertices come in one dimension, not in the shape {values.shape}")
    numbers = integers(values)
    return [*map(name, _items(values))] if numbers is None else numbers


def _items(values: Values) -> list[Any]:
    # `tolist` would widen a float32, and make an integer of a time.
    if isinstance(values, np.ndarray) and values.dtype.kind not in "fmM":
        return [*values.tolist()]
    return [*values]


def edge_chunks(
    sources: Any, targets: Any, weights: Any, names: Names | None, first_row: int = 0
) -> Iterator[Chunk]:
    """The chunks of a graph that is given as columns.

    `names` remembers every vertex. It is not needed where each column has one type.
    """
    ends = as_values(sources), as_values(targets)
    weights = None if weights is None else as_values(weights)
    columns = [*ends] if weights is None else [*ends, weights]
    for column in columns:
        if isinstance(column, np.ndarray) and column.ndim != 1:
            raise ValueError(f"a column has one dimension, not the shape {column.shape}")
    if len({len(column) for column in columns}) > 1:
        raise ValueError(f"the columns differ in length: {[len(column) for column in columns]}")
    # Numbers cannot share a name with each other, so only other graphs pay for `names`.
    are_numbers = all(isinstance(end, np.ndarray) and end.dtype.kind in "biuf" for end in ends)
    for span in spans(len(ends[0])):
        source = ends[0][span]
        target = ends[1][span]
        try:
            if are_numbers or names is None:
                named = name_column(source), name_column(target)
            else:
                named = (
                    [names[end] for end in _items(source)],
                    [names[end] for end in _items(target)],
                )
        except (TypeError, ValueError):
            _raise_if_missing(source, target, first_row + span.start)
            raise
        yield *named, None if weights is None else _weight_column(weights[span], named)


def _raise_if_missing(sources: Values, targets: Values, first_row: int) -> None:
    for row, edge in enumerate(zip(sources, targets, strict=True), first_row):
        for role, end in zip(("source", "target"), edge, strict=True):
            if not isinstance(end, np.ndarray) and is_missing(end):
                raise ValueError(f"the {role} in row {row} (counting from 0) is missing") from None


def _weight_column(weights: Values, ends: tuple[Column, Column]) -> Column:
    if isinstance(weights, np.ndarray) and weights.dtype.kind in "biuf" and np.all(weights >= 0):
        if weights.dtype.kind == "f" and weights.itemsize in (4, 8):
            return np.require(weights, f"f{weights.itemsize}", ["C", "A"])
        if (whole := integers(weights)) is not None:
            return whole
    texts: list[str] = []
    for weight in _items(weights):
        try:
            texts.append(spell_length(weight))
        except ValueError as problem:
            source, target = (end[len(texts)] for end in ends)
            raise ValueError(f"the weight of the edge ({source}, {target}) {problem}") from None
    return texts


def spell_length(weight: Any) -> str:
    """The decimal of a weight or a distance. The error is the end of a sentence about it."""
    if isinstance(weight, bool | np.bool_):
        weight = int(weight)
    elif isinstance(weight, Fraction):
        weight = float(weight)
    is_number = isinstance(weight, int | float | Decimal | np.integer | np.floating)
    if not isinstance(weight, np.ndarray) and is_missing(weight):
        raise ValueError("is missing")
    if not is_number or isinstance(weight, np.timedelta64):
        raise ValueError(f"is {weight!r}, which is not a number")
    if weight < 0:
        raise ValueError(f"is {weight}, and a length cannot be negative")
    return str(weight)
