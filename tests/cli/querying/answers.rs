//! Every kind of query on every kind of index, against Floyd and Warshall's algorithm.

use std::collections::BTreeMap;

use hopdb::{Distance, ErrorKind, Index, Side, Vertex};

use super::{indexed, open};

const VERTICES: usize = 74;

/// A random graph with hubs, leaves, twins, a long tail and vertices that nothing reaches.
struct RandomGraph {
    text: String,
    arcs: BTreeMap<(usize, usize), u64>,
    distances: Vec<Vec<Option<u64>>>,
}

impl RandomGraph {
    fn new(seed: u64, directed: bool, weights: &[u64]) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut edges: Vec<_> = (1..46).map(|v| (v, rng.usize(..v).min(rng.usize(..v)))).collect();
        edges.iter_mut().filter(|_| rng.bool()).for_each(|edge| *edge = (edge.1, edge.0));
        edges.extend((0..50).map(|_| (rng.usize(..30), rng.usize(..30))));
        edges.extend((45..66).map(|v| (v, v + 1)).chain([(67, 68), (69, 69)]));

        let mut text = String::new();
        let mut arcs = BTreeMap::new();
        for twin in 70..VERTICES {
            edges.extend((0..5).flat_map(|hub| [(twin, hub), (hub + 3, twin)]));
        }
        for (from, to) in edges {
            let is_of_a_twin = from.max(to) >= 70;
            let weight =
                weights[if is_of_a_twin { weights.len() - 1 } else { rng.usize(..weights.len()) }];
            text += &format!("{from} {to} {weight}\n");
            for arc in [(from, to), (to, from)].into_iter().take(if directed { 1 } else { 2 }) {
                arcs.entry(arc).and_modify(|old| *old = weight.min(*old)).or_insert(weight);
            }
        }
        let direct = |s, t| if s == t { Some(0) } else { arcs.get(&(s, t)).copied() };
        let mut distances: Vec<Vec<_>> =
            (0..VERTICES).map(|s| (0..VERTICES).map(|t| direct(s, t)).collect()).collect();
        for via in 0..VERTICES {
            for (s, t) in pairs() {
                let through = distances[s][via].zip(distances[via][t]).map(|(a, b)| a + b);
                distances[s][t] = distances[s][t].into_iter().chain(through).min();
            }
        }
        RandomGraph { text, arcs, distances }
    }
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..VERTICES).flat_map(|s| (0..VERTICES).map(move |t| (s, t)))
}

fn whole(distances: impl IntoIterator<Item = Option<Distance>>) -> Vec<Option<u64>> {
    distances.into_iter().map(|distance| distance.map(|found| found.to_u64().unwrap())).collect()
}

fn check_distances(index: &Index, all: &[Vertex], graph: &RandomGraph) {
    let pairs: Vec<_> = pairs().map(|(s, t)| (all[s], all[t])).collect();
    let single = pairs.iter().map(|&(s, t)| index.distance(s, t).unwrap());
    assert_eq!(whole(single), graph.distances.concat());
    assert_eq!(whole(index.distances(&pairs).unwrap()), graph.distances.concat());
    // A matrix of few rows is made of one-to-alls, and one of many from inverted labels.
    let rows = index.matrix(all, all).unwrap().map(|row| whole(row.unwrap()));
    assert_eq!(rows.collect::<Vec<_>>(), graph.distances);
    let rows = index.matrix(&all.repeat(3), all).unwrap().map(|row| whole(row.unwrap()));
    assert!(rows.eq(graph.distances.iter().cycle().take(3 * VERTICES).cloned()));
}

/// Asks from every `stride`th source.
fn check_sets(index: &Index, all: &[Vertex], graph: &RandomGraph, stride: usize) {
    let targets = index.targets(all).unwrap();
    let tail = index.targets(&all[40..]).unwrap();
    let answers = |found: hopdb::Result<Vec<(Vertex, Distance)>>| -> Vec<_> {
        found.unwrap().into_iter().map(|(v, d)| (v, d.to_u64().unwrap())).collect()
    };
    for (&source, row) in all.iter().zip(&graph.distances).step_by(stride) {
        assert_eq!(whole(index.distances_from(source).unwrap()), *row);
        let closest = row[40..].iter().flatten().min().copied();
        assert_eq!(whole([tail.distance(source).unwrap()]), [closest]);
        let mut reached: Vec<_> =
            all.iter().zip(row).filter_map(|(&v, d)| Some((v, (*d)?))).collect();
        reached.sort_by_key(|&(_, distance)| distance);
        for k in [1, 4, 9] {
            let nearest = &reached[..k.min(reached.len())];
            assert_eq!(answers(index.nearest(source, all, k)), nearest);
            assert_eq!(answers(targets.nearest(source, k)), nearest);
        }
        // Small balls are searched for, if the index has the arcs, and large ones come from a one-to-all.
        for &(_, radius) in reached.iter().step_by(5) {
            for radius in [radius.saturating_sub(1), radius] {
                let ball = &reached[..reached.partition_point(|&(_, d)| d <= radius)];
                assert_eq!(answers(index.within(source, radius)), ball);
                assert_eq!(answers(targets.within(source, radius)), ball);
            }
        }
    }
}

fn check_paths(index: &Index, all: &[Vertex], graph: &RandomGraph) {
    let number = |vertex| all.iter().position(|known| *known == vertex).unwrap();
    for (s, t) in pairs() {
        let length = index.path(all[s], all[t]).unwrap().map(|path| {
            let mut path: Vec<_> = path.into_iter().map(number).collect();
            assert_eq!((path[0], path[path.len() - 1]), (s, t));
            let length = path.windows(2).map(|w| graph.arcs[&(w[0], w[1])]).sum();
            let len = path.len();
            path.sort_unstable();
            path.dedup();
            assert_eq!(path.len(), len, "the path from {s} to {t} repeats a vertex");
            length
        });
        assert_eq!(length, graph.distances[s][t], "{s} {t}");
    }
}

fn check_labels(index: &Index, all: &[Vertex], graph: &RandomGraph) {
    let number = |vertex| all.iter().position(|known| *known == vertex).unwrap();
    for (owner, &vertex) in all.iter().enumerate() {
        for (pivot, distance) in index.label(vertex, Side::Out).unwrap() {
            assert_eq!(distance.to_u64(), graph.distances[owner][number(pivot)]);
        }
        for (pivot, distance) in index.label(vertex, Side::In).unwrap() {
            assert_eq!(distance.to_u64(), graph.distances[number(pivot)][owner]);
        }
    }
}

#[test]
fn every_query_is_right_on_every_kind_of_index() {
    check_every_kind(0);
}

#[test]
#[ignore = "takes a while"]
fn every_query_is_right_on_more_indexes() {
    check_every_kind(1);
}

/// A kind of index has arcs in every other `round`.
fn check_every_kind(round: u64) {
    // The weights reach each width of a matrix's lanes, and zeros make cycles of no length.
    let kinds: [(&str, &[u64]); 18] = [
        ("--undirected", &[1]),
        ("--undirected --no-reduce", &[1]),
        ("--undirected --bit-parallel 3", &[1]),
        ("--undirected --bit-parallel 64 --no-reduce", &[1]),
        ("--undirected --compact", &[1]),
        ("--undirected --compact --bit-parallel 3", &[1]),
        ("--directed", &[1]),
        ("--directed --compact", &[1]),
        ("--directed --weighted --compact", &[0, 1, 90, 300]),
        ("--undirected --weighted", &[0, 0, 1, 2]),
        ("--directed --weighted", &[0, 0, 1, 2]),
        ("--directed --weighted", &[1, 90, 300]),
        ("--undirected --weighted", &[7, 70_000]),
        ("--directed --weighted", &[3, 1 << 31, 1 << 50]),
        ("--undirected --pivots 0 --no-reduce", &[1]),
        ("--directed --pivots 2", &[1]),
        ("--undirected --weighted --pivots 3", &[0, 0, 1, 2]),
        ("--directed --weighted --pivots 1", &[0, 1 << 31, 1 << 50]),
    ];
    for (seed, (flags, weights)) in (round * 14..).zip(kinds) {
        let graph = RandomGraph::new(seed, flags.contains("--directed"), weights);
        // `within` takes another way on an index that has no arcs.
        let paths = if (seed + round).is_multiple_of(2) { "--paths" } else { "" };
        let sandbox = indexed(&graph.text, &format!("{flags} {paths}"));
        let stats = open(&sandbox).stats().unwrap();
        let is_reduced = stats.folded_vertices > 0 && stats.twin_vertices > 0;
        assert_eq!(is_reduced, !flags.contains("--no-reduce"), "{flags}");
        let on_disk = Index::open_on_disk(sandbox.path("graph.hop")).unwrap();
        for (index, stride) in [(open(&sandbox), 1), (on_disk, 23)] {
            let all = index.vertices().collect::<hopdb::Result<Vec<_>>>().unwrap();
            check_distances(&index, &all, &graph);
            check_sets(&index, &all, &graph, stride);
            check_labels(&index, &all, &graph);
            if index.has_paths() {
                check_paths(&index, &all, &graph);
            }
        }
        assert!(sandbox.ok("verify graph.hop --graph graph.txt --sources 99").contains(" 5476 "));
    }
}

#[test]
fn bit_parallel_tuples_stand_for_the_plain_entries_in_fewer() {
    let graph = RandomGraph::new(1, false, &[1]).text;
    let [plain, tuples] =
        ["", "--bit-parallel 5"].map(|flags| indexed(&graph, &format!("--undirected {flags}")));
    assert_eq!(plain.ok("labels graph.hop"), tuples.ok("labels graph.hop"));
    let [plain, tuples] = [plain, tuples].map(|sandbox| open(&sandbox).stats().unwrap());
    assert_eq!((plain.bit_parallel_roots, tuples.bit_parallel_roots), (0, 5));
    assert!(tuples.label_entries < plain.label_entries);
}

#[test]
fn a_vertex_serves_its_own_index_however_opened_and_no_other() {
    fn shared<T: Send + Sync>(value: T) -> T {
        value
    }
    let small = indexed("a b\n", "");
    let large = indexed("a b\nb c\nc d\n", "--paths");
    let own = open(&large).vertex("a").unwrap();
    let index = shared(open(&large));
    assert!(index.distance(own, own).unwrap().is_some());
    let other = open(&small).vertex("b").unwrap();
    let errors = [
        index.distance(own, other).err(),
        index.distances(&[(other, own)]).err(),
        index.matrix(&[own], &[other]).err(),
        index.nearest(own, &[other], 1).err(),
        index.targets(&[other]).err(),
        index.targets(&[own]).unwrap().distance(other).err(),
        index.within(other, 1).err(),
        index.distances_from(other).err(),
        index.path(other, own).err(),
        index.label(other, Side::Out).err(),
        index.name(other).err(),
    ];
    assert_eq!(errors.map(|error| error.unwrap().kind()), [ErrorKind::Usage; 11]);
    assert_eq!(index.vertex("e").unwrap_err().kind(), ErrorKind::UnknownVertex);
}
