"""Reverse questions, paths, the way round an edge and the measures, against NetworkX."""

import json
import math
import pickle
from itertools import islice
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hopdb
from support import hopdb_command, random_graph, true_matrix

LAYOUTS = [{"paths": True}, {"pivots": 3}, {"updatable": True}]


@pytest.mark.parametrize("layout", [{}, *LAYOUTS])
def test_reverse_questions_are_those_of_the_reversed_graph(layout):
    graph = random_graph(directed=True)
    index = hopdb.build(graph, "graph.hop", weighted=True, **layout)
    turned = hopdb.build(graph.reverse(), "turned.hop", weighted=True)
    some = list(range(0, 60, 7))
    prepared, plain = index.targets(some, reverse=True), index.targets(some)
    for vertex, row in enumerate(true_matrix(graph.reverse(), weighted=True)):
        assert index.distances_to(vertex).tolist() == row
        assert index.within(vertex, 9.5, reverse=True) == turned.within(vertex, 9.5)
        nearest = turned.nearest(vertex, some, 3)
        assert index.nearest(vertex, some, 3, reverse=True) == nearest
        assert prepared.nearest(vertex, 3) == plain.nearest(vertex, 3, reverse=True) == nearest
        assert prepared.nearest(vertex, 3, reverse=False) == index.nearest(vertex, some, 3)
    unpickled = pickle.loads(pickle.dumps(prepared))
    assert (unpickled.distances(range(60)) == turned.targets(some).distances(range(60))).all()

    lengths = nx.multi_source_dijkstra_path_length(graph.reverse(), some, cutoff=8)
    found = index.within_any([*some, "ghost"], 8, reverse=True, missing="inf")
    assert {vertex: length for vertex, length, _ in found} == lengths
    assert len(found) == len(lengths)
    assert all(index.distance(vertex, closest) == length for vertex, length, closest in found)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("directed", [False, True])
def test_paths_and_ways_round_agree_with_networkx(directed, layout):
    graph = random_graph(directed)
    index = hopdb.build(graph, "graph.hop", **layout)
    pairs = [(source, source * 7 % 60) for source in graph]
    assert index.path_of_each(pairs) == [index.path(*pair) for pair in pairs]
    for pair in pairs:
        expected = sorted(nx.all_shortest_paths(graph, *pair)) if nx.has_path(graph, *pair) else []
        assert list(index.paths(*pair)) == expected
        assert list(index.paths(*pair, limit=1)) == expected[:1]

    def way_round(source, target):
        rest = nx.restricted_view(graph, [], [(source, target)])
        return nx.single_source_shortest_path_length(rest, source).get(target, math.inf)

    edges = [*graph.edges, *pairs]
    expected = [way_round(*edge) for edge in edges]
    assert index.distances(edges, without_edge=True).tolist() == expected
    assert [index.distance(*edge, without_edge=True) for edge in edges] == expected


def test_paths_are_found_as_they_are_asked_for():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))
    with hopdb.build(grid, "grid.hop", paths=True) as index:
        paths = index.paths(0, 1599)
    assert [len(path) for path in islice(paths, 3)] == [79] * 3


def test_questions_that_take_arcs_say_so():
    index = hopdb.build([(0, 1)], "graph.hop")
    for ask in (
        lambda: index.paths(0, 1),
        lambda: index.path_of_each([(0, 1)]),
        lambda: index.distances([(0, 1)], without_edge=True),
    ):
        with pytest.raises(hopdb.Error, match="paths=True"):
            ask()


def test_pyarrow_reads_the_paths_of_the_command():
    hopdb.build([("a", "b"), ("b", "c")], "graph.hop", paths=True)
    Path("pairs").write_text("a c\nc a\nb b\n")
    hopdb_command("path", "graph.hop", "--pairs", "pairs", "-o", "paths.parquet")
    assert pq.read_table("paths.parquet").to_pylist() == [
        {"source": "a", "target": "c", "distance": 2, "path": ["a", "b", "c"]},
        {"source": "b", "target": "b", "distance": 0, "path": ["b"]},
    ]


def test_the_measures_hold_the_true_figures():
    graph = nx.barabasi_albert_graph(400, 2, seed=1)
    index = hopdb.build(graph, "graph.hop")
    found = index.measure(samples=20_000, diameter=True)
    flags = ["--json", "--samples", "20000", "--diameter"]
    assert found == json.loads(hopdb_command("measure", "graph.hop", *flags))
    low, high = found["mean_distance_interval"]
    assert low < nx.average_shortest_path_length(graph) < high < low + 0.05
    assert found["diameter"] == nx.diameter(graph)
    assert "diameter" not in index.measure()


def test_names_can_all_come_back_as_strings():
    edges = [("00001740", 10000007), (10000007, -3)]
    hopdb.build(edges, "graph.hop", paths=True)
    index = pickle.loads(pickle.dumps(hopdb.open("graph.hop", names=str)))
    assert pa.array(sorted(index)).to_pylist() == ["-3", "00001740", "10000007"]
    path = ["00001740", "10000007", "-3"]
    assert index.path("00001740", -3) == next(index.paths("00001740", "-3")) == path
    assert index.path_of_each(["00001740"], np.array([-3])) == [path]
    assert index.within(10000007, 0) == index.targets(path).nearest(10000007) == [("10000007", 0)]
    assert index.nearest(10000007, [-3]) == [("-3", 1)]
    assert index.within_any([-3], 0) == [("-3", 0, "-3")]
    with pytest.raises(ValueError, match="names"):
        hopdb.open("graph.hop", names=int)
