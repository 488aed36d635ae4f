//! Lists of pivots grouped by distance, and the search of two for a common pivot.

use std::hint::select_unpredictable;

use super::loops::{Kernel, Pivots};
use crate::index::table::number;
use crate::{Entry, Rank};

/// Past this many pivots in a level, merging is faster than comparing each with each.
const MAX_NEEDLES: usize = 256;

/// Past this bound, one search through all levels is worth trying before one for each.
const MANY_LEVELS: usize = 6;

/// Pivots of one width, by distance from 1 up and then by rank.
#[derive(Clone, Copy)]
pub struct Levels<'a, const W: usize> {
    /// For each distance, the number of pivots within it.
    pub ends: &'a [[u8; 2]],
    pub pivots: &'a [u8],
}

impl<'a, const W: usize> Levels<'a, W> {
    pub const NONE: Self = Levels { ends: &[], pivots: &[] };

    /// The number of pivots within `distance`.
    #[inline(always)]
    pub fn within(&self, distance: usize) -> usize {
        let end = self.ends.get(distance.min(self.ends.len()).wrapping_sub(1));
        end.map_or(0, |&end| u16::from_le_bytes(end).into())
    }

    #[inline(always)]
    fn slice(&self, start: usize, end: usize) -> Pivots<'a, W> {
        Pivots { padded: &self.pivots[start * W..], len: end.saturating_sub(start) }
    }

    #[inline(always)]
    pub fn level(&self, distance: usize) -> Pivots<'a, W> {
        self.slice(self.within(distance - 1), self.within(distance))
    }

    /// The least distance in `from..below` at which one of the ascending `needles` is listed.
    #[inline(always)]
    pub fn find(
        &self,
        needles: &[[u8; W]],
        from: usize,
        below: usize,
        kernel: impl Kernel,
    ) -> Option<usize> {
        let start = self.within(from - 1);
        let haystack = self.slice(start, self.within(below.saturating_sub(1)));
        if needles.is_empty() || haystack.len == 0 {
            return None;
        }
        if needles.len() > MAX_NEEDLES {
            return self.find_by_merging(needles, from, below);
        }
        let position = start + kernel.first_match(needles, haystack)?;
        (from..below).find(|&distance| position < self.within(distance))
    }

    #[cold]
    fn find_by_merging(self, needles: &[[u8; W]], from: usize, below: usize) -> Option<usize> {
        (from..below.min(self.ends.len() + 1)).find(|&distance| {
            let level = self.level(distance).items();
            let mut i = 0;
            let mut j = 0;
            while let (Some(a), Some(b)) = (needles.get(i), level.get(j)) {
                if a == b {
                    return true;
                }
                let a_is_less = number(a) < number(b);
                i += usize::from(a_is_less);
                j += usize::from(!a_is_less);
            }
            false
        })
    }

    /// Lowers `best` to the least sum of distances to a common pivot. Of each pair of levels, the
    /// nearer gives the needles: it is almost always the smaller.
    #[inline(always)]
    pub fn join(&self, other: &Self, mut best: usize, kernel: impl Kernel) -> usize {
        if best > MANY_LEVELS && self.is_disjoint_from(other, best - 2, kernel) {
            return best;
        }
        let mut near = 1;
        while 2 * near < best && near <= self.ends.len().min(other.ends.len()) {
            if let Some(far) = other.find(self.level(near).items(), near, best - near, kernel) {
                best = near + far;
            }
            if let Some(far) = self.find(other.level(near).items(), near + 1, best - near, kernel) {
                best = near + far;
            }
            near += 1;
        }
        best
    }

    /// Whether the two are quickly seen to share no pivot within `distance`.
    #[inline(always)]
    fn is_disjoint_from(&self, other: &Self, distance: usize, kernel: impl Kernel) -> bool {
        let [a, b] = [self.slice(0, self.within(distance)), other.slice(0, other.within(distance))];
        let (needles, haystack) = select_unpredictable(a.len < b.len, (a, b), (b, a));
        needles.len <= MAX_NEEDLES && kernel.first_match(needles.items(), haystack).is_none()
    }

    pub fn for_each(&self, visit: &mut impl FnMut(Entry)) {
        for level in 1..=self.ends.len() {
            self.level(level)
                .ranks()
                .for_each(|pivot| visit(Entry { pivot, distance: level as _ }));
        }
    }

    pub fn is_in_order(&self, range: std::ops::Range<Rank>) -> bool {
        (1..=self.ends.len()).map(|distance| self.level(distance)).all(|level| {
            level.ranks().is_sorted() && level.ranks().all(|pivot| range.contains(&pivot))
        })
    }
}
