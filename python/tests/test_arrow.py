"""Arrow streams in, and Parquet out."""

import subprocess
import sys
import uuid
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hopdb
from support import hopdb_command, read

EDGES = [(1, 2, 0.5), (2, 3, 1.25), (3, 1, 4.0), (3, 40, 0.1)]
TABLE = pa.table(dict(zip(["src", "dst", "weight"], zip(*EDGES, strict=True), strict=True)))


class OnlyAStream:
    def __init__(self, table):
        self._table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self._table.__arrow_c_stream__(requested_schema)


def with_ends(convert):
    return pa.table(
        {"dst": convert(TABLE["dst"]), "weight": TABLE["weight"], "src": convert(TABLE["src"])}
    )


def as_text(kind):
    return with_ends(lambda column: column.cast(pa.string()).cast(kind))


SOURCES = {
    "table": lambda: TABLE,
    "batch": lambda: TABLE.to_batches()[0],
    "reader": lambda: TABLE.to_reader(max_chunksize=3),
    "slices": lambda: pa.concat_tables([TABLE[:1], TABLE[:0], TABLE[1:]]),
    "bare stream": lambda: OnlyAStream(TABLE),
    "duckdb": lambda: duckdb.sql(f"SELECT * FROM (VALUES {str(EDGES)[1:-1]}) t(src, dst, weight)"),
    "duckdb over pandas": lambda: duckdb.from_df(TABLE.to_pandas()),
    "polars": lambda: OnlyAStream(pl.from_arrow(as_text(pa.string()))),
    "uint8": lambda: with_ends(lambda column: column.cast(pa.uint8())),
    "whole floats": lambda: with_ends(lambda column: column.cast(pa.float64())),
    "float32": lambda: TABLE.set_column(2, "weight", TABLE["weight"].cast(pa.float32())),
    "string": lambda: as_text(pa.string()),
    "large string": lambda: as_text(pa.large_string()),
    "binary": lambda: as_text(pa.binary()),
    "dictionary": lambda: with_ends(lambda column: column.cast(pa.string()).dictionary_encode()),
    "dictionary of integers": lambda: with_ends(lambda column: column.dictionary_encode()),
    "decimal": lambda: with_ends(lambda column: column.cast(pa.decimal128(38, 0))),
    "other columns": lambda: TABLE.append_column("tags", pa.array([[1], None, [], [2]])),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_an_arrow_stream_gives_the_same_bytes_as_a_list(kind):
    for weighted in (False, True):
        hopdb.build(EDGES, "list.hop", weighted=weighted)
        hopdb.build(SOURCES[kind](), "arrow.hop", weighted=weighted)
        assert read("arrow.hop") == read("list.hop")


def test_values_arrive_exactly():
    ends = pa.array([2**64 - 1, 2**53 + 1], pa.uint64())
    table = pa.table({"a": ends[:1], "b": ends[1:], "km": [Decimal("0.30")]})
    assert hopdb.build(table, "big.hop", weight="km").distance(2**64 - 1, 2**53 + 1) == 0.3
    name = uuid.UUID(int=7)
    table = pa.table({"a": pa.array([name.bytes], pa.uuid()), "b": ["é"]})
    assert hopdb.build(table, "uuid.hop").distance(name, "é") == 1


def failing_batches():
    yield from TABLE.to_batches()
    raise OSError("the line went dead")


@pytest.mark.parametrize(
    ("source", "error", "words"),
    [
        (
            pa.table({"a": [1] * 40_000, "b": [2] * 39_999 + [None]}),
            ValueError,
            "target in row 39999 ",
        ),
        (
            pa.table({"a": pa.array(["x", None]).dictionary_encode(), "b": ["y", "z"]}),
            ValueError,
            "source in row 1 ",
        ),
        (pa.table({"a": [None], "b": [1]}), ValueError, "source in row 0 "),
        (pa.table({"a": [""], "b": ["y"]}), ValueError, "empty name"),
        (pa.table({"a": [[1]], "b": [2]}), TypeError, 'column "a" holds List'),
        (pa.table({"a": [1], "b": [2], "c": [3]}), ValueError, "say with columns="),
        (TABLE[:0], ValueError, "there are none"),
        (pa.chunked_array([[1, 2]]), TypeError, "as a table"),
        (
            pa.RecordBatchReader.from_batches(TABLE.schema, failing_batches()),
            ValueError,
            "line went dead",
        ),
    ],
)
def test_a_bad_stream_is_an_error_and_leaves_nothing(source, error, words):
    with pytest.raises(error, match=words):
        hopdb.build(source, "bad.hop")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("weight", "words"), [(None, "missing"), (-1, "negative")])
def test_a_bad_weight_names_its_edge(weight, words):
    table = pa.table({"a": [1, 2], "b": [2, 3], "weight": [1, weight]})
    with pytest.raises(ValueError, match=rf"edge \(2, 3\) .*{words}"):
        hopdb.build(table, "bad.hop", weighted=True)


def test_batches_are_let_go_as_they_are_read():
    held = []

    def batches():
        for start in range(0, 400_000, 20_000):
            held.append(pa.total_allocated_bytes())
            sources = pa.array(range(start, start + 20_000))
            yield pa.record_batch([sources, pa.repeat(-1, 20_000)], ["src", "dst"])

    schema = pa.schema({"src": pa.int64(), "dst": pa.int64()})
    index = hopdb.build(pa.RecordBatchReader.from_batches(schema, batches()), "star.hop")
    assert len(index) == 400_001
    assert max(held) - held[0] < 3 * 16 * 20_000


def test_a_stream_needs_no_pyarrow():
    program = """
import sys
sys.modules["pyarrow"] = None
import duckdb, hopdb
print(hopdb.build(duckdb.sql("SELECT i, i + 1 AS j FROM range(9) t(i)"), "line.hop").distance(0, 9))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "9\n"


def test_a_series_of_edges_is_no_table():
    assert hopdb.build(pd.Series([(1, 2), (2, 3)]), "series.hop").distance(1, 3) == 2


def test_queries_take_arrow_columns():
    index = hopdb.build(TABLE, "graph.hop")
    assert index.distances(TABLE["dst"], TABLE["src"]).tolist() == [2, 2, 2, np.inf]
    assert index.distances(TABLE.select(["src", "dst"])).tolist() == [1] * 4
    with pytest.raises(ValueError, match="missing"):
        index.distances(pa.array([1, None]), 2)


@pytest.mark.parametrize(("spell", "kind"), [(int, pa.int64()), ("v{}".format, pa.string())])
def test_parquet_of_several_row_groups_is_read_by_others(spell, kind):
    index = hopdb.build([(spell(v), spell(v // 40)) for v in range(1, 1500)], "tree.hop")
    vertices = list(index)
    Path("all.txt").write_text("".join(f"{vertex}\n" for vertex in vertices))
    hopdb_command("matrix", "tree.hop", "--sources", "all.txt", "-o", "out.parquet")
    assert pq.ParquetFile("out.parquet").num_row_groups > 1
    table = pq.read_table("out.parquet")
    assert table.schema.types == [kind, kind, pa.int64()]
    assert table["source"].equals(pa.chunked_array([np.repeat(vertices, 1500)], kind))
    assert table["target"].equals(pa.chunked_array([np.tile(vertices, 1500)], kind))
    expected = index.matrix(vertices).ravel()
    assert np.array_equal(
        table["distance"].fill_null(-1), np.where(expected < np.inf, expected, -1)
    )
    total = duckdb.sql("SELECT sum(distance) FROM 'out.parquet'").fetchall()
    assert total == [(expected[expected < np.inf].sum(),)]


def test_ids_of_39_digits_stay_apart():
    first, second = (17 * 10**37 + last for last in (1, 2))
    edges = duckdb.sql(f"SELECT '{first}'::HUGEINT AS src, '{second}'::HUGEINT AS dst")
    assert sorted(map(str, hopdb.build(edges, "huge.hop"))) == [str(first), str(second)]


def test_a_null_row_is_no_edge():
    ends = [pa.array([1, 2]), pa.array([2, 3])]
    rows = pa.StructArray.from_arrays(ends, ["src", "dst"], mask=pa.array([False, True]))
    with pytest.raises(ValueError, match="a row is null"):
        hopdb.build(OnlyAStream(pa.chunked_array([rows])), "graph.hop")


def test_decimals_need_no_alignment():
    ends = np.array([0, 1, 0, 2, 0], dtype=np.int64)
    start = pa.py_buffer(ends).slice(8)
    assert start.address % 16 == 8
    weights = pa.Array.from_buffers(pa.decimal128(38, 1), 2, [None, start])
    table = pa.table({"src": [1, 2], "dst": [2, 3], "weight": weights})
    assert hopdb.build(table, "graph.hop", weighted=True).distance(1, 3) == pytest.approx(0.3)


def test_parquet_with_floats_of_16_bits():
    weights = pa.array(np.array([0.5, 1.25], dtype=np.float16))
    pq.write_table(pa.table({"src": [1, 2], "dst": [2, 3], "weight": weights}), "half.parquet")
    assert hopdb.build("half.parquet", "graph.hop", weighted=True).distance(1, 3) == 1.75
