//! Asks an index every question in every way, and compares the answers with a plain search's.

use std::collections::{HashMap, HashSet};

use hopdb::{Distance, Index, Side, Vertex};
use hopdb_formats::Length;

use crate::graphs::Graph;
use crate::support::Site;

type Row = Vec<Option<Length>>;

fn whole(distance: Distance) -> Length {
    distance.to_u64().unwrap()
}

fn row(distances: Vec<Option<Distance>>) -> Row {
    distances.into_iter().map(|found| found.map(whole)).collect()
}

#[track_caller]
pub fn assert_exact(site: &Site, graph: &Graph, case: &str) {
    let distances = graph.distances();
    for open in [Index::open, Index::open_on_disk] {
        let index = open(site.path("index")).unwrap();
        index.verify().unwrap();
        let all: Vec<_> = index.vertices().map(Result::unwrap).collect();
        let targets = index.targets(&all).unwrap();
        let mut matrix = index.matrix(&all, &all).unwrap();
        for (place, (&source, expected)) in all.iter().zip(&distances).enumerate() {
            let case = &format!("{case}: from {place}");
            let single = all.iter().map(|&target| index.distance(source, target).unwrap());
            assert_eq!(&row(single.collect()), expected, "{case}");
            let pairs: Vec<_> = all.iter().map(|&target| (source, target)).collect();
            assert_eq!(&row(index.distances(&pairs).unwrap()), expected, "{case}, in a batch");
            assert_eq!(&row(index.distances_from(source).unwrap()), expected, "{case}, to all");
            assert_eq!(&row(matrix.next().unwrap().unwrap()), expected, "{case}, in a matrix");

            let reached = all.iter().zip(expected).filter_map(|(&to, &found)| Some((to, found?)));
            let mut reached: Vec<_> = reached.collect();
            reached.sort_by_key(|&(_, length)| length);
            let found = targets.within(source, f64::INFINITY).unwrap();
            assert_eq!(hits(found), reached, "{case}, to prepared targets");
            let few = reached.len().min(1 + place % 5);
            assert_eq!(hits(targets.nearest(source, few).unwrap()), reached[..few], "{case}");
            let radius = reached[few - 1].1;
            let ball = &reached[..reached.partition_point(|&(_, length)| length <= radius)];
            assert_eq!(hits(index.within(source, radius).unwrap()), ball, "{case}, within");
        }
        if index.has_paths() {
            assert_paths(&index, &all, graph, &distances, case);
        }
    }
    let index = Index::open(site.path("index")).unwrap();
    if index.pivots().is_none() && index.has_cover() {
        assert_labels_cover(&index, &distances, case);
    } else {
        // This goes by the labels even where a plain search would be cheaper.
        let options = hopdb::ReadOptions::new().directed(graph.directed).header(false);
        let compared = index.verify_graph([site.path("graph.txt")], &options, 20).unwrap();
        assert_eq!(compared as usize, graph.vertices.min(20) * graph.vertices, "{case}");
    }
}

#[track_caller]
fn assert_paths(index: &Index, all: &[Vertex], graph: &Graph, distances: &[Row], case: &str) {
    let arcs = graph.arcs();
    let place = |vertex: &Vertex| all.iter().position(|known| known == vertex).unwrap();
    for (source, target) in
        (0..all.len()).flat_map(|a| (a % 3..all.len()).step_by(3).map(move |b| (a, b)))
    {
        let length = index.path(all[source], all[target]).unwrap().map(|path| {
            let path: Vec<_> = path.iter().map(place).collect();
            assert_eq!([path[0], path[path.len() - 1]], [source, target], "{case}");
            assert_eq!(HashSet::<&usize>::from_iter(&path).len(), path.len(), "{case}: {path:?}");
            path.windows(2).map(|arc| arcs[arc[0]][&arc[1]]).sum()
        });
        assert_eq!(length, distances[source][target], "{case}: from {source} to {target}");
    }
}

fn hits(found: Vec<(Vertex, Distance)>) -> Vec<(Vertex, Length)> {
    found.into_iter().map(|(vertex, distance)| (vertex, whole(distance))).collect()
}

#[track_caller]
fn assert_labels_cover(index: &Index, distances: &[Row], case: &str) {
    let labels = |side| -> Vec<HashMap<_, _>> {
        let label = |owner| hits(index.label(owner, side).unwrap()).into_iter().chain([(owner, 0)]);
        index.vertices().map(|owner| label(owner.unwrap()).collect()).collect()
    };
    let into = labels(Side::In);
    for (out, expected) in labels(Side::Out).iter().zip(distances) {
        let join = |into: &HashMap<Vertex, Length>| {
            out.iter().filter_map(|(pivot, distance)| Some(distance + into.get(pivot)?)).min()
        };
        assert_eq!(&Vec::from_iter(into.iter().map(join)), expected, "{case}: the labels");
    }
}
