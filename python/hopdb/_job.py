"""The arguments that `build`, `resume` and `update` share."""

import operator
import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from hopdb import _sources
from hopdb._columns import Chunk
from hopdb._progress import Progress, Reporter

if TYPE_CHECKING:
    from distributed import Client

# The one character by which the library knows the delimiter "::".
_DOUBLE_COLON = "\N{PROPORTION}"


@dataclass(frozen=True)
class FileOptions:
    """How to read a graph's files."""

    format: str | None
    delimiter: str | None
    bipartite: bool | None
    header: bool | None
    comments: str | None
    decimal: str | None
    encoding: str | None
    skip_bad_rows: bool
    names: str | None

    def refuse_any(self) -> None:
        """For a call that has no file."""
        options = asdict(self) | {"skip_bad_rows": self.skip_bad_rows or None}
        if given := [name for name, value in options.items() if value is not None]:
            raise ValueError(f"{given[0]} goes with a file")

    def with_graph(
        self, directed: bool | None, weighted: bool | None, columns: Sequence[Hashable] | None
    ) -> dict[str, object]:
        """All that the native module needs to read them."""
        is_colons = self.delimiter == "::"
        return asdict(self) | {
            "delimiter": _DOUBLE_COLON if is_colons else _character("delimiter", self.delimiter),
            "decimal": _character("decimal", self.decimal),
            "directed": directed,
            "weighted": weighted,
            "columns": None if columns is None else [*map(str, columns)],
        }


class Graph(NamedTuple):
    """A graph's files, or its edges from memory."""

    parts: list[str] | Iterator[Chunk]
    has_arcs: bool = True

    @property
    def is_in_files(self) -> bool:
        return isinstance(self.parts, list)


def graph_of(
    source: object, weighted: bool, weight: Hashable | None, columns: Sequence[Hashable] | None
) -> Graph:
    if not (files := _files(source)):
        return Graph(*_sources.read(source, weighted, weight, columns))
    if weight is not None:
        raise ValueError("for a file, say weighted=True and columns=(source, target, weight)")
    return Graph(files)


def _files(source: object) -> list[str]:
    """The files that `source` names: none, if it is a graph in memory."""
    parts: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(part, str | bytes | os.PathLike) for part in parts):
        return []
    files = [os.fsdecode(part) for part in parts]
    for file in files:
        if file != "-":
            with suppress(NotADirectoryError):  # The path may lead into an archive.
                os.stat(file)  # For FileNotFoundError and its kin.
    return files


def count(name: str, value: int | None) -> int | None:
    if value is not None and not 0 <= operator.index(value) < 1 << 32:
        raise ValueError(f"{name} cannot be {value}")
    return value


def _character(name: str, value: str | None) -> str | None:
    if value is not None and len(value) != 1:
        raise ValueError(f"{name} is one character, not {value!r}")
    return value


@contextmanager
def resources(
    memory: int | str | None,
    threads: int | None,
    progress: bool | Callable[[Progress], object] | None,
    client: "Client | None",
) -> Iterator[dict[str, object]]:
    reporter = Reporter(progress)
    cluster = None
    if client is not None:
        from hopdb._dask import DaskCluster

        cluster = DaskCluster(client)
        memory = cluster.task_memory() if memory is None else memory
        threads = 1 if threads is None else threads
    try:
        yield {
            "memory": None if memory is None else str(memory),
            "threads": count("threads", threads),
            "reporter": reporter,
            "cluster": cluster,
        }
    except KeyboardInterrupt as stop:
        stop.add_note("The same call goes on from the last finished task.")
        raise
    finally:
        reporter.clear()
        if cluster is not None:
            cluster.cancel()
