use std::collections::HashSet;

use super::*;

/// The graph's edges, checked to be distinct and to connect exactly `vertices` vertices.
fn generate(vertices: u64, edges: u64, repeats: Repeats, seed: u64) -> Vec<Edge> {
    let list: Vec<_> = GlpGenerator::new(vertices, edges, repeats, seed).unwrap().collect();
    let mut newest = 0;
    for &(older, newer) in &list {
        assert!(older < newer && newer <= newest + 1, "({older}, {newer}) after {newest}");
        newest = newest.max(newer);
    }
    assert_eq!(u64::from(newest) + 1, vertices);
    assert_eq!(list.iter().collect::<HashSet<_>>().len(), list.len());
    list
}

#[test]
fn every_small_request_is_met_exactly() {
    for vertices in 2..=20 {
        for edges in vertices - 1..=pairs_among(vertices) {
            assert_eq!(generate(vertices, edges, Repeats::Redraw, edges).len() as u64, edges);
            assert!(generate(vertices, edges, Repeats::Drop, edges).len() as u64 <= edges);
        }
    }
}

#[test]
fn a_complete_graph_is_finished() {
    assert_eq!(generate(150, 11_175, Repeats::Redraw, 1).len(), 11_175);
}

#[test]
fn impossible_requests_are_usage_errors() {
    for (vertices, edges) in [(0, 0), (1, 0), (10, 8), (10, 46), (u64::MAX, u64::MAX)] {
        let result = GlpGenerator::new(vertices, edges, Repeats::Redraw, 1);
        assert!(matches!(result, Err(Error::Usage(_))), "{vertices} vertices, {edges} edges");
    }
}

#[test]
fn a_request_past_all_memory_is_refused() {
    let result = GlpGenerator::new(MAX_VERTICES, pairs_among(MAX_VERTICES), Repeats::Drop, 1);
    assert!(matches!(result, Err(Error::OutOfMemory { .. })));
}

#[test]
fn dropping_repeats_gives_fewer_edges_and_larger_hubs() {
    let [redrawn, dropped] = [Repeats::Redraw, Repeats::Drop].map(|repeats| {
        let mut degrees = vec![0; 20_000];
        for (a, b) in generate(20_000, 100_000, repeats, 1) {
            degrees[a as usize] += 1;
            degrees[b as usize] += 1;
        }
        (degrees.iter().sum::<u32>() / 2, degrees.into_iter().max().unwrap())
    });
    assert!(dropped.0 < redrawn.0 && dropped.1 > 2 * redrawn.1, "{dropped:?}, {redrawn:?}");
}

/// Users cite graphs by their seed, so these digests hold for good.
#[test]
fn a_seed_gives_the_same_graph_in_every_release() {
    let digest = |vertices, edges, repeats, seed| {
        let list = generate(vertices, edges, repeats, seed);
        let text: String = list.iter().map(|(a, b)| format!("{a} {b}\n")).collect();
        xxhash_rust::xxh3::xxh3_64(text.as_bytes())
    };
    let digests = [
        digest(2_000, 10_000, Repeats::Redraw, 1),
        digest(2_000, 10_000, Repeats::Redraw, 2),
        digest(2_000, 10_000, Repeats::Drop, 1),
        digest(100, 4_000, Repeats::Redraw, 1),
    ];
    assert_eq!(
        digests,
        [10762578736527748989, 9305940802567225957, 4088551096932629159, 12143232915255725600]
    );
}
