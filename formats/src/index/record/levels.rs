//! Lists of pivots grouped by distance, and the search of two for a common pivot.

use std::hint::select_unpredictable;

use super::loops::{Kernel, Pivots};
use crate::{Entry, Rank};

/// Past this many pivots in a level, merging is faster than comparing each with each.
const MAX_NEEDLES: usize = 24;

/// The most needles of a search through all levels at once.
const MAX_MIXED_NEEDLES: usize = 256;

/// Past this bound, one search through all levels is worth trying before one for each.
const MANY_LEVELS: usize = 6;

/// A list has at most 14 levels, and their ends are read from a window of this many.
const WINDOW: usize = 16;

/// Pivots of one width, by distance from 1 up and then by rank.
#[derive(Clone, Copy)]
pub struct Levels<'a, const W: usize> {
    /// For each distance up to `count`, the number of pivots within it. The rest is padding.
    ends: &'a [[u8; 2]; WINDOW],
    pub count: usize,
    pub pivots: &'a [u8],
}

impl<'a, const W: usize> Levels<'a, W> {
    /// Both `ends` and `pivots` are followed by their record's padding.
    #[inline(always)]
    pub fn new(ends: &'a [u8], count: usize, pivots: &'a [u8]) -> Self {
        let ends = ends.as_chunks().0.first_chunk().expect("the record is padded");
        Levels { ends, count, pivots }
    }

    /// The first `count` levels, with their pivots in another place.
    #[inline(always)]
    pub fn moved_to(self, pivots: &'a [u8], count: usize) -> Self {
        Levels { pivots, count, ..self }
    }

    pub fn ends(&self) -> &'a [[u8; 2]] {
        &self.ends[..self.count]
    }

    /// The number of pivots within `distance`.
    #[inline(always)]
    pub fn within(&self, distance: usize) -> usize {
        let levels = distance.min(self.count);
        let end = u16::from_le_bytes(self.ends[levels.wrapping_sub(1) % WINDOW]);
        select_unpredictable(levels == 0, 0, end.into())
    }

    /// The pivots within `distance`.
    #[inline(always)]
    pub fn up_to(&self, distance: usize) -> Pivots<'a, W> {
        Pivots { padded: self.pivots, len: self.within(distance) }
    }

    #[inline(always)]
    fn slice(&self, start: usize, end: usize) -> Pivots<'a, W> {
        Pivots { padded: &self.pivots[start * W..], len: end.saturating_sub(start) }
    }

    #[inline(always)]
    pub fn level(&self, distance: usize) -> Pivots<'a, W> {
        self.slice(self.within(distance - 1), self.within(distance))
    }

    /// The distance of the pivot at `position`.
    #[inline(always)]
    fn distance_at(&self, position: usize) -> usize {
        let is_before = |end: &&[u8; 2]| usize::from(u16::from_le_bytes(**end)) <= position;
        1 + self.ends.iter().take_while(is_before).count()
    }

    /// The lesser of `best`, which is at least 1, and the distance of `pivot`.
    #[inline(always)]
    pub fn distance_to(&self, pivot: [u8; W], best: usize, kernel: impl Kernel) -> usize {
        kernel.position(pivot, self.up_to(best - 1)).map_or(best, |at| self.distance_at(at))
    }

    /// The least distance in `from..below` at which one of the ascending `needles` is listed.
    #[inline(always)]
    fn find(
        &self,
        needles: Pivots<'_, W>,
        from: usize,
        below: usize,
        kernel: impl Kernel,
    ) -> Option<usize> {
        if needles.len > MAX_NEEDLES {
            return kernel.apart(
                #[inline(always)]
                || self.find_by_merging(needles, from, below, kernel),
            );
        }
        let start = self.within(from - 1);
        let haystack = self.slice(start, self.within(below - 1));
        kernel.first_match(needles, haystack).map(|at| self.distance_at(start + at))
    }

    #[inline(always)]
    fn find_by_merging(
        &self,
        needles: Pivots<'_, W>,
        from: usize,
        below: usize,
        kernel: impl Kernel,
    ) -> Option<usize> {
        let mut distance = from;
        while distance < below.min(self.count + 1) {
            if meet(needles, self.level(distance), kernel) {
                return Some(distance);
            }
            distance += 1;
        }
        None
    }

    /// Lowers `best` to the least sum of distances to a common pivot. Of each pair of levels, the
    /// nearer gives the needles: it is almost always the smaller.
    #[inline(always)]
    pub fn join(&self, other: &Self, mut best: usize, kernel: impl Kernel) -> usize {
        if best <= 2 || best > MANY_LEVELS && self.is_disjoint_from(other, best - 2, kernel) {
            return best;
        }
        if let Some(far) = other.find(self.up_to(1), 1, best - 1, kernel) {
            best = 1 + far;
        }
        if best <= 3 {
            return best;
        }
        kernel.apart(
            #[inline(always)]
            || self.join_deeper(other, best, kernel),
        )
    }

    /// The same for all but this one's first level.
    #[inline(always)]
    fn join_deeper(&self, other: &Self, mut best: usize, kernel: impl Kernel) -> usize {
        let mut near = 1;
        while 2 * near + 1 < best && near <= self.count.min(other.count) {
            if let Some(far) = self.find(other.level(near), near + 1, best - near, kernel) {
                best = near + far;
            }
            near += 1;
            if 2 * near >= best {
                break;
            }
            if let Some(far) = other.find(self.level(near), near, best - near, kernel) {
                best = near + far;
            }
        }
        best
    }

    /// Whether the two are quickly seen to share no pivot within `distance`.
    #[inline(always)]
    fn is_disjoint_from(&self, other: &Self, distance: usize, kernel: impl Kernel) -> bool {
        let [a, b] = [self.up_to(distance), other.up_to(distance)];
        let (needles, haystack) = select_unpredictable(a.len < b.len, (a, b), (b, a));
        needles.len <= MAX_MIXED_NEEDLES && kernel.first_match(needles, haystack).is_none()
    }

    pub fn for_each(&self, visit: &mut impl FnMut(Entry)) {
        for level in 1..=self.count {
            self.level(level)
                .ranks()
                .for_each(|pivot| visit(Entry { pivot, distance: level as _ }));
        }
    }

    pub fn is_in_order(&self, range: std::ops::Range<Rank>) -> bool {
        (1..=self.count).map(|distance| self.level(distance)).all(|level| {
            level.ranks().is_sorted() && level.ranks().all(|pivot| range.contains(&pivot))
        })
    }
}

/// Whether two ascending lists share a pivot. They are merged by blocks.
#[inline(always)]
fn meet<const W: usize>(mut a: Pivots<'_, W>, mut b: Pivots<'_, W>, kernel: impl Kernel) -> bool {
    while a.len > 0 && b.len > 0 {
        let needles = Pivots { len: a.len.min(8), ..a };
        let haystack = Pivots { len: b.len.min(16), ..b };
        if kernel.first_match(needles, haystack).is_some() {
            return true;
        }
        let ends_first = needles.rank(needles.len - 1) < haystack.rank(haystack.len - 1);
        a = a.without_first(select_unpredictable(ends_first, needles.len, 0));
        b = b.without_first(select_unpredictable(ends_first, 0, haystack.len));
    }
    false
}
