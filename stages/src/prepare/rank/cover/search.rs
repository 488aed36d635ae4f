//! Dijkstra's search for the shortest paths from a root that no chosen vertex covers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopdb_formats::disk::Disk;
use hopdb_formats::{Length, Rank, Result};

use super::Graph;

/// A vertex of a tree. Parents come before their children, and the root is its own parent.
#[derive(Clone, Copy)]
pub struct Branch {
    pub vertex: Rank,
    /// The parent's place in the tree.
    pub parent: u32,
}

#[derive(Clone, Copy)]
struct Visit {
    distance: Length,
    /// The place in the tree of the vertex before this one, unless this one is covered.
    parent: u32,
    /// Whether a chosen vertex lies on any of the shortest paths found so far.
    covered: bool,
    settled: bool,
}

const UNSEEN: Visit = Visit { distance: Length::MAX, parent: 0, covered: true, settled: false };

type Queued = Reverse<(Length, Rank)>;

/// The buffers of a search. None ever grows.
pub struct Search<'a> {
    graph: &'a Graph,
    visits: Vec<Visit>,
    met: Vec<Rank>,
    /// Settles by distance and then by number, so the order of a vertex's arcs does not matter.
    queue: BinaryHeap<Queued>,
    tree: Vec<Branch>,
}

impl<'a> Search<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let vertices = graph.vertices();
        Search {
            graph,
            visits: vec![UNSEEN; vertices],
            met: Vec::with_capacity(vertices),
            queue: BinaryHeap::with_capacity(2 * vertices),
            tree: Vec::with_capacity(vertices),
        }
    }

    /// The tree that the last search found.
    pub fn tree(&self) -> &[Branch] {
        &self.tree
    }

    /// Grows the tree of the unchosen vertex `root`, and returns the effort: the vertices that it
    /// met, and in a dense graph a share of the arcs.
    pub fn run(&mut self, root: Rank, is_chosen: &[bool], disk: &Disk) -> Result<usize> {
        self.met.drain(..).for_each(|vertex| self.visits[vertex as usize] = UNSEEN);
        self.queue.clear();
        self.tree.clear();
        self.improve(root, Visit { distance: 0, covered: false, ..UNSEEN });
        // Covered vertices are searched too, for as long as there is one left that they might cover.
        let mut uncovered_in_queue = 1usize;
        let mut arcs = 0usize;
        while uncovered_in_queue > 0
            && let Some(Reverse((_, vertex))) = self.queue.pop()
        {
            disk.check_cancelled()?;
            let here = self.visits[vertex as usize];
            if here.settled {
                continue;
            }
            self.visits[vertex as usize].settled = true;
            let parent = self.tree.len() as u32;
            if !here.covered {
                uncovered_in_queue -= 1;
                self.tree.push(Branch { vertex, parent: here.parent });
            }
            for (target, length) in self.graph.arcs(vertex) {
                arcs += 1;
                let known = self.visits[target as usize];
                let distance = here.distance + length;
                if known.settled || distance > known.distance {
                    continue;
                }
                let mut covered = here.covered || is_chosen[target as usize];
                if distance < known.distance {
                    self.improve(target, Visit { distance, parent, covered, settled: false });
                } else {
                    covered |= known.covered;
                    self.visits[target as usize].covered = covered;
                }
                uncovered_in_queue += usize::from(!covered);
                uncovered_in_queue -= usize::from(!known.covered);
            }
        }
        Ok(self.met.len().max(arcs / 4))
    }

    fn improve(&mut self, vertex: Rank, visit: Visit) {
        if std::mem::replace(&mut self.visits[vertex as usize], visit).distance == UNSEEN.distance {
            self.met.push(vertex);
        }
        if self.queue.len() == 2 * self.visits.len() {
            // At least half of these are out of date.
            let visits = &self.visits;
            self.queue.retain(|&Reverse((distance, at))| visits[at as usize].distance == distance);
        }
        self.queue.push(Reverse((visit.distance, vertex)));
    }
}
