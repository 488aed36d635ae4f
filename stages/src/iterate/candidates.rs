//! One owner's distinct candidates, and their encoding for a run.

use std::ops::Range;

use hopdb_formats::labels::{GroupEncoder, LabelBlocks, NARROW, TOP, TOP_WORDS, TopSet, word_mask};
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Rank, Result};

use crate::iterate::distance::{Distance, boxed_array};
use crate::runtime::parallel::Emit;
use crate::runtime::simd::retain;

/// The narrow pivots are taken in *blocks* of 2,048. The first block is the top pivots.
pub(super) const BLOCKS: usize = (NARROW / TOP) as usize;

/// An owner's candidates are encoded in pieces of about so many, which keeps the messages small.
const PIECE: usize = 2048;

pub(super) struct Candidates<D> {
    /// The distance of all of them, if it is known. Only then is the bitmap used.
    pub level: Option<D>,
    /// Narrow pivots, by block.
    pub bitmap: Box<[TopSet; BLOCKS]>,
    /// A bit for each block that may have any.
    pub used_blocks: u32,
    /// The other pivots and their distances, in no order.
    pub listed: Vec<(Rank, D)>,
}

/// The places of the bits that are set.
#[inline(always)]
pub(super) fn places(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// Empties the `words` of a block, and adds an `item` for each of its pivots to `list`.
#[inline(always)]
fn drain<T>(words: &mut TopSet, block: usize, list: &mut Vec<T>, item: impl Fn(Rank) -> T) {
    let mut used = 0;
    for (place, &word) in words.iter().enumerate() {
        used |= u64::from(word != 0) << place;
    }
    for word in places(used) {
        let first = (block * TOP_WORDS + word) as Rank * 64;
        for bit in places(std::mem::take(&mut words[word % TOP_WORDS])) {
            list.push(item(first + bit as Rank));
        }
    }
}

impl<D: Distance> Candidates<D> {
    pub fn new(level: Option<D>) -> Self {
        let bitmap = boxed_array([0; TOP_WORDS]);
        Candidates { level, bitmap, used_blocks: 0, listed: Vec::new() }
    }

    #[inline(always)]
    pub fn count_in(&self, block: usize) -> usize {
        self.bitmap[block].iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Drops the bitmap's pivots that are not `wanted`, and counts all that remain.
    #[inline(always)]
    pub fn restrict_to(&mut self, wanted: &Range<Rank>) -> usize {
        let mut count = self.listed.len();
        for block in places(self.used_blocks.into()) {
            let first = block as Rank * TOP;
            if first < wanted.start || wanted.end < first + TOP {
                for (word, bits) in (block * TOP_WORDS..).zip(&mut self.bitmap[block]) {
                    *bits &= word_mask(word, wanted);
                }
            }
            count += self.count_in(block);
        }
        count
    }

    /// Moves a block's pivots to the end of the list, in order.
    #[inline(always)]
    pub fn list(&mut self, block: usize) {
        let Some(level) = self.level else { return };
        drain(&mut self.bitmap[block], block, &mut self.listed, |pivot| (pivot, level));
        self.used_blocks &= !(1 << block);
    }

    /// With a level: moves the narrow pivots from the list to the bitmap, which is quicker than sorting
    /// them.
    #[inline(always)]
    fn mark_narrow(&mut self) {
        let words = self.bitmap.as_flattened_mut();
        retain(
            &mut self.listed,
            #[inline(always)]
            |(pivot, _), _| {
                let Some(word) = words.get_mut(pivot as usize / 64) else { return true };
                *word |= 1 << (pivot % 64);
                self.used_blocks |= 1 << (pivot / TOP);
                false
            },
        );
    }
}

/// Encodes the candidates of one owner after another.
pub(super) struct CandidateEncoder<D> {
    groups: GroupEncoder,
    /// Room to turn them into columns.
    pivots: Vec<Rank>,
    distances: Vec<D>,
}

impl<D: Distance> CandidateEncoder<D> {
    pub fn new(files: &RunFiles) -> Self {
        CandidateEncoder {
            groups: GroupEncoder::new(files),
            pivots: Vec::new(),
            distances: Vec::new(),
        }
    }

    /// Encodes `candidates`, and empties their bitmap.
    #[inline(always)]
    pub fn encode(
        &mut self,
        owner: Rank,
        candidates: &mut Candidates<D>,
        emit: Emit<'_, LabelBlocks>,
    ) -> Result<()> {
        if let Some(level) = candidates.level {
            return self.encode_level(owner, level.into() as u8, candidates, emit);
        }
        candidates.listed.sort_unstable_by_key(|(pivot, _)| *pivot);
        for piece in candidates.listed.chunks(PIECE) {
            self.pivots.extend(piece.iter().map(|(pivot, _)| pivot));
            self.distances.extend(piece.iter().map(|(_, distance)| distance));
            self.groups.push_pairs(owner, &self.pivots, &self.distances);
            self.end_piece(emit)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn encode_level(
        &mut self,
        owner: Rank,
        level: u8,
        candidates: &mut Candidates<D>,
        emit: Emit<'_, LabelBlocks>,
    ) -> Result<()> {
        candidates.mark_narrow();
        if candidates.used_blocks == 0 && candidates.listed.is_empty() {
            return Ok(());
        }
        candidates.listed.sort_unstable_by_key(|(pivot, _)| *pivot);
        let mut top = std::mem::take(&mut candidates.bitmap[0]);
        let mut blocks = places(u64::from(std::mem::take(&mut candidates.used_blocks)) & !1);
        let mut wide = candidates.listed.chunks(PIECE);
        let mut has_more = true;
        while has_more {
            while has_more && self.pivots.len() < PIECE {
                if let Some(block) = blocks.next() {
                    drain(&mut candidates.bitmap[block], block, &mut self.pivots, |pivot| pivot);
                } else if let Some(piece) = wide.next() {
                    self.pivots.extend(piece.iter().map(|(pivot, _)| pivot));
                } else {
                    has_more = false;
                }
            }
            self.groups.push_level(owner, level, std::mem::take(&mut top), &self.pivots);
            self.end_piece(emit)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn end_piece(&mut self, emit: Emit<'_, LabelBlocks>) -> Result<()> {
        self.pivots.clear();
        self.distances.clear();
        self.groups.take_batch().map_or(Ok(()), emit)
    }

    /// Those that were not yet emitted.
    pub fn take_all(&mut self) -> LabelBlocks {
        self.groups.take_all()
    }
}
