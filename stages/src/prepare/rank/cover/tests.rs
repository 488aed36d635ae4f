use std::sync::Arc;

use hopdb_formats::{Error, Length};

use super::*;
use crate::Meter;

type Arcs = Vec<(Rank, Rank, Length)>;

fn graph(vertices: u32, arcs: &Arcs) -> Graph {
    let mut arcs = arcs.clone();
    arcs.sort_by_key(|arc| arc.0);
    let mut graph = Graph::new(vertices.into(), arcs.len() as u64);
    arcs.into_iter().for_each(|(source, target, length)| graph.push(source, target, length));
    graph
}

fn rank(vertices: u32, arcs: &Arcs) -> Vec<Rank> {
    order(&graph(vertices, arcs), &Disk::default(), Meter::default().start()).unwrap()
}

fn path(vertices: u32) -> Arcs {
    (1..vertices).flat_map(|next| [(next - 1, next, 1), (next, next - 1, 1)]).collect()
}

fn random_arcs(random: &mut fastrand::Rng, vertices: u32, lengths: std::ops::Range<u64>) -> Arcs {
    (0..random.u32(0..=6 * vertices))
        .map(|_| (random.u32(..vertices), random.u32(..vertices), random.u64(lengths.clone())))
        .collect()
}

/// The entries of a path's canonical labeling, given the place of each vertex in the ranking.
fn path_entries(places: &[usize]) -> usize {
    (0..places.len()).min_by_key(|&vertex| places[vertex]).map_or(0, |top| {
        places.len() - 1 + path_entries(&places[..top]) + path_entries(&places[top + 1..])
    })
}

#[test]
fn a_long_path_gets_labels_close_to_those_of_bisection() {
    let mut places = vec![0; 4_095];
    for (place, vertex) in rank(4_095, &path(4_095)).into_iter().enumerate() {
        places[vertex as usize] = place;
    }
    let bisection: usize = (0..12).map(|depth| depth << depth).sum();
    assert!(path_entries(&places) < bisection * 11 / 10, "{}", path_entries(&places));
}

#[test]
fn covered_paths_do_not_count_again() {
    // By betweenness alone, the middle's neighbours would come next.
    let ranking = rank(63, &path(63));
    assert!(ranking[0].abs_diff(31) <= 5, "{ranking:?}");
    assert!(ranking[1..3].iter().all(|vertex| vertex.abs_diff(31) > 10), "{ranking:?}");
}

#[test]
fn any_graph_gets_one_permutation_whatever_the_order_of_its_arcs() {
    let mut random = fastrand::Rng::with_seed(1);
    for vertices in (0..60).cycle().take(180) {
        let mut arcs = random_arcs(&mut random, vertices, 0..4);
        let mut ranking = rank(vertices, &arcs);
        random.shuffle(&mut arcs);
        assert_eq!(rank(vertices, &arcs), ranking);
        ranking.sort_unstable();
        assert!(ranking.into_iter().eq(0..vertices));
    }
}

#[test]
fn vertices_that_no_path_tells_apart_keep_their_order() {
    assert_eq!(rank(5, &Arcs::new()), [0, 1, 2, 3, 4]);
}

#[test]
fn a_tree_holds_exactly_the_vertices_whose_shortest_paths_are_uncovered() {
    const N: usize = 20;
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..200 {
        let arcs = random_arcs(&mut random, N as u32, 1..4);
        let mut distance = [[1_000; N]; N];
        for (a, b, length) in arcs.iter().copied().chain((0..N as u32).map(|a| (a, a, 0))) {
            distance[a as usize][b as usize] = length.min(distance[a as usize][b as usize]);
        }
        for (via, a, b) in (0..N * N * N).map(|at| (at / N / N, at / N % N, at % N)) {
            distance[a][b] = distance[a][b].min(distance[a][via] + distance[via][b]);
        }
        let is_chosen: Vec<_> = (0..N).map(|vertex| vertex > 0 && random.u8(..5) == 0).collect();
        let covers = |via: usize, end: usize| {
            is_chosen[via] && distance[0][via] + distance[via][end] == distance[0][end]
        };
        let uncovered =
            |&end: &usize| distance[0][end] < 1_000 && !(0..N).any(|via| covers(via, end));

        let graph = graph(N as u32, &arcs);
        let mut search = Search::new(&graph);
        search.run(0, &is_chosen, &Disk::default()).unwrap();
        let mut found: Vec<_> = search.tree().iter().map(|branch| branch.vertex as usize).collect();
        found.sort_unstable();
        assert_eq!(found, (0..N).filter(uncovered).collect::<Vec<_>>());
    }
}

#[test]
fn a_search_survives_more_improvements_than_its_queue_holds() {
    // Each vertex of the chain shortens the way to all those after it.
    let length = |a: u32, b: u32| if b == a + 1 { 1 } else { 1_000 - 2 * u64::from(a) };
    let arcs = (0..30).flat_map(|a| (a + 1..30).map(move |b| (a, b, length(a, b)))).collect();
    let graph = graph(30, &arcs);
    let mut search = Search::new(&graph);
    search.run(0, &[false; 30], &Disk::default()).unwrap();
    let tree = search.tree().iter().map(|branch| (branch.parent, branch.vertex));
    assert!(tree.eq((0..30u32).map(|vertex| (vertex.saturating_sub(1), vertex))));
}

#[test]
fn a_cancelled_ranking_stops() {
    let result =
        order(&graph(9, &path(9)), &Disk::new(Arc::new(true.into())), Meter::default().start());
    assert!(matches!(result, Err(Error::Cancelled)));
}
