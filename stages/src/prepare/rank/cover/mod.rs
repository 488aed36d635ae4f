//! The greedy cover: ranks graphs whose degrees say little: roads, grids, power lines.
//!
//! The next vertex is always the one on the most shortest paths that no higher vertex covers.
//! The paths are counted in a sample of shortest-path trees. Choosing a vertex cuts its subtrees
//! out of them, and once half of the sample is gone a fresh one is drawn. Trees hold uncovered
//! paths only, so they shrink, and each round fits more of them into the same memory.

mod forest;
mod graph;
mod search;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopdb_formats::disk::Disk;
use hopdb_formats::{Rank, Result};

use crate::runtime::meter::Gauge;
use crate::runtime::random::Random;
use forest::Forest;
pub use graph::Graph;
use search::Search;

/// The largest graph that is ranked here. With its sample it takes about 12M.
pub const MOST_VERTICES: Rank = 12_000;
pub const MOST_ARCS: u64 = 250_000;

/// The seed is fixed, because the index's bytes depend on it.
const SEED: u64 = 1;

/// A sample has room for this many tree nodes.
const SAMPLE_NODES: usize = 400_000;
/// A round stops sampling when its searches have met this many times the vertices that a sample holds.
const SEARCH_EFFORT: usize = 4;
/// There are under 2^64 paths and a round covers about half, so this only guards against bad luck.
const MOST_ROUNDS: usize = 64;

/// A vertex in the queue of those to choose from: its score, then its number as the tie-break.
type Contender = (u32, Reverse<Rank>);

/// All the vertices, highest first. Ties, and vertices that no sample tells apart, stay in number order.
pub fn order(graph: &Graph, disk: &Disk, meter: Gauge<'_>) -> Result<Vec<Rank>> {
    let vertices = graph.vertices();
    let mut ranker = Ranker {
        disk,
        random: Random::new(SEED),
        search: Search::new(graph),
        forest: Forest::new(vertices, SAMPLE_NODES.min(vertices * vertices)),
        unchosen: (0..vertices as Rank).collect(),
        is_chosen: vec![false; vertices],
        ranking: Vec::with_capacity(vertices),
    };
    for round in 0..MOST_ROUNDS {
        // The uncovered paths halve with each round, until the sample holds them all.
        let expected = (vertices * vertices / SAMPLE_NODES).max(1).ilog2() + 2;
        meter.set((round as f32 / expected as f32).min(0.95));
        let sampled_every_root = ranker.sample()?;
        // With every tree in hand there is nothing to gain from another sample; with under one node
        // for each vertex, the searches cost more than they tell.
        let is_last = sampled_every_root || ranker.forest.live_nodes() < ranker.unchosen.len();
        ranker.choose_until(if is_last { 0 } else { ranker.forest.live_nodes() / 2 })?;
        if is_last {
            break;
        }
    }
    let Ranker { mut ranking, is_chosen, .. } = ranker;
    ranking.extend((0..vertices as Rank).filter(|&vertex| !is_chosen[vertex as usize]));
    Ok(ranking)
}

struct Ranker<'a> {
    disk: &'a Disk,
    random: Random,
    search: Search<'a>,
    forest: Forest,
    unchosen: Vec<Rank>,
    is_chosen: Vec<bool>,
    ranking: Vec<Rank>,
}

impl Ranker<'_> {
    /// Fills the forest with the trees of distinct random roots, and tells whether it took them all.
    fn sample(&mut self) -> Result<bool> {
        self.forest.clear();
        let mut effort_left = SEARCH_EFFORT * self.forest.capacity();
        for done in 0..self.unchosen.len() {
            let pick = done + self.random.below((self.unchosen.len() - done) as u64) as usize;
            self.unchosen.swap(done, pick);
            let met = self.search.run(self.unchosen[done], &self.is_chosen, self.disk)?;
            if met > effort_left || !self.forest.plant(self.search.tree()) {
                return Ok(false);
            }
            effort_left -= met;
        }
        Ok(true)
    }

    /// Chooses the best vertices until only `live_nodes` of the sample are left, or none has a score.
    fn choose_until(&mut self, live_nodes: usize) -> Result<()> {
        let contender = |&vertex| -> Contender { (self.forest.score(vertex), Reverse(vertex)) };
        let mut queue: BinaryHeap<_> = self.unchosen.iter().map(contender).collect();
        while self.forest.live_nodes() > live_nodes
            && let Some((old_score @ 1.., Reverse(vertex))) = queue.pop()
        {
            self.disk.check_cancelled()?;
            // Scores only fall, so a vertex whose score still holds is the best.
            let score = self.forest.score(vertex);
            if score < old_score {
                queue.push((score, Reverse(vertex)));
            } else {
                self.forest.cover(vertex);
                self.is_chosen[vertex as usize] = true;
                self.ranking.push(vertex);
            }
        }
        self.unchosen.retain(|&vertex| !self.is_chosen[vertex as usize]);
        Ok(())
    }
}
