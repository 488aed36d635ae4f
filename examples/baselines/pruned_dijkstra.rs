//! Pruned landmark labeling (Akiba, Iwata and Yoshida) with Dijkstra's search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::InputGraph;

/// Above every distance, and small enough that two of them add up without wrapping.
const FAR: u32 = u32::MAX / 2;

/// The two are the same on an undirected graph.
#[derive(Clone, Copy)]
pub enum VertexOrder {
    /// In-degree plus out-degree.
    Degree,
    /// In-degree times out-degree, then their sum.
    Product,
}

/// Pivots by rank, each with its distance.
type Label = Vec<(u32, u32)>;

pub struct LandmarkLabels {
    /// For each side of the graph, the labels that searches along that side leave: in, then out.
    labels: Vec<Vec<Label>>,
}

impl LandmarkLabels {
    pub fn build(graph: &InputGraph, ranking: VertexOrder) -> Result<Self, String> {
        let vertices = graph.vertices();
        let mut labels = vec![vec![Label::new(); vertices]; graph.sides.len()];
        let mut root_to_pivot = vec![FAR; vertices];
        let mut tentative = vec![FAR; vertices];
        let mut queue = BinaryHeap::new();
        let mut met = Vec::new();
        for (rank, root) in (0..).zip(order(graph, ranking)) {
            for (side, adjacency) in graph.sides.iter().enumerate() {
                let root_label = labels[graph.opposite(side)][root as usize].clone();
                for &(pivot, distance) in root_label.iter().filter(|entry| entry.0 != rank) {
                    root_to_pivot[pivot as usize] = distance;
                }
                tentative[root as usize] = 0;
                met.push(root);
                queue.push(Reverse((0, root)));
                while let Some(Reverse((distance, vertex))) = queue.pop() {
                    let label = &mut labels[side][vertex as usize];
                    let covers = |&(pivot, rest): &(u32, u32)| {
                        root_to_pivot[pivot as usize] + rest <= distance
                    };
                    if distance > tentative[vertex as usize] || label.iter().any(covers) {
                        continue;
                    }
                    label.push((rank, distance));
                    for (next, length) in adjacency.arcs(vertex) {
                        let further = distance.saturating_add(length);
                        if further >= FAR {
                            return Err("this baseline holds distances in 31 bits".into());
                        }
                        if further < tentative[next as usize] {
                            tentative[next as usize] = further;
                            met.push(next);
                            queue.push(Reverse((further, next)));
                        }
                    }
                }
                met.drain(..).for_each(|vertex| tentative[vertex as usize] = FAR);
                root_label.iter().for_each(|&(pivot, _)| root_to_pivot[pivot as usize] = FAR);
            }
        }
        Ok(LandmarkLabels { labels })
    }

    /// The entries, less the trivial one that ends each label.
    pub fn entries(&self) -> usize {
        self.labels.iter().flatten().map(|label| label.len().saturating_sub(1)).sum()
    }

    pub fn distance(&self, source: u32, target: u32) -> Option<u32> {
        let from = &self.labels[self.labels.len() - 1][source as usize];
        let to = &self.labels[0][target as usize];
        let mut i = 0;
        let mut j = 0;
        let mut best = u32::MAX;
        while let (Some(a), Some(b)) = (from.get(i), to.get(j)) {
            if a.0 == b.0 {
                best = best.min(a.1 + b.1);
            }
            i += usize::from(a.0 <= b.0);
            j += usize::from(b.0 <= a.0);
        }
        (best < u32::MAX).then_some(best)
    }
}

/// The vertices, highest first. Ties go by a hash, since by number a path gets quadratic labels.
fn order(graph: &InputGraph, ranking: VertexOrder) -> Vec<u32> {
    let mut order: Vec<u32> = (0..graph.vertices() as u32).collect();
    order.sort_by_cached_key(|&vertex| {
        let [a, b] = [0, graph.opposite(0)].map(|side| graph.sides[side].neighbours(vertex).len());
        let score = match ranking {
            VertexOrder::Degree => a + b,
            VertexOrder::Product => a * b,
        };
        (Reverse((score, a + b)), vertex.wrapping_mul(0x9e37_79b9))
    });
    order
}
