"""The kinds of graph that `build` takes from memory, each as chunks of edges."""

import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from hopdb import _native
from hopdb._columns import CHUNK_ROWS, Chunk, edge_chunks, is_a, spans
from hopdb._names import Names

END_COLUMNS = [
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("u", "v"),
]
WEIGHT_COLUMNS = ["weight", "length", "distance", "dist", "cost"]


class Edges(NamedTuple):
    chunks: Iterator[Chunk]
    directed: bool = True


def read(
    source: Any, weighted: bool, weight: Hashable | None, columns: Sequence[Hashable] | None
) -> Edges:
    def choose(labels: Iterable[Hashable]) -> list[Hashable]:
        return _edge_columns(list(labels), weighted, weight, columns)

    if is_a(source, "polars", "DataFrame", "LazyFrame"):
        return Edges(_polars(source, choose(source.collect_schema()), weighted))
    if is_a(source, "pandas", "DataFrame"):
        return _columns([source[label] for label in choose(source.columns)], weighted)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _columns([source[str(label)] for label in choose(source.dtype.names)], weighted)
    if _is_arrow_table(source):
        stream = _native.ArrowStream(source.__arrow_c_stream__())
        places = [stream.columns.index(str(label)) for label in choose(stream.columns)]
        return Edges(_arrow(stream, places if weighted else places[:2]))
    if columns is not None:
        raise ValueError("columns goes with a file or a data frame")
    attribute = ("weight" if weight is None else weight) if weighted else None
    if is_a(source, "networkx", "Graph"):
        return Edges(_networkx(source, attribute), source.is_directed())
    if is_a(source, "igraph", "Graph"):
        return Edges(_igraph(source, attribute), source.is_directed())
    if weight is not None:
        raise ValueError("weight names a column or an attribute; for this source say weighted=True")
    if is_a(source, "scipy.sparse", "sparray", "spmatrix"):
        return Edges(_sparse(source, weighted))
    if isinstance(source, np.ndarray):
        return _columns(_array_columns(source), weighted)
    if isinstance(source, tuple) and len(source) in (2, 3):
        if all(isinstance(part, tuple) and len(part) in (2, 3) for part in source):
            raise ValueError(
                "these tuples could be edges or columns: give a list of edges, or a tuple of lists"
            )
        return _columns(source, weighted)
    if isinstance(source, Iterable) and not isinstance(source, Mapping):
        return Edges(_rows(source, weighted, Names()))
    raise TypeError(f"cannot read a graph from a {type(source).__name__}")


def _columns(columns: Sequence[Any], weighted: bool) -> Edges:
    if weighted and len(columns) < 3:
        raise ValueError("weighted=True needs a third column")
    return Edges(edge_chunks(columns[0], columns[1], columns[2] if weighted else None, Names()))


def _array_columns(array: Any) -> list[Any]:
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(
            f"an array of edges has 2 or 3 columns, not the shape {array.shape}: give a row of"
            " sources and one of targets as tuple(array), and an adjacency matrix as"
            " scipy.sparse.csr_array(array)"
        )
    return list((np.asarray(array) if isinstance(array, np.matrix) else array).T)


def _is_arrow_table(source: Any) -> bool:
    """A series offers a stream too, but its items are edges."""
    is_series = is_a(source, "pandas", "Series") or is_a(source, "polars", "Series")
    return hasattr(source, "__arrow_c_stream__") and not is_series


def _arrow(stream: _native.ArrowStream, places: list[int]) -> Iterator[Chunk]:
    return _batches(iter(lambda: stream.read(places, CHUNK_ROWS), None), None)


def _polars(frame: Any, labels: list[Hashable], weighted: bool) -> Iterator[Chunk]:
    # By place, since Polars takes some names for patterns.
    places = [list(frame.collect_schema()).index(label) for label in labels]
    frame = frame.select(sys.modules["polars"].nth(places))
    source_type, target_type, *_ = frame.collect_schema().values()
    has_one_type = source_type == target_type and str(source_type) != "Object"
    if hasattr(frame, "collect_batches"):
        parts = frame.collect_batches(chunk_size=CHUNK_ROWS)
    else:
        parts = frame.lazy().collect().iter_slices(CHUNK_ROWS)
    batches = (part.get_columns()[: 3 if weighted else 2] for part in parts)
    return _batches(batches, None if has_one_type else Names())


def _batches(batches: Iterable[Any], names: Names | None) -> Iterator[Chunk]:
    """Each batch is a column of sources, one of targets, and perhaps one of weights."""
    first_row = 0
    for sources, targets, *weights in batches:
        yield from edge_chunks(sources, targets, weights[0] if weights else None, names, first_row)
        first_row += len(sources)


def _edge_columns(
    labels: list[Hashable],
    weighted: bool,
    weight: Hashable | None,
    columns: Sequence[Hashable] | None,
) -> list[Hashable]:
    """Which columns of a table hold the sources, the targets and perhaps the weights."""
    chosen = _end_columns(labels, weight) if columns is None else list(columns)
    if weight is not None:
        chosen.append(weight)
    if len(chosen) not in (2, 3) or len(set(chosen)) < len(chosen):
        raise ValueError(f"{chosen} is not a source, a target and perhaps a weight column")
    for label in chosen:
        if labels.count(label) != 1:
            raise ValueError(f"the frame needs one column {label!r}, and has {labels}")
    if weighted and len(chosen) == 2:
        others = [label for label in labels if label not in chosen]
        named = [label for label in others if str(label).lower() in WEIGHT_COLUMNS]
        if len(named or others) != 1:
            raise ValueError(f"say with weight= which of the columns {labels} holds the weights")
        chosen += named or others
    return chosen


def _end_columns(labels: list[Hashable], weight: Hashable | None) -> list[Hashable]:
    by_name = {str(label).lower(): label for label in labels}
    for ends in END_COLUMNS:
        if all(end in by_name for end in ends):
            return [by_name[end] for end in ends]
    rest = [it for it in labels if it != weight and str(it).lower() not in WEIGHT_COLUMNS]
    if len(rest) == 2 or labels == [0, 1, 2]:
        return rest[:2]
    raise ValueError(f"say with columns=(source, target) which of {labels} hold the edges")


def _rows(rows: Iterable[Any], weighted: bool, names: Names) -> Iterator[Chunk]:
    rows = iter(rows)
    first_row = 0
    while chunk := list(islice(rows, CHUNK_ROWS)):
        for row in chunk:
            is_row = hasattr(row, "__len__") and not isinstance(row, str | bytes | Mapping | set)
            if not is_row or len(row) not in ((3,) if weighted else (2, 3)):
                shape = "(source, target, weight)" if weighted else "(source, target)"
                raise ValueError(f"an edge is {shape}, not {row!r}")
        weights = [row[2] for row in chunk] if weighted else None
        sources = [row[0] for row in chunk]
        targets = [row[1] for row in chunk]
        yield from edge_chunks(sources, targets, weights, names, first_row)
        first_row += len(chunk)


def _networkx(graph: Any, attribute: Hashable | None) -> Iterator[Chunk]:
    edges = graph.edges() if attribute is None else graph.edges(data=attribute)
    # A loop adds a vertex and no edge.
    isolated = ((vertex, vertex, 0) for vertex, degree in graph.degree() if not degree)
    return _rows(chain(edges, isolated), attribute is not None, Names())


def _igraph(graph: Any, attribute: Hashable | None) -> Iterator[Chunk]:
    vertices = np.arange(graph.vcount())
    if "name" in graph.vs.attributes():
        vertices = np.fromiter(graph.vs["name"], object, graph.vcount())
        first: dict[object, int] = {}
        for vertex, name in enumerate(vertices):
            if name is None:
                raise ValueError(f"the name of vertex {vertex} is missing")
            if first.setdefault(name, vertex) != vertex:
                raise ValueError(f"the vertices {first[name]} and {vertex} are both named {name!r}")
    if attribute is not None and graph.ecount() and attribute not in graph.es.attributes():
        raise ValueError(f"the edges have no attribute {attribute!r}")
    weights = graph.es[attribute] if attribute is not None and graph.ecount() else None
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    names = Names()
    yield from edge_chunks(vertices[ends[:, 0]], vertices[ends[:, 1]], weights, names)
    isolated = vertices[np.array(graph.degree()) == 0]
    yield from edge_chunks(isolated, isolated, np.zeros(len(isolated), np.int8), names)


def _sparse(matrix: Any, weighted: bool) -> Iterator[Chunk]:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix is square, not of the shape {matrix.shape}")
    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    if matrix.format == "bsr":
        rows.eliminate_zeros()  # They pad its blocks.
    is_isolated = np.ones(rows.shape[0], bool)
    names = Names()
    for span in spans(rows.nnz):
        entries = np.arange(span.start, min(span.stop, rows.nnz), dtype=rows.indptr.dtype)
        sources = np.searchsorted(rows.indptr, entries, side="right") - 1
        targets = rows.indices[entries]
        is_isolated[sources] = is_isolated[targets] = False
        yield from edge_chunks(sources, targets, rows.data[entries] if weighted else None, names)
    isolated = np.flatnonzero(is_isolated)
    yield from edge_chunks(isolated, isolated, np.zeros(len(isolated), np.int8), names)
