//! What only real labels can show, and the public API does not ask for.

use hopdb_formats::index::Access;
use hopdb_formats::{Rank, Side};
use tempfile::NamedTempFile;

use crate::query::one_to_all::has_broken;
use crate::query::{Engine, Heading};
use crate::{Builder, Update};

/// The index of a directed graph of 150 vertices, with twins and a periphery.
pub fn built(weighted: bool, options: fn(Builder<'_>) -> Builder<'_>) -> NamedTempFile {
    let mut rng = fastrand::Rng::with_seed(22);
    let mut arcs: Vec<_> = (0..140).map(|vertex| (vertex, vertex / 3, rng.u32(..4))).collect();
    arcs.extend((0..300).map(|_| (rng.u32(..60), rng.u32(..100), rng.u32(..4))));
    arcs.extend((140..150).flat_map(|twin| [(1, twin, 2), (twin, 2, 1), (twin, 3, 0)]));
    let builder = match weighted {
        true => Builder::from_weighted_edges(arcs),
        false => Builder::from_edges(arcs.into_iter().map(|(from, to, _)| (from, to))),
    };
    let folder = tempfile::tempdir().unwrap();
    options(builder).build(folder.path().join("index")).unwrap();
    let file = NamedTempFile::new().unwrap();
    std::fs::copy(folder.path().join("index"), file.path()).unwrap();
    file
}

#[test]
fn one_to_all_agrees_with_pairs_in_both_directions_and_by_both_ways() {
    let layouts: [fn(Builder<'_>) -> Builder<'_>; 3] =
        [|it| it.paths(true), |it| it.pivots(3), |it| it.pivots(0)];
    for (weighted, options) in layouts.into_iter().flat_map(|it| [(false, it), (true, it)]) {
        let file = built(weighted, options);
        let engine = Engine::open(file.path(), Access::Mapped).unwrap();
        for (vertex, side) in (0..150).flat_map(|vertex| [(vertex, Side::Out), (vertex, Side::In)])
        {
            let pair = |other: Rank| match side {
                Side::Out => engine.distance(vertex, other).unwrap(),
                Side::In => engine.distance(other, vertex).unwrap(),
            };
            let expected: Vec<_> = (0..150).map(pair).collect();
            let heading = Heading { side, ..Heading::OUT };
            assert_eq!(engine.one_to_all(vertex, heading).unwrap(), expected);
            assert_eq!(engine.one_to_all_by_labels(vertex, heading).unwrap(), expected);
        }
    }
}

/// In a graph so small, a plain search is the cheaper way.
#[test]
fn one_to_all_by_patches_agrees_with_a_plain_search() {
    let mut compared = 0;
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut arcs = |count, vertices| -> Vec<_> {
            (0..count).map(|_| (rng.u32(..vertices), rng.u32(..vertices), rng.u32(..4))).collect()
        };
        let (built, added) = (arcs(150 + 20 * seed, 100), arcs(12, 110));
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("index");
        let builder = Builder::from_weighted_edges(built.clone()).directed(seed % 2 == 0);
        builder.updatable(true).build(&file).unwrap();
        let removed = built[..3].iter().map(|&(from, to, _)| (from, to));
        let update = Update::new(&file).remove_edges(removed).add_weighted_edges(added);
        assert!(!update.run().unwrap().rebuilt);

        let engine = Engine::open(&file, Access::Mapped).unwrap();
        for vertex in engine.everyone() {
            for side in [Side::Out, Side::In] {
                if has_broken(&engine.file.label_patch(vertex, side).unwrap()) {
                    continue;
                }
                let heading = Heading { side, ..Heading::OUT };
                let found = engine.one_to_all_by_patches(vertex, heading).unwrap();
                assert_eq!(found, engine.one_to_all(vertex, heading).unwrap(), "seed {seed}");
                compared += u32::from(!engine.has_cover());
            }
        }
    }
    assert!(compared > 1000, "only {compared} were beside broken entries");
}
