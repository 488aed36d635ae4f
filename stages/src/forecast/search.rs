//! Finds the labels of several owners at once, one in each lane of a vector.
//!
//! A vertex is a pivot of an owner if no higher vertex lies on a shortest path between them. So a
//! lane holds for each vertex a *key*: the distance, and below it the highest rank on the shortest
//! paths up to that vertex. The least key over all paths is both. Keys are passed on along the edges,
//! vertex by vertex in the order of the run, until none changes.

use hopdb_formats::arena::Arena;
use hopdb_formats::run::{Run, RunFiles};
use hopdb_formats::{Entry, Length, Rank, Result};
use serde::{Deserialize, Serialize};

use super::links::{LONGEST, Links};
use crate::Context;
use crate::runtime::simd::{Isa, prefetch};

const RANK_BITS: u32 = 12;
const RANK_MASK: u32 = (1 << RANK_BITS) - 1;

/// Leaves room above for one more edge.
const UNREACHED: u32 = 1 << 31;
const _: () = assert!(LONGEST << RANK_BITS < UNREACHED);

/// The edges that are gathered, and then followed together.
const BATCH_EDGES: usize = 512;

/// A neighbour's keys are asked for this many edges before their turn.
const EDGES_AHEAD: usize = 16;

/// A rank in [`RANK_BITS`]: its first eight bits and their place. Ranks that become equal differ by
/// less than 1%, and so do the labels.
#[inline(always)]
fn coarse(rank: Rank) -> u32 {
    let place = (rank | 128).ilog2() - 7;
    (place << 7) + (rank >> place)
}

pub(super) struct Search<const LANES: usize> {
    owners: [Rank; LANES],
    keys: Arena<[u32; LANES]>,
    /// A bit for each vertex whose keys are still to be passed on.
    changed: Arena<u64>,
    pub effort: Effort,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub passes: usize,
    /// The edges that were followed.
    pub work: u64,
}

/// What a checkpoint holds of a search.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedSearch {
    pub keys: Run,
    pub changed: Run,
    passes: usize,
    work: u64,
}

impl<const LANES: usize> Search<LANES> {
    /// What a search holds.
    pub fn bytes(vertices: Rank) -> usize {
        vertices as usize * 4 * LANES + vertices as usize / 8
    }

    pub fn new(vertices: Rank, owners: [Rank; LANES]) -> Result<Self> {
        let mut keys = Arena::zeroed(vertices as usize)?;
        keys.fill([UNREACHED; LANES]);
        let mut changed = Arena::<u64>::zeroed(vertices.div_ceil(64) as usize)?;
        for (lane, &owner) in owners.iter().enumerate() {
            keys[owner as usize][lane] = RANK_MASK;
            changed[owner as usize / 64] |= 1 << (owner % 64);
        }
        Ok(Search { owners, keys, changed, effort: Effort::default() })
    }

    pub fn save(&self, files: &RunFiles) -> Result<SavedSearch> {
        Ok(SavedSearch {
            keys: files.store("search", bytemuck::cast_slice(&self.keys))?,
            changed: files.store("search", bytemuck::cast_slice(&self.changed))?,
            passes: self.effort.passes,
            work: self.effort.work,
        })
    }

    /// Takes up a `saved` search of the same owners.
    pub fn restore(&mut self, files: &RunFiles, saved: &SavedSearch) -> Result<()> {
        let load = |run: &Run, bytes: &mut [u8]| {
            let mut at = 0;
            files.load(run, |piece| {
                bytes[at..][..piece.len()].copy_from_slice(piece);
                at += piece.len();
            })
        };
        load(&saved.keys, bytemuck::cast_slice_mut(&mut self.keys))?;
        load(&saved.changed, bytemuck::cast_slice_mut(&mut self.changed))?;
        self.effort = Effort { passes: saved.passes, work: saved.work };
        Ok(())
    }

    /// Makes passes until it has ended, or `should_pause`.
    pub fn advance(
        &mut self,
        context: &Context<'_>,
        links: &Links<'_>,
        should_pause: impl Fn(Effort) -> bool,
    ) -> Result<()> {
        while !self.has_ended() {
            context.files.disk().check_cancelled()?;
            self.effort.work += pass(context.limits.isa, links, &mut self.keys, &mut self.changed)?;
            self.effort.passes += 1;
            if should_pause(self.effort) {
                break;
            }
        }
        Ok(())
    }

    pub fn has_ended(&self) -> bool {
        self.changed.iter().all(|&word| word == 0)
    }

    /// Each owner, and its entries. The search was over `links`.
    pub fn labels(
        &self,
        links: &Links<'_>,
    ) -> impl Iterator<Item = (Rank, impl Iterator<Item = Entry>)> {
        let shift = links.shift;
        self.owners.iter().enumerate().map(move |(lane, &owner)| {
            let entry = move |(pivot, keys): (Rank, &[u32; LANES])| {
                let is_pivot = keys[lane] < UNREACHED && keys[lane] & RANK_MASK >= coarse(pivot);
                let distance = Length::from(keys[lane] >> RANK_BITS) << shift;
                is_pivot.then_some(Entry { pivot, distance })
            };
            (owner, (0..owner).zip(self.keys.iter()).filter_map(entry))
        })
    }
}

#[derive(Clone, Copy)]
struct Edge {
    vertex: Rank,
    /// The vertex's [`coarse`] rank.
    rank: u32,
    neighbour: Rank,
    length: u32,
}

/// Passes on the keys that have changed. Returns the number of edges that took.
fn pass<const LANES: usize>(
    isa: Isa,
    links: &Links<'_>,
    keys: &mut [[u32; LANES]],
    changed: &mut [u64],
) -> Result<u64> {
    let mut cursor = links.cursor()?;
    let mut batch = Vec::with_capacity(BATCH_EDGES);
    let mut work = 0;
    let mut follow_all = |batch: &mut Vec<Edge>, changed: &mut [u64]| {
        isa.run(
            #[inline(always)]
            || follow(batch, keys, changed),
        );
        work += batch.len() as u64;
        batch.clear();
    };
    for word in 0..changed.len() {
        let mut bits = std::mem::take(&mut changed[word]);
        while bits != 0 {
            let vertex = 64 * word as Rank + bits.trailing_zeros();
            let rank = coarse(vertex);
            bits &= bits - 1;
            links.visit(
                vertex,
                &mut cursor,
                #[inline(always)]
                |neighbour, length| {
                    batch.push(Edge { vertex, rank, neighbour, length });
                    if batch.len() == BATCH_EDGES {
                        follow_all(&mut batch, changed);
                    }
                },
            )?;
        }
    }
    follow_all(&mut batch, changed);
    Ok(work)
}

/// In a large core nearly every neighbour is a cache miss. In a batch, many are under way at once.
#[inline(always)]
fn follow<const LANES: usize>(edges: &[Edge], keys: &mut [[u32; LANES]], changed: &mut [u64]) {
    for (place, &Edge { vertex, rank, neighbour, length }) in edges.iter().enumerate() {
        if let Some(later) = edges.get(place + EDGES_AHEAD) {
            prefetch(keys, later.neighbour as usize, 1);
        }
        let (from, old) = (keys[vertex as usize], keys[neighbour as usize]);
        let mut new = old;
        let mut difference = 0;
        for lane in 0..LANES {
            let passed = from[lane].min(from[lane] & !RANK_MASK | rank);
            new[lane] = old[lane].min(passed + (length << RANK_BITS));
            difference |= new[lane] ^ old[lane];
        }
        keys[neighbour as usize] = new;
        changed[neighbour as usize / 64] |= u64::from(difference != 0) << (neighbour % 64);
    }
}
