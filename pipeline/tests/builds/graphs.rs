//! Small graphs, and their canonical labelings by brute force.

use std::collections::{BTreeMap, VecDeque};

use fastrand::Rng;
use hopdb_formats::{Entry, Length, Rank};

/// Rows of source, target and length. Vertex `v` is named `v`, and a loop adds only its vertex.
#[derive(Clone, Debug)]
pub struct Graph {
    pub vertices: usize,
    pub rows: Vec<(usize, usize, Length)>,
    pub directed: bool,
    pub weighted: bool,
}

impl Graph {
    pub fn unweighted(
        vertices: usize,
        directed: bool,
        edges: impl IntoIterator<Item = (usize, usize)>,
    ) -> Self {
        let loops = (0..vertices).map(|vertex| (vertex, vertex));
        Graph {
            vertices,
            rows: edges.into_iter().chain(loops).map(|(a, b)| (a, b, 1)).collect(),
            directed,
            weighted: false,
        }
    }

    pub fn path(vertices: usize, directed: bool) -> Self {
        Graph::unweighted(vertices, directed, (1..vertices).map(|vertex| (vertex - 1, vertex)))
    }

    pub fn cycle(vertices: usize, directed: bool) -> Self {
        Graph::unweighted(
            vertices,
            directed,
            (0..vertices).map(|vertex| (vertex, (vertex + 1) % vertices)),
        )
    }

    /// Has hubs, leaves, loops and repeats, and is seldom connected.
    pub fn skewed(rng: &mut Rng, vertices: usize, edges: usize, directed: bool) -> Self {
        let mut end = |power: i32| (rng.f64().powi(power) * vertices as f64) as usize;
        let edges: Vec<_> = (0..edges)
            .map(|row| if row % 2 == 0 { (end(1), end(3)) } else { (end(2), end(1)) })
            .collect();
        Graph::unweighted(vertices, directed, edges)
    }

    /// A dense middle with trees, chains, cycles and cliques around it, and then twins of both kinds.
    pub fn with_periphery(rng: &mut Rng) -> Self {
        let directed = rng.bool();
        let mut vertices = rng.usize(1..24);
        let mut edges: Vec<_> = (0..vertices * rng.usize(..9))
            .map(|_| (rng.usize(..vertices), rng.usize(..vertices)))
            .collect();
        for _ in 0..rng.usize(..8) {
            let part = vertices..vertices + rng.usize(1..12);
            let anchors = [rng.usize(..vertices), rng.usize(..vertices)];
            let chain =
                part.clone().zip(part.start + 1..part.end).chain([(anchors[0], part.start)]);
            match rng.u8(..4) {
                0 => edges.extend(part.clone().map(|child| (rng.usize(..child), child))),
                1 => edges.extend(chain.chain([(part.end - 1, anchors[1])])),
                2 => edges.extend(chain.chain([(part.end - 1, part.start)])),
                _ => edges.extend(
                    chain.chain(part.clone().flat_map(|a| (part.start..a).map(move |b| (a, b)))),
                ),
            }
            vertices = part.end;
        }
        // A hub, with enough neighbours never to be peeled.
        if rng.u8(..3) == 0 {
            let hub = rng.usize(..vertices);
            for spoke in vertices..vertices + 34 {
                edges.push((spoke, hub));
                edges.extend((0..rng.usize(..3)).map(|_| (rng.usize(..spoke), spoke)));
            }
            vertices += 34;
        }
        if directed {
            let back: Vec<_> =
                edges.iter().filter(|_| rng.u8(..3) > 0).map(|&(a, b)| (b, a)).collect();
            edges.extend(back);
        }
        let mut graph = Graph::unweighted(vertices, directed, edges);
        graph = match rng.u8(..6) {
            0 => graph.with_weights(rng, 2),
            1 => graph.with_weights(rng, 1 << 50),
            2 | 3 => graph.with_ratings(rng),
            _ => graph,
        };
        for _ in 0..rng.usize(..5) {
            let original = rng.usize(..graph.vertices);
            let are_joined = rng.bool();
            (0..rng.usize(1..4)).for_each(|_| graph.add_twin(original, are_joined));
        }
        graph
    }

    fn add_twin(&mut self, original: usize, are_joined: bool) {
        let twin = self.vertices;
        let renamed = |vertex| if vertex == original { twin } else { vertex };
        let own = self.rows.iter().filter(|&&(a, b, _)| a == original || b == original);
        let copies: Vec<_> = own.map(|&(a, b, length)| (renamed(a), renamed(b), length)).collect();
        self.rows.extend(copies);
        if are_joined {
            self.rows.extend([(original, twin, 1), (twin, original, 1)]);
        }
        self.vertices += 1;
    }

    /// Weights from 1 to 5, along which labels grow by distance.
    pub fn with_ratings(mut self, rng: &mut Rng) -> Self {
        self.rows.iter_mut().for_each(|row| row.2 = rng.u64(1..=5));
        Graph { weighted: true, ..self }
    }

    /// Any of the shapes, with or without direction and weights.
    pub fn random(rng: &mut Rng) -> Self {
        let n = rng.usize(1..48);
        let directed = rng.bool();
        let graph = match rng.u8(..10) {
            0 => Graph::unweighted(
                n,
                directed,
                (1..n).map(|leaf| if rng.bool() { (0, leaf) } else { (leaf, 0) }),
            ),
            1 => Graph::unweighted(n, directed, (0..n).flat_map(|a| (0..a).map(move |b| (a, b)))),
            2 => Graph::cycle(n, directed),
            3 => Graph::unweighted(
                n,
                directed,
                (0..n).flat_map(|a| [(a, a + 1), (a + 5, a)]).filter(|&(a, b)| a.max(b) < n),
            ),
            _ => {
                let edges = rng.usize(..=4 * n);
                Graph::skewed(rng, n, edges, directed)
            }
        };
        match rng.u8(..8) {
            0 => graph.with_weights(rng, 2),
            1 => graph.with_weights(rng, 100),
            2 => {
                let longest = 1 << rng.u32(..55);
                graph.with_weights(rng, longest)
            }
            3 | 4 => graph.with_ratings(rng),
            _ => graph,
        }
    }

    /// Zero is among the weights.
    pub fn with_weights(mut self, rng: &mut Rng, longest: Length) -> Self {
        self.rows.iter_mut().for_each(|row| row.2 = rng.u64(..=longest));
        Graph { weighted: true, ..self }
    }

    /// Each vertex's out-neighbours, with the shortest of parallel arcs.
    pub fn arcs(&self) -> Vec<BTreeMap<usize, Length>> {
        let mut arcs = vec![BTreeMap::new(); self.vertices];
        for &(a, b, length) in &self.rows {
            for (from, to) in [(a, b), (b, a)].into_iter().take(if self.directed { 1 } else { 2 }) {
                let known = arcs[from].entry(to).or_insert(length);
                *known = length.min(*known);
            }
        }
        arcs
    }

    /// The distance from each vertex to each.
    pub fn distances(&self) -> Vec<Vec<Option<Length>>> {
        let arcs = self.arcs();
        (0..self.vertices).map(|source| distances_from(&arcs, source)).collect()
    }
}

/// By label correcting.
pub fn distances_from(arcs: &[BTreeMap<usize, Length>], source: usize) -> Vec<Option<Length>> {
    let mut distances = vec![None; arcs.len()];
    let mut queue = VecDeque::from([(source, 0)]);
    while let Some((vertex, distance)) = queue.pop_front() {
        if distances[vertex].is_none_or(|known| distance < known) {
            distances[vertex] = Some(distance);
            queue.extend(arcs[vertex].iter().map(|(&next, length)| (next, distance + length)));
        }
    }
    distances
}

/// The definition itself: `pivot` is in the label of `owner` exactly when no vertex above it lies on
/// a shortest path between the two. `distance` is by ranks, from the owner's end.
pub fn canonical_label(owner: Rank, distance: impl Fn(Rank, Rank) -> Option<Length>) -> Vec<Entry> {
    let entry = |pivot: Rank| {
        let direct = distance(owner, pivot)?;
        let lies_between = |higher: Rank| {
            distance(owner, higher)
                .zip(distance(higher, pivot))
                .is_some_and(|(a, b)| a + b == direct)
        };
        (!(0..pivot).any(lies_between)).then_some(Entry { pivot, distance: direct })
    };
    (0..owner).filter_map(entry).collect()
}
