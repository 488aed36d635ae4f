//! An index without the labels of its twins and its periphery still gives every distance.

use fastrand::Rng;
use hopdb_formats::Side;
use hopdb_formats::index::{Access, IndexFile};
use hopdb_pipeline::{RankBy, Resources, Stage, Strategy};

use crate::answers::assert_exact;
use crate::canonical::assert_canonical;
use crate::graphs::Graph;
use crate::support::{STRATEGIES, Site, squeezed};

#[test]
fn graphs_with_a_periphery_and_twins() {
    peripheries(0..14);
}

#[test]
#[ignore = "takes minutes"]
fn many_more_graphs_with_a_periphery_and_twins() {
    peripheries(14..400);
}

fn peripheries(seeds: std::ops::Range<u64>) {
    let enough = seeds.clone().count() / 5;
    let mut with_all_parts = 0;
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::with_periphery(rng);
        let case = format!("seed {seed}");
        let mut site = Site::new(&graph);
        site.options.compact = rng.u8(..4) == 0;
        site.options.rank = if rng.bool() { RankBy::Sampled } else { RankBy::Product };
        let (plain, _) = site.build(Resources::default());
        assert_canonical(&site, &graph, &case);
        assert_exact(&site, &graph, &case);
        let index = IndexFile::open(&site.path("index"), Access::Mapped).unwrap();
        let parts = [index.twins(), index.row_entries(), index.summary().label_entries];
        with_all_parts += usize::from(!parts.contains(&0));

        site.options.strategy = STRATEGIES[rng.usize(..3)];
        site.options.switch_after =
            (site.options.strategy == Strategy::Hybrid).then(|| rng.u32(..12));
        assert!(site.build(squeezed(rng, graph.vertices)).0 == plain, "{case}");

        if !graph.directed && !graph.weighted {
            site.options.roots = rng.usize(1..4);
            site.build(Resources::default());
            assert_exact(&site, &graph, &format!("{case} with roots"));
        }
    }
    assert!(with_all_parts > enough, "{with_all_parts}");
}

#[test]
fn twins_of_both_kinds_are_found() {
    let middle = (0..8).flat_map(|a| (0..a).map(move |b| (a, b)));
    let open = (8..11).flat_map(|twin| (0..6).map(move |hub| (twin, hub)));
    let site = Site::new(&Graph::unweighted(11, false, middle.chain(open)));
    site.build(Resources::default());
    // The closed classes are 0 to 5, and 6 and 7. The open one is 8 to 10.
    assert_eq!(IndexFile::open(&site.path("index"), Access::Mapped).unwrap().twins(), 5 + 1 + 2);
}

#[test]
fn ratings_are_stepped_by_distance_and_need_no_sweep() {
    let rng = &mut Rng::with_seed(1);
    let graph = Graph::skewed(rng, 300, 2000, true).with_ratings(rng);
    let mut site = Site::new(&graph);
    site.options.strategy = Strategy::Stepping;
    let (_, record) = site.build(Resources::default());
    assert!(record.stages.iter().all(|cost| cost.stage != Stage::Sweep));
    let index = IndexFile::open(&site.path("index"), Access::Mapped).unwrap();
    let mut at_distance = vec![0; record.iterations.len()];
    let mut entries = Vec::new();
    for owner in (0..300).filter(|&rank| index.is_labelled(rank).unwrap()) {
        for side in [Side::Out, Side::In] {
            index.entries(owner, side, &mut entries).unwrap();
            entries.iter().for_each(|entry| at_distance[entry.distance as usize - 1] += 1);
        }
    }
    assert_eq!(Vec::from_iter(record.iterations.iter().map(|it| it.kept)), at_distance);
}

/// Too large for the greedy cover, it is contracted first. A ranking by betweenness alone would put
/// the middle's neighbours next, and give labels of quadratic size.
#[test]
#[ignore = "takes a while"]
fn a_long_path_is_ranked_nearly_as_well_as_by_bisection() {
    let mut site = Site::new(&Graph::path(20_000, false));
    site.options.no_reduce = true;
    site.build(Resources::default());
    let entries =
        IndexFile::open(&site.path("index"), Access::Mapped).unwrap().summary().label_entries;
    assert!(entries < 20_000 * 15, "{entries}");
}
