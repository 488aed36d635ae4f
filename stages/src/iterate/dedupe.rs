//! Deduper: of one owner's candidates, keeps the shortest for each pivot.
//!
//! A worker's lists have a fixed size, so that more threads leave a band as wide. The rare owner
//! whose candidates do not fit comes several times, each time with the lowest pivots that are left.

use std::ops::Range;

use hopdb_formats::labels::{Group, Level, MAX_GROUP, NARROW, TOP};
use hopdb_formats::{Length, Rank, Result};

use crate::Context;
use crate::iterate::candidates::Candidates;
use crate::iterate::distance::{Distance, boxed_array};
use crate::iterate::generate::{CandidateSink, Generated, Generator};
use crate::iterate::inputs::Criteria;
use crate::runtime::simd::retain;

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
    /// The owner that came last, if it has more candidates.
    unfinished: Option<Rank>,
}

impl<'a, D: Distance> DistinctStream<'a, D> {
    /// Its memory, cursors aside.
    pub fn bytes(context: &Context<'_>) -> usize {
        Generator::BYTES + Deduper::<D>::bytes(context)
    }

    /// The candidates whose pivots are in `pivots`, from `first_owner` on.
    pub fn open(
        context: &Context<'_>,
        Distinct { generated, criteria }: Distinct<'a>,
        pivots: Range<Rank>,
        first_owner: Rank,
    ) -> Result<Self> {
        Ok(DistinctStream {
            generator: Generator::new(generated.source, first_owner, context.limits.piece_entries)?,
            deduper: Deduper::new(context, pivots, criteria),
            unfinished: None,
        })
    }

    /// Those of the owner that [`Self::next`] gave last. Their bitmap must be emptied before the next.
    #[inline(always)]
    pub fn candidates(&mut self) -> &mut Candidates<D> {
        &mut self.deduper.candidates
    }

    /// The next of `owners` that has candidates, and how many. It may be the last one again.
    #[inline(always)]
    pub fn next(&mut self, owners: &mut Range<Rank>) -> Result<Option<(Rank, usize)>> {
        if let Some(owner) = self.unfinished {
            self.generator.rewind(owner, owners)?;
        }
        while let Some(owner) = self.generator.next(owners, &mut self.deduper)? {
            let count = self.deduper.finish();
            self.unfinished = self.deduper.left_from.map(|_| owner);
            if count > 0 {
                return Ok(Some((owner, count)));
            }
        }
        Ok(None)
    }
}

const NARROW_PIVOTS: usize = NARROW as usize;

/// A wide pivot takes up to so many places: with its repeats, in a list that is growing, and listed.
const WIDE_PLACES: usize = 4;

/// A band's wide pivots get a bit each, if they are at most so many times those that are kept.
const BITS_A_WIDE_PIVOT: usize = 16;

/// A list of wide pivots is quicker to sort than to mark in those bits, if this many fit in a piece.
const SHORT_LISTS_A_PIECE: usize = 64;

/// Collects one owner's candidates at a time.
struct Deduper<D> {
    band: Range<Rank>,
    /// The band's pivots that outrank the owner.
    wanted: Range<Rank>,
    /// The owner's pivots from this one on did not fit, and are wanted next.
    left_from: Option<Rank>,
    longest: Length,
    /// With a level, the narrow pivots go straight into their bitmap.
    candidates: Candidates<D>,
    /// Without one: each narrow pivot's shortest candidate.
    shortest: Vec<D>,
    /// Beside it: the narrow pivots as they first came. The last slot is spare.
    narrow: Box<[u16; NARROW_PIVOTS + 1]>,
    narrow_count: usize,
    /// Wide pivots are too many for a table. Their repeats go whenever the list has doubled.
    wide: Vec<(Rank, D)>,
    wide_limit: usize,
    /// How many distinct ones are kept.
    most_wide: usize,
    /// With a level, and if there is room: a bit for each wide pivot, from the band's last down.
    /// All are clear between uses.
    wide_bits: Vec<u64>,
    /// A list up to this long is sorted instead.
    short_list: usize,
}

impl<D: Distance> Deduper<D> {
    fn bytes(context: &Context<'_>) -> usize {
        let places = NARROW_PIVOTS + MAX_GROUP + WIDE_PLACES * Self::most_wide(context);
        let wide_bits = BITS_A_WIDE_PIVOT * Self::most_wide(context);
        NARROW_PIVOTS * (size_of::<D>() + 3) + places * size_of::<(Rank, D)>() + wide_bits / 8
    }

    /// The workers' wide pivots share a 32nd of the memory.
    fn most_wide(context: &Context<'_>) -> usize {
        let places = context.spare(0) / 32 / context.threads / size_of::<(Rank, D)>();
        (places / WIDE_PLACES).max(context.limits.piece_entries)
    }

    fn new(context: &Context<'_>, band: Range<Rank>, criteria: Criteria) -> Self {
        let Criteria { level, longest, .. } = criteria;
        let most_wide = Self::most_wide(context);
        let wide_pivots = (band.start.max(NARROW)..band.end).len();
        let has_bits = level.is_some() && wide_pivots <= BITS_A_WIDE_PIVOT * most_wide;
        Deduper {
            wanted: band.clone(),
            left_from: None,
            longest,
            candidates: Candidates::new(level.map(|level| D::cut_off(level.into()))),
            shortest: vec![D::FAR; if level.is_some() { 0 } else { band.end.min(NARROW) as usize }],
            narrow: boxed_array(0),
            narrow_count: 0,
            wide: Vec::new(),
            wide_limit: 0,
            most_wide,
            wide_bits: vec![0; if has_bits { wide_pivots.div_ceil(64) } else { 0 }],
            short_list: context.limits.piece_entries / SHORT_LISTS_A_PIECE,
            band,
        }
    }

    #[inline(always)]
    fn add_level(&mut self, level: Level<'_>, distance: D) {
        let end = self.wanted.end;
        let first = 64 * level.first_word as Rank;
        if first >= end && !level.words.is_empty() {
            return;
        }
        let seen = self.candidates.bitmap.as_flattened_mut();
        add_words(&mut seen[level.first_word..], level.words);
        let mut blocks = u32::from(!level.words.is_empty()) << (first / TOP);
        for pivot in level.narrow.iter().map(|pivot| u16::from_le_bytes(*pivot)) {
            if Rank::from(pivot) >= end {
                break;
            }
            seen[usize::from(pivot) / 64] |= 1 << (pivot % 64);
            blocks |= 1 << (Rank::from(pivot) / TOP);
        }
        self.candidates.used_blocks |= blocks;
        let wide = level.wide.iter().map(|pivot| Rank::from_le_bytes(*pivot));
        let wanted = wide.take_while(|&pivot| pivot < end).filter(|&it| it >= self.wanted.start);
        self.wide.extend(wanted.map(|pivot| (pivot, distance)));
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

    /// Ends the owner, and returns how many candidates it has.
    #[inline(always)]
    pub fn finish(&mut self) -> usize {
        let shortest = &mut self.shortest;
        let narrow = self.narrow[..std::mem::take(&mut self.narrow_count)].iter().map(|&pivot| {
            (pivot.into(), std::mem::replace(&mut shortest[usize::from(pivot)], D::FAR))
        });
        self.candidates.listed.clear();
        self.candidates.listed.extend(narrow);
        if !self.wide.is_empty() {
            self.drop_wide_repeats();
            self.candidates.listed.append(&mut self.wide);
        }
        self.candidates.restrict_to(&self.wanted)
    }

    fn drop_wide_repeats(&mut self) {
        if self.wide.len() > self.short_list && !self.wide_bits.is_empty() {
            self.drop_wide_repeats_by_bits();
            if self.wide.len() <= self.most_wide {
                return;
            }
        }
        self.wide.sort_unstable();
        self.wide.dedup_by_key(|(pivot, _)| *pivot);
        if let Some(&(first_left, _)) = self.wide.get(self.most_wide) {
            self.wide.truncate(self.most_wide);
            self.wanted.end = first_left;
            self.left_from = Some(first_left);
        }
    }

    /// In a large, dense core an owner has millions, and sorting them would take half of the time.
    fn drop_wide_repeats_by_bits(&mut self) {
        let place = |pivot: Rank| (self.band.end - 1 - pivot) as usize;
        let bits = &mut self.wide_bits[..];
        retain(&mut self.wide, |(pivot, _), _| {
            let (word, bit) = (&mut bits[place(pivot) / 64], 1 << (place(pivot) % 64));
            std::mem::replace(word, *word | bit) & bit == 0
        });
        for &(pivot, _) in &self.wide {
            bits[place(pivot) / 64] = 0;
        }
    }
}

/// Joins bitmaps a cache line at a time. The compiler's own loop takes more at once than most have.
#[inline(always)]
fn add_words(seen: &mut [u64], words: &[[u8; 8]]) {
    const LINE: usize = 8;
    let (lines, rest) = words.as_chunks::<LINE>();
    for (seen, line) in seen.as_chunks_mut::<LINE>().0.iter_mut().zip(lines) {
        // Keeps the compiler from making vectors across the lines.
        std::hint::black_box(());
        let line = line.map(u64::from_le_bytes);
        for word in 0..LINE {
            seen[word] |= line[word];
        }
    }
    for (seen, bits) in seen[LINE * lines.len()..].iter_mut().zip(rest) {
        *seen |= u64::from_le_bytes(*bits);
    }
}

impl<D: Distance> CandidateSink for Deduper<D> {
    #[inline(always)]
    fn begin(&mut self, owner: Rank) {
        let start = self.left_from.take().unwrap_or(self.band.start);
        self.wanted = start..self.band.end.min(owner).max(start);
        self.wide_limit = 2048;
        self.candidates.used_blocks = 0;
    }

    #[inline(always)]
    fn add(&mut self, group: Group<'_>, link: Length) {
        match (self.candidates.level, group) {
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
