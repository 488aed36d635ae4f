"""Python values as vertex names, which an index holds as text."""

import math
import numbers
import sys
from decimal import Decimal
from typing import Any

import numpy as np


def is_missing(value: object) -> bool:
    """Whether `value` is None, NaN, or the like from NumPy or pandas."""
    pandas = sys.modules.get("pandas")
    if value is None or value is np.ma.masked or (pandas and value is pandas.NA):
        return True
    return bool(value != value)


def spell(vertex: Any) -> str:
    """The name of `vertex`. Equal numbers have one name, whatever their types."""
    if type(vertex) is int or type(vertex) is str:
        return str(vertex)
    if isinstance(vertex, np.integer) and vertex.dtype.kind != "m":
        return str(int(vertex))
    if isinstance(vertex, str):
        return str.__str__(vertex)
    if isinstance(vertex, bytes):
        return vertex.decode()
    if isinstance(vertex, tuple | frozenset):
        return _spell_part(vertex)
    if isinstance(vertex, list | set | dict | np.ndarray) or _prints_as_address(vertex):
        raise TypeError(f"a {type(vertex).__name__} cannot name a vertex")
    if is_missing(vertex):
        raise ValueError(f"a vertex is missing: {vertex!r}")
    if isinstance(vertex, float | np.floating):
        return _spell_float(vertex)
    if isinstance(vertex, numbers.Real | Decimal | np.bool_) and _is_whole(vertex):
        return str(int(vertex))  # type: ignore[arg-type]
    return str(vertex)


def _is_whole(number: Any) -> bool:
    return abs(number) != math.inf and bool(number == int(number))


def _prints_as_address(value: object) -> bool:
    kind: Any = type(value)
    return kind.__str__ is object.__str__ and kind.__repr__ is object.__repr__


def _spell_float(number: float | np.floating[Any]) -> str:
    if not _is_whole(number):
        return str(number)
    if abs(int(number)) >= exact_integers(np.dtype(type(number))):
        raise ValueError(
            f"the vertex {number} is a float too large to tell neighbouring integers apart:"
            " keep names as integers or strings"
        )
    return str(int(number))


def exact_integers(floats: np.dtype[Any]) -> int:
    """The first integer that may be another one, rounded to `floats`."""
    return 1 << min(int(np.finfo(floats).nmant) + 1, 63)


def _spell_part(part: object) -> str:
    if isinstance(part, tuple):
        return f"({', '.join(map(_spell_part, part))}{',' if len(part) == 1 else ''})"
    if isinstance(part, frozenset):
        return f"{{{', '.join(sorted(map(_spell_part, part)))}}}"
    if isinstance(part, str):
        return repr(spell(part))
    return "None" if part is None else spell(part)


class Names(dict[object, str]):
    """The names of one graph's vertices. It refuses to give two of them one name."""

    def __init__(self) -> None:
        self._vertices: dict[str, object] = {}

    def __missing__(self, vertex: object) -> str:
        name = spell(vertex)
        if not name:
            raise ValueError("a vertex has an empty name")
        if name in self._vertices:
            raise ValueError(
                f"the vertices {self._vertices[name]!r} and {vertex!r} would both be named {name}:"
                " make them one type, or rename one"
            )
        self._vertices[name] = vertex
        self[vertex] = name
        return name
