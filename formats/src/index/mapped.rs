//! Queries of pairs on a mapped file.

use super::IndexFile;
use super::finder::{End, Finder};
use super::record::{Kernel, NO_PATH, Work, join};
use crate::{Length, Rank, Result, Side};

/// The pairs of a batch that lie between two steps of its pipeline.
const LOOKAHEAD: usize = 2;

/// Room for the pairs that are in the pipeline.
const RING: usize = (3 * LOOKAHEAD + 1).next_power_of_two();

/// The query of one pair.
pub(super) struct OnePair<'a> {
    pub file: &'a IndexFile,
    pub map: &'a [u8],
    pub source: Rank,
    pub target: Rank,
}

impl Work for OnePair<'_> {
    type Output = Result<Length>;

    #[inline(always)]
    fn with(self, kernel: impl Kernel) -> Result<Length> {
        let OnePair { file, map, source, target } = self;
        let out = &Finder::new(file, map, Side::Out);
        let into = &Finder::new(file, map, Side::In);
        let ends = &mut [End::default(), End::default()];
        out.approach(source);
        into.approach(target);
        out.identify(source, &mut ends[0]);
        into.identify(target, &mut ends[1]);
        out.unfold(&mut ends[0]);
        into.unfold(&mut ends[1]);
        out.locate(&mut ends[0]);
        into.locate(&mut ends[1]);
        file.join_ends([out, into], ends, kernel)
    }
}

/// The queries of many pairs. `ranks` gives a pair's vertices, and `answer` takes its distance.
pub(super) struct ManyPairs<'a, P, R, A> {
    pub file: &'a IndexFile,
    pub map: &'a [u8],
    pub pairs: &'a [P],
    pub ranks: R,
    pub answer: A,
}

impl<P, R: Fn(&P) -> (Rank, Rank), A: FnMut(Length)> Work for ManyPairs<'_, P, R, A> {
    type Output = Result<()>;

    #[inline(always)]
    fn with(self, kernel: impl Kernel) -> Result<()> {
        let ManyPairs { file, map, pairs, ranks, mut answer } = self;
        let out = &Finder::new(file, map, Side::Out);
        let into = &Finder::new(file, map, Side::In);
        let mut ring: [[End<'_>; 2]; RING] = Default::default();
        for step in 0..pairs.len() + 4 * LOOKAHEAD {
            let behind = |steps: usize| {
                Some(step.wrapping_sub(steps * LOOKAHEAD)).filter(|&at| at < pairs.len())
            };
            if let Some((source, target)) = pairs.get(step).map(&ranks) {
                out.approach(source);
                into.approach(target);
            }
            if let Some(at) = behind(1) {
                let (source, target) = ranks(&pairs[at]);
                out.identify(source, &mut ring[at % RING][0]);
                into.identify(target, &mut ring[at % RING][1]);
            }
            if let Some(at) = behind(2) {
                out.unfold(&mut ring[at % RING][0]);
                into.unfold(&mut ring[at % RING][1]);
            }
            if let Some(at) = behind(3) {
                out.locate(&mut ring[at % RING][0]);
                into.locate(&mut ring[at % RING][1]);
            }
            if let Some(at) = behind(4) {
                answer(file.join_ends([out, into], &ring[at % RING], kernel)?);
            }
        }
        Ok(())
    }
}

impl IndexFile {
    #[inline(always)]
    fn join_ends(
        &self,
        [out, into]: [&Finder<'_>; 2],
        [source, target]: &[End<'_>; 2],
        kernel: impl Kernel,
    ) -> Result<Length> {
        out.check(source.rank)?;
        into.check(target.rank)?;
        if source.original == target.original {
            return self.distance_among_twins(source.rank, target.rank);
        }
        let best = match source.peeled & target.peeled {
            0 => NO_PATH,
            _ => self.by_peeled([out, into], source, target),
        };
        Ok(join(&source.portals, &target.portals, &self.layout, best, kernel))
    }

    /// The shortest way by a peeled vertex.
    #[cold]
    fn by_peeled(
        &self,
        [out, into]: [&Finder<'_>; 2],
        source: &End<'_>,
        target: &End<'_>,
    ) -> Length {
        let mut best = NO_PATH;
        for up in out.ways(source).filter(|way| way.pivot >= self.periphery.core) {
            for down in into.ways(target).filter(|way| way.pivot == up.pivot) {
                best = best.min(up.distance.saturating_add(down.distance));
            }
        }
        best
    }
}
