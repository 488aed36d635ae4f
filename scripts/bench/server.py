"""`hopdb serve` under wrk, on loopback."""

import http.client
import json
import random
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles

from .measure import output
from .page import duration, size, table, times
from .setup import HOPDB, Setup
from .updates import Row, shuffled_edges

SECONDS = 5
MINUTES_OF_MEMORY = 5
CONNECTIONS = 16
TARGETS = 50
DIFFERENT_REQUESTS = 20_000
CHANGES_A_SECOND = 100
ADDITIONS_A_REMOVAL = 9
MOST_CHANGES_UNDER_WAY = 200

# It sends the requests of a file in turn. Each line has a path, and for a POST a space and a body.
WRK_SCRIPT = """
local requests, turn = {}, 0
function init(arguments)
  for line in io.lines(arguments[1]) do
    local path, body = line:match("(%S+) (.+)")
    local headers = body and { ["Content-Type"] = "application/json" }
    table.insert(requests, wrk.format(body and "POST" or "GET", path or line, headers, body))
  end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
function done(all, latency)
  local errors = 0
  for _, count in pairs(all.errors) do errors = errors + count end
  print(all.requests / all.duration * 1e6, latency:percentile(50), latency:percentile(99), errors)
end
"""


@dataclass(frozen=True)
class Load:
    """Requests a second, and their times in seconds."""

    rate: float
    median: float
    p99: float

    @staticmethod
    def typical(loads: list["Load"]) -> "Load":
        return Load(*map(median, zip(*((it.rate, it.median, it.p99) for it in loads), strict=True)))

    def cells(self, share: str = "") -> list[str]:
        return [f"{self.rate:,.0f}", share, duration(self.median), duration(self.p99)]


@dataclass(frozen=True)
class Server:
    setup: Setup
    address: str
    pid: int

    def load(self, requests: Path, seconds: int = SECONDS, connections: int = CONNECTIONS) -> Load:
        script = self.setup.file("wrk", "lua")
        script.write_text(WRK_SCRIPT)
        flags = ["-t1", f"-c{connections}", f"-d{seconds}", "--timeout=30", f"-s{script}"]
        report = output(["wrk", *flags, f"http://{self.address}", "--", requests])
        rate, middle, p99, errors = map(float, report.splitlines()[-1].split())
        if errors:
            raise RuntimeError(f"some requests failed:\n{report}")
        return Load(rate, middle / 1e6, p99 / 1e6)

    def change(self, body: str, due: float) -> float:
        """The time from when the change was due to its reply."""
        with closing(http.client.HTTPConnection(self.address)) as connection:
            connection.request("POST", "/edges", body, {"Content-Type": "application/json"})
            reply = connection.getresponse()
            if reply.status != 200:
                raise RuntimeError(f"{body} failed: {reply.read()!r}")
        return time.perf_counter() - due

    def change_steadily(self, changes: Iterator[str], seconds: int) -> Load:
        """Sends each change when it is due, whether or not the earlier ones have their replies."""
        start = time.perf_counter()
        with ThreadPoolExecutor(MOST_CHANGES_UNDER_WAY) as clients:
            sent = []
            for number in range(seconds * CHANGES_A_SECOND):
                due = start + number / CHANGES_A_SECOND
                time.sleep(max(0, due - time.perf_counter()))
                sent.append(clients.submit(self.change, next(changes), due))
        waits = [change.result() for change in sent]
        rate = len(waits) / (time.perf_counter() - start)
        return Load(rate, median(waits), quantiles(waits, n=100)[98])

    def load_while_changing(
        self, requests: Path, changes: Iterator[str], seconds: int, connections: int
    ) -> tuple[Load, Load]:
        with ThreadPoolExecutor(1) as beside:
            changed = beside.submit(self.change_steadily, changes, seconds)
            return self.load(requests, seconds, connections), changed.result()

    def memory(self) -> list[int]:
        """The resident bytes that are its own, and those of mapped files."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        status = dict(line.split(":", 1) for line in lines)
        return [int(status[field].split()[0]) << 10 for field in ("RssAnon", "RssFile")]


@contextmanager
def serving(setup: Setup, index: Path) -> Iterator[Server]:
    command = [str(HOPDB), "serve", str(index), "--listen=127.0.0.1:0", "--allow-updates"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            address = process.stdout.readline().split("http://")[1].strip()
            yield Server(setup, address, process.pid)
        finally:
            process.terminate()


class Workload:
    """An updatable index of Gowalla, less the edges that `seconds` of changes will add."""

    def __init__(self, setup: Setup, seconds: int) -> None:
        self.setup = setup
        edges = shuffled_edges(setup, "Gowalla", "--undirected")
        held_out, kept = edges[: seconds * CHANGES_A_SECOND], edges[seconds * CHANGES_A_SECOND :]
        graph = self.write("served", [" ".join(edge) for edge in kept])
        setup.build(graph, "--undirected --updatable")
        self.index = graph.with_suffix(".hop")
        self.changes = self.mix(held_out, kept)

        vertices = sorted({int(end) for edge in kept for end in edge})
        draw = random.Random(1)
        lists = [draw.choices(vertices, k=1 + TARGETS) for _ in range(DIFFERENT_REQUESTS)]
        bodies = [json.dumps({"source": names[0], "targets": names[1:]}) for names in lists]
        queries = [f"source={names[0]}&target={names[1]}" for names in lists]
        self.health = self.write("health", ["/health"])
        self.one = self.write("one", [f"/distance?{query}" for query in queries])
        self.many = self.write("many", [f"/distances {body}" for body in bodies])

    def write(self, name: str, lines: list[str]) -> Path:
        path = self.setup.file(name, "txt")
        path.write_text("".join(f"{line}\n" for line in lines))
        return path

    @staticmethod
    def mix(additions: list[Row], removals: list[Row]) -> Iterator[str]:
        for number, (new, old) in enumerate(zip(additions, removals, strict=False), 1):
            is_removal = number % (ADDITIONS_A_REMOVAL + 1) == 0
            yield json.dumps({"remove": [old]} if is_removal else {"add": [new]})


def rates(setup: Setup) -> str:
    work = Workload(setup, setup.rounds * SECONDS)
    with serving(setup, work.index) as server:
        kinds = (work.health, work.one, work.many)
        rounds = [[server.load(kind) for kind in kinds] for _ in range(setup.rounds)]
        changing = [
            server.load_while_changing(work.many, work.changes, SECONDS, CONNECTIONS)
            for _ in range(setup.rounds)
        ]
    columns = [*zip(*rounds, strict=True), *zip(*changing, strict=True)]
    health, one, many, beside, changes = (Load.typical(list(column)) for column in columns)
    rows = [
        ["`/health`", *health.cells()],
        ["`/distance`", *one.cells(times(one.rate / health.rate))],
        [f"`/distances`, {TARGETS} targets", *many.cells(times(many.rate / health.rate))],
        ["the same, beside changes", *beside.cells(times(beside.rate / health.rate))],
        ["those changes", *changes.cells()],
    ]
    return table(["request", "a second", "of `/health`", "median", "99th percentile"], rows)


def memory(setup: Setup) -> str:
    work = Workload(setup, MINUTES_OF_MEMORY * 60)
    samples = []
    with serving(setup, work.index) as server:
        for _ in range(MINUTES_OF_MEMORY):
            server.load_while_changing(work.many, work.changes, 60, connections=1)
            samples.append([*server.memory(), work.index.stat().st_size])
    names = ["the server's own memory", "mapped files, resident", "the index's size"]
    columns = zip(names, zip(*samples, strict=True), strict=True)
    header = ["after minute", *map(str, range(1, MINUTES_OF_MEMORY + 1))]
    return table(header, [[name, *map(size, sizes)] for name, sizes in columns])
