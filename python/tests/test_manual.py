"""The examples in docs/python.md, run as they are printed."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import hopdb

MANUAL = (Path(__file__).parents[2] / "docs/python.md").read_text()


def run_example(heading, **given):
    """Runs the first example under `heading`, and returns its variables."""
    code = re.search(rf"^#+ {heading}\n.*?```python\n(.*?)```", MANUAL, re.DOTALL | re.MULTILINE)
    exec(code[1], given)
    return given


def test_the_first_example():
    assert run_example("Python")["index"].distance(16, 26) == 5


def test_changing_an_index():
    assert run_example("Changing an index", hopdb=hopdb)["index"].distance("bo", "cy") == 3


def test_distances_inside_duckdb():
    Path("friends.csv").write_text("source,target\n1,2\n2,3\n3,4\n8,9\n")
    Path("payments.csv").write_text("payer,payee\n1,2\n4,3\n4,1\n1,9\n1,77\n")
    assert run_example("Distances inside DuckDB")["counts"] == [(1, 2), (3, 1), (np.inf, 2)]


def test_the_proximity_of_two_sets():
    graph = nx.relabel_nodes(nx.barabasi_albert_graph(1500, 2, seed=1), "gene{}".format)
    disease = list(nx.single_source_shortest_path_length(graph, "gene700", 2))[:12]
    drug = [*disease[:3], "gene900"]
    found = run_example("The proximity of two sets", graph=graph, drug=drug, disease=disease)
    lengths = nx.multi_source_dijkstra_path_length(graph, disease)
    assert found["observed"] == pytest.approx(np.mean([lengths[gene] for gene in drug]))
    assert len(found["chance"]) == 1000
    assert found["z"] < -3


def test_link_prediction():
    graph = nx.powerlaw_cluster_graph(600, 4, 0.8, seed=1)
    found = run_example("Link prediction", graph=graph)
    assert set(found["leaky"][found["is_edge"]]) == {1}
    assert found["feature"].min() == 2
    assert np.array_equal(found["feature"][~found["is_edge"]], found["leaky"][~found["is_edge"]])
    assert found["feature"][found["is_edge"]].mean() < found["feature"][~found["is_edge"]].mean()


def test_edges_of_some_kinds():
    Path("links.csv").write_text(
        "source,target,kind\na,b,owns\nb,c,owns\nc,d,address\na,c,address\n"
    )
    index = run_example("Edges of some kinds")["index"]
    assert list(index) == ["a", "b", "c", "d"]
    assert index.distances("a", ["c", "d"]).tolist() == [2, np.inf]
