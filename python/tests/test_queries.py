"""Queries against NetworkX, on every kind of index."""

import json
import math
import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import hopdb
from support import hopdb_command, random_graph, read, true_matrix


@pytest.fixture
def line():
    return hopdb.build([(0, 1), (1, 2), (2, 3)], "line.hop", paths=True)


@pytest.mark.parametrize("disk", [False, True])
@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    ("directed", "weighted", "roots"),
    [(False, False, 0), (False, False, 3), (False, True, 0), (True, False, 0), (True, True, 0)],
)
def test_every_query_agrees_with_networkx(directed, weighted, roots, compact, disk):
    graph = random_graph(directed)
    options = {"weighted": weighted, "bit_parallel": roots, "compact": compact}
    hopdb.build(graph, "graph.hop", paths=True, **options)
    index = hopdb.open("graph.hop", disk=disk)
    truth = true_matrix(graph, weighted)
    vertices = np.array(graph)
    assert [[index.distance(source, target) for target in graph] for source in graph] == truth
    assert index.distances(vertices[:, None], vertices).tolist() == truth
    assert index.matrix(vertices[:50], vertices[::-1]).tolist() == [row[::-1] for row in truth[:50]]
    assert index.targets(range(9)).distances(vertices).tolist() == [min(row[:9]) for row in truth]
    targets = index.targets(graph)
    for source, row in enumerate(truth):
        assert index.distances_from(source).tolist() == row
        reached = [(target, length) for target, length in enumerate(row) if length < math.inf]
        reached.sort(key=lambda it: it[1])
        assert index.nearest(source, graph, 3) == targets.nearest(source, 3) == reached[:3]
        for radius in (0, 2, 4.25, math.inf):
            ball = [answer for answer in reached if answer[1] <= radius]
            assert index.within(source, radius) == targets.within(source, radius) == ball
        for target in range(0, len(row), 7):
            path = index.path(source, target)
            if row[target] == math.inf:
                assert path is None
            else:
                assert (path[0], path[-1]) == (source, target)
                assert nx.is_path(graph, path)
                length = nx.path_weight(graph, path, "weight") if weighted else len(path) - 1
                assert length == row[target]


def test_distances_take_pairs_or_broadcast(line):
    for pairs in ([(0, 2), (3, 0)], np.array([[0, 2], [3, 0]], np.uint8), iter([[0, "2"], [3, 0]])):
        assert line.distances(pairs).tolist() == [2, math.inf]
    assert line.distances("0", range(3)).tolist() == [0, 1, 2]
    assert line.distances(np.array(["0", "1"]), np.int32(3)).tolist() == [3, 2]
    with pytest.raises(ValueError, match="broadcast"):
        line.distances([0, 1], [0, 1, 2])
    with pytest.raises(ValueError, match="pairs"):
        line.distances([0, 1])


def test_a_matrix_of_several_blocks_is_in_order(line):
    sources, targets = np.random.default_rng(0).integers(0, 4, (2, 900))
    steps = targets - sources[:, None]
    assert np.array_equal(line.matrix(sources, targets), np.where(steps < 0, np.inf, steps))


@pytest.mark.parametrize("dtype", ["uint8", np.int8, ">u2", "int32", int, np.uint64, "f4", float])
def test_distances_come_in_any_number_type(line, dtype):
    far = math.inf if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max
    for found in (
        line.distances(1, range(4), dtype=dtype),
        line.distances_from(1, dtype=dtype),
        line.matrix([1], range(4), dtype=dtype)[0],
        line.targets([2]).distances([3, 2, 1, 0], dtype=dtype),
    ):
        assert (found.dtype, found.tolist()) == (np.dtype(dtype), [far, 0, 1, 2])
        assert found.flags.writeable


def test_a_distance_that_does_not_fit_its_type_is_an_error():
    edges = [("s", "a", 254), ("s", "b", 255), ("s", "c", 0.5), ("s", "d", 2**53 + 1)]
    index = hopdb.build(edges, "far.hop", weighted=True)
    assert index.distances("s", ["a"], dtype="uint8").tolist() == [254]
    assert index.distances("s", ["d"], dtype="int64").tolist() == [2**53 + 1]
    for target, distance in [("b", "255"), ("c", "0.5")]:
        with pytest.raises(ValueError, match=f"distance {distance} does not fit uint8"):
            index.matrix(["s"], [target], dtype="uint8")
    for dtype in (bool, str, "float16"):
        with pytest.raises(ValueError, match="dtype is an integer type"):
            index.distances([], [], dtype=dtype)


def test_unknown_vertices_can_be_unreachable(line):
    inf = math.inf
    assert line.distances([0, 9, 0], [2, 9, "x"], missing="inf").tolist() == [2, inf, inf]
    found = line.matrix([9, 0, 1], [1, 9, 3], missing="inf", dtype="uint8")
    assert found.tolist() == [[255, 255, 255], [1, 255, 3], [0, 255, 2]]
    assert line.targets([9, 2], missing="inf").distances([0, 9], missing="inf").tolist() == [2, inf]
    with pytest.raises(ValueError, match="missing is"):
        line.matrix([0], missing="nan")


def test_a_set_of_targets_serves_many_threads_and_can_be_pickled(line):
    vertices = np.array([3, 2])
    targets = hopdb.open("line.hop", threads=3).targets(vertices)
    vertices[:] = 0
    sources = np.random.default_rng(0).integers(0, 4, (200, 200))
    for copy in (targets, pickle.loads(pickle.dumps(targets))):
        assert np.array_equal(copy.distances(sources), np.maximum(2 - sources, 0))


def test_nothing_in_is_nothing_out(line):
    assert line.distances([], []).shape == line.distances([]).shape == (0,)
    assert (line.matrix([], [0]).shape, line.matrix([0], []).shape) == ((0, 1), (1, 0))
    assert line.nearest(0, []) == line.nearest(0, [1], 0) == []
    nobody = line.targets([])
    assert nobody.nearest(0) == nobody.within(0, 9) == []
    assert (nobody.distances([0]).tolist(), nobody.distances([]).shape) == ([math.inf], (0,))
    assert line.matrix([0]).flags.writeable


@pytest.mark.parametrize("unknown", [9, -1, 2**70, "nine"])
def test_an_unknown_vertex_is_a_key_error(line, unknown):
    assert unknown not in line
    for query in (
        lambda: line.distance(0, unknown),
        lambda: line.distances(np.array([unknown]), [0]),
        lambda: line.matrix([0], [1, unknown]),
        lambda: line.nearest(0, [unknown]),
        lambda: line.within(unknown, 1),
        lambda: line.distances_from(unknown),
        lambda: line.targets([unknown]),
        lambda: line.targets([0]).distances([unknown]),
        lambda: line.path(unknown, 0),
    ):
        with pytest.raises(KeyError) as raised:
            query()
        assert raised.value.args == (unknown,)


def test_wrong_calls_say_what_is_wrong(line):
    with pytest.raises(hopdb.Error, match="paths=True"):
        hopdb.build([(0, 1)], "plain.hop").path(0, 1)
    with pytest.raises(TypeError, match="not the string"):
        line.nearest(0, "12")
    with pytest.raises(ValueError, match="negative"):
        line.nearest(0, [1], -1)
    for distance, problem in [(-1, "negative"), (math.nan, "missing"), ("1", "not a number")]:
        with pytest.raises(ValueError, match=f"the distance .*{problem}"):
            line.within(0, distance)
    with line:
        assert len(line) == 4
    with pytest.raises(ValueError, match="closed"):
        line.distance(0, 1)


def test_a_file_that_is_no_index_is_an_error(line):
    with pytest.raises(FileNotFoundError):
        hopdb.open("absent.hop")
    Path("text.hop").write_text("0 1\n" * 999)
    with pytest.raises(ValueError, match=r"text\.hop"):
        hopdb.open("text.hop")
    Path("cut.hop").write_bytes(read("line.hop")[:-8])
    with pytest.raises(hopdb.Error, match=r"cut\.hop"):
        hopdb.open("cut.hop")


def test_stats_are_those_of_the_command(line):
    assert line.stats()["iterations"]
    assert line.stats() == json.loads(hopdb_command("stats", "line.hop", "--json"))
    os.remove("line.hop.build.json")
    assert line.stats() == json.loads(hopdb_command("stats", "line.hop", "--json"))


def test_threads_and_processes_share_an_index(line):
    os.chdir("..")
    spawn = multiprocessing.get_context("spawn")
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, spawn)):
        with pool:
            assert list(pool.map(line.distance, [0, 1], [3, 3])) == [3, 2]


def test_an_index_that_was_replaced_is_not_taken_for_the_old_one(line):
    pickled = pickle.dumps(line)
    hopdb.build([(0, 3)], "line.hop")
    assert (line.distance(0, 3), line.stats()["edges"]) == (3, 3)
    assert "iterations" not in line.stats()
    with pytest.raises(hopdb.Error, match="no longer"):
        pickle.loads(pickled)
