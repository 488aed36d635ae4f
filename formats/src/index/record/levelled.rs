//! The levelled body, for labels whose distances are all small.
//!
//! ```text
//! head | dense: a nibble for each top pivot | near ends | far ends | near pivots | far pivots
//! ```
//!
//! The other pivots are grouped in levels, one for each distance, so their distances take no room.
//! The dense parts of two labels nearly always give the answer or come close to it, and then only
//! the few pairs of levels that could improve on it are searched.

use super::dense::MAX_DENSE_PIVOTS;
use super::levels::Levels;
use super::loops::{Kernel, OVERREAD};
use crate::fixed_width::number;
use crate::{Entry, Length, Rank};

/// The nibble of a top pivot that is not in the label. Every distance is below it.
pub const ABSENT: u8 = 15;

/// The first pivot that takes four bytes instead of two.
pub(super) const FIRST_FAR: Rank = 1 << 16;

/// The padded body of a label without entries, whatever the size of its dense part.
pub(super) static EMPTY_BODY: [u8; 1 + MAX_DENSE_PIVOTS as usize / 2 + OVERREAD] = {
    let mut body = [ABSENT << 4 | ABSENT; _];
    body[0] = 0;
    body
};

#[derive(Clone, Copy)]
pub struct Levelled<'a> {
    pub dense: &'a [u8],
    pub near: Levels<'a, 2>,
    pub far: Levels<'a, 4>,
}

impl<'a> Levelled<'a> {
    pub fn is_well_framed(body: &[u8], dense_bytes: usize) -> bool {
        let (near_levels, far_levels) = level_counts(body[0]);
        let pivots_start = 1 + dense_bytes + 2 * (near_levels + far_levels);
        let Some(ends) = body.get(1 + dense_bytes..pivots_start) else { return false };
        let (near, far) = ends.as_chunks::<2>().0.split_at(near_levels);
        let count = |ends: &[[u8; 2]]| ends.last().map_or(0, |end| number(end) as usize);
        near_levels.max(far_levels) < ABSENT.into()
            && [near, far].iter().all(|ends| ends.is_sorted_by_key(|end| number(end)))
            && body.len() == pivots_start + 2 * count(near) + 4 * count(far)
    }

    #[inline(always)]
    pub fn new(padded: &'a [u8], dense_bytes: usize) -> Self {
        let (dense, near) = Self::dense_and_near(padded, dense_bytes);
        let far_ends = &padded[1 + dense_bytes + 2 * near.count..];
        let pivots = &near.pivots[2 * near.within(near.count)..];
        Levelled { dense, near, far: Levels::new(far_ends, level_counts(padded[0]).1, pivots) }
    }

    /// All that most joins need.
    #[inline(always)]
    pub fn dense_and_near(padded: &'a [u8], dense_bytes: usize) -> (&'a [u8], Levels<'a, 2>) {
        let (near_levels, far_levels) = level_counts(padded[0]);
        let (dense, ends) = padded[1..].split_at(dense_bytes);
        (dense, Levels::new(ends, near_levels, &ends[2 * (near_levels + far_levels)..]))
    }

    /// The lesser of `best` and the distance to `pivot`.
    #[inline(always)]
    pub fn distance_to(&self, pivot: Rank, best: Length, kernel: impl Kernel) -> Length {
        let below = best.clamp(1, ABSENT.into()) as usize;
        let found = if let Some(nibble) = nibble_of(pivot, self.dense) {
            usize::from(nibble)
        } else if pivot < FIRST_FAR {
            self.near.distance_to((pivot as u16).to_le_bytes(), below, kernel)
        } else {
            self.far.distance_to(pivot.to_le_bytes(), below, kernel)
        };
        if found < below { found as Length } else { best }
    }

    pub fn for_each(&self, mut visit: impl FnMut(Entry)) {
        const LOW_BITS: u64 = u64::MAX / 15;
        for (first, &word) in (0..).step_by(16).zip(self.dense.as_chunks::<8>().0) {
            let word = u64::from_le_bytes(word);
            let mut present = !(word & word >> 1 & word >> 2 & word >> 3) & LOW_BITS;
            while present != 0 {
                let shift = present.trailing_zeros();
                visit(Entry { pivot: first + shift / 4, distance: word >> shift & 15 });
                present &= present - 1;
            }
        }
        self.near.for_each(&mut visit);
        self.far.for_each(&mut visit);
    }

    pub fn is_in_order(&self) -> bool {
        self.near.is_in_order(2 * self.dense.len() as Rank..FIRST_FAR)
            && self.far.is_in_order(FIRST_FAR..Rank::MAX)
    }
}

/// The nibble of `pivot`, if that is a dense one.
#[inline(always)]
pub(super) fn nibble_of(pivot: Rank, dense: &[u8]) -> Option<u8> {
    dense.get(pivot as usize / 2).map(|byte| byte >> (pivot % 2 * 4) & 15)
}

#[inline(always)]
fn level_counts(head: u8) -> (usize, usize) {
    ((head & 15).into(), (head >> 4).into())
}

pub struct LevelledEncoder {
    dense_pivots: u32,
    near: Vec<u8>,
    far: Vec<u8>,
}

impl LevelledEncoder {
    pub fn new(dense_pivots: u32) -> Self {
        LevelledEncoder { dense_pivots, near: Vec::new(), far: Vec::new() }
    }

    /// Appends the body of fewer than 65,536 entries, unless a distance is out of range.
    pub fn encode(&mut self, entries: &mut [Entry], out: &mut Vec<u8>) -> bool {
        let key = |entry: &Entry| entry.distance.min(ABSENT.into()) << 32 | u64::from(entry.pivot);
        if !entries.is_sorted_by_key(key) {
            entries.sort_unstable_by_key(key);
        }
        let fits = |entry: &Entry| (1..ABSENT.into()).contains(&entry.distance);
        if !(entries.first().is_none_or(fits) && entries.last().is_none_or(fits)) {
            return false;
        }

        let head = out.len();
        out.resize(head + 1 + self.dense_pivots as usize / 2, ABSENT << 4 | ABSENT);
        let dense = &mut out[head + 1..];
        let mut ends = [[0u16; ABSENT as usize]; 2];
        let mut levels = [0; 2];
        self.near.clear();
        self.far.clear();
        let mut rest = &*entries;
        for distance in 1..=entries.last().map_or(0, |entry| entry.distance as u8) {
            let mut take_below = |pivot: Rank| {
                let bound = key(&Entry { pivot, distance: distance.into() });
                let taken;
                (taken, rest) = rest.split_at(rest.partition_point(|entry| key(entry) < bound));
                taken
            };
            for entry in take_below(self.dense_pivots) {
                dense[entry.pivot as usize / 2] ^= (distance ^ ABSENT) << (entry.pivot % 2 * 4);
            }
            let lists = [take_below(FIRST_FAR), take_below(Rank::MAX)];
            self.near.extend(lists[0].iter().flat_map(|entry| (entry.pivot as u16).to_le_bytes()));
            self.far.extend(lists[1].iter().flat_map(|entry| entry.pivot.to_le_bytes()));
            for (tier, list) in lists.iter().enumerate() {
                let level = usize::from(distance);
                ends[tier][level] = ends[tier][level - 1] + list.len() as u16;
                levels[tier] = if list.is_empty() { levels[tier] } else { distance };
            }
        }
        out[head] = levels[1] << 4 | levels[0];
        for (ends, levels) in ends.iter().zip(levels) {
            out.extend(ends[1..=levels.into()].iter().flat_map(|end| end.to_le_bytes()));
        }
        out.extend_from_slice(&self.near);
        out.extend_from_slice(&self.far);
        true
    }
}
