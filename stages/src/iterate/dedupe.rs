//! Deduper: of one owner's candidates, keeps the shortest for each pivot.

use std::ops::Range;

use hopdb_formats::labels::{Group, Level, NARROW, TOP, TOP_WORDS, TopSet, word_mask};
use hopdb_formats::{Length, Rank, Result};

use crate::Context;
use crate::iterate::distance::{Distance, boxed_array};
use crate::iterate::generate::{CandidateSink, Generated, Generator};
use crate::iterate::inputs::Criteria;

/// A band's distinct candidates. A [`DistinctStream`] yields them.
#[derive(Clone, Copy)]
pub(super) struct Distinct<'a> {
    pub generated: Generated<'a>,
    pub criteria: Criteria,
}

/// Runs the stage.
pub(super) fn dedupe(generated: Generated<'_>, criteria: Criteria) -> Distinct<'_> {
    Distinct { generated, criteria }
}

/// One thread's share of the distinct candidates.
pub(super) struct DistinctStream<'a, D> {
    generator: Generator<'a>,
    deduper: Deduper<D>,
    /// Those of the owner that [`Self::next`] gave last.
    pub candidates: Candidates<D>,
}

impl<'a, D: Distance> DistinctStream<'a, D> {
    /// The memory that does not grow with the band, cursors aside.
    pub const BYTES: usize = Generator::BYTES + Deduper::<D>::BYTES;

    /// The candidates whose pivots are in `pivots`, from `first_owner` on.
    pub fn open(
        context: &Context<'_>,
        Distinct { generated, criteria }: Distinct<'a>,
        pivots: Range<Rank>,
        first_owner: Rank,
    ) -> Result<Self> {
        let deduper = Deduper::new(pivots, criteria.level, criteria.longest);
        Ok(DistinctStream {
            generator: Generator::new(generated.source, first_owner, context.limits.piece_entries)?,
            candidates: deduper.empty_candidates(),
            deduper,
        })
    }

    /// The next of `owners` that has candidates, and how many.
    #[inline(always)]
    pub fn next(&mut self, owners: &mut Range<Rank>) -> Result<Option<(Rank, usize)>> {
        while let Some(owner) = self.generator.next(owners, &mut self.deduper)? {
            let count = self.deduper.finish(&mut self.candidates);
            if count > 0 {
                return Ok(Some((owner, count)));
            }
        }
        Ok(None)
    }
}

/// One owner's distinct candidates.
pub(crate) struct Candidates<D> {
    /// The top pivots, when all candidates have the distance `level`.
    pub top: TopSet,
    pub level: Option<D>,
    /// The other pivots and their distances, in no order.
    pub listed: Vec<(Rank, D)>,
}

impl<D: Distance> Candidates<D> {
    #[inline(always)]
    pub fn top_count(&self) -> usize {
        self.top.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Moves the top pivots to the list.
    #[inline(always)]
    pub fn list_top(&mut self) {
        let Some(level) = self.level else { return };
        for (word, bits) in (0..).zip(&mut self.top) {
            while *bits != 0 {
                self.listed.push((64 * word + bits.trailing_zeros(), level));
                *bits &= *bits - 1;
            }
        }
    }
}

const NARROW_PIVOTS: usize = NARROW as usize;

/// Collects one owner's candidates at a time.
struct Deduper<D> {
    band: Range<Rank>,
    /// The band's pivots that outrank the owner.
    wanted: Range<Rank>,
    level: Option<D>,
    longest: Length,
    /// With a level: the narrow pivots that were seen.
    seen: Box<[u64; NARROW_PIVOTS / 64]>,
    /// Without one: each narrow pivot's shortest candidate.
    shortest: Vec<D>,
    /// The narrow pivots as they first came, the top ones of a level aside. The last slot is spare.
    narrow: Box<[u16; NARROW_PIVOTS + 1]>,
    narrow_count: usize,
    /// Wide pivots are too many for a table. Their repeats go whenever the list has doubled.
    wide: Vec<(Rank, D)>,
    wide_limit: usize,
}

impl<D: Distance> Deduper<D> {
    /// The memory that does not grow with the band.
    pub const BYTES: usize = NARROW_PIVOTS * (size_of::<D>() + 3) + 8192 * size_of::<(Rank, D)>();

    pub fn new(band: Range<Rank>, level: Option<u8>, longest: Length) -> Self {
        Deduper {
            wanted: band.clone(),
            level: level.map(|level| D::cut_off(level.into())),
            longest,
            seen: boxed_array(0),
            shortest: vec![D::FAR; if level.is_some() { 0 } else { band.end.min(NARROW) as usize }],
            narrow: boxed_array(0),
            narrow_count: 0,
            wide: Vec::new(),
            wide_limit: 0,
            band,
        }
    }

    pub fn empty_candidates(&self) -> Candidates<D> {
        Candidates { top: [0; TOP_WORDS], level: self.level, listed: Vec::new() }
    }

    #[inline(always)]
    fn add_level(&mut self, level: Level<'_>, distance: D) {
        for (seen, bits) in self.seen[level.first_word..].iter_mut().zip(level.words) {
            *seen |= u64::from_le_bytes(*bits);
        }
        let seen = &mut *self.seen;
        let narrow = &mut *self.narrow;
        let mut count = self.narrow_count;
        let first_listed = self.wanted.start.max(TOP);
        let end = self.wanted.end;
        for pivot in level.narrow.iter().map(|pivot| u16::from_le_bytes(*pivot)) {
            if Rank::from(pivot) >= end {
                break;
            }
            let word = &mut seen[usize::from(pivot) / 64];
            let bit = 1 << (pivot % 64);
            narrow[count % NARROW_PIVOTS] = pivot;
            count += usize::from((*word & bit == 0) & (Rank::from(pivot) >= first_listed));
            *word |= bit;
        }
        self.narrow_count = count;
        let wide = level.wide.iter().map(|pivot| Rank::from_le_bytes(*pivot));
        self.wide.extend(
            wide.filter(|pivot| self.wanted.contains(pivot)).map(|pivot| (pivot, distance)),
        );
    }

    #[inline(always)]
    fn add_pairs(&mut self, group: Group<'_>, link: Length) {
        let shortest = &mut self.shortest[..];
        let narrow = &mut *self.narrow;
        let mut count = self.narrow_count;
        let wanted = self.wanted.clone();
        let longest = self.longest;
        group.for_each(
            #[inline(always)]
            |pivot, distance| {
                if !wanted.contains(&pivot) || distance + link > longest {
                    return;
                }
                let distance = D::cut_off(distance + link);
                if let Some(shortest) = shortest.get_mut(pivot as usize) {
                    narrow[count] = pivot as u16;
                    count += usize::from(*shortest == D::FAR);
                    *shortest = distance.min(*shortest);
                } else {
                    self.wide.push((pivot, distance));
                }
            },
        );
        self.narrow_count = count;
    }

    /// Ends the owner: moves its candidates to `candidates`, and returns how many there are.
    #[inline(always)]
    pub fn finish(&mut self, candidates: &mut Candidates<D>) -> usize {
        let narrow = self.narrow[..std::mem::take(&mut self.narrow_count)]
            .iter()
            .map(|&pivot| Rank::from(pivot));
        candidates.listed.clear();
        if let Some(level) = self.level {
            let top = &mut self.seen[..TOP_WORDS];
            candidates.top.copy_from_slice(top);
            top.fill(0);
            if self.wanted.start > 0 || self.wanted.end < TOP {
                (0..)
                    .zip(&mut candidates.top)
                    .for_each(|(word, bits)| *bits &= word_mask(word, &self.wanted));
            }
            // Pivots before the band stay seen, which is harmless: they are never listed.
            candidates.listed.extend(narrow.map(|pivot| {
                self.seen[pivot as usize / 64] = 0;
                (pivot, level)
            }));
        } else {
            let shortest = &mut self.shortest;
            candidates
                .listed
                .extend(narrow.map(|pivot| {
                    (pivot, std::mem::replace(&mut shortest[pivot as usize], D::FAR))
                }));
        }
        if !self.wide.is_empty() {
            self.drop_wide_repeats();
            candidates.listed.append(&mut self.wide);
        }
        candidates.top_count() + candidates.listed.len()
    }

    fn drop_wide_repeats(&mut self) {
        self.wide.sort_unstable();
        self.wide.dedup_by_key(|(pivot, _)| *pivot);
    }
}

impl<D: Distance> CandidateSink for Deduper<D> {
    #[inline(always)]
    fn begin(&mut self, owner: Rank) {
        self.wanted.end = self.band.end.min(owner).max(self.band.start);
        self.wide_limit = 2048;
    }

    #[inline(always)]
    fn add(&mut self, group: Group<'_>, link: Length) {
        match (self.level, group) {
            (Some(distance), Group::Level(level)) => self.add_level(level, distance),
            (Some(_), Group::Pairs(_)) => unreachable!("stepping by distance writes only levels"),
            (None, _) => self.add_pairs(group, link),
        }
        if self.wide.len() > self.wide_limit {
            self.drop_wide_repeats();
            self.wide_limit = self.wide_limit.max(self.wide.len() * 3 / 2);
        }
    }
}
