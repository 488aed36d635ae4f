"""The arguments of queries, checked and in one form."""

import operator
import sys
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hopdb._columns import as_values, is_a, spell_length

Missing: TypeAlias = Literal["error", "inf"]


def allows_unknown(missing: Missing) -> bool:
    if missing not in ("error", "inf"):
        raise ValueError(f'missing is "error" or "inf", not {missing!r}')
    return missing == "inf"


def checked_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    number_type = np.dtype(dtype)
    if number_type.kind not in "iu" and number_type.name not in ("float32", "float64"):
        raise ValueError(f"dtype is an integer type, float32 or float64, not {number_type}")
    return number_type


def checked_count(name: str, number: int) -> int:
    if operator.index(number) < 0:
        raise ValueError(f"{name} cannot be negative, and is {number}")
    return min(operator.index(number), sys.maxsize)


def spell_distance(distance: float | Decimal) -> str:
    try:
        return spell_length(distance)
    except ValueError as problem:
        raise ValueError(f"the distance {problem}") from None


def as_array(vertices: Any) -> NDArray[Any]:
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
        return np.asarray(vertices, np.int64 if _is_int64(vertices) else object)
    values = as_values(vertices)
    # Left to itself, NumPy would round large integers and take tuples apart.
    return values if isinstance(values, np.ndarray) else np.fromiter(values, object, len(values))


def _is_int64(vertex: object) -> bool:
    return isinstance(vertex, int | np.integer) and abs(int(vertex)) < 1 << 63


def pair_ends(sources: Any, targets: Any) -> tuple[NDArray[Any], ...]:
    ends = _unzip(sources) if targets is None else (as_array(sources), as_array(targets))
    return tuple(np.broadcast_arrays(*ends))


def _unzip(pairs: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    if is_a(pairs, "pyarrow", "Table", "RecordBatch") and pairs.num_columns == 2:
        return as_array(pairs.column(0)), as_array(pairs.column(1))
    if len(getattr(pairs, "columns", ())) == 2:
        # Column by column, since one array of both might round the integers of either.
        sources, targets = (as_array(pairs[label]) for label in pairs.columns)
        return sources, targets
    values = as_values(pairs)
    if isinstance(values, np.ndarray):
        if values.shape[-1:] == (2,):
            return values[..., 0], values[..., 1]
    elif all(isinstance(it, tuple | list | np.ndarray) and len(it) == 2 for it in values):
        return as_array([pair[0] for pair in values]), as_array([pair[1] for pair in values])
    raise ValueError("without targets, give pairs of a source and a target")
