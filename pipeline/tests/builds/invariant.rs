//! The index's bytes depend on the graph, the ranking and the layout options alone.

use fastrand::Rng;
use hopdb_formats::Bytes;
use hopdb_pipeline::{Resources, Strategy};

use crate::graphs::Graph;
use crate::partial::weak_hubs;
use crate::support::{Site, squeezed};

#[test]
fn names_of_any_kind_in_any_row_order_under_any_squeeze() {
    let name = |vertex: usize| match vertex % 5 {
        0 => vertex.to_string(),
        1 => (i64::MAX as usize - vertex).to_string(),
        2 => (u64::MAX as usize - vertex).to_string(),
        3 => format!("0{vertex}"),
        _ => format!("é{}", "x".repeat(vertex)),
    };
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let mut graph = Graph::random(rng);
        let mut site = Site::with_names(&graph, name);
        site.options.paths = rng.bool();
        site.options.roots = if graph.directed || graph.weighted { 0 } else { rng.usize(..4) };
        let (expected, _) = site.build(Resources::default());

        // A repeat that is longer changes nothing.
        graph
            .rows
            .extend(graph.rows.clone().iter().step_by(3).map(|&(a, b, length)| (a, b, length + 1)));
        rng.shuffle(&mut graph.rows);
        if !graph.directed {
            graph
                .rows
                .iter_mut()
                .filter(|_| rng.bool())
                .for_each(|row| *row = (row.1, row.0, row.2));
        }
        let mut shuffled = Site::with_names(&graph, name);
        shuffled.options = site.options.clone();
        assert!(shuffled.build(squeezed(rng, graph.vertices)).0 == expected, "seed {seed}");
    }
}

#[test]
fn a_graph_with_every_arc_both_ways_is_the_undirected_graph() {
    let rng = &mut Rng::with_seed(1);
    let undirected = Graph::skewed(rng, 80, 200, false).with_weights(rng, 5);
    let mut symmetric = Graph { directed: true, ..undirected.clone() };
    symmetric.rows.extend(undirected.rows.iter().map(|&(a, b, length)| (b, a, length)));
    assert!(
        Site::new(&symmetric).build(Resources::default()).0
            == Site::new(&undirected).build(Resources::default()).0
    );

    symmetric.rows.extend([(80, 81, 1), (81, 80, 2)]);
    assert!(Site::new(&symmetric).build(Resources::default()).1.graph.unwrap().directed);
}

/// With little memory, names that have gaps are ranked by merge-joins and not by a table, and the
/// filter of the hubs lets some through.
#[test]
#[ignore = "takes a while"]
fn names_with_gaps_in_little_memory() {
    for seed in 0..8 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::skewed(rng, 400, 1200, seed % 2 == 0);
        let site = Site::with_names(&graph, |vertex| (16 * vertex).to_string());
        let (expected, _) = site.build(Resources::default());
        let mut resources = Resources::default();
        resources.tuning.limits.table_bytes = 20_000;
        assert!(site.build(resources).0 == expected, "seed {seed}");
    }
}

/// The parts of `prev` are so small that they end within an owner's entries.
#[test]
#[ignore = "takes a while"]
fn candidates_that_spill_into_many_runs() {
    for seed in 0..2 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::skewed(rng, 300, 1500, seed == 0).with_weights(rng, 1 + 99 * seed);
        let mut site = Site::new(&graph);
        site.options.no_reduce = true;
        let (expected, _) = site.build(Resources::default());
        let mut resources = Resources { threads: Some(2), ..Resources::default() };
        resources.tuning.limits.table_bytes = 700;
        resources.tuning.limits.piece_entries = 1;
        let (bytes, record) = site.build(resources);
        assert!(bytes == expected, "seed {seed}");
        assert!(record.iterations.iter().any(|iteration| iteration.spilled > 0), "seed {seed}");
    }
}

#[test]
#[ignore = "takes a while"]
fn larger_graphs_under_any_squeeze() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::skewed(rng, 2600, 7000, seed % 2 == 0);
        let site = Site::new(&graph);
        let (expected, _) = site.build(Resources::default());
        let mut resources = squeezed(rng, graph.vertices);
        resources.tuning.block_bytes = 1000;
        assert!(site.build(resources).0 == expected, "seed {seed}");
    }
}

/// Each worker has long labels to emit while another waits for its turn to sort one.
#[test]
#[ignore = "takes a while"]
fn many_long_labels_on_several_threads() {
    let arcs = (17_000..17_040).flat_map(|owner| (0..17_000).map(move |pivot| (owner, pivot)));
    let mut site = Site::new(
        &Graph::unweighted(17_040, true, arcs).with_weights(&mut Rng::with_seed(1), 1 << 40),
    );
    site.rank_by(0..17_000);
    site.options.no_reduce = true;
    let [alone, together] = [1, 3]
        .map(|threads| site.build(Resources { threads: Some(threads), ..Resources::default() }).0);
    assert!(alone == together);
}

/// The last three vertices are two steps from all the pivots, and one from every seventh.
#[test]
#[ignore = "takes a while"]
fn an_owner_with_more_candidates_than_a_worker_lists() {
    const PIVOTS: usize = 68_000;
    let mut arcs: Vec<_> = (0..PIVOTS).map(|pivot| (PIVOTS + pivot % 2, pivot)).collect();
    // Some come by both ways.
    arcs.extend((0..PIVOTS).step_by(3).map(|pivot| (PIVOTS + 1 - pivot % 2, pivot)));
    for owner in PIVOTS + 2..PIVOTS + 5 {
        arcs.extend((0..PIVOTS).step_by(7).chain([PIVOTS, PIVOTS + 1]).map(|to| (owner, to)));
    }
    let graph = Graph::unweighted(PIVOTS + 5, true, arcs);
    let weighted = graph.clone().with_weights(&mut Rng::with_seed(1), 100);
    for (graph, always_spill) in [(&graph, false), (&graph, true), (&weighted, false)] {
        let mut site = Site::new(graph);
        site.rank_by(0..graph.vertices);
        site.options.no_reduce = true;
        // Doubling drops repeats by sorting, and stepping by distance has bits for that.
        let strategy = std::mem::replace(&mut site.options.strategy, Strategy::Doubling);
        let (expected, _) = site.build(Resources::default());
        site.options.strategy = strategy;
        assert!(site.build(Resources::default()).0 == expected);
        // That leaves a list some 500 places for the 2,464 wide pivots.
        let mut resources = Resources { threads: Some(2), ..Resources::default() };
        resources.tuning.limits.table_bytes = 1 << 20;
        resources.tuning.limits.piece_entries = 100;
        resources.tuning.limits.always_spill = always_spill;
        assert!(site.build(resources).0 == expected);
    }
}

/// The centre is ranked below its 20,000 neighbours, and is the pivot of a tail below it.
#[test]
fn a_label_larger_than_the_memory() {
    let spokes = (0..20_000).map(|spoke| (spoke, 20_000));
    let graph = Graph::unweighted(
        20_003,
        true,
        spokes.chain([(20_000, 20_001), (20_001, 20_000), (20_002, 20_001)]),
    );
    let mut site = Site::new(&graph);
    site.rank_by(0..20_003);
    site.options.no_reduce = true;
    let (expected, record) = site.build(Resources::default());
    assert_eq!(
        record.iterations.iter().map(|iteration| iteration.kept).collect::<Vec<_>>(),
        [20_003, 20_001, 0]
    );

    let mut resources = Resources::default();
    resources.tuning.limits.table_bytes = 30_000;
    assert!(site.build(resources).0 == expected);
}

/// Stepping by distance holds such labels as bitmaps, and doubling does not.
#[test]
#[ignore = "takes a while"]
fn a_dense_core_past_the_top_pivots() {
    let rng = &mut Rng::with_seed(1);
    // The core straddles two blocks of pivots, and is ranked after some isolated vertices.
    let first = 2 * 2048 - 150;
    let pairs = (first..first + 400).flat_map(|a| (first..a).map(move |b| (a, b)));
    let mut edges = Vec::from_iter(pairs.filter(|(a, b)| (a + b) % 2 == 1 && rng.u8(..8) > 0));
    edges.extend((0..first).map(|vertex| (vertex, vertex)));
    let mut site = Site::new(&Graph::unweighted(first + 400, false, edges));
    site.rank_by(0..first + 400);
    site.options.no_reduce = true;
    site.options.strategy = Strategy::Doubling;
    let (expected, _) = site.build(Resources::default());
    site.options.strategy = Strategy::Stepping;
    for band_work in [u64::MAX, 50_000] {
        let mut resources = Resources::default();
        resources.tuning.limits.band_work = band_work;
        assert!(site.build(resources).0 == expected, "{band_work}");
    }
}

/// Their labels have hundreds of entries, in three blocks of pivots.
#[test]
#[ignore = "takes a while"]
fn long_labels_that_take_rows_for_some_of_their_entries() {
    for seed in [0, 1, 3, 4] {
        let mut site = Site::new(&weak_hubs(seed, 5000));
        site.options.strategy = Strategy::Stepping;
        let build = |rows_from, piece_entries| {
            let mut resources = Resources { memory: Some(Bytes::mib(512)), ..Resources::default() };
            let limits = &mut resources.tuning.limits;
            (limits.rows_from, limits.piece_entries) = (rows_from, piece_entries);
            limits.least_row_blocks = usize::MAX;
            site.build(resources).0
        };
        let without_rows = build(u64::MAX, 4096);
        assert!(build(0, 4096) == without_rows, "seed {seed}");
        assert!(build(0, 150) == without_rows, "seed {seed}, in pieces");
    }
}
