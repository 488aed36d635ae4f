//! Breadth-first search from both ends, which needs no index.

use crate::graph::InputGraph;

const UNSEEN: u8 = 2;

pub struct Searcher<'a> {
    graph: &'a InputGraph,
    /// Which end has reached each vertex: 0 the source, 1 the target.
    reached_by: Vec<u8>,
    /// The vertices that each end has reached, level by level.
    queues: [Vec<u32>; 2],
}

impl<'a> Searcher<'a> {
    pub fn new(graph: &'a InputGraph) -> Self {
        Searcher { graph, reached_by: vec![UNSEEN; graph.vertices()], queues: Default::default() }
    }

    /// The fewest arcs on a path. Each step widens the frontier that has fewer arcs to scan.
    pub fn hops(&mut self, source: u32, target: u32) -> Option<u32> {
        if source == target {
            return Some(0);
        }
        for vertex in self.queues.iter_mut().flat_map(|queue| queue.drain(..)) {
            self.reached_by[vertex as usize] = UNSEEN;
        }
        let sides = [0, self.graph.opposite(0)].map(|side| &self.graph.sides[side]);
        let mut frontier_start = [0; 2];
        let mut frontier_arcs = [0; 2];
        for (end, vertex) in [source, target].into_iter().enumerate() {
            self.reached_by[vertex as usize] = end as u8;
            self.queues[end].push(vertex);
            frontier_arcs[end] = sides[end].neighbours(vertex).len();
        }
        let mut hops = 0;
        while !frontier_arcs.contains(&0) {
            hops += 1;
            let end = usize::from(frontier_arcs[1] < frontier_arcs[0]);
            let queue = &mut self.queues[end];
            let frontier = frontier_start[end]..queue.len();
            frontier_start[end] = queue.len();
            for place in frontier {
                for &next in sides[end].neighbours(queue[place]) {
                    let reached_by = &mut self.reached_by[next as usize];
                    if *reached_by == UNSEEN {
                        *reached_by = end as u8;
                        queue.push(next);
                    } else if *reached_by != end as u8 {
                        return Some(hops);
                    }
                }
            }
            let frontier = queue[frontier_start[end]..].iter();
            frontier_arcs[end] = frontier.map(|&vertex| sides[end].neighbours(vertex).len()).sum();
        }
        None
    }
}
