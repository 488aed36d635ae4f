//! Every build ends on the canonical labeling.

use fastrand::Rng;
use hopdb_formats::index::{Access, IndexFile};
use hopdb_formats::{Name, Rank, Side};
use hopdb_pipeline::{RankBy, Resources, Strategy};

use crate::graphs::{Graph, canonical_label};
use crate::support::{STRATEGIES, Site, squeezed};

/// Compares the labels of `site`'s index with the brute-force ones under the index's own ranking.
/// Returns each vertex's rank.
#[track_caller]
pub fn assert_canonical(site: &Site, graph: &Graph, case: &str) -> Vec<Rank> {
    let index = IndexFile::open(&site.path("index"), Access::Mapped).unwrap();
    let ranks: Vec<_> = (0..graph.vertices)
        .map(|vertex| index.rank_of(Name::Number(vertex as u64)).unwrap().unwrap())
        .collect();
    let mut by_rank: Vec<_> = (0..graph.vertices).collect();
    by_rank.sort_by_key(|&vertex| ranks[vertex]);
    let distances = graph.distances();
    let distance = |from: Rank, to: Rank| distances[by_rank[from as usize]][by_rank[to as usize]];
    let mut stored = 0;
    for owner in 0..graph.vertices as Rank {
        if !index.is_labelled(owner).unwrap() {
            assert!(!site.options.no_reduce, "{case}");
            continue;
        }
        for &side in Side::all(index.summary().directed) {
            let mut found = Vec::new();
            index.entries(owner, side, &mut found).unwrap();
            found.sort();
            let mut expected = match side {
                Side::Out => canonical_label(owner, distance),
                Side::In => canonical_label(owner, |a, b| distance(b, a)),
            };
            expected.retain(|entry| index.summary().pivots.is_none_or(|end| entry.pivot < end));
            assert_eq!(found, expected, "{case}: the {side:?} label of rank {owner}");
            stored += found.len() as u64;
        }
    }
    assert_eq!(index.summary().label_entries, stored, "{case}");
    ranks
}

#[test]
fn random_graphs_under_every_strategy_ranking_and_squeeze() {
    random_graphs(0..8);
}

#[test]
#[ignore = "takes minutes"]
fn many_more_random_graphs() {
    random_graphs(8..250);
}

fn random_graphs(seeds: std::ops::Range<u64>) {
    let enough = seeds.clone().count() / 5;
    let mut banded = 0;
    let mut spilled = 0;
    let mut merges = 0;
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::random(rng);
        let mut site = Site::new(&graph);
        let mut order: Vec<_> = (0..graph.vertices).collect();
        rng.shuffle(&mut order);
        std::fs::write(
            site.path("ranks"),
            order.iter().map(|vertex| format!("{vertex}\n")).collect::<String>(),
        )
        .unwrap();
        site.options.rank = match rng.u8(..16) {
            0..4 => RankBy::Sampled,
            4..6 => RankBy::Degree,
            6..10 => RankBy::Product,
            _ => RankBy::File(site.path("ranks")),
        };
        site.options.no_reduce = rng.u8(..4) > 0;

        let (plain, _) = site.build(Resources::default());
        let ranks = assert_canonical(&site, &graph, &format!("seed {seed}"));
        if let (RankBy::File(_), true) = (&site.options.rank, site.options.no_reduce) {
            assert!(
                order.iter().map(|&vertex| ranks[vertex]).eq(0..graph.vertices as Rank),
                "seed {seed}"
            );
        }
        for strategy in STRATEGIES {
            site.options.strategy = strategy;
            site.options.switch_after = (strategy == Strategy::Hybrid).then(|| rng.u32(..5));
            let (bytes, record) = site.build(squeezed(rng, graph.vertices));
            assert!(bytes == plain, "seed {seed}, {strategy:?}");
            banded += record.iterations.iter().filter(|iteration| iteration.banded > 3).count();
            spilled += record.iterations.iter().filter(|iteration| iteration.spilled > 3).count();
            merges += record
                .stages
                .iter()
                .filter(|stage| stage.stage == hopdb_pipeline::Stage::Merge)
                .count();
        }
    }
    assert!(
        banded.min(spilled).min(merges) > enough,
        "the squeeze is too loose: {banded} {spilled} {merges}"
    );
}

#[test]
#[ignore = "takes a while"]
fn a_path_longer_than_the_last_level() {
    for directed in [false, true] {
        let graph = Graph::path(600, directed);
        let mut site = Site::new(&graph);
        site.options.rank = RankBy::Product;
        site.options.no_reduce = true;
        let [stepping, doubling, hybrid] = STRATEGIES.map(|strategy| {
            site.options.strategy = strategy;
            site.build(Resources::default()).0
        });
        assert_canonical(&site, &graph, &format!("directed: {directed}"));
        assert!(stepping == hybrid && doubling == hybrid, "directed: {directed}");
    }
}

/// Only these have pivots beyond the bitmap of the top ones.
#[test]
#[ignore = "takes a while"]
fn graphs_of_some_thousand_vertices() {
    for seed in 0..3 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::skewed(rng, 2400, 4000, seed == 1);
        let graph = if seed == 2 { graph.with_weights(rng, 9) } else { graph };
        let mut site = Site::new(&graph);
        site.options.no_reduce = seed < 2;
        site.build(Resources::default());
        assert_canonical(&site, &graph, &format!("seed {seed}"));
    }
}

/// Ranked after many isolated vertices, a small graph's pivots straddle each change of encoding.
#[test]
#[ignore = "takes a while"]
fn pivots_at_the_limits_of_each_encoding() {
    for seed in 0..16 {
        let rng = &mut Rng::with_seed(seed);
        let small = Graph::skewed(rng, 60, 200, seed % 2 == 0);
        let small = if seed % 8 < 2 { small.with_weights(rng, 300) } else { small };
        let first = [128, 2048, 65_536][seed as usize % 3] - rng.usize(..25);
        let mut padded = small.clone();
        padded.rows.extend((60..60 + first).map(|vertex| (vertex, vertex, 1)));
        let mut site = Site::new(&padded);
        std::fs::write(
            site.path("ranks"),
            (60..60 + first).chain(0..60).map(|vertex| format!("{vertex}\n")).collect::<String>(),
        )
        .unwrap();
        site.options.rank = RankBy::File(site.path("ranks"));
        site.options.no_reduce = true;
        site.options.strategy = STRATEGIES[seed as usize / 3 % 2];
        let mut resources = squeezed(rng, first);
        resources.tuning.block_bytes = 2000;
        site.build(resources);

        let index = IndexFile::open(&site.path("index"), Access::Mapped).unwrap();
        let distances = small.distances();
        for owner in 0..60 {
            let mut found = Vec::new();
            index.entries(first as Rank + owner, Side::Out, &mut found).unwrap();
            found.iter_mut().for_each(|entry| entry.pivot -= first as Rank);
            found.sort();
            assert_eq!(
                found,
                canonical_label(owner, |a, b| distances[a as usize][b as usize]),
                "seed {seed}"
            );
        }
    }
}

/// The paper counts the edges as iteration 1 when it steps, and leaves them out when it doubles. Our
/// count has them, and also the last iteration, which finds nothing.
#[test]
#[ignore = "takes a while"]
fn iterations_stay_within_the_papers_bounds() {
    let random = (0..60)
        .map(|seed| Graph::random(&mut Rng::with_seed(seed)))
        .filter(|graph| !graph.weighted);
    for graph in random.chain([Graph::path(300, true), Graph::cycle(300, false)]) {
        let diameter = graph.distances().into_iter().flatten().flatten().max().unwrap().max(1);
        let mut site = Site::new(&graph);
        site.options.no_reduce = true;
        let doubling_bound = 1 + 2 * u64::from(diameter.next_power_of_two().ilog2());
        for (strategy, bound) in
            [(Strategy::Stepping, diameter), (Strategy::Doubling, doubling_bound)]
        {
            site.options.strategy = strategy;
            let iterations = site.build(Resources::default()).1.iterations;
            let fruitful = iterations.iter().filter(|iteration| iteration.kept > 0).count();
            assert!(
                fruitful as u64 <= bound && iterations.len() <= fruitful + 1,
                "{strategy:?}: {fruitful} for {graph:?}"
            );
        }
    }
}
