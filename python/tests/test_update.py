import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import hopdb


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("pivots", [None, 3])
def test_a_history_of_changes_answers_as_networkx_does(tmp_path, directed, pivots):
    rng = np.random.default_rng(24)
    graph = nx.gnm_random_graph(60, 150, seed=1, directed=directed)
    nx.set_edge_attributes(graph, {edge: int(rng.integers(4)) for edge in graph.edges}, "weight")
    path = tmp_path / "index"
    first = hopdb.build(graph, path, weighted=True, updatable=True, pivots=pivots)
    before = first.matrix(range(60))
    for step in range(6):
        removals = rng.permutation(list(graph.edges))[:5]
        graph.remove_edges_from(removals.tolist())
        additions = [(a, b, 1 + step % 2) for a, b in rng.integers(61 + step, size=(5, 2)).tolist()]
        additions = [(a, b, weight) for a, b, weight in additions if not graph.has_edge(a, b)]
        graph.add_weighted_edges_from(additions)
        index = hopdb.update(path, add=additions, remove=removals, rebuild=step == 3)
        assert list(index) == sorted(graph)
        for source, row in zip(index, index.matrix(list(index)), strict=True):
            reached = nx.single_source_dijkstra_path_length(graph, source)
            assert row.tolist() == [reached.get(target, math.inf) for target in index]
    assert (first.matrix(range(60)) == before).all()
    assert index.stats()["changes"] > 0
    assert pickle.loads(pickle.dumps(index)).distance(0, 1) == index.distance(0, 1)


def test_it_takes_what_build_takes(tmp_path):
    path = tmp_path / "index"
    hopdb.build([("a", "b", 1)], path, weighted=True, updatable=True)
    frame = pd.DataFrame({"km": [2], "from": ["b"], "to": ["c"]})
    assert hopdb.update(path, frame, weight="km").distance("a", "c") == 3
    (tmp_path / "new.csv").write_text("km;to;from\n4;d;c\n")
    index = hopdb.update(path, tmp_path / "new.csv", columns="from,to,km", delimiter=";")
    assert index.distance("a", "d") == 7
    both_ways = hopdb.update(path, nx.Graph([("d", "a", {"weight": 5})]), remove=frame)
    assert [both_ways.distance(*pair) for pair in ("ad", "da", "ac")] == [5, 5, math.inf]
    assert len(hopdb.update(path, add=[], remove=np.empty((0, 2), int))) == 4


def test_what_cannot_be_done_is_said_and_changes_nothing(tmp_path):
    path = tmp_path / "index"
    hopdb.build([(1, 2)], tmp_path / "frozen")
    with pytest.raises(hopdb.Error, match="updatable=True"):
        hopdb.update(tmp_path / "frozen", [(2, 3)])
    hopdb.build([(1, 2)], path, updatable=True)
    original = path.read_bytes()
    with pytest.raises(ValueError, match="missing"):
        hopdb.update(path, add=[(2, 3), (3, None)], remove=[(1, 2)])
    with pytest.raises(ValueError, match="no weights"):
        hopdb.update(path, [(2, 3)], weight="km")
    with pytest.warns(UserWarning, match="1 edge to be removed was not there"):
        hopdb.update(path, remove=[(2, 1)])
    assert path.read_bytes() == original
