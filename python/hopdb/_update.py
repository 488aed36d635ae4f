"""Changing an index."""

import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING

from hopdb import _native
from hopdb._columns import Chunk
from hopdb._index import Index, StrPath
from hopdb._job import FileOptions, Graph, graph_of, resources
from hopdb._progress import Progress

if TYPE_CHECKING:
    from distributed import Client


def update(
    path: StrPath,
    add: object = None,
    remove: object = None,
    rebuild: bool = False,
    *,
    weight: Hashable | None = None,
    columns: Sequence[Hashable] | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    work_dir: StrPath | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    client: "Client | None" = None,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    comments: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    names: str | None = None,
) -> Index:
    """Changes an index that was built with `updatable=True`, and opens it.

    Removals come first, and all of it happens or nothing. An `Index` that is open goes on answering
    for the graph that it opened.

    Args:
        path: The index.
        add: Any source that `build` takes, read with the index's direction and weights. A new name
            is a new vertex. Of parallel edges the shortest counts.
        remove: The same, but it needs no weights. An edge that is not there is a warning.
        rebuild: Whether to fold all changes in, by building the graph from the index alone.

    The other arguments are as in `build`.
    """
    if isinstance(columns, str):
        columns = columns.split(",")
    with Index(path, disk=True) as index:
        directed, weighted = index.directed, index.weighted
    if weight is not None and not weighted:
        raise ValueError("the index has no weights")
    ends = None if columns is None else columns[:2]
    graphs = [
        None if add is None else graph_of(add, weighted, weight, columns),
        None if remove is None else graph_of(remove, False, None, ends),
    ]
    for_files = FileOptions(
        format, delimiter, None, header, comments, decimal, encoding, skip_bad_rows, names
    )
    if not any(graph and graph.is_in_files for graph in graphs):
        for_files.refuse_any()
        columns = None
    additions, removals = (_parts(graph, directed) for graph in graphs)
    options = {
        "add": additions,
        "remove": removals,
        "weighted": weighted,
        "read": for_files.with_graph(None, None, columns),
        "rebuild": rebuild,
        "work_dir": work_dir,
    }
    path = os.path.join(os.getcwd(), path)
    with resources(memory, threads, progress, client) as given:
        _native.update(path, options, given)
    return Index(path)


def _parts(graph: Graph | None, directed: bool) -> list[str] | Iterator[Chunk]:
    """An edge of an undirected graph is both of its arcs in a directed index."""
    if graph is None:
        return []
    if isinstance(graph.parts, list) or graph.has_arcs or not directed:
        return graph.parts
    return (way for a, b, weights in graph.parts for way in ((a, b, weights), (b, a, weights)))
