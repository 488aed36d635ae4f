"""Building and resuming."""

import inspect
import json
import os
import tempfile
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal

from hopdb import _native
from hopdb._columns import Chunk
from hopdb._index import Index, StrPath
from hopdb._job import FileOptions, count, graph_of, resources
from hopdb._progress import Progress

if TYPE_CHECKING:
    from distributed import Client


def build(
    source: object,
    path: StrPath,
    *,
    directed: bool | None = None,
    weighted: bool | None = None,
    weight: Hashable | None = None,
    columns: Sequence[Hashable] | None = None,
    paths: bool = False,
    updatable: bool = False,
    pivots: int | None = None,
    max_index: int | str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    work_dir: StrPath | None = None,
    restart: bool = False,
    if_changed: bool = False,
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
    names: str | None = None,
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
        updatable: Whether the index takes `update`. It then has paths too.
        pivots: Keeps only so many top pivots in the labels. A search then finishes each query.
        max_index: Keeps the most pivots with which the index is no larger, as bytes or as "2G".
        memory: The build's memory, as bytes or as "512M". With `client`, each task's.
        threads: The build's threads. With `client`, each task's.
        if_changed: Whether to leave an index alone that was built from the same graph and options.
        progress: Whether to show it on standard error, or a function to call with it. By default
            it shows on a terminal and in a notebook.
        client: A Dask client, on whose workers the build then runs.

    The other arguments are the flags of `hopdb build`. Those from `format` on are for files.
    """
    parts, options = _request(locals())
    path = os.path.join(os.getcwd(), path)
    with resources(memory, threads, progress, client) as given:
        _native.build(parts, path, options, given)
    return Index(path)


def dry_run(source: object, *, forecast: bool = False, **options: Any) -> dict[str, Any]:
    """Reads a graph as `build` would with these options, and leaves nothing.

    Returns what it was understood to be as "graph". With `forecast` it also ranks the graph, and
    "forecast" says what its build is expected to cost, if that can be told.
    """
    with tempfile.TemporaryDirectory(prefix="hopdb-dry-run-") as scratch:
        path = os.path.join(scratch, "index")
        call = inspect.signature(build).bind(source, path, **options)
        call.apply_defaults()
        parts, native_options = _request(call.arguments)
        wanted = (call.arguments[name] for name in ("memory", "threads", "progress", "client"))
        with resources(*wanted) as given:
            return dict(json.loads(_native.dry_run(parts, path, native_options, given, forecast)))


def status(path: StrPath) -> dict[str, Any]:
    """How far a build is, by its work directory or its index, as in `hopdb status --json`."""
    return dict(json.loads(_native.status(path)))


def _request(given: dict[str, Any]) -> tuple[list[str] | Iterator[Chunk], dict[str, object]]:
    """The graph and the options for the native module, from the arguments of `build`."""
    directed, weighted, weight = given["directed"], given["weighted"], given["weight"]
    if weight is not None and weighted is False:
        raise ValueError("weight contradicts weighted=False")
    columns = given["columns"].split(",") if isinstance(given["columns"], str) else given["columns"]
    for_files = FileOptions(*(given[field.name] for field in fields(FileOptions)))
    has_weights = bool(weighted) or weight is not None
    graph = graph_of(given["source"], has_weights, weight, columns)
    if not graph.is_in_files:
        for_files.refuse_any()
        weighted = has_weights
        directed = graph.has_arcs and (directed is None or directed)
        columns = None
    return graph.parts, given | {
        "read": for_files.with_graph(directed, weighted, columns),
        "extent": _extent(given["pivots"], given["max_index"]),
        "switch_after": count("switch_after", given["switch_after"]),
        "bit_parallel": count("bit_parallel", given["bit_parallel"]),
    }


def resume(
    work_dir: StrPath,
    path: StrPath | None = None,
    *,
    pivots: int | None = None,
    max_index: int | str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    client: "Client | None" = None,
) -> Index:
    """Finishes a stopped build from its work directory alone, and opens the index.

    With `path` the index goes there, which may be on another disk.
    With `pivots` or `max_index` it goes on with fewer pivots, and keeps what it has grown.
    """
    os.stat(work_dir)
    moved = None if path is None else os.path.join(os.getcwd(), path)
    with resources(memory, threads, progress, client) as given:
        index = _native.resume(work_dir, moved, _extent(pivots, max_index), given)
    return Index(index)


def _extent(pivots: int | None, max_index: int | str | None) -> dict[str, object]:
    if pivots is not None and max_index is not None:
        raise ValueError("give pivots or max_index, not both")
    return {
        "pivots": count("pivots", pivots),
        "max_index": None if max_index is None else str(max_index),
    }
