//! A graph in memory, with the textbook searches that an index is checked against.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopdb_formats::graph::Decimal;
use hopdb_formats::{Length, MAX_LENGTH, Rank};

pub const UNREACHED: Length = Length::MAX;

/// An edge's length in an index's unit: twice its whole part, plus one if there is a remainder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ScaledWeight(u64);

impl ScaledWeight {
    pub fn new(weight: Decimal, decimals: i32) -> Self {
        let shift = weight.exponent + decimals;
        let digits = u128::from(weight.digits);
        let scale = 10u128.saturating_pow(shift.unsigned_abs());
        let (whole, remainder) = if shift < 0 {
            (digits / scale, digits % scale)
        } else {
            (digits.saturating_mul(scale), 0)
        };
        ScaledWeight((whole.min(MAX_LENGTH.into()) as u64) << 1 | u64::from(remainder != 0))
    }

    pub fn floor(self) -> Length {
        self.0 >> 1
    }

    pub fn ceiling(self) -> Length {
        self.0.div_ceil(2)
    }
}

/// Adjacency arrays without loops or parallel arcs: four bytes an arc, or twelve with weights.
pub struct PlainGraph {
    starts: Vec<usize>,
    targets: Vec<Rank>,
    /// Empty if the graph has none.
    weights: Vec<ScaledWeight>,
}

impl PlainGraph {
    /// `weights` has one for each of `edges`, or none at all.
    pub fn new(
        vertices: usize,
        edges: Vec<[Rank; 2]>,
        weights: Vec<ScaledWeight>,
        directed: bool,
    ) -> Self {
        let ends = if directed { 0..1 } else { 0..2 };
        let mut starts = vec![0; vertices + 1];
        edges.iter().flat_map(|edge| &edge[ends.clone()]).for_each(|&v| starts[v as usize] += 1);
        (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let targets = vec![0; starts[vertices]];
        let placed = vec![ScaledWeight::default(); weights.len() * ends.len()];
        let mut graph = PlainGraph { starts, targets, weights: placed };
        for (index, edge) in edges.into_iter().enumerate() {
            for end in ends.clone() {
                let arc = &mut graph.starts[edge[end] as usize];
                *arc -= 1;
                graph.targets[*arc] = edge[1 - end];
                if let Some(&weight) = weights.get(index) {
                    graph.weights[*arc] = weight;
                }
            }
        }
        graph.drop_parallel_arcs();
        graph
    }

    fn drop_parallel_arcs(&mut self) {
        let mut kept = 0;
        let mut row = Vec::new();
        for vertex in 0..self.starts.len() - 1 {
            let weight = |arc: usize| self.weights.get(arc).copied().unwrap_or_default();
            row.extend(self.arcs(vertex as Rank).map(|arc| (self.targets[arc], weight(arc))));
            row.sort_unstable();
            row.dedup_by_key(|(target, _)| *target);
            self.starts[vertex] = kept;
            for (target, weight) in row.drain(..) {
                self.targets[kept] = target;
                if let Some(slot) = self.weights.get_mut(kept) {
                    *slot = weight;
                }
                kept += 1;
            }
        }
        self.starts.pop();
        self.starts.push(kept);
        self.targets.truncate(kept);
        self.weights.truncate(kept);
    }

    fn arcs(&self, vertex: Rank) -> std::ops::Range<usize> {
        self.starts[vertex as usize]..self.starts[vertex as usize + 1]
    }

    /// An undirected edge counts twice.
    pub fn arc_count(&self) -> u64 {
        self.targets.len() as u64
    }

    /// Whether each weight is a whole number of units.
    pub fn is_exact(&self) -> bool {
        self.weights.iter().all(|weight| weight.floor() == weight.ceiling())
    }

    /// The distance to each vertex, with each weight rounded by `round`.
    pub fn search(&self, source: Rank, round: fn(ScaledWeight) -> Length) -> Vec<Length> {
        let mut distances = vec![UNREACHED; self.starts.len() - 1];
        distances[source as usize] = 0;
        if self.weights.is_empty() {
            self.breadth_first(source, &mut distances);
        } else {
            self.dijkstra(source, round, &mut distances);
        }
        distances
    }

    fn breadth_first(&self, source: Rank, distances: &mut [Length]) {
        let mut queue = vec![source];
        let mut head = 0;
        while let Some(&vertex) = queue.get(head) {
            head += 1;
            for &next in &self.targets[self.arcs(vertex)] {
                if distances[next as usize] == UNREACHED {
                    distances[next as usize] = distances[vertex as usize] + 1;
                    queue.push(next);
                }
            }
        }
    }

    fn dijkstra(&self, source: Rank, round: fn(ScaledWeight) -> Length, distances: &mut [Length]) {
        let mut queue = BinaryHeap::from([(Reverse(0), source)]);
        while let Some((Reverse(distance), vertex)) = queue.pop() {
            if distance > distances[vertex as usize] {
                continue;
            }
            for arc in self.arcs(vertex) {
                let next = self.targets[arc];
                let through = distance.saturating_add(round(self.weights[arc])).min(UNREACHED - 1);
                if through < distances[next as usize] {
                    distances[next as usize] = through;
                    queue.push((Reverse(through), next));
                }
            }
        }
    }
}
