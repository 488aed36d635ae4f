//! Scale-free graphs from Bu and Towsley's Generalized Linear Preference model.
//!
//! The graph starts as a path of `m0` vertices. Each turn adds `m` edges: with probability `p`
//! between old vertices, and otherwise from a new vertex to old ones. An old vertex is chosen in
//! proportion to its degree less `beta`. Here `m0` = 10, `beta` = 0.6447, and `m` = 1.13 is a
//! mean: 13 turns in 100 add two edges. `p` is set in each turn from the vertices and edges still
//! to come, so it stays near `1 - m * vertices / edges` and both counts come out exactly.
//!
//! All arithmetic is on integers, so a seed gives the same graph on every machine.

mod edge_set;
#[cfg(test)]
mod tests;
mod urn;

use hopdb_formats::{Error, MAX_VERTICES, Result};

use super::Repeats;
use edge_set::EdgeSet;
use hopdb_stages::runtime::random::Random;
use urn::Urn;

/// The model's `m0`.
const FIRST_VERTICES: u64 = 10;
/// The model's `m`, in hundredths.
const EDGES_PER_100_TURNS: u64 = 113;
/// After this many repeats in a row the graph is all but complete, and drawing on could take hours.
const MOST_REDRAWS: usize = 256;

/// What the user is told if there is too little memory.
const ADVICE: &str = "ask for fewer edges";

/// The two ends of an edge, the older first.
pub type Edge = (u32, u32);

/// The distinct edges of a connected graph on `0..vertices`, in the order of their making.
pub struct GlpGenerator {
    repeats: Repeats,
    random: Random,
    urn: Urn,
    seen: EdgeSet,
    first_vertices: u32,
    vertices_left: u64,
    edges_left: u64,
    /// The second edge of a turn, until it is asked for.
    pending: Option<Edge>,
}

impl GlpGenerator {
    /// Checks the request and reserves all the memory: about 19 bytes an edge.
    pub fn new(vertices: u64, edges: u64, repeats: Repeats, seed: u64) -> Result<Self> {
        if !(2..=MAX_VERTICES).contains(&vertices) {
            return Err(Error::Usage(format!(
                "a GLP graph has from 2 to {MAX_VERTICES} vertices, not {vertices}"
            )));
        }
        let fewest = vertices - 1;
        let most = pairs_among(vertices);
        if !(fewest..=most).contains(&edges) {
            return Err(Error::Usage(format!(
                "a connected graph of {vertices} vertices has from {fewest} to {most} edges, not {edges}"
            )));
        }
        Ok(GlpGenerator {
            repeats,
            random: Random::new(seed),
            seen: EdgeSet::new(edges)?,
            urn: Urn::new(2 * edges - vertices)?,
            first_vertices: vertices.min(FIRST_VERTICES) as u32,
            vertices_left: vertices - 1,
            edges_left: edges,
            pending: None,
        })
    }

    /// One turn of the model, and those of its edges that are new.
    fn turn(&mut self) -> [Option<Edge>; 2] {
        if self.urn.vertices() < self.first_vertices {
            return [Some(self.add_vertex(self.urn.vertices() - 1)), None];
        }
        // Each vertex to come needs one edge; only the rest are free to spend.
        let spare = self.edges_left - self.vertices_left;
        let grows = spare == 0
            || self.is_complete()
            || self.random.chance(EDGES_PER_100_TURNS * self.vertices_left, 100 * self.edges_left);
        let twice = self.random.chance(EDGES_PER_100_TURNS - 100, 100);
        if grows {
            let twice = twice && spare > 0;
            let (anchor, mut other) = self.draw_pair();
            while twice && other == anchor && self.repeats == Repeats::Redraw {
                other = self.draw_pair().0;
            }
            let first = self.add_vertex(anchor);
            [Some(first), if twice { self.add_edge((other, first.1)) } else { None }]
        } else {
            let first = self.join_old_vertices();
            let twice = twice && spare > 1 && !self.is_complete();
            [first, if twice { self.join_old_vertices() } else { None }]
        }
    }

    fn is_complete(&self) -> bool {
        self.repeats == Repeats::Redraw
            && self.seen.len() == pairs_among(self.urn.vertices().into())
    }

    /// Two independent draws from the urn.
    #[inline]
    fn draw_pair(&mut self) -> (u32, u32) {
        if self.urn.needs_refill() {
            self.seen.warm(self.urn.refill(&mut self.random));
        }
        self.urn.draw_pair(&mut self.random)
    }

    fn add_vertex(&mut self, anchor: u32) -> Edge {
        let edge = (anchor, self.urn.add_vertex());
        // The first edge of all is also the first of vertex 0.
        if edge != (0, 1) {
            self.urn.add_end(anchor);
        }
        self.seen.insert(edge);
        self.vertices_left -= 1;
        self.edges_left -= 1;
        edge
    }

    fn join_old_vertices(&mut self) -> Option<Edge> {
        for _ in 0..MOST_REDRAWS {
            let edge = ordered(self.draw_pair());
            if self.repeats == Repeats::Drop || (edge.0 != edge.1 && !self.seen.contains(edge)) {
                return self.add_edge(edge);
            }
        }
        let edge = self.seen.oldest_absent();
        self.add_edge(edge)
    }

    /// Counts the edge, and returns it if it is new and no loop.
    #[inline]
    fn add_edge(&mut self, edge: Edge) -> Option<Edge> {
        self.urn.add_end(edge.0);
        self.urn.add_end(edge.1);
        self.edges_left -= 1;
        (edge.0 != edge.1 && self.seen.insert(edge)).then_some(edge)
    }
}

impl Iterator for GlpGenerator {
    type Item = Edge;

    fn next(&mut self) -> Option<Edge> {
        let mut edge = self.pending.take();
        while edge.is_none() && self.edges_left > 0 {
            [edge, self.pending] = self.turn();
            edge = edge.or_else(|| self.pending.take());
        }
        edge
    }
}

fn pairs_among(vertices: u64) -> u64 {
    vertices * (vertices - 1) / 2
}

#[inline]
fn ordered((a, b): (u32, u32)) -> Edge {
    (a.min(b), a.max(b))
}
