"""An open index and its queries."""

import json
import operator
import os
import sys
from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hopdb import _native
from hopdb._columns import as_values, is_a, name_column, spans, spell_length
from hopdb._names import spell

StrPath: TypeAlias = str | os.PathLike[str]
Missing: TypeAlias = Literal["error", "inf"]
Answers: TypeAlias = list[tuple[int | str, float]]


class Index:
    """An index file, open for queries. Threads can share it, and it can be pickled.

    An unknown vertex is a KeyError. `7` and `"7"` are one vertex, which comes back as `7`.
    """

    def __init__(self, path: StrPath, *, disk: bool = False, threads: int | None = None) -> None:
        if threads is not None and not 0 < operator.index(threads) < 1 << 32:
            raise ValueError(f"threads cannot be {threads}")
        os.stat(path)  # For FileNotFoundError and its kin.
        self._path = os.path.realpath(path)
        self._disk = disk
        self._threads = threads
        self._opened: _native.Index | None = _native.Index(self._path, disk, threads)

    @property
    def _index(self) -> _native.Index:
        if self._opened is None:
            raise ValueError("the index is closed")
        return self._opened

    @property
    def directed(self) -> bool:
        """Whether a distance can differ from the distance back."""
        return self._index.directed

    @property
    def weighted(self) -> bool:
        """Whether distances add up weights. If not, they count hops."""
        return self._index.weighted

    @property
    def pivots(self) -> int | None:
        """The top pivots that the labels of a partial index hold. A full one has None."""
        return self._index.pivots

    def distance(self, source: Hashable, target: Hashable) -> float:
        """The distance: an int if it is whole, and `inf` if no path leads there."""
        return self._index.distance(spell(source), spell(target))

    def distances(
        self,
        sources: Iterable[Any] | int,
        targets: Iterable[Any] | int | None = None,
        *,
        missing: Missing = "error",
        dtype: DTypeLike = np.float64,
    ) -> NDArray[Any]:
        """The distance from each source to the target at the same place, or `inf`.

        The two broadcast as in NumPy, so either can be one integer or string. Without `targets`,
        `sources` holds pairs. Integer arrays are the fastest.

        With `missing="inf"`, an unknown vertex is unreachable. In an integer `dtype` the largest
        value means unreachable, and a distance that does not fit is a ValueError.
        """
        index = self._index
        allow_unknown = _allows_unknown(missing)
        ends = _unzip(sources) if targets is None else (_as_array(sources), _as_array(targets))
        starts, goals = np.broadcast_arrays(*ends)
        result = np.empty(starts.size, _number_type(dtype))
        for span in spans(result.size):
            columns = name_column(starts.flat[span]), name_column(goals.flat[span])
            found = index.distances(*columns, allow_unknown, result.dtype.name)
            result[span] = np.frombuffer(found, result.dtype.name)
        return result.reshape(starts.shape)

    def distances_from(self, source: Hashable, *, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """The distance from `source` to every vertex, in the order of `list(index)`."""
        number_type = _number_type(dtype)
        found = self._index.distances_from(spell(source), number_type.name)
        return np.frombuffer(found, number_type.name).astype(number_type)

    def matrix(
        self,
        sources: Iterable[Any],
        targets: Iterable[Any] | None = None,
        *,
        missing: Missing = "error",
        dtype: DTypeLike = np.float64,
    ) -> NDArray[Any]:
        """A row for each source, with its distance to each target, or else to each source.

        A pair costs far less than in `distances`, which explains `missing` and `dtype`.
        """
        rows = name_column(as_values(sources))
        columns = rows if targets is None else name_column(as_values(targets))
        result = np.empty((len(rows), len(columns)), _number_type(dtype))
        unfilled = result.reshape(-1)

        def store(block: bytes) -> None:
            nonlocal unfilled
            cells = np.frombuffer(block, result.dtype.name)
            unfilled[: cells.size] = cells
            unfilled = unfilled[cells.size :]

        self._index.matrix(rows, columns, _allows_unknown(missing), result.dtype.name, store)
        return result

    def nearest(self, source: Hashable, among: Iterable[Any], k: int = 1) -> Answers:
        """The `k` vertices of `among` closest to `source`, with their distances, nearest first.

        Ties keep their order. Those that `source` cannot reach are left out. To ask from many
        sources, use `targets`.
        """
        return self._index.nearest(spell(source), name_column(as_values(among)), _how_many(k))

    def within(self, source: Hashable, distance: float | Decimal) -> Answers:
        """The vertices at most `distance` from `source`, with their distances, nearest first.

        `source` is one of them. Ties are in the order of `list(index)`. A small answer is far
        faster from an index that was built with `paths=True`, or a partial one.
        """
        return self._index.within(spell(source), _spell_distance(distance))

    def targets(self, vertices: Iterable[Any], *, missing: Missing = "error") -> "Targets":
        """Prepares a set of vertices, to be asked from many sources.

        With `missing="inf"`, unknown vertices are left out.
        """
        return Targets(self, vertices, missing=missing)

    def path(self, source: Hashable, target: Hashable) -> list[int | str] | None:
        """The vertices of one shortest path, or None. The index must be built with `paths=True`."""
        return self._index.path(spell(source), spell(target))

    def stats(self) -> dict[str, Any]:
        """What `hopdb stats --json` prints. It reads every label."""
        of_index, of_build = map(json.loads, self._index.stats(self._path))
        return {**of_index, **(of_build or {})}

    def close(self) -> None:
        """Lets go of the file, as dropping the last reference does."""
        self._opened = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._index.vertex_count

    def __iter__(self) -> Iterator[int | str]:
        return iter(self._index.names())

    def __contains__(self, vertex: object) -> bool:
        index = self._index
        try:
            name = spell(vertex)
        except (TypeError, ValueError):
            return False
        return index.contains(name)

    def __repr__(self) -> str:
        state = "closed" if self._opened is None else f"{len(self):,} vertices"
        return f"<hopdb.Index {self._path!r}, {state}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _reopen, (self._path, self._disk, self._index.digest, self._threads)


class Targets:
    """A set of vertices from `Index.targets`. A query's time hardly depends on the set's size.

    Answers leave out the targets that the source cannot reach. Ties keep the targets' order, and
    a target that was given twice counts once. The set keeps its index's file open. Threads can
    share it, and unpickling prepares it again.
    """

    def __init__(
        self, index: Index, vertices: Iterable[Any], *, missing: Missing = "error"
    ) -> None:
        self._index = index
        self._names = name_column(as_values(vertices)).copy()
        self._missing = missing
        self._targets = _native.Targets(index._index, self._names, _allows_unknown(missing))

    def nearest(self, source: Hashable, k: int = 1) -> Answers:
        """The `k` targets closest to `source`, with their distances, nearest first."""
        return self._targets.nearest(spell(source), _how_many(k))

    def within(self, source: Hashable, distance: float | Decimal) -> Answers:
        """The targets at most `distance` from `source`, with their distances, nearest first."""
        return self._targets.within(spell(source), _spell_distance(distance))

    def distances(
        self,
        sources: Iterable[Any] | int,
        *,
        missing: Missing = "error",
        dtype: DTypeLike = np.float64,
    ) -> NDArray[Any]:
        """Each source's distance to its closest target. `Index.distances` explains the options."""
        allow_unknown = _allows_unknown(missing)
        starts = _as_array(sources)
        result = np.empty(starts.size, _number_type(dtype))
        for span in spans(result.size):
            column = name_column(starts.flat[span])
            found = self._targets.distances(column, allow_unknown, result.dtype.name)
            result[span] = np.frombuffer(found, result.dtype.name)
        return result.reshape(starts.shape)

    def __repr__(self) -> str:
        return f"<hopdb.Targets of {len(self._names):,} names in {self._index._path!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Targets, missing=self._missing), (self._index, self._names)


def open(path: StrPath, *, disk: bool = False, threads: int | None = None) -> Index:
    """Opens an index by mapping it. With `disk`, each query reads its labels instead.

    `threads` is the most that `matrix` and sets of targets use. The default is one for each core.
    """
    return Index(path, disk=disk, threads=threads)


def _reopen(path: str, disk: bool, digest: int, threads: int | None = None) -> Index:
    index = Index(path, disk=disk, threads=threads)
    if index._index.digest != digest:
        raise _native.Error(f"{path} is no longer the index that was pickled")
    return index


def _allows_unknown(missing: Missing) -> bool:
    if missing not in ("error", "inf"):
        raise ValueError(f'missing is "error" or "inf", not {missing!r}')
    return missing == "inf"


def _number_type(dtype: DTypeLike) -> np.dtype[Any]:
    number_type = np.dtype(dtype)
    if number_type.kind not in "iu" and number_type.name not in ("float32", "float64"):
        raise ValueError(f"dtype is an integer type, float32 or float64, not {number_type}")
    return number_type


def _how_many(k: int) -> int:
    if operator.index(k) < 0:
        raise ValueError(f"k cannot be negative, and is {k}")
    return min(operator.index(k), sys.maxsize)


def _spell_distance(distance: float | Decimal) -> str:
    try:
        return spell_length(distance)
    except ValueError as problem:
        raise ValueError(f"the distance {problem}") from None


def _as_array(vertices: Any) -> NDArray[Any]:
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
        return np.asarray(vertices, np.int64 if _is_int64(vertices) else object)
    values = as_values(vertices)
    # Left to itself, NumPy would round large integers and take tuples apart.
    return values if isinstance(values, np.ndarray) else np.fromiter(values, object, len(values))


def _is_int64(vertex: object) -> bool:
    return isinstance(vertex, int | np.integer) and abs(int(vertex)) < 1 << 63


def _unzip(pairs: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    if is_a(pairs, "pyarrow", "Table", "RecordBatch") and pairs.num_columns == 2:
        return _as_array(pairs.column(0)), _as_array(pairs.column(1))
    if len(getattr(pairs, "columns", ())) == 2:
        # Column by column, since one array of both might round the integers of either.
        sources, targets = (_as_array(pairs[label]) for label in pairs.columns)
        return sources, targets
    values = as_values(pairs)
    if isinstance(values, np.ndarray):
        if values.shape[-1:] == (2,):
            return values[..., 0], values[..., 1]
    elif all(isinstance(it, tuple | list | np.ndarray) and len(it) == 2 for it in values):
        return _as_array([pair[0] for pair in values]), _as_array([pair[1] for pair in values])
    raise ValueError("without targets, give pairs of a source and a target")
