//! Sixteen shortest-path trees, grown together: a vertex's distances are the lanes of one vector.

use std::ops::Range;

use hopdb_formats::arena::Arena;
use hopdb_formats::run::OpenRun;
use hopdb_formats::{Rank, Result};

use super::arcs::ArcFold;
use crate::Context;
use crate::runtime::random::Random;
use crate::runtime::simd::prefetch;

pub(super) const TREES: usize = 16;

type Distances = [u8; TREES];

const UNREACHED: u8 = u8::MAX;
const NO_PARENT: Rank = Rank::MAX;

/// The distances need not be exact, so the arcs are relaxed at most this many times.
const MOST_RELAXATIONS: usize = 20;

/// One vertex's descendants in some trees.
#[derive(Clone, Copy, Default)]
pub(super) struct Descendants {
    all: u32,
    most: u32,
    second_most: u32,
}

impl Descendants {
    #[inline(always)]
    fn add(&mut self, in_one_tree: u32) {
        self.all += in_one_tree;
        self.second_most = self.second_most.max(in_one_tree.min(self.most));
        self.most = self.most.max(in_one_tree);
    }

    pub fn merge(&mut self, other: Descendants) {
        self.all += other.without_best_two();
        self.add(other.most);
        self.add(other.second_most);
    }

    pub fn without_best_two(self) -> u32 {
        self.all - self.most - self.second_most
    }
}

#[derive(Clone, Copy)]
pub(super) struct Forest<'a> {
    /// For each vertex, the neighbours that may be its parent.
    pub arcs: &'a OpenRun,
    pub vertices: Rank,
    pub seed: u64,
}

/// Beside its parents, a vertex has its distances, its descendants, a count and a place in an order.
const VERTEX_BYTES: usize = size_of::<(Distances, Descendants, u32, Rank)>();

impl Forest<'_> {
    /// The memory in which all trees' parents are found in one pass.
    pub fn ample_bytes(&self) -> usize {
        self.vertices as usize * (VERTEX_BYTES + TREES * size_of::<Rank>())
    }

    /// Grows the trees, and adds their counts to `descendants`.
    pub fn count(
        &self,
        context: &Context<'_>,
        memory: usize,
        descendants: &mut [Descendants],
    ) -> Result<()> {
        let vertices = self.vertices as usize;
        if vertices == 0 {
            return Ok(());
        }
        let distances = self.distances(&context.during(0.0..0.7))?;
        let at_once = (memory / vertices).saturating_sub(VERTEX_BYTES) / size_of::<Rank>();
        // The fewest that need no more passes, since the least budget has little to spare here.
        let at_once = TREES.div_ceil(TREES.div_ceil(at_once.clamp(1, TREES)));
        let mut parents = Arena::dense(at_once * vertices)?;
        let mut counts = Arena::<u32>::zeroed(vertices)?;
        let mut deepest_first = Arena::zeroed(vertices)?;
        for first in (0..TREES).step_by(at_once) {
            // The last pass may look at some trees again.
            let first_lane = first.min(TREES - at_once);
            parents.fill(NO_PARENT);
            let lanes = first_lane..first_lane + at_once;
            let mut finder = ParentFinder { distances: &distances, lanes, parents: &mut parents };
            context.limits.isa.run(
                #[inline(always)]
                || finder.run(self.arcs),
            )?;
            for tree in first..first_lane + at_once {
                let parents = &parents[tree - first_lane..];
                sort_deepest_first(&distances, tree, &mut deepest_first);
                let counts = &mut counts[..];
                for &vertex in deepest_first.iter() {
                    let below = counts[vertex as usize];
                    if let Some(count) = counts.get_mut(parents[vertex as usize * at_once] as usize)
                    {
                        *count += below + 1;
                    }
                }
                for (all, count) in descendants.iter_mut().zip(counts) {
                    all.add(std::mem::take(count));
                }
                context.meter.set(0.7 + 0.3 * tree as f32 / TREES as f32);
            }
        }
        Ok(())
    }

    /// Bellman and Ford's method. Each relaxation may carry a distance along several arcs.
    fn distances(&self, context: &Context<'_>) -> Result<Arena<Distances>> {
        let mut all = Arena::dense(self.vertices as usize)?;
        let distances = &mut all[..];
        distances.fill([UNREACHED; TREES]);
        let mut random = Random::new(self.seed);
        let roots: [u64; TREES] = std::array::from_fn(|_| random.below(self.vertices.into()));
        for (tree, root) in roots.into_iter().enumerate() {
            distances[root as usize][tree] = 0;
        }
        let mut changed_before = 0;
        for done in 0..MOST_RELAXATIONS {
            let mut pass = Relaxation { distances, changed: 0 };
            context.limits.isa.run(
                #[inline(always)]
                || pass.run(self.arcs),
            )?;
            let changed = pass.changed;
            context.meter.set(1.0 - 0.7f32.powi(done as i32 + 1));
            let is_dying_down = changed <= changed_before && changed <= self.vertices / 8;
            if is_dying_down {
                break;
            }
            changed_before = changed;
        }
        Ok(all)
    }
}

/// Relaxes every arc once.
struct Relaxation<'a> {
    distances: &'a mut [Distances],
    /// The vertices that came closer to a root.
    changed: Rank,
}

impl ArcFold for Relaxation<'_> {
    type State = Distances;

    #[inline(always)]
    fn prefetch(&self, vertex: usize) {
        prefetch(self.distances, vertex, 1);
    }

    #[inline(always)]
    fn begin(&self, vertex: usize) -> Distances {
        self.distances[vertex]
    }

    #[inline(always)]
    fn add(&self, shortest: &mut Distances, neighbour: usize, length: u8) {
        let theirs = self.distances[neighbour];
        for tree in 0..TREES {
            shortest[tree] = shortest[tree].min(theirs[tree].saturating_add(length));
        }
    }

    #[inline(always)]
    fn end(&mut self, vertex: usize, shortest: Distances) {
        self.changed += Rank::from(shortest != self.distances[vertex]);
        self.distances[vertex] = shortest;
    }
}

/// A parent is the highest neighbour on a shortest path, so that hubs which are nearly twins do not
/// share the credit.
struct ParentFinder<'a> {
    distances: &'a [Distances],
    /// The trees whose parents are kept.
    lanes: Range<usize>,
    /// By vertex, and then by tree.
    parents: &'a mut [Rank],
}

impl ArcFold for ParentFinder<'_> {
    /// The vertex's distances, and its parents so far.
    type State = ([u32; TREES], [Rank; TREES]);

    #[inline(always)]
    fn prefetch(&self, vertex: usize) {
        prefetch(self.distances, vertex, 1);
    }

    #[inline(always)]
    fn begin(&self, vertex: usize) -> Self::State {
        let mut own = [0; TREES];
        // No sum is as small as zero, so a vertex that was not reached gets no parent.
        for (own, &distance) in own.iter_mut().zip(&self.distances[vertex]) {
            *own = if distance == UNREACHED { 0 } else { distance.into() };
        }
        (own, [NO_PARENT; TREES])
    }

    #[inline(always)]
    fn add(&self, (own, found): &mut Self::State, neighbour: usize, length: u8) {
        let theirs = self.distances[neighbour];
        for tree in 0..TREES {
            // All ones if the way is too long. The compiler makes no vectors of a choice here.
            let excess = own[tree].wrapping_sub(u32::from(theirs[tree]) + u32::from(length));
            let misfit = (excess.cast_signed() >> 31).cast_unsigned();
            found[tree] = found[tree].min(neighbour as Rank | misfit);
        }
    }

    #[inline(always)]
    fn end(&mut self, vertex: usize, (_, found): Self::State) {
        let kept = &found[self.lanes.clone()];
        self.parents[vertex * kept.len()..][..kept.len()].copy_from_slice(kept);
    }
}

/// A counting sort of the vertices by their distance in `tree`.
fn sort_deepest_first(distances: &[Distances], tree: usize, order: &mut [Rank]) {
    let mut starts = [0u32; 257];
    for lanes in distances {
        starts[usize::from(!lanes[tree]) + 1] += 1;
    }
    for depth in 0..256 {
        starts[depth + 1] += starts[depth];
    }
    for (vertex, lanes) in (0..).zip(distances) {
        let start = &mut starts[usize::from(!lanes[tree])];
        order[*start as usize] = vertex;
        *start += 1;
    }
}
