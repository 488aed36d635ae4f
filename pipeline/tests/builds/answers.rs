//! Asks an index every question in every way, and compares the answers with a plain search's.

use std::collections::HashMap;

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
        for (&source, expected) in all.iter().zip(&distances) {
            let case = &format!("{case}: from {}", index.name(source).unwrap());
            let single = all.iter().map(|&target| index.distance(source, target).unwrap());
            assert_eq!(&row(single.collect()), expected, "{case}");
            let pairs: Vec<_> = all.iter().map(|&target| (source, target)).collect();
            assert_eq!(&row(index.distances(&pairs).unwrap()), expected, "{case}, in a batch");
            assert_eq!(&row(index.distances_from(source).unwrap()), expected, "{case}, to all");

            let reached = all.iter().zip(expected).filter_map(|(&to, &found)| Some((to, found?)));
            let mut reached: Vec<_> = reached.collect();
            reached.sort_by_key(|&(_, length)| length);
            let found = targets.within(source, f64::INFINITY).unwrap();
            assert_eq!(hits(found), reached, "{case}, to prepared targets");
        }
    }
    assert_labels_cover(&Index::open(site.path("index")).unwrap(), &distances, case);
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
