//! The questions that take the arcs, against brute force.

use std::collections::{BTreeMap, HashMap, HashSet};

use hopdb::{Index, Vertex};
use hopdb_formats::Length;

use crate::answers::Row;
use crate::graphs::{Graph, distances_from};

/// So many of a pair's paths are compared.
const MOST_PATHS: usize = 12;

/// Brute force is given up after so many steps, which dead ends of length 0 can take.
const MOST_STEPS: usize = 20_000;

type Arcs = Vec<BTreeMap<usize, Length>>;

#[track_caller]
pub fn assert_paths(index: &Index, all: &[Vertex], graph: &Graph, distances: &[Row], case: &str) {
    let arcs = graph.arcs();
    let places: HashMap<_, _> = all.iter().copied().zip(0..).collect();
    let in_places = |path: Vec<Vertex>| Vec::from_iter(path.iter().map(|vertex| places[vertex]));
    let pairs = (0..all.len()).flat_map(|a| (a % 3..all.len()).step_by(3).map(move |b| (a, b)));
    for (source, target) in pairs {
        let case = format!("{case}: from {source} to {target}");
        let length = index.path(all[source], all[target]).unwrap().map(in_places).map(|path| {
            assert_eq!([path[0], path[path.len() - 1]], [source, target], "{case}");
            assert_eq!(HashSet::<&usize>::from_iter(&path).len(), path.len(), "{case}: {path:?}");
            path.windows(2).map(|arc| arcs[arc[0]][&arc[1]]).sum()
        });
        assert_eq!(length, distances[source][target], "{case}");
        if (source + target) % 5 == 0 {
            let mut walk = Walk { arcs: &arcs, distances, target, steps: 0, paths: Vec::new() };
            walk.go_on(&mut vec![source]);
            let most = if walk.steps < MOST_STEPS { MOST_PATHS } else { walk.paths.len() };
            let found = index.paths(all[source], all[target]).unwrap().take(most);
            let found: Vec<_> = found.map(|path| in_places(path.unwrap())).collect();
            assert_eq!(found, walk.paths, "{case}: all paths");
        }
    }
    assert_ways_round(index, all, graph, case);
}

/// Finds the first shortest paths to `target`, in the order of their vertices.
struct Walk<'a> {
    arcs: &'a Arcs,
    distances: &'a [Row],
    target: usize,
    steps: usize,
    paths: Vec<Vec<usize>>,
}

impl Walk<'_> {
    fn go_on(&mut self, path: &mut Vec<usize>) {
        let last = path[path.len() - 1];
        let Some(left) = self.distances[last][self.target] else { return };
        self.steps += 1;
        if self.paths.len() == MOST_PATHS || self.steps >= MOST_STEPS {
            return;
        }
        if last == self.target {
            return self.paths.push(path.clone());
        }
        for (&next, &length) in &self.arcs[last] {
            let rest = self.distances[next][self.target];
            if rest.is_some_and(|rest| length + rest == left) && !path.contains(&next) {
                path.push(next);
                self.go_on(path);
                path.pop();
            }
        }
    }
}

/// Asks for some rows of the graph, both ways, and for some pairs that may be no edge.
#[track_caller]
fn assert_ways_round(index: &Index, all: &[Vertex], graph: &Graph, case: &str) {
    let mut arcs = graph.arcs();
    let rows = graph.rows.iter().step_by(graph.rows.len().div_ceil(20));
    for (source, target) in rows.flat_map(|&(a, b, _)| [(a, b), (b, a), (a, b / 2)]) {
        let whole = arcs[source].clone();
        arcs[source].remove(&target);
        let expected = distances_from(&arcs, source)[target];
        arcs[source] = whole;
        let found = index.distance_without_edge(all[source], all[target]).unwrap();
        let found = found.map(|distance| distance.to_u64().unwrap());
        assert_eq!(found, expected, "{case}: from {source} to {target} without their edge");
    }
}
