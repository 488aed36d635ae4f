"""Indexes whose labels hold only the top pivots."""

import logging
from itertools import pairwise

import networkx as nx
import pytest

import hopdb
from support import random_graph, read, true_matrix

# Its hubs are weak, so its full index is several times its arcs.
GRAPH = nx.gnm_random_graph(500, 2500, seed=1)


@pytest.mark.parametrize("disk", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_every_question_is_answered_exactly(directed, weighted, disk):
    graph = random_graph(directed, 60, 200)
    hopdb.build(graph, "graph.hop", weighted=weighted, pivots=3)
    index = hopdb.open("graph.hop", disk=disk)
    assert index.pivots == index.stats()["pivots"] == 3
    truth = true_matrix(graph, weighted)
    assert index.matrix(list(graph)).tolist() == truth
    targets = index.targets(list(graph))
    for source, row in zip(graph, truth, strict=True):
        assert index.distances_from(source).tolist() == row
        assert index.distance(source, 7) == row[7]
        near = sorted((length, target) for target, length in enumerate(row) if length <= 3)
        ball = [(target, length) for length, target in near]
        assert index.within(source, 3) == targets.within(source, 3) == ball
        assert index.nearest(source, list(graph), len(ball)) == ball
        path = index.path(source, ball[-1][0])
        lengths = [graph.edges[arc]["weight"] if weighted else 1 for arc in pairwise(path)]
        assert sum(lengths) == ball[-1][1]


def test_a_cap_is_kept_and_the_forecast_shows_choices(caplog):
    with caplog.at_level(logging.INFO, logger="hopdb"):
        assert hopdb.build(GRAPH, "full.hop").pivots is None
    assert "choices: pivots=0 about" in caplog.text
    cap = len(read("full.hop")) // 2
    assert hopdb.build(GRAPH, "graph.hop", max_index=cap).pivots > 0
    assert cap // 2 < len(read("graph.hop")) <= cap
    with pytest.raises(hopdb.Error, match="without any pivots it takes"):
        hopdb.build(GRAPH, "graph.hop", max_index="1K")


def test_a_stopped_build_is_resumed_with_fewer_pivots():
    def stop(progress):
        if progress.iteration == 3:
            raise KeyboardInterrupt

    hopdb.build(GRAPH, "expected.hop", pivots=9)
    with pytest.raises(KeyboardInterrupt):
        hopdb.build(GRAPH, "graph.hop", progress=stop)
    assert hopdb.resume("graph.hop.work", pivots=9).stats()["resumes"] == 1
    assert read("graph.hop") == read("expected.hop")


@pytest.mark.parametrize(
    "options", [{"pivots": -1}, {"max_index": "big"}, {"pivots": 1, "max_index": "1M"}]
)
def test_a_wrong_extent_is_a_value_error(options):
    with pytest.raises(ValueError, match=r"pivots|size"):
        hopdb.build(GRAPH, "graph.hop", **options)
