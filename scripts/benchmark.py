"""Runs the benchmark, and rewrites its tables in docs/performance.md, paper.md and server.md.

    HOPDB_DATA=FOLDER python3 scripts/benchmark.py [SECTION]... [--pll PROGRAM] ...

It needs Linux, GNU time, wrk, and a machine that is doing nothing else. docs/performance.md
describes the folder of graphs and the optional peers.
"""

import argparse
import os
import resource
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench import (
    builds,
    cluster,
    earlier,
    far,
    kinds,
    large,
    options,
    paper,
    parsing,
    partial,
    queries,
    questions,
    scale,
    server,
    sets,
    threads,
    updates,
)
from bench.page import rewrite_section
from bench.setup import ROOT, Setup, compile_programs

SECTIONS: dict[str, Callable[[Setup], str]] = {
    "build": builds.undirected,
    "threads": threads.two_against_one,
    "query": queries.in_memory,
    "disk": queries.from_disk,
    "sets": sets.gowalla,
    "questions": questions.every_table,
    "subreddits": partial.subreddits,
    "partial": partial.every_graph,
    "one-to-all": partial.one_to_all,
    "updates": updates.every_graph,
    "additions": updates.networkit,
    "kinds": kinds.other_graphs,
    "compact": options.compact,
    "directed": builds.directed,
    "weighted": builds.weighted,
    "networkit": builds.networkit,
    "parse": parsing.edge_lists,
    "rankings": options.rankings,
    "layouts": options.layouts,
    "three-million": far.three_million,
    "memory": scale.hard_graphs,
    "paper": paper.tables,
    "server": server.rates,
}
LONG_SECTIONS: dict[str, Callable[[Setup], str]] = {
    "larger": builds.larger,
    "ten-million": far.ten_million,
    "cluster": cluster.two_workers,
    "syn1": large.syn1,
    "billion": large.billion,
    "server-memory": server.memory,
    "earlier": earlier.hard_builds,
}
OTHER_PAGES = {"paper": "paper.md", "server": "server.md", "server-memory": "server.md"}
PRINTED_ONLY = ("weighted", "networkit")
PEERS = ("pll", "pll_query", "authors", "ctl", "psl", "earlier")


def main() -> None:
    every = SECTIONS | LONG_SECTIONS
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "sections",
        nargs="*",
        help=f"by default {', '.join(SECTIONS)}; only by name {', '.join(LONG_SECTIONS)}",
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("HOPDB_DATA"))
    parser.add_argument("--rounds", type=int, default=3, help="runs behind each median")
    parser.add_argument("--scratch", type=Path, help="where to put graphs and indexes")
    parser.add_argument("--ctl", type=Path, help="the program of Core-Tree labeling")
    parser.add_argument("--psl", type=Path, help="the program of PSL*")
    parser.add_argument("--pll", type=Path, help="PLL's construct_index")
    parser.add_argument("--pll-query", type=Path, help="a timing loop over PLL's queries")
    parser.add_argument("--authors", type=Path, help="the paper's authors' directed builder")
    parser.add_argument("--earlier", type=Path, help="another hopdb, such as the last release")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(every):
        parser.error(f"there is no section {unknown.pop()}")
    if arguments.data is None:
        parser.error("name the folder of graphs with --data or HOPDB_DATA")

    compile_programs()
    # Every build below must make do with the open files that hopdb promises to stay within.
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    with tempfile.TemporaryDirectory(prefix="hopdb-bench-", dir=arguments.scratch) as scratch:
        given = {name: getattr(arguments, name) for name in PEERS}
        peers = {name: path and path.resolve() for name, path in given.items()}
        setup = Setup(arguments.data.resolve(), Path(scratch), arguments.rounds, **peers)
        for name in arguments.sections or SECTIONS:
            text = every[name](setup)
            print(f"## {name}\n\n{text}\n", flush=True)
            if name not in PRINTED_ONLY:
                page = OTHER_PAGES.get(name, "performance.md")
                rewrite_section(ROOT / "docs" / page, name, text)


if __name__ == "__main__":
    main()
