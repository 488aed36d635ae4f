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
    pub owners: [Rank; LANES],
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
        vertices as usize * 4 * LANES + vertices as usize / 4
    }

    pub fn new(vertices: Rank, owners: [Rank; LANES]) -> Result<Self> {
        let mut keys = Arena::dense(vertices as usize)?;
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
        let mut frontier = Arena::<u64>::zeroed(self.changed.len())?;
        while let count @ 1.. = self.count_changed() {
            context.files.disk().check_cancelled()?;
            let Search { keys, changed, effort, .. } = self;
            // A pass that also takes what changes on its way needs fewer to follow. But from a narrow
            // front it would pass on far too long keys, which later passes must all correct.
            let is_narrow = count <= keys.len() / 16;
            if is_narrow {
                std::mem::swap(changed, &mut frontier);
            }
            let frontier = is_narrow.then_some(&mut *frontier);
            effort.work += pass(context.limits.isa, links, keys, frontier, changed)?;
            self.effort.passes += 1;
            if should_pause(self.effort) {
                break;
            }
        }
        Ok(())
    }

    fn count_changed(&self) -> usize {
        self.changed.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn has_ended(&self) -> bool {
        self.changed.iter().all(|&word| word == 0)
    }

    /// Calls `visit` with the lane of an owner and one of its entries, for all of them, by pivot. The search
    /// was over `links`.
    pub fn for_each_entry(&self, links: &Links<'_>, mut visit: impl FnMut(usize, Entry)) {
        let end = self.owners.into_iter().max().unwrap_or(0);
        for (pivot, keys) in (0..end).zip(self.keys.iter()) {
            let rank = coarse(pivot);
            let is_pivot = |key: u32| (key < UNREACHED) & (key & RANK_MASK >= rank);
            if !keys.iter().fold(false, |any, &key| any | is_pivot(key)) {
                continue;
            }
            for lane in (0..LANES).filter(|&lane| is_pivot(keys[lane]) && pivot < self.owners[lane])
            {
                let distance = Length::from(keys[lane] >> RANK_BITS) << links.shift;
                visit(lane, Entry { pivot, distance });
            }
        }
    }
}

/// Edges that are followed together. In a large core nearly every neighbour is a cache miss, and in a
/// batch many are under way at once.
struct Batch {
    /// A neighbour and a length.
    edges: [[u32; 2]; BATCH_EDGES + EDGES_AHEAD],
    count: usize,
    /// The vertices whose edges they are, and where each one's end.
    vertices: Vec<(Rank, usize)>,
}

/// Passes on the keys of the `frontier`, which it empties, or else those that have `changed`. Returns the number
/// of edges that took.
fn pass<const LANES: usize>(
    isa: Isa,
    links: &Links<'_>,
    keys: &mut [[u32; LANES]],
    mut frontier: Option<&mut [u64]>,
    changed: &mut [u64],
) -> Result<u64> {
    let mut cursor = links.cursor()?;
    let mut batch = Batch { edges: [[0; 2]; _], count: 0, vertices: Vec::new() };
    let mut work = 0;
    let mut follow_all = |batch: &mut Batch, changed: &mut [u64]| {
        isa.run(
            #[inline(always)]
            || follow(batch, keys, changed),
        );
        work += std::mem::take(&mut batch.count) as u64;
        batch.vertices.clear();
    };
    for word in 0..changed.len() {
        let mut bits = std::mem::take(&mut frontier.as_deref_mut().unwrap_or(changed)[word]);
        while bits != 0 {
            let vertex = 64 * word as Rank + bits.trailing_zeros();
            bits &= bits - 1;
            let mut count = batch.count;
            links.visit(
                vertex,
                &mut cursor,
                #[inline(always)]
                |neighbour, length| {
                    batch.edges[count % BATCH_EDGES] = [neighbour, length];
                    count += 1;
                    if count == BATCH_EDGES {
                        batch.count = std::mem::take(&mut count);
                        batch.vertices.push((vertex, BATCH_EDGES));
                        follow_all(&mut batch, changed);
                    }
                },
            )?;
            if count > std::mem::replace(&mut batch.count, count) {
                batch.vertices.push((vertex, count));
            }
        }
    }
    follow_all(&mut batch, changed);
    Ok(work)
}

#[inline(always)]
fn follow<const LANES: usize>(batch: &Batch, keys: &mut [[u32; LANES]], changed: &mut [u64]) {
    let mut start = 0;
    for &(vertex, end) in &batch.vertices {
        let rank = coarse(vertex);
        let mut passed = keys[vertex as usize];
        for key in &mut passed {
            *key = (*key).min(*key & !RANK_MASK | rank);
        }
        let later = &batch.edges[start + EDGES_AHEAD..];
        for (&[neighbour, length], &[later, _]) in batch.edges[start..end].iter().zip(later) {
            prefetch(keys, later as usize, 1);
            let old = keys[neighbour as usize];
            let mut new = old;
            let mut difference = 0;
            for lane in 0..LANES {
                new[lane] = old[lane].min(passed[lane] + (length << RANK_BITS));
                difference |= new[lane] ^ old[lane];
            }
            if difference != 0 {
                keys[neighbour as usize] = new;
                changed[neighbour as usize / 64] |= 1 << (neighbour % 64);
            }
        }
        start = end;
    }
}
