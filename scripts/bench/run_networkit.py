"""Times NetworKit's pruned landmark labeling of an undirected edge list, and prints seconds.

With a second list, it prints what the dynamic labeling takes for each edge of that.
"""

import importlib
import sys
import time
from pathlib import Path


def main(path: str, additions: str | None = None) -> None:
    # Imported by name, since it is optional and has no type stubs.
    networkit = importlib.import_module("networkit")
    graph = networkit.graphio.EdgeListReader(" ", 0, directed=False).read(path)
    if additions is None:
        start = time.perf_counter()
        networkit.distance.PrunedLandmarkLabeling(graph).run()
        print(time.perf_counter() - start)
        return

    edges = [[*map(int, line.split())] for line in Path(additions).read_text().splitlines()]
    graph.addNodes(max(max(map(max, edges)) + 1 - graph.upperNodeIdBound(), 0))
    labels = networkit.distance.DynPrunedLandmarkLabeling(graph)
    labels.run()
    event = networkit.dynamics.GraphEvent
    spent = 0.0
    for source, target in edges:
        graph.addEdge(source, target)
        added = event(networkit.dynamics.GraphEventType.EDGE_ADDITION, source, target, 1.0)
        start = time.perf_counter()
        labels.update(added)
        spent += time.perf_counter() - start
    print(spent / len(edges))


if __name__ == "__main__":
    main(*sys.argv[1:])
