"""An open index and its queries."""

import json
import operator
import os
from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hopdb import _native
from hopdb._arguments import (
    Missing,
    allows_unknown,
    as_array,
    checked_count,
    checked_dtype,
    pair_ends,
    spell_distance,
)
from hopdb._columns import as_values, name_column, spans
from hopdb._names import spell

StrPath: TypeAlias = str | os.PathLike[str]
Answers: TypeAlias = list[tuple[int | str, float]]
NameType: TypeAlias = type[str] | None


class Index:
    """An index file, open for queries. Threads can share it, and it can be pickled.

    An unknown vertex is a KeyError. `7` and `"7"` are one vertex, which comes back as `7`
    unless `names=str`. With `reverse=True`, a question is about the paths that end at its vertex.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        disk: bool = False,
        threads: int | None = None,
        names: NameType = None,
    ) -> None:
        if names is not None and names is not str:
            raise ValueError(f"names is str or None, not {names!r}")
        if threads is not None and not 0 < operator.index(threads) < 1 << 32:
            raise ValueError(f"threads cannot be {threads}")
        os.stat(path)  # For FileNotFoundError and its kin.
        self._path = os.path.realpath(path)
        self._disk = disk
        self._threads = threads
        self._names = names
        self._opened: _native.Index | None = _native.Index(self._path, disk, threads, names is str)

    @property
    def _index(self) -> _native.Index:
        if self._opened is None:
            raise ValueError("the index is closed")
        return self._opened

    def _facing(self, reverse: bool) -> _native.Index:
        return self._index.reverse() if reverse else self._index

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

    def distance(self, source: Hashable, target: Hashable, *, without_edge: bool = False) -> float:
        """The distance: an int if it is whole, and `inf` if no path leads there.

        With `without_edge`, it is that if the pair's own edge were not there. That needs paths.
        """
        if without_edge:
            return self._index.distance_without_edge(spell(source), spell(target))
        return self._index.distance(spell(source), spell(target))

    def distances(
        self,
        sources: Iterable[Any] | int,
        targets: Iterable[Any] | int | None = None,
        *,
        missing: Missing = "error",
        dtype: DTypeLike = np.float64,
        without_edge: bool = False,
    ) -> NDArray[Any]:
        """The distance from each source to the target at the same place, or `inf`.

        The two broadcast as in NumPy, so either can be one integer or string. Without `targets`,
        `sources` holds pairs. Integer arrays are the fastest.

        With `missing="inf"`, an unknown vertex is unreachable. In an integer `dtype` the largest
        value means unreachable, and a distance that does not fit is a ValueError.
        """
        index = self._index
        allow_unknown = allows_unknown(missing)
        starts, goals = pair_ends(sources, targets)
        result = np.empty(starts.size, checked_dtype(dtype))
        for span in spans(result.size):
            columns = name_column(starts.flat[span]), name_column(goals.flat[span])
            found = index.distances(*columns, allow_unknown, without_edge, result.dtype.name)
            result[span] = np.frombuffer(found, result.dtype.name)
        return result.reshape(starts.shape)

    def distances_from(
        self, source: Hashable, *, dtype: DTypeLike = np.float64, reverse: bool = False
    ) -> NDArray[Any]:
        """The distance from `source` to every vertex, in the order of `list(index)`."""
        number_type = checked_dtype(dtype)
        found = self._facing(reverse).distances_from(spell(source), number_type.name)
        return np.frombuffer(found, number_type.name).astype(number_type)

    def distances_to(self, target: Hashable, *, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """The distance from every vertex to `target`, in the order of `list(index)`."""
        return self.distances_from(target, dtype=dtype, reverse=True)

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
        result = np.empty((len(rows), len(columns)), checked_dtype(dtype))
        unfilled = result.reshape(-1)

        def store(block: bytes) -> None:
            nonlocal unfilled
            cells = np.frombuffer(block, result.dtype.name)
            unfilled[: cells.size] = cells
            unfilled = unfilled[cells.size :]

        self._index.matrix(rows, columns, allows_unknown(missing), result.dtype.name, store)
        return result

    def nearest(
        self, source: Hashable, among: Iterable[Any], k: int = 1, *, reverse: bool = False
    ) -> Answers:
        """The `k` vertices of `among` closest to `source`, with their distances, nearest first.

        Ties keep their order. Those that `source` cannot reach are left out. To ask from many
        sources, use `targets`.
        """
        candidates = name_column(as_values(among))
        return self._facing(reverse).nearest(spell(source), candidates, checked_count("k", k))

    def within(
        self, source: Hashable, distance: float | Decimal, *, reverse: bool = False
    ) -> Answers:
        """The vertices at most `distance` from `source`, with their distances, nearest first.

        `source` is one of them. Ties are in the order of `list(index)`. A small answer is far
        faster from an index that was built with `paths=True`, or a partial one.
        """
        return self._facing(reverse).within(spell(source), spell_distance(distance))

    def within_any(
        self,
        sources: Iterable[Any],
        distance: float | Decimal,
        *,
        reverse: bool = False,
        missing: Missing = "error",
    ) -> list[tuple[int | str, float, int | str]]:
        """Each vertex at most `distance` from any of `sources`, its distance, and the closest one.

        The order is as in `within`. Of sources that tie, the first is the closest.
        """
        names = name_column(as_values(sources))
        radius = spell_distance(distance)
        return self._facing(reverse).within_any(names, allows_unknown(missing), radius)

    def targets(
        self, vertices: Iterable[Any], *, missing: Missing = "error", reverse: bool = False
    ) -> "Targets":
        """Prepares a set of vertices, to be asked from many sources.

        With `missing="inf"`, unknown vertices are left out.
        """
        return Targets(self, vertices, missing=missing, reverse=reverse)

    def path(self, source: Hashable, target: Hashable) -> list[int | str] | None:
        """The vertices of one shortest path, or None. The index must be built with `paths=True`."""
        return self._index.path(spell(source), spell(target))

    def paths(
        self, source: Hashable, target: Hashable, limit: int | None = None
    ) -> Iterator[list[int | str]]:
        """All shortest paths, or the first `limit`, each found when the iterator is asked for it.

        There can be exponentially many. They are sorted as words are, in the order of the names.
        """
        most = None if limit is None else checked_count("limit", limit)
        return islice(self._index.paths(spell(source), spell(target)), most)

    def path_of_each(
        self,
        sources: Iterable[Any] | int,
        targets: Iterable[Any] | int | None = None,
        *,
        missing: Missing = "error",
    ) -> list[list[int | str] | None]:
        """What `path` gives for each pair, on all threads. Give the pairs as to `distances`."""
        starts, goals = (name_column(ends.flatten()) for ends in pair_ends(sources, targets))
        return self._index.path_of_each(starts, goals, allows_unknown(missing))

    def measure(
        self, *, samples: int = 100_000, seed: int = 0, diameter: bool = False
    ) -> dict[str, Any]:
        """What `hopdb measure --json` prints: the distribution of distances, from random pairs."""
        texts = self._index.measure(
            checked_count("samples", samples), checked_count("seed", seed), diameter
        )
        measures, of_diameter = map(json.loads, texts)
        return {**measures, **(of_diameter or {})}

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
        return _reopen, (self._path, self._disk, self._index.digest, self._threads, self._names)


class Targets:
    """A set of vertices from `Index.targets`. A query's time hardly depends on the set's size.

    Answers leave out the targets that the source cannot reach. Ties keep the targets' order, and
    a target that was given twice counts once. The set keeps its index's file open. Threads can
    share it, and unpickling prepares it again.

    With `reverse=True`, the paths go from the set to the vertex that is asked about. A query that
    names the other direction prepares the set for that too.
    """

    def __init__(
        self,
        index: Index,
        vertices: Iterable[Any],
        *,
        missing: Missing = "error",
        reverse: bool = False,
    ) -> None:
        self._index = index
        self._opened = index._index
        self._names = name_column(as_values(vertices)).copy()
        self._missing = missing
        self._reverse = reverse
        self._prepared: dict[bool, _native.Targets] = {}
        self._facing(reverse)

    def _facing(self, reverse: bool | None) -> _native.Targets:
        reverse = self._opened.directed and bool(self._reverse if reverse is None else reverse)
        if reverse not in self._prepared:
            index = self._opened.reverse() if reverse else self._opened
            allow_unknown = allows_unknown(self._missing)
            self._prepared[reverse] = _native.Targets(index, self._names, allow_unknown)
        return self._prepared[reverse]

    def nearest(self, source: Hashable, k: int = 1, *, reverse: bool | None = None) -> Answers:
        """The `k` targets closest to `source`, with their distances, nearest first."""
        return self._facing(reverse).nearest(spell(source), checked_count("k", k))

    def within(
        self, source: Hashable, distance: float | Decimal, *, reverse: bool | None = None
    ) -> Answers:
        """The targets at most `distance` from `source`, with their distances, nearest first."""
        return self._facing(reverse).within(spell(source), spell_distance(distance))

    def distances(
        self,
        sources: Iterable[Any] | int,
        *,
        missing: Missing = "error",
        dtype: DTypeLike = np.float64,
        reverse: bool | None = None,
    ) -> NDArray[Any]:
        """Each source's distance to its closest target. `Index.distances` explains the options."""
        allow_unknown = allows_unknown(missing)
        starts = as_array(sources)
        result = np.empty(starts.size, checked_dtype(dtype))
        for span in spans(result.size):
            column = name_column(starts.flat[span])
            found = self._facing(reverse).distances(column, allow_unknown, result.dtype.name)
            result[span] = np.frombuffer(found, result.dtype.name)
        return result.reshape(starts.shape)

    def __repr__(self) -> str:
        return f"<hopdb.Targets of {len(self._names):,} names in {self._index._path!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        prepare = partial(Targets, missing=self._missing, reverse=self._reverse)
        return prepare, (self._index, self._names)


def open(
    path: StrPath, *, disk: bool = False, threads: int | None = None, names: NameType = None
) -> Index:
    """Opens an index by mapping it. With `disk`, each query reads its labels instead.

    `threads` is the most that one call uses. The default is one for each core. With `names=str`,
    every name comes back as a string.
    """
    return Index(path, disk=disk, threads=threads, names=names)


def _reopen(
    path: str, disk: bool, digest: int, threads: int | None = None, names: NameType = None
) -> Index:
    index = Index(path, disk=disk, threads=threads, names=names)
    if index._index.digest != digest:
        raise _native.Error(f"{path} is no longer the index that was pickled")
    return index
