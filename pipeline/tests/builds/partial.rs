//! An index with only the top pivots still gives every answer, in the size that was asked for.

use fastrand::Rng;
use hopdb::Index;
use hopdb_formats::{Bytes, Error};
use hopdb_pipeline::{Extent, RankBy, Resources, Stage, Strategy};

use crate::answers::assert_exact;
use crate::canonical::assert_canonical;
use crate::damage::stop_with;
use crate::graphs::Graph;
use crate::support::{STRATEGIES, Site, squeezed};

fn pivots_of(site: &Site) -> Option<u64> {
    Index::open(site.path("index")).unwrap().pivots()
}

fn random_site(rng: &mut Rng) -> (Graph, Site) {
    let graph = if rng.bool() { Graph::random(rng) } else { Graph::with_periphery(rng) };
    let mut site = Site::new(&graph);
    site.options.no_reduce = rng.u8(..3) == 0;
    site.options.compact = !site.options.no_reduce && rng.u8(..6) == 0;
    site.options.paths = rng.u8(..4) == 0;
    site.options.rank = if rng.bool() { RankBy::Sampled } else { RankBy::Product };
    (graph, site)
}

fn shuffle_strategy(site: &mut Site, rng: &mut Rng) {
    site.options.strategy = STRATEGIES[rng.usize(..3)];
    site.options.switch_after = (site.options.strategy == Strategy::Hybrid).then(|| rng.u32(..5));
}

#[test]
fn random_graphs_with_few_pivots() {
    few_pivots(0..16);
}

#[test]
#[ignore = "takes minutes"]
fn many_more_random_graphs_with_few_pivots() {
    few_pivots(16..400);
}

fn few_pivots(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let (graph, mut site) = random_site(rng);
        let pivots = [0, 1, 2, rng.u64(..8), rng.u64(..50)][rng.usize(..5)];
        let case = format!("seed {seed}");
        site.options.extent = Extent::Pivots(pivots);
        let (plain, _) = site.build(Resources::default());
        assert_eq!(pivots_of(&site), Some(pivots).filter(|&it| it < graph.vertices as u64));
        assert_canonical(&site, &graph, &case);
        assert_exact(&site, &graph, &case);
        shuffle_strategy(&mut site, rng);
        assert!(site.build(squeezed(rng, graph.vertices)).0 == plain, "{case}");
    }
}

#[test]
fn enough_pivots_give_the_full_index() {
    let mut site = Site::new(&Graph::skewed(&mut Rng::with_seed(1), 60, 300, true));
    let (full, _) = site.build(Resources::default());
    for extent in [Extent::Pivots(60), Extent::MaxIndex(Bytes(full.len() as u64))] {
        site.options.extent = extent;
        assert!(site.build(Resources::default()).0 == full, "{extent:?}");
    }
    site.options.extent = Extent::MaxIndex(Bytes(full.len() as u64 - 1));
    assert!(site.build(Resources::default()).0.len() < full.len());
}

/// Its hubs are weak, so its labels are many times its arcs.
pub fn weak_hubs(seed: u64, vertices: usize) -> Graph {
    let rng = &mut Rng::with_seed(seed);
    let edges = (0..4 * vertices).map(|_| (rng.usize(..vertices), rng.usize(..vertices)));
    let graph = Graph::unweighted(vertices, seed % 2 == 1, Vec::from_iter(edges));
    match seed % 3 {
        0 => graph,
        1 => graph.with_ratings(rng),
        _ => graph.with_weights(rng, 300),
    }
}

#[test]
fn a_cap_is_kept_and_over_half_used_whatever_the_resources() {
    caps(0..2, 300);
}

#[test]
#[ignore = "takes minutes"]
fn caps_on_more_graphs_and_on_cores_that_are_sampled() {
    caps(2..12, 300);
    caps(0..3, 3000);
}

fn caps(seeds: std::ops::Range<u64>, vertices: usize) {
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let mut site = Site::new(&weak_hubs(seed, vertices));
        let full = site.build(Resources::default()).0.len();
        site.options.extent = Extent::Pivots(0);
        let least = site.build(Resources::default()).0.len();
        for cap in [least, least * 3 / 2, rng.usize(least..full), full * 9 / 10] {
            let case = format!("seed {seed}, {cap} bytes");
            site.options.extent = Extent::MaxIndex(Bytes(cap as u64));
            let (capped, _) = site.build(Resources::default());
            assert!((cap / 2..=cap).contains(&capped.len()), "{case}: {}", capped.len());
            shuffle_strategy(&mut site, rng);
            assert!(site.build(squeezed(rng, 4 * vertices)).0 == capped, "{case}");
            site.options.extent = Extent::Pivots(pivots_of(&site).unwrap());
            assert!(site.build(Resources::default()).0 == capped, "{case}");
        }
    }
}

#[test]
fn a_cap_under_the_least_size_is_refused_early_and_the_work_is_kept() {
    let mut site = Site::new(&weak_hubs(0, 300));
    site.options.extent = Extent::Pivots(0);
    let (least, _) = site.build(Resources::default());
    site.options.extent = Extent::MaxIndex(Bytes(least.len() as u64 - 1));
    let Err(Error::Refused(problem)) = site.try_build(Resources::default()) else { panic!() };
    assert!(problem.contains(&format!("`max_index={}`", least.len())), "{problem}");
    assert_eq!(hopdb_pipeline::status(&site.path("work")).unwrap().record.iterations.len(), 1);

    site.options.extent = Extent::MaxIndex(Bytes(least.len() as u64));
    let (index, record) = site.build(Resources::default());
    assert!(index == least && record.resumes == 1);
}

#[test]
fn a_stopped_build_goes_on_with_fewer_pivots() {
    go_on_with_fewer(0..3, 5);
}

#[test]
#[ignore = "takes minutes"]
fn a_build_goes_on_with_fewer_pivots_after_any_task() {
    go_on_with_fewer(3..15, 1);
}

/// A few bands for each iteration, with merges between them, and for odd seeds tasks that pack.
fn in_bands<'a>(seed: u64) -> Resources<'a> {
    let mut resources = Resources { threads: Some(1), ..Resources::default() };
    resources.tuning.limits.band_work = 300;
    resources.tuning.most_runs = 4;
    if seed % 2 == 1 {
        resources.tuning.pack_entries = 500;
    }
    resources
}

fn go_on_with_fewer(seeds: std::ops::Range<u64>, stride: usize) {
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let mut site = Site::new(&weak_hubs(seed, 70));
        site.options.no_reduce = rng.bool();
        let full = site.build(Resources::default()).0.len() as u64;
        let fewer = match seed % 4 {
            0 => Extent::MaxIndex(Bytes(full * 9 / 10)),
            _ => Extent::Pivots(rng.u64(..20)),
        };
        site.options.extent = fewer;
        let (expected, _) = site.build(Resources::default());
        shuffle_strategy(&mut site, rng);
        let begun_with = if rng.u8(..3) == 0 { Extent::Pivots(40) } else { Extent::All };
        for tasks in (1..).step_by(stride) {
            let case = format!("seed {seed}, after {tasks} tasks");
            site.options.extent = begun_with;
            if stop_with(&site, tasks, in_bands(seed)).is_none() {
                assert!(tasks > 6, "{case}");
                break;
            }
            let before = hopdb_pipeline::status(&site.path("work")).unwrap();
            let record = if tasks % 2 == 0 {
                site.options.extent = fewer;
                site.try_build(Resources::default())
            } else {
                site.resume(Some(fewer), Resources::default())
            };
            assert!(site.index_alone() == expected, "{case}");
            // The labels are gone once they are packed. Until then, no iteration runs twice.
            if before.stage < Stage::Assemble && matches!(fewer, Extent::Pivots(_)) {
                let seconds = |it: &hopdb_pipeline::record::Iteration| it.cost.seconds;
                let kept = record.unwrap().iterations.iter().map(seconds).collect::<Vec<_>>();
                let done = before.record.iterations.iter().map(seconds).collect::<Vec<_>>();
                assert!(kept.starts_with(&done), "{case}");
            }
        }
    }
}

#[test]
fn pivots_that_the_iterations_have_left_out_are_refused() {
    let mut site = Site::new(&weak_hubs(0, 70));
    site.options.extent = Extent::Pivots(5);
    assert!(stop_with(&site, 11, Resources::default()).is_some());
    for more in [Extent::Pivots(6), Extent::All] {
        site.options.extent = more;
        let Err(Error::Refused(problem)) = site.try_build(Resources::default()) else { panic!() };
        assert!(problem.contains("`pivots` or `max_index` has changed"), "{problem}");
    }
}

/// A build that began without pivots has no forecast of its labels, so only growing them can tell.
#[test]
fn a_cap_that_has_room_for_more_pivots_than_were_grown_gets_them() {
    let mut site = Site::new(&weak_hubs(0, 300));
    let cap = Extent::MaxIndex(Bytes(site.build(Resources::default()).0.len() as u64 * 9 / 10));
    site.options.extent = cap;
    let (expected, _) = site.build(Resources::default());
    site.options.extent = Extent::Pivots(0);
    assert!(stop_with(&site, 8, Resources::default()).is_some());
    site.options.extent = cap;
    let (index, record) = site.build(Resources::default());
    assert!(index == expected);
    assert!(record.stages.iter().any(|it| it.stage == Stage::EmitEdges && it.tasks > 1));
}

#[test]
fn a_cap_that_is_refused_costs_no_finished_iteration() {
    let mut site = Site::new(&weak_hubs(0, 300));
    let (full, _) = site.build(Resources::default());
    site.options.extent = Extent::Pivots(0);
    let least = site.build(Resources::default()).0.len() as u64;
    site.options.extent = Extent::All;
    // The first is refused by the forecast, and the second once the arcs are listed.
    for cap in [100, least - 1] {
        assert!(stop_with(&site, 10, Resources::default()).is_some());
        let cap = Some(Extent::MaxIndex(Bytes(cap)));
        let refused = site.resume(cap, Resources::default());
        assert!(matches!(refused, Err(Error::Refused(_))), "{refused:?}");
        let (index, record) = site.build(Resources::default());
        assert!(index == full);
        assert!(record.stages.iter().any(|it| it.stage == Stage::EmitEdges && it.tasks == 1));
    }
}

/// So sparse a graph takes more for its first pivot than for all its arcs.
#[test]
fn the_first_pivot_is_taken_if_it_fits_exactly() {
    let arcs = (0..600).flat_map(|at| [(at, (at + 1) % 600), (at, at * 7 % 600)]);
    let mut site = Site::new(&Graph::unweighted(600, true, arcs));
    site.options.no_reduce = true;
    let [none, one] = [0, 1].map(|pivots| {
        site.options.extent = Extent::Pivots(pivots);
        site.build(Resources::default()).0
    });
    assert!(one.len() > 2 * none.len());
    site.options.extent = Extent::MaxIndex(Bytes(one.len() as u64));
    assert!(site.build(Resources::default()).0 == one);
    site.options.extent = Extent::MaxIndex(Bytes(one.len() as u64 - 1));
    assert!(site.build(Resources::default()).0 == none);
}

#[test]
fn a_refusal_says_if_the_full_index_is_the_smallest() {
    let mut site =
        Site::new(&Graph::unweighted(60, false, (0..60).flat_map(|a| (0..a).map(move |b| (a, b)))));
    site.options.extent = Extent::MaxIndex(Bytes(100));
    let Err(Error::Refused(problem)) = site.try_build(Resources::default()) else { panic!() };
    assert!(problem.contains("the full index stores no arcs, and takes about 1"), "{problem}");
}
