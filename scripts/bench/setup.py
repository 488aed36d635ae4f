"""The programs and the graphs that the sections share."""

import gzip
import json
import lzma
import random
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .measure import Cost, measure, output, typical

ROOT = Path(__file__).resolve().parents[2]
HOPDB = ROOT / "target/release/hopdb"
EXAMPLES = ROOT / "target/release/examples"

FILES = {
    "Enron": "email-Enron.txt.gz",
    "Brightkite": "loc-brightkite.txt.gz",
    "Gowalla": "loc-gowalla.txt.gz",
    "Cannes": "Cannes2013.txt.gz",
    "cnr-2000": "cnr-2000.txt.xz",
    "Deezer": "deezer.txt.gz",
    "Paradise": "paradise.txt.gz",
    "subreddits": "subreddits.txt.xz",
    "BAY": "BAY.gr.xz",
    "Epinions": "soc-Epinions1.txt.gz",
    "Slashdot": "soc-Slashdot0902.txt.gz",
    "p2p-31": "p2p-31.e.gz",
}
GLP = {"GLP 1M": (10**6, 5 * 10**6), "GLP 2M": (2 * 10**6, 40 * 10**6)}
UNDIRECTED = (
    "Enron",
    "Brightkite",
    "Gowalla",
    "Cannes",
    "cnr-2000",
    "Deezer",
    "Paradise",
    "GLP 1M",
)


def compile_programs() -> None:
    command = ["cargo", "build", "--release", "--bins", "--examples", "--target-dir", "target"]
    subprocess.run(command, check=True, cwd=ROOT)


def stats(index: Path) -> dict[str, Any]:
    found: dict[str, Any] = json.loads(output([HOPDB, "stats", index, "--json"]))
    return found


def rows_of(path: Path) -> Iterator[list[str]]:
    openers: dict[str, Callable[[Path, str], Any]] = {".gz": gzip.open, ".xz": lzma.open}
    with openers.get(path.suffix, open)(path, "rt") as lines:
        yield from (line.split() for line in lines if line[0] not in "#%p")


@dataclass(frozen=True)
class Setup:
    data: Path
    scratch: Path
    rounds: int
    pll: Path | None
    pll_query: Path | None
    authors: Path | None
    ctl: Path | None
    psl: Path | None
    earlier: Path | None

    def file(self, name: str, kind: str) -> Path:
        return self.scratch / f"{name.replace(' ', '-')}.{kind}"

    def graph(self, name: str) -> Path:
        """A plain edge list without comments, which every program can read."""
        path = self.file(name, "txt")
        if not path.exists():
            source = self.data / "graphs" / FILES[name] if name in FILES else self.glp(*GLP[name])
            with path.open("w") as plain:
                plain.writelines(" ".join(row) + "\n" for row in rows_of(source))
        return path

    def glp(self, vertices: int, edges: int | None = None) -> Path:
        edges = edges or 5 * vertices
        path = self.file(f"glp-{vertices}-{edges}", "txt")
        if not path.exists():
            size = [f"--vertices={vertices}", f"--edges={edges}"]
            output([HOPDB, "generate", "glp", *size, "-o", path])
        return path

    def pairs(self, name: str, count: int) -> Path:
        """Seeded, uniformly random pairs of vertices."""
        path = self.file(f"{name}-{count}", "pairs")
        if not path.exists():
            vertices = sorted({vertex for row in rows_of(self.graph(name)) for vertex in row[:2]})
            pick = random.Random(1).choice
            with path.open("w") as pairs:
                pairs.writelines(f"{pick(vertices)}\t{pick(vertices)}\n" for _ in range(count))
        return path

    def build(self, graph: Path, flags: str, program: Path | None = None) -> Cost:
        """One run of `hopdb build`. The index takes the graph's name."""
        index = graph.with_suffix(".hop")
        index.unlink(missing_ok=True)
        return measure(
            [program or HOPDB, "build", graph, "-o", index, "--quiet", *flags.split()], self.scratch
        )

    def build_often(self, graph: Path, flags: str) -> Cost:
        return typical([self.build(graph, flags) for _ in range(self.rounds)])

    def build_pll(self, name: str) -> Cost | None:
        self.file(name, "pll").unlink(missing_ok=True)
        command = [self.pll, self.graph(name), self.file(name, "pll")]
        return measure(command, self.scratch) if self.pll else None

    def index(self, name: str, layout: str = "") -> Path:
        """An index of an undirected graph, under a name that no other build takes."""
        path = self.file(name, f"default{layout}.hop")
        if not path.exists():
            self.build(self.graph(name), f"--undirected {layout}")
            self.file(name, "hop").rename(path)
        return path
