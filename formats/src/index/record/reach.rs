//! The join of one label, laid out by pivot, with one record after another.

use super::body::{Body, Layout, Record};
use super::compact::{ABSENT, Compact};
use super::levels::Levels;
use super::loops::NO_PATH;
use crate::{Entry, Length, Rank};

/// What speeds up the joins of one source with compact bodies.
pub struct SourceLabel {
    /// Its distances to the even and to the odd dense pivots, unless one is too long for a byte.
    dense: Option<[Vec<u8>; 2]>,
    /// Its least distance to any other pivot.
    nearest_listed: Length,
}

impl SourceLabel {
    pub fn new(entries: &[Entry], layout: &Layout) -> Self {
        let mut dense =
            Some([vec![u8::MAX; layout.dense_bytes], vec![u8::MAX; layout.dense_bytes]]);
        let mut nearest_listed = NO_PATH;
        for &Entry { pivot, distance } in entries {
            if pivot as usize >= 2 * layout.dense_bytes {
                nearest_listed = nearest_listed.min(distance);
            } else if distance >= (u8::MAX - ABSENT).into() {
                dense = None;
            } else if let Some(dense) = &mut dense {
                let slot = &mut dense[pivot as usize % 2][pivot as usize / 2];
                *slot = (distance as u8).min(*slot);
            }
        }
        SourceLabel { dense, nearest_listed }
    }

    /// The lesser of `best` and the distance to the owner of `target`. `lengths` has, by pivot, no
    /// more than the source's entry and no less than the true distance.
    #[inline(always)]
    pub fn reach(
        &self,
        lengths: &[Length],
        target: Record<'_>,
        layout: &Layout,
        mut best: Length,
    ) -> Length {
        let mut room = Vec::new();
        let (compact, [even, odd]) = match (target.body(layout), &self.dense) {
            (Body::Compact(compact), Some(dense)) => (compact, dense),
            (Body::Packed(packed), Some(dense)) => (packed.unpacked(&mut room), dense),
            (body, _) => {
                body.for_each(|entry| {
                    best = best.min(length(lengths, entry.pivot).saturating_add(entry.distance))
                });
                return best;
            }
        };
        let Compact { dense, near, far } = compact;
        let sum = |own: u8, nibble: u8| {
            if nibble == ABSENT { u8::MAX } else { own.saturating_add(nibble) }
        };
        let mut least = [u8::MAX; 32];
        let chunks = dense
            .as_chunks::<32>()
            .0
            .iter()
            .zip(even.as_chunks::<32>().0)
            .zip(odd.as_chunks::<32>().0);
        for ((bytes, even), odd) in chunks {
            for lane in 0..32 {
                least[lane] = least[lane]
                    .min(sum(even[lane], bytes[lane] & 15))
                    .min(sum(odd[lane], bytes[lane] >> 4));
            }
        }
        let least = least.into_iter().fold(u8::MAX, u8::min);
        if least < u8::MAX {
            best = best.min(least.into());
        }
        self.reach_by_levels(lengths, far, self.reach_by_levels(lengths, near, best))
    }

    #[inline(always)]
    fn reach_by_levels<const W: usize>(
        &self,
        lengths: &[Length],
        levels: Levels<'_, W>,
        mut best: Length,
    ) -> Length {
        for distance in 1..=levels.ends.len() {
            if self.nearest_listed.saturating_add(distance as Length) >= best {
                break;
            }
            let nearest = levels
                .level(distance)
                .ranks()
                .map(|pivot| length(lengths, pivot))
                .fold(NO_PATH, Length::min);
            best = best.min(nearest.saturating_add(distance as Length));
        }
        best
    }
}

#[inline(always)]
fn length(lengths: &[Length], pivot: Rank) -> Length {
    lengths.get(pivot as usize).copied().unwrap_or(NO_PATH)
}
