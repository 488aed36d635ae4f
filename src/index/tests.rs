//! An index for the unit tests of the queries.

use std::num::NonZeroUsize;

use super::{Index, Vertex};
use crate::{Builder, Result};

/// A directed graph with hubs, leaves, ties and unreachable pairs, and all its vertices.
pub fn sample_index() -> (Index, Vec<Vertex>) {
    let mut rng = fastrand::Rng::with_seed(16);
    let edges = (0..1500).map(move |_| {
        let ends = [rng.u32(..700), rng.u32(..700).min(rng.u32(..200))];
        let source = rng.usize(..2);
        (ends[source], ends[1 - source], rng.u32(..4))
    });
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("sample.hop");
    Builder::from_weighted_edges(edges).build(&file).unwrap();
    let index = Index::open(&file).unwrap().with_threads(NonZeroUsize::new(3).unwrap());
    let all = index.vertices().collect::<Result<_>>().unwrap();
    (index, all)
}

/// The engine's scratch space must not take these from the types that hold it.
#[test]
fn an_index_can_be_shared_and_kept_across_a_panic() {
    let (index, all) = sample_index();
    let targets = index.targets(&all).unwrap();
    let ask = || (index.distance(all[1], all[2]).unwrap(), targets.distance(all[1]).unwrap());
    let elsewhere =
        std::thread::scope(|scope| scope.spawn(|| std::panic::catch_unwind(ask)).join());
    assert_eq!(elsewhere.unwrap().unwrap(), ask());
}

/// A twin's label names the twins before it, and their ranks are past those of all originals.
#[test]
fn the_labels_of_many_joined_twins_are_a_cover() {
    let clique = (0..150).flat_map(|a| (0..a).map(move |b| (a, b)));
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("clique.hop");
    Builder::from_edges(clique).directed(false).build(&file).unwrap();
    let index = Index::open(&file).unwrap();
    assert_eq!(index.file().twins(), 149);
    let all: Vec<_> = index.vertices().collect::<Result<_>>().unwrap();
    let targets = index.targets(&all).unwrap();
    for &source in &all {
        assert_eq!(targets.within(source, 0).unwrap().len(), 1);
        assert_eq!(targets.within(source, 1).unwrap().len(), 150);
    }
}
