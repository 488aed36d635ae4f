"""Runs a build's tasks on Dask. Orders and reports are text that only the native module reads."""

import math
import queue
import time
import uuid
from collections.abc import Callable

from distributed import Client, Future, KilledWorker

from hopdb._native import VERSION, Error

# Dask pauses a worker at 80% of its limit, and the interpreter takes its share.
MEMORY_SHARE = 0.6
LEAST_MEMORY = 32 << 20
# What a task takes on workers without a limit.
FALLBACK_MEMORY = 1 << 30
RECOUNT_SECONDS = 2.0
FETCH_SECONDS = 2.0


def _remote_work(version: str) -> Callable[[str], tuple[bool, str]]:
    """The function that workers run. It returns whether it could, and the report or why not.

    Being nested, it travels as code, so it can speak for a worker that lacks this module, and the
    scheduler need not have hopdb.
    """

    def work(order: str) -> tuple[bool, str]:
        try:
            import hopdb._native as native
        except ImportError as error:
            return False, f"cannot import hopdb ({error}): install hopdb {version} there"
        if version != native.VERSION:
            return False, f"has hopdb {native.VERSION}, and this process has {version}"

        from distributed import get_worker

        def is_cancelled() -> bool:
            # Dask cannot stop a thread. It marks the task, also when the client has died.
            try:
                worker = get_worker()
                task = worker.state.tasks.get(worker.get_current_task())
            except (KeyError, ValueError):
                return False  # A probe is no task.
            return task is None or task.state == "cancelled"

        return True, native.work(order, is_cancelled)

    return work


class DaskCluster:
    """One build's use of a client."""

    def __init__(self, client: Client) -> None:
        if not isinstance(client, Client) or client.asynchronous:
            raise TypeError(f"client must be a synchronous distributed.Client, not {client!r}")
        self._client = client
        self._work = _remote_work(VERSION)
        self._unsent: list[str] = []
        self._running: set[Future[tuple[bool, str]]] = set()
        self._finished: queue.SimpleQueue[Future[tuple[bool, str]]] = queue.SimpleQueue()
        self._fetched: list[Future[tuple[bool, str]]] = []
        self._slots = 0
        self._counted = -math.inf
        if not self.slots():
            raise Error(
                "the Dask cluster has no workers: start some, or wait for them with"
                " client.wait_for_workers(1)"
            )

    def task_memory(self) -> int:
        """What a task may take when every thread of the tightest worker runs one."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        shares = [it["memory_limit"] / it["nthreads"] for it in workers if it["memory_limit"]]
        return max(int(min(shares) * MEMORY_SHARE), LEAST_MEMORY) if shares else FALLBACK_MEMORY

    def slots(self) -> int:
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            # While all workers are lost, tasks wait for the next ones.
            self._slots = sum(self._client.nthreads().values()) or self._slots
            self._counted = time.monotonic()
        return self._slots

    def run_everywhere(self, probe: str) -> list[tuple[str, str]]:
        replies = sorted(self._client.run(self._work, probe).items())
        return [(worker, _report(f"the worker {worker}", reply)) for worker, reply in replies]

    def submit(self, order: str) -> None:
        self._unsent.append(order)

    def _send(self) -> None:
        """The client pauses after each message, so a wave goes as one."""
        orders = self._unsent
        self._unsent = []
        if orders:
            keys = [f"hopdb-{uuid.uuid4().hex}" for _ in orders]
            for future in self._client.map(self._work, orders, key=keys, pure=False):
                self._running.add(future)
                future.add_done_callback(self._finished.put)

    def wait(self, seconds: float) -> str | None:
        self._send()
        # After the wave, which would wait out the pause. The callback's thread may still refer to
        # a future, which would keep the report on its worker.
        while self._fetched:
            self._fetched.pop().release()
        try:
            future = self._finished.get(timeout=seconds)
        except queue.Empty:
            return None
        try:
            reply = future.result(timeout=FETCH_SECONDS)
        except TimeoutError:
            # Its worker was lost with the report, so it runs again.
            future.add_done_callback(self._finished.put)
            return None
        except KilledWorker as error:
            raise Error(
                "every worker that took one of the tasks died, perhaps for lack of memory:"
                " resume with less memory for a task"
            ) from error
        except Exception as error:
            raise Error(f"the Dask cluster lost a task: {error}") from error
        self._running.discard(future)
        self._fetched.append(future)
        return _report("a worker that joined later", reply)

    def cancel(self) -> None:
        """Withdraws the tasks that are still out, without waiting on a scheduler that is gone."""
        for futures in (self._running, self._fetched):
            while futures:
                futures.pop().release()


def _report(worker: str, reply: tuple[bool, str]) -> str:
    has_run, text = reply
    if not has_run:
        raise Error(f"{worker} {text}")
    return text
