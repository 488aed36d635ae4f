//! Weights with which the paths of fewest hops are far from the shortest.

use fastrand::Rng;
use hopdb_pipeline::{Resources, Stage, Strategy, Tuning};

use crate::canonical::assert_canonical;
use crate::graphs::Graph;
use crate::support::{Site, squeezed};

fn grid(side: usize, directed: bool, mut length: impl FnMut() -> u64) -> Graph {
    let vertices = side * side;
    let across = (0..vertices).filter(|v| (v + 1) % side > 0).map(|v| (v, v + 1));
    let edges = across.chain((side..vertices).map(|v| (v - side, v)));
    let arcs =
        edges.flat_map(|(a, b)| [(a, b), (b, a)].into_iter().take(1 + usize::from(directed)));
    let rows = arcs.map(|(a, b)| (a, b, length())).collect();
    Graph { vertices, rows, directed, weighted: true }
}

#[test]
fn clusters_of_length_zero_take_few_steps_and_change_no_label() {
    for (seed, directed) in [(0, false), (1, true), (2, false), (3, true)] {
        let rng = &mut Rng::with_seed(seed);
        let graph = grid(16, directed, || u64::from(rng.u8(..4) == 0));
        let mut site = Site::new(&graph);
        site.options.no_reduce = seed < 2;
        site.options.paths = seed % 3 == 0;
        site.options.strategy = Strategy::Stepping;
        let (index, record) = site.build(Resources::default());
        assert_canonical(&site, &graph, &format!("seed {seed}"));
        // Its far corners are 30 hops apart.
        assert!(record.iterations.len() < 10, "seed {seed}: {}", record.iterations.len());
        assert!(site.build(squeezed(rng, graph.vertices)).0 == index, "seed {seed}");
    }
}

#[test]
fn doubling_after_a_sweep_still_follows_every_edge() {
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        // Arcs of length 0 that form no cycle are not contracted.
        let graph = Graph::skewed(rng, 30, 150, true).with_weights(rng, 3);
        let mut site = Site::new(&graph);
        site.options.no_reduce = true;
        site.options.switch_after = Some(2 + seed as u32 % 2);
        let tuning = Tuning { sweep_ratio: 0, ..Tuning::default() };
        site.build(Resources { tuning, ..Resources::default() });
        assert_canonical(&site, &graph, &format!("seed {seed}"));
    }
}

#[test]
fn early_sweeps_change_no_label() {
    for (seed, directed) in [(0, false), (1, true)] {
        let rng = &mut Rng::with_seed(seed);
        let graph = grid(14, directed, || 1 << rng.u32(..20));
        let mut site = Site::new(&graph);
        site.options.no_reduce = true;
        let [often, once] = [1, 1000].map(|sweep_ratio| {
            let tuning = Tuning { sweep_ratio, ..Tuning::default() };
            let (index, record) = site.build(Resources { tuning, ..Resources::default() });
            let sweeps = record.stages.iter().find(|it| it.stage == Stage::Sweep);
            (sweeps.unwrap().tasks, index)
        });
        assert_canonical(&site, &graph, &format!("seed {seed}"));
        assert!(often.0 > once.0, "seed {seed}: {} and {} tasks", often.0, once.0);
        assert!(often.1 == once.1, "seed {seed}");
    }
}
