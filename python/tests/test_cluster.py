"""Builds on a real Dask scheduler, with workers in processes of their own."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import hopdb
from loopback_cluster import LoopbackCluster
from support import hopdb_command, random_graph, read


@pytest.fixture(scope="module")
def shared():
    with LoopbackCluster(2) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared):
    """Two workers, whatever an earlier test did to them."""
    shared.add_workers(2 - len(shared.client.nthreads()))
    yield shared
    wrap_work(shared, None)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A graph whose waves have several tasks, and its index from a local build."""
    graph = str(tmp_path_factory.mktemp("large") / "graph.txt")
    hopdb_command("generate", "glp", "--vertices=20000", "--edges=120000", "-o", graph)
    hopdb.build(graph, graph + ".hop", directed=False)
    return graph, read(graph + ".hop")


def wrap_work(cluster, wrapper):
    """Has the workers call `wrapper(work, order, is_cancelled)` for each generating task."""

    def install():
        from hopdb import _native

        work = vars(_native).setdefault("plain_work", _native.work)
        _native.work = lambda order, is_cancelled: (
            wrapper(work, order, is_cancelled)
            if wrapper and '"task":{"grow"' in order
            else work(order, is_cancelled)
        )

    cluster.client.run(install)


def cluster_command(address, *arguments, environment=None):
    command = [sys.executable, "-m", "hopdb.cluster", "--scheduler", address, *arguments]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment)


def ending(process):
    errors = process.communicate(timeout=300)[1]
    return process.returncode, errors


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stop_at_iteration_3(progress):
    if progress.iteration == 3:
        raise KeyboardInterrupt


def record():
    return json.loads(read("graph.hop.build.json"))


@pytest.mark.parametrize("strategy", ["stepping", "doubling"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_the_index_is_that_of_a_local_build(cluster, directed, weighted, strategy):
    graph = random_graph(directed, 300, 900)
    seen = []
    options = {"weighted": weighted, "strategy": strategy}
    local = hopdb.build(graph, "local.hop", **options)
    spread = hopdb.build(graph, "graph.hop", client=cluster.client, progress=seen.append, **options)
    assert read("graph.hop") == read("local.hop")
    kept = [[it["kept"] for it in index.stats()["iterations"]] for index in (local, spread)]
    assert kept[0] == kept[1]
    assert {progress.iteration for progress in seen} >= set(range(1, len(kept[0]) + 1))
    assert (record()["threads"], record()["memory"]) == (1, int(0.6 * 2**30))
    assert not Path("graph.hop.work").exists()


@pytest.mark.parametrize("extent", [{"pivots": 40}, {"max_index": "40K"}])
def test_a_partial_index_is_that_of_a_local_build(cluster, extent):
    graph = random_graph(True, 500, 2500)
    assert hopdb.build(graph, "local.hop", **extent).pivots > 0
    hopdb.build(graph, "graph.hop", client=cluster.client, **extent)
    assert read("graph.hop") == read("local.hop")


@pytest.mark.parametrize("options", [{}, {"weighted": True, "strategy": "doubling"}])
@pytest.mark.parametrize("directed", [False, True])
def test_every_worker_takes_part_and_a_task_may_run_twice(cluster, large, directed, options):
    here = Path.cwd()

    def twice(work, order, is_cancelled):
        (here / f"worker-{os.getpid()}").touch()
        work(order, is_cancelled)
        return work(order, is_cancelled)

    edges = np.loadtxt(large[0], int, comments="%")[: 30_000 if options else None]
    source = (*edges.T, edges.sum(axis=1) % 3 + 1)
    wrap_work(cluster, twice)
    hopdb.build(source, "graph.hop", directed=directed, client=cluster.client, **options)
    hopdb.build(source, "local.hop", directed=directed, **options)
    assert read("graph.hop") == read("local.hop")
    assert len(list(here.glob("worker-*"))) == 2


def test_a_worker_dies_in_the_middle_of_a_task(cluster, large):
    died = Path("died").absolute()

    def die_while_writing(work, order, is_cancelled):
        import resource

        try:
            died.touch(exist_ok=False)
        except FileExistsError:
            return work(order, is_cancelled)
        # The kernel kills the process when the task's output passes this size.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        return work(order, is_cancelled)

    cluster.client.run(signal.signal, signal.SIGXFSZ, signal.SIG_DFL)
    wrap_work(cluster, die_while_writing)
    hopdb.build(large[0], "graph.hop", directed=False, client=cluster.client)
    assert len(cluster.client.nthreads()) == 1
    assert read("graph.hop") == large[1]
    assert not Path("graph.hop.work").exists()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_the_coordinator_dies_while_tasks_run(cluster, large, stop):
    started = Path("started").absolute()
    cancelled = Path("cancelled").absolute()

    def outlast_the_coordinator(work, order, is_cancelled):
        if not cancelled.exists():
            started.touch()
            while not is_cancelled():
                time.sleep(0.01)
            cancelled.touch()
        return work(order, is_cancelled)

    wrap_work(cluster, outlast_the_coordinator)
    arguments = [large[0], "--undirected", "-o", "graph.hop", "--memory", "64M"]
    coordinator = cluster_command(cluster.address, *arguments)
    try:
        wait_until(started.exists)
        assert json.loads(hopdb_command("status", "graph.hop.work", "--json"))["state"] == "running"
    finally:
        coordinator.send_signal(stop)
    errors = ending(coordinator)[1]
    wait_until(cancelled.exists)
    assert json.loads(hopdb_command("status", "graph.hop.work", "--json"))["state"] == "stopped"

    if stop == signal.SIGTERM:
        assert f"hopdb.cluster --scheduler {cluster.address} resume " in errors
        arguments = ["resume", "graph.hop.work", "--memory=64M"]
    code, errors = ending(cluster_command(cluster.address, *arguments))
    assert code == 0, errors
    assert read("graph.hop") == large[1]
    assert (record()["resumes"], record()["memory"]) == (1, 64 << 20)


@pytest.mark.parametrize("begins_locally", [False, True])
def test_a_build_moves_between_one_machine_and_the_cluster(cluster, large, begins_locally):
    first, second = (None, cluster.client) if begins_locally else (cluster.client, None)
    with pytest.raises(KeyboardInterrupt):
        hopdb.build(
            large[0], "graph.hop", directed=False, client=first, progress=stop_at_iteration_3
        )
    hopdb.resume("graph.hop.work", client=second)
    assert (read("graph.hop"), record()["resumes"]) == (large[1], 1)


def test_stopping_withdraws_the_tasks(cluster, large):
    started = Path("started").absolute()
    cancelled = Path("cancelled").absolute()

    def until_cancelled(work, order, is_cancelled):
        started.touch()
        while not is_cancelled():
            time.sleep(0.01)
        cancelled.touch()

    def stop_once_started(_):
        if started.exists():
            raise KeyboardInterrupt

    wrap_work(cluster, until_cancelled)
    with pytest.raises(KeyboardInterrupt):
        hopdb.build(large[0], "graph.hop", client=cluster.client, progress=stop_once_started)
    wait_until(cancelled.exists)
    wait_until(lambda: not any(cluster.client.processing().values()))


@pytest.mark.parametrize(
    ("module", "message"),
    [
        ("raise ModuleNotFoundError('no hopdb')", "cannot import hopdb"),
        ("VERSION = '0.0.0'", r"has hopdb 0\.0\.0"),
    ],
)
def test_a_worker_without_this_hopdb_is_an_error_at_the_start(cluster, module, message):
    Path("hopdb").mkdir()
    Path("hopdb/__init__.py").touch()
    Path("hopdb/_native.py").write_text(module)
    [worker] = cluster.add_workers(1, {"PYTHONPATH": os.getcwd()})
    seen = []
    try:
        with pytest.raises(hopdb.Error, match=f"worker tcp://127.0.0.1:[0-9]+ {message}"):
            hopdb.build(nx.path_graph(9), "graph.hop", client=cluster.client, progress=seen.append)
    finally:
        worker.kill()
        wait_until(lambda: len(cluster.client.nthreads()) == 2)
    assert seen == []


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_worker_without_the_work_directory_is_an_error_at_the_start(cluster):
    # As on a disk of each machine's own, this path is another directory for every process.
    options = {"work_dir": "/proc/self/cwd/work", "progress": (seen := []).append}
    with pytest.raises(hopdb.Error, match=r"worker tcp://.* cannot see the work directory"):
        hopdb.build(nx.path_graph(9), "graph.hop", client=cluster.client, **options)
    assert seen == []


def test_a_cluster_without_workers_is_an_error():
    with LoopbackCluster(0) as empty:
        with pytest.raises(hopdb.Error, match="no workers"):
            hopdb.build(nx.path_graph(9), "graph.hop", client=empty.client)
        code, errors = ending(cluster_command(empty.address, "graph.txt", "-o", "graph.hop"))
    assert (code, errors.count("\n")) == (1, 1)
    assert "no workers" in errors


def test_a_scheduler_that_does_not_answer_is_an_error():
    impatient = {**os.environ, "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        code, errors = ending(cluster_command(address, "g.txt", "-o", "g", environment=impatient))
    assert (code, errors.count("\n")) == (1, 1)
    assert errors.startswith(f"error: cannot reach the scheduler {address}")


def test_a_lost_scheduler_is_an_error_and_the_build_goes_on_locally(large):
    with LoopbackCluster(1) as doomed:

        def kill_the_scheduler(progress):
            if progress.iteration == 3:
                doomed.scheduler.kill()

        options = {"directed": False, "progress": kill_the_scheduler}
        with pytest.raises(hopdb.Error, match="cluster failed"):
            hopdb.build(large[0], "graph.hop", client=doomed.client, **options)
    hopdb.resume("graph.hop.work")
    assert read("graph.hop") == large[1]
