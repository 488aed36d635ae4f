//! Asks an index every question in every way, and compares the answers with a plain search's.

use std::collections::HashMap;

use hopdb::{Distance, Index, Side, Vertex};
use hopdb_formats::Length;

use crate::graphs::Graph;
use crate::routes::assert_paths;
use crate::support::Site;

pub type Row = Vec<Option<Length>>;

fn whole(distance: Distance) -> Length {
    distance.to_u64().unwrap()
}

fn row(distances: Vec<Option<Distance>>) -> Row {
    distances.into_iter().map(|found| found.map(whole)).collect()
}

#[track_caller]
pub fn assert_exact(site: &Site, graph: &Graph, case: &str) {
    let distances = graph.distances();
    let column = |target| distances.iter().map(|row: &Row| row[target]).collect();
    let turned: Vec<Row> = (0..graph.vertices).map(column).collect();
    for open in [Index::open, Index::open_on_disk] {
        let index = open(site.path("index")).unwrap();
        index.verify().unwrap();
        let all: Vec<_> = index.vertices().map(Result::unwrap).collect();
        assert_distances(&index, &all, &distances, case);
        assert_distances(&index.reverse(), &all, &turned, &format!("{case}, in reverse"));
        assert_figures(&index, &distances, case);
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
fn assert_distances(index: &Index, all: &[Vertex], distances: &[Row], case: &str) {
    let targets = index.targets(all).unwrap();
    let mut matrix = index.matrix(all, all).unwrap();
    for (place, (&source, expected)) in all.iter().zip(distances).enumerate() {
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
        if place % 4 == 0 {
            let listed = [place, place * 7 % all.len(), place / 2, place];
            assert_within_any(index, all, distances, &listed, radius + place as u64 % 3, case);
        }
    }
}

#[track_caller]
fn assert_within_any(
    index: &Index,
    all: &[Vertex],
    distances: &[Row],
    listed: &[usize],
    radius: Length,
    case: &str,
) {
    let closest = |target: usize| {
        let ways = listed.iter().filter_map(|&source| Some((distances[source][target]?, source)));
        let (length, source) = ways.min_by_key(|&(length, _)| length)?;
        (length <= radius).then_some((all[target], length, all[source]))
    };
    let mut expected: Vec<_> = (0..all.len()).filter_map(closest).collect();
    expected.sort_by_key(|&(_, length, _)| length);
    let sources: Vec<_> = listed.iter().map(|&source| all[source]).collect();
    let found = index.within_any(&sources, radius).unwrap().into_iter();
    let found: Vec<_> = found.map(|(vertex, length, by)| (vertex, whole(length), by)).collect();
    assert_eq!(found, expected, "{case}, within {radius} of {listed:?}");
}

#[track_caller]
fn assert_figures(index: &Index, distances: &[Row], case: &str) {
    let longest = distances.iter().flatten().flatten().copied().max().unwrap_or(0);
    assert_eq!(index.diameter().unwrap().exact().map(whole), Some(longest), "{case}");

    let measures = index.measure(1 << 20, 0).unwrap();
    let joined = distances.iter().flatten().flatten().count() - distances.len();
    let in_bins: u64 = measures.histogram.iter().map(|bin| bin.pairs).sum();
    assert_eq!((measures.is_exact, in_bins), (true, joined as u64), "{case}");
    let sum: f64 = distances.iter().flatten().flatten().map(|&length| length as f64).sum();
    let found = measures.mean_distance.unwrap_or(0.0) * joined as f64;
    assert!((found - sum).abs() <= sum * 1e-9, "{case}: {found} is not {sum}");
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
