//! The distance between two vertices.

use std::ops::Range;

use arrayvec::ArrayVec;
use hopdb_formats::index::{Direct, Fetch, JoinScratch, MAX_ROW};
use hopdb_formats::{Length, Rank, Result, Side};

use super::patched::Joined;
use super::resolver::{End, Resolver};
use super::{Engine, NO_PATH, Scratch};
use crate::parallel::map_in_order;

/// The pairs of a batch that lie between two steps of its pipeline.
const LOOKAHEAD: usize = 2;

/// Room for the pairs that are in the pipeline.
const RING: usize = (3 * LOOKAHEAD + 1).next_power_of_two();

/// The threads that a batch of positioned reads is spread over.
const READS_IN_FLIGHT: usize = 16;

/// The fewest pairs that are worth one of those threads.
const PAIRS_A_READER: usize = 16;

impl Engine {
    /// The length of a shortest path. If the file is mapped, this allocates only scratch space.
    pub fn distance(&self, source: Rank, target: Rank) -> Result<Length> {
        self.with_scratch(|scratch| match self.direct() {
            Some([out, into]) => self.one_pair([&out, &into], source, target, scratch),
            None => self.checked_pair(source, target, scratch),
        })
    }

    /// Calls `answer` with the distance of each pair, in order. `ranks` gives a pair's vertices.
    pub fn distances<P: Sync>(
        &self,
        pairs: &[P],
        ranks: impl Fn(&P) -> (Rank, Rank) + Sync,
        mut answer: impl FnMut(Length),
    ) -> Result<()> {
        self.file.expect_pairs(pairs.len() as u64);
        if let Some([out, into]) = self.direct() {
            return self.with_scratch(|scratch| {
                self.pipeline([&out, &into], pairs, ranks, answer, scratch)
            });
        }
        let read = |share: Range<usize>| -> Result<Vec<_>> {
            pairs[share].iter().map(&ranks).map(|(from, to)| self.distance(from, to)).collect()
        };
        let readers = if self.file.is_mapped() { 1 } else { READS_IN_FLIGHT };
        let share = pairs.len().div_ceil(readers).max(PAIRS_A_READER);
        map_in_order(0..pairs.len(), share, readers, read, |lengths| {
            lengths?.into_iter().for_each(&mut answer);
            Ok(())
        })
    }

    /// The resolvers of sources and of targets that need no checks, if the file allows them.
    #[inline(always)]
    pub(super) fn direct(&self) -> Option<[Resolver<'_, Direct<'_>>; 2]> {
        let [out, into] = Direct::both(&self.file)?;
        Some([Resolver::new(self, out, Side::Out), Resolver::new(self, into, Side::In)])
    }

    #[inline(never)]
    fn checked_pair(&self, source: Rank, target: Rank, scratch: &mut Scratch) -> Result<Length> {
        self.one_pair([&self.checked(Side::Out), &self.checked(Side::In)], source, target, scratch)
    }

    #[inline(always)]
    fn one_pair<F: Fetch>(
        &self,
        [out, into]: [&Resolver<'_, F>; 2],
        source: Rank,
        target: Rank,
        scratch: &mut Scratch,
    ) -> Result<Length> {
        let [from, to] = &mut [End::default(), End::default()];
        out.fetch.expect_vertex(source);
        into.fetch.expect_vertex(target);
        out.identify(source, from)?;
        into.identify(target, to)?;
        out.unfold(from)?;
        into.unfold(to)?;
        out.locate(from)?;
        into.locate(to)?;
        self.expect_patches([from, to]);
        self.join_ends([out, into], [from, to], scratch)
    }

    /// Takes each step of [`Self::one_pair`] for a later pair than the next step, so that the memory
    /// has time to bring what that needs.
    #[inline(always)]
    fn pipeline<P>(
        &self,
        [out, into]: [&Resolver<'_, Direct<'_>>; 2],
        pairs: &[P],
        ranks: impl Fn(&P) -> (Rank, Rank),
        mut answer: impl FnMut(Length),
        scratch: &mut Scratch,
    ) -> Result<()> {
        let mut sources: [End<'_>; RING] = Default::default();
        let mut targets: [End<'_>; RING] = Default::default();
        // For each pair, the first of the pairs in a row that have its source, and that source's place.
        let mut shared = [(0, 0); RING];
        for turn in 0..pairs.len() + 4 * LOOKAHEAD {
            let behind = |steps: usize| {
                Some(turn.wrapping_sub(steps * LOOKAHEAD)).filter(|&at| at < pairs.len())
            };
            if let Some((source, target)) = pairs.get(turn).map(&ranks) {
                out.fetch.expect_vertex(source);
                into.fetch.expect_vertex(target);
            }
            if let Some(at) = behind(1) {
                let (source, target) = ranks(&pairs[at]);
                let (mut first, mut place) = shared[at.wrapping_sub(1) % RING];
                if at == 0 || sources[place % RING].rank != source {
                    (first, place) = (at, place + 1);
                    out.identify(source, &mut sources[place % RING])?;
                }
                shared[at % RING] = (first, place);
                into.identify(target, &mut targets[at % RING])?;
            }
            if let Some(at) = behind(2) {
                let (first, place) = shared[at % RING];
                if first == at {
                    out.unfold(&mut sources[place % RING])?;
                }
                into.unfold(&mut targets[at % RING])?;
            }
            if let Some(at) = behind(3) {
                let (first, place) = shared[at % RING];
                if first == at {
                    out.locate(&mut sources[place % RING])?;
                }
                into.locate(&mut targets[at % RING])?;
                self.expect_patches([&sources[place % RING], &targets[at % RING]]);
            }
            if let Some(at) = behind(4) {
                let ends = [&sources[shared[at % RING].1 % RING], &targets[at % RING]];
                answer(self.join_ends([out, into], ends, scratch)?);
            }
        }
        Ok(())
    }

    /// The distance between two ends that have been resolved.
    #[inline(always)]
    pub(super) fn join_ends<F: Fetch>(
        &self,
        [out, into]: [&Resolver<'_, F>; 2],
        [source, target]: [&End<'_>; 2],
        scratch: &mut Scratch,
    ) -> Result<Length> {
        out.check(source.rank)?;
        into.check(target.rank)?;
        if source.original == target.original {
            return self.distance_among_twins(source.rank, target.rank);
        }
        let ends = [source, target];
        let mut best = self.join_built(ends, NO_PATH, &mut scratch.join)?;
        if self.is_changed {
            match self.correct(ends, best, scratch)? {
                Joined::Distance(sure) => best = sure,
                Joined::AtLeast(least) => {
                    return self.search_detour([source.rank, target.rank], least, scratch);
                }
            }
        }
        if self.is_full() {
            return Ok(best);
        }
        self.search_below([source.original, target.original], best, &mut scratch.search)
    }

    /// The lesser of `best` and the distance by the built entries, between ends of two originals.
    #[inline(always)]
    pub(super) fn join_built(
        &self,
        [source, target]: [&End<'_>; 2],
        mut best: Length,
        scratch: &mut JoinScratch,
    ) -> Result<Length> {
        if source.peeled & target.peeled != 0 {
            best = best.min(match self.direct() {
                Some([out, into]) => by_peeled([&out, &into], [source, target])?,
                None => self.by_peeled_with_checks([source, target])?,
            });
        }
        Ok(self.joiner.join(&self.file, [&source.portals, &target.portals], best, scratch))
    }

    #[inline(never)]
    fn by_peeled_with_checks(&self, ends: [&End<'_>; 2]) -> Result<Length> {
        by_peeled([&self.checked(Side::Out), &self.checked(Side::In)], ends)
    }

    /// The distance between two vertices that have one original.
    #[cold]
    pub(super) fn distance_among_twins(&self, source: Rank, target: Rank) -> Result<Length> {
        let twin = self.file.twin(source.max(target))?.filter(|_| source != target);
        Ok(twin.map_or(0, |twin| twin.distance.unwrap_or(NO_PATH)))
    }
}

/// The shortest way by a peeled vertex.
#[cold]
fn by_peeled<F: Fetch>(
    [out, into]: [&Resolver<'_, F>; 2],
    [source, target]: [&End<'_>; 2],
) -> Result<Length> {
    let mut ups = ArrayVec::<_, { MAX_ROW + 1 }>::new();
    out.peeled_ways(source, |up| ups.push(up))?;
    let mut best = NO_PATH;
    into.peeled_ways(target, |down| {
        if let Some(up) = ups.iter().find(|up| up.pivot == down.pivot) {
            best = best.min(up.distance + down.distance);
        }
    })?;
    Ok(best)
}
