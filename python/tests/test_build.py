"""Options, progress, stopping and resuming, and the installed command."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import networkx as nx
import pytest

import hopdb
from support import COMMAND, hopdb_command, random_graph, read

# It takes many iterations. A path would be reduced to nothing before the first.
LONG_GRAPH = nx.circulant_graph(200, range(1, 7))


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"rank": "degree"}, "--rank degree"),
        ({"rank": "product"}, "--rank product"),
        ({"rank_file": Path("rank.txt")}, "--rank-file rank.txt"),
        ({"directed": False, "bit_parallel": 2}, "--undirected --bit-parallel 2"),
        ({"reduce": False}, "--no-reduce"),
        ({"compact": True}, "--compact"),
        ({"paths": True}, "--paths"),
        ({"pivots": 3}, "--pivots 3"),
        ({"columns": (2, 1, 3), "weighted": True}, "--columns 2,1,3 --weighted"),
        ({"header": True}, "--header"),
    ],
)
def test_an_option_does_what_its_flag_does(options, flags):
    nx.write_weighted_edgelist(random_graph(True), "graph.txt")
    Path("rank.txt").write_text("5\n9\n")
    hopdb.build("graph.txt", "default.hop")
    hopdb.build("graph.txt", "python.hop", **options)
    hopdb_command("build", "graph.txt", "-o", "command.hop", *flags.split())
    assert read("default.hop") != read("python.hop") == read("command.hop")


def test_the_options_for_running_reach_the_build():
    options = {"memory": "48M", "threads": 1, "switch_after": 2}
    stats = hopdb.build(LONG_GRAPH, "graph.hop", **options).stats()
    assert [it["strategy"] for it in stats["iterations"][1:3]] == ["stepping", "doubling"]
    record = json.loads(read("graph.hop.build.json"))
    assert (record["memory"], record["threads"]) == (48 << 20, 1)
    stats = hopdb.build(LONG_GRAPH, "graph.hop", strategy="doubling").stats()
    assert stats["iterations"][1]["strategy"] == "doubling"


def test_the_options_for_files_reach_the_reader():
    Path("graph").write_bytes("!note\nŁódź:b:1,250\nbad\nb:c:1\n".encode("cp1250"))
    text = {"delimiter": ":", "comments": "!", "decimal": ",", "encoding": "windows-1250"}
    with pytest.warns(UserWarning, match="bad rows skipped: 1") as caught:
        index = hopdb.build(
            "graph", "graph.hop", format="edge-list", weighted=True, skip_bad_rows=True, **text
        )
    assert (index.distance("Łódź", "c"), caught[0].filename) == (2.25, __file__)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": "fast"}, "hybrid, stepping or doubling"),
        ({"rank": "degree", "rank_file": "x"}, "not both"),
        ({"memory": 1000}, "at least 32M"),
        ({"memory": "plenty"}, "plenty"),
        ({"threads": -1}, "threads cannot be -1"),
        ({"delimiter": "ab"}, "one character"),
        ({"format": "xml"}, "xml"),
        ({"weight": "km"}, "columns="),
    ],
)
def test_a_wrong_option_is_a_value_error(options, message):
    Path("graph.txt").write_text("0 1\n")
    with pytest.raises(ValueError, match=message):
        hopdb.build("graph.txt", "graph.hop", **options)


def test_a_missing_file_is_not_found():
    with pytest.raises(FileNotFoundError):
        hopdb.build("absent.txt", "graph.hop")


def test_progress_shows_when_asked(capfd):
    hopdb.build(nx.path_graph(9), "graph.hop")
    assert capfd.readouterr() == ("", "")
    hopdb.build(nx.path_graph(9), "graph.hop", progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert "hopdb: read" in err
    assert "9 vertices, 8 edges, undirected" in err
    assert f"forecast: about {hopdb.open('graph.hop').stats()['label_entries']} entries" in err


def interrupt(progress):
    if progress.iteration == 3:
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("way", ["same call", "resume", "restart"])
def test_ctrl_c_stops_a_build_that_can_go_on(way):
    graph = LONG_GRAPH
    seen = []
    with pytest.raises(KeyboardInterrupt):
        hopdb.build(graph, "graph.hop", work_dir="work", progress=interrupt)
    status = json.loads(hopdb_command("status", "work", "--json"))
    assert (status["state"], os.listdir()) == ("stopped", ["work"])

    if way == "resume":
        index = hopdb.resume("work", progress=seen.append)
    else:
        restart = way == "restart"
        index = hopdb.build(
            graph, "graph.hop", work_dir="work", restart=restart, progress=seen.append
        )
    assert seen[0].tasks_done == (0 if way == "restart" else status["tasks_done"])
    assert index.distance(0, 60) == 10
    hopdb.build(graph, "whole.hop")
    assert read("graph.hop") == read("whole.hop")


def test_a_stopped_build_has_a_status_and_can_end_elsewhere():
    with pytest.raises(KeyboardInterrupt):
        hopdb.build(LONG_GRAPH, "graph.hop", progress=interrupt)
    assert hopdb.status("graph.hop") == json.loads(hopdb_command("status", "graph.hop", "--json"))
    assert hopdb.status("graph.hop.work")["state"] == "stopped"
    assert hopdb.resume("graph.hop.work", "moved.hop").distance(0, 60) == 10
    assert hopdb.status("moved.hop")["state"] == "done"
    assert sorted(os.listdir()) == ["moved.hop", "moved.hop.build.json"]


def test_a_dry_run_leaves_nothing():
    found = hopdb.dry_run(nx.star_graph(4), reduce=False, forecast=True)
    assert found["graph"]["busiest"] == {"name": "0", "neighbours": 4}
    assert found["forecast"]["entries"] == 4
    assert hopdb.dry_run([(1, 2)])["forecast"] is None
    assert os.listdir() == []


def test_if_changed_leaves_a_current_index_alone():
    def file_of(edges):
        hopdb.build(edges, "graph.hop", if_changed=True)
        return os.stat("graph.hop").st_ino

    first = file_of([(1, 2)])
    assert file_of([(1, 2)]) == first
    assert file_of([(1, 3)]) != first


def test_graphml_vertices_are_named_by_an_attribute():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, dict(enumerate(["ann", "bo", "cy"])), "who")
    nx.write_graphml(graph, "graph.graphml")
    assert hopdb.build("graph.graphml", "graph.hop", names="who").distance("ann", "cy") == 2


def test_another_graph_does_not_go_on_from_a_stopped_build():
    with pytest.raises(KeyboardInterrupt):
        hopdb.build(LONG_GRAPH, "graph.hop", progress=interrupt)
    with pytest.raises(hopdb.Error, match=r"has changed.*restart=True"):
        hopdb.build(nx.cycle_graph(60), "graph.hop")


def test_other_threads_run_during_a_build():
    os.mkfifo("pipe")
    # The build cannot end before this thread has run, and that cannot start before the build.
    writer = threading.Thread(target=Path("pipe").write_text, args=["0 1\n"], daemon=True)
    writer.start()
    assert hopdb.build("pipe", "graph.hop").distance(0, 1) == 1


def test_ctrl_c_reaches_a_build_that_has_no_callback():
    endless = """
import itertools, os, signal, hopdb
signal.signal(signal.SIGINT, signal.default_int_handler)
def edges():
    os.kill(os.getpid(), signal.SIGINT)
    yield from itertools.repeat((0, 1))
hopdb.build(edges(), "graph.hop")
"""
    ended = subprocess.run([sys.executable, "-c", endless], capture_output=True, timeout=60)
    assert ended.returncode == -signal.SIGINT
    assert b"KeyboardInterrupt" in ended.stderr


def test_the_command_has_the_exit_codes_of_the_binary():
    assert hopdb_command("--version") == f"hopdb {hopdb.__version__}\n"
    codes = [subprocess.run([COMMAND, word, "x"]).returncode for word in ("verify", "fly")]
    assert codes == [1, 2]


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in kilobytes only there")
def test_the_command_keeps_its_interpreter_under_the_cap():
    hopdb_command("generate", "glp", "--vertices=200000", "--edges=1000000", "-o", "graph.txt")
    # A child's peak starts at its parent's size, so a small process stands between.
    measure = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
    build = [COMMAND, "build", "graph.txt", "-o", "graph.hop", "--memory=32M", "--threads=2"]
    assert int(subprocess.check_output([sys.executable, "-c", measure, *build])) <= 32 << 10


def test_the_command_needs_no_numpy_and_the_library_nothing_more():
    script = """
import sys, hopdb.__main__
assert "numpy" not in sys.modules
assert hopdb.build([(0, 1)], "graph.hop").distance(0, 1) == 1
assert not {"scipy", "pandas", "polars", "networkx", "igraph", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_terminal_gets_a_bar_and_a_line_for_each_iteration():
    hopdb_command("generate", "glp", "--vertices=20000", "--edges=100000", "-o", "graph.txt")
    screen, terminal = os.openpty()
    build = [COMMAND, "build", "graph.txt", "-o", "graph.hop"]
    shown = b""
    with subprocess.Popen(build, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        # Linux reports the end of a terminal's output as an error.
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as output:
            while piece := output.read(4096):
                shown += piece
    assert process.returncode == 0
    assert re.search(rb"\[[=> ]+\] +\d+%", shown)
    iterations = hopdb.open("graph.hop").stats()["iterations"]
    assert shown.count(b" (stepping): ") == len(iterations)
    assert b"INFO" not in shown
