"""Building and resuming."""

import operator
import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Literal

from hopdb import _native, _sources
from hopdb._columns import Chunk
from hopdb._index import Index, StrPath
from hopdb._progress import Progress, Reporter

if TYPE_CHECKING:
    from distributed import Client

# The one character by which the library knows the delimiter "::".
_DOUBLE_COLON = "\N{PROPORTION}"


def build(
    source: object,
    path: StrPath,
    *,
    directed: bool | None = None,
    weighted: bool | None = None,
    weight: Hashable | None = None,
    columns: Sequence[Hashable] | None = None,
    paths: bool = False,
    pivots: int | None = None,
    max_index: int | str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    work_dir: StrPath | None = None,
    restart: bool = False,
    progress: bool | Callable[[Progress], object] | None = None,
    client: "Client | None" = None,
    strategy: Literal["hybrid", "stepping", "doubling"] = "hybrid",
    switch_after: int | None = None,
    rank: Literal["degree", "product", "sampled"] | None = None,
    rank_file: StrPath | None = None,
    bit_parallel: int = 0,
    reduce: bool = True,
    compact: bool = False,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    comments: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    bipartite: bool | None = None,
) -> Index:
    """Builds the index of a graph, and opens it. After a stop, the same call goes on.

    Args:
        source: A file, a folder or a list of files; an array or a list of edges; a tuple of
            columns; a SciPy sparse matrix; a pandas or Polars frame; a NetworkX or igraph graph;
            any table that has `__arrow_c_stream__`, such as PyArrow's or a DuckDB query.
        path: Where to write the index.
        directed: By default what the source declares, or else True.
        weighted: Whether to add up weights. By default, distances count hops.
        weight: The frame's column or the graph's attribute to add up. It implies `weighted`.
        columns: The source, the target and perhaps the weight column of a frame or a file.
        paths: Whether to store what `Index.path` needs.
        pivots: Keeps only so many top pivots in the labels. A search then finishes each query.
        max_index: Keeps the most pivots with which the index is no larger, as bytes or as "2G".
        memory: The build's memory, as bytes or as "512M". With `client`, each task's.
        threads: The build's threads. With `client`, each task's.
        progress: Whether to show it on standard error, or a function to call with it. By default
            it shows on a terminal and in a notebook.
        client: A Dask client, on whose workers the build then runs.

    The other arguments are the flags of `hopdb build`. Those from `format` on are for files.
    """
    if weight is not None and weighted is False:
        raise ValueError("weight contradicts weighted=False")
    if isinstance(columns, str):
        columns = columns.split(",")
    for_files = {
        "format": format,
        "delimiter": _DOUBLE_COLON if delimiter == "::" else _character("delimiter", delimiter),
        "bipartite": bipartite,
        "header": header,
        "comments": comments,
        "decimal": _character("decimal", decimal),
        "encoding": encoding,
        "skip_bad_rows": skip_bad_rows or None,
    }
    graph: list[str] | Iterator[Chunk]
    if files := _files(source):
        if weight is not None:
            raise ValueError("for a file, say weighted=True and columns=(source, target, weight)")
        graph = files
        columns = None if columns is None else [*map(str, columns)]
    elif given := [name for name, value in for_files.items() if value is not None]:
        raise ValueError(f"{given[0]} goes with a file")
    else:
        weighted = bool(weighted) or weight is not None
        graph, has_arcs = _sources.read(source, weighted, weight, columns)
        directed = has_arcs and (directed is None or directed)
        columns = None
    options = for_files | {
        "directed": directed,
        "weighted": weighted,
        "columns": columns,
        "paths": paths,
        "extent": _extent(pivots, max_index),
        "work_dir": work_dir,
        "restart": restart,
        "strategy": strategy,
        "switch_after": _count("switch_after", switch_after),
        "rank": rank,
        "rank_file": rank_file,
        "bit_parallel": _count("bit_parallel", bit_parallel),
        "reduce": reduce,
        "compact": compact,
        "skip_bad_rows": skip_bad_rows,
    }
    path = os.path.join(os.getcwd(), path)
    with _resources(memory, threads, progress, client) as resources:
        _native.build(graph, path, options, resources)
    return Index(path)


def resume(
    work_dir: StrPath,
    *,
    pivots: int | None = None,
    max_index: int | str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    client: "Client | None" = None,
) -> Index:
    """Finishes a stopped build from its work directory alone, and opens the index.

    With `pivots` or `max_index` it goes on with fewer pivots, and keeps what it has grown.
    """
    os.stat(work_dir)
    with _resources(memory, threads, progress, client) as resources:
        path = _native.resume(work_dir, _extent(pivots, max_index), resources)
    return Index(path)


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


def _extent(pivots: int | None, max_index: int | str | None) -> dict[str, object]:
    if pivots is not None and max_index is not None:
        raise ValueError("give pivots or max_index, not both")
    return {
        "pivots": _count("pivots", pivots),
        "max_index": None if max_index is None else str(max_index),
    }


def _count(name: str, value: int | None) -> int | None:
    if value is not None and not 0 <= operator.index(value) < 1 << 32:
        raise ValueError(f"{name} cannot be {value}")
    return value


def _character(name: str, value: str | None) -> str | None:
    if value is not None and len(value) != 1:
        raise ValueError(f"{name} is one character, not {value!r}")
    return value


@contextmanager
def _resources(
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
            "threads": _count("threads", threads),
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
