//! The join of one label, laid out by pivot, with one record after another.

use super::body::{Body, Layout, Record};
use super::compact::{Compact, FIRST_FAR};
use super::levels::Levels;
use super::loops::{CHUNK, Kernel, NO_PATH, Pivots, from_byte};
use crate::{Entry, Length, Rank};

/// So many needles are searched for faster than a level's pivots are looked up.
const FEW: usize = 8;

/// With no longer entry in the source's label, every real sum with a compact body fits a byte.
const LONGEST_BYTE: Length = 239;

/// One source, ready to be joined with many labels.
pub struct SourceLabel<'a, K: Kernel> {
    layout: &'a Layout,
    kernel: K,
    /// There are none if an entry is too long.
    bytes: Option<SourceBytes<K>>,
    /// Room to unpack a body.
    room: Vec<u8>,
}

/// The source's distances as bytes.
struct SourceBytes<K: Kernel> {
    /// For each chunk: those to its even and to its odd pivots.
    dense: Vec<[K::Lengths; 2]>,
    by_near_pivot: Box<[u8; FIRST_FAR as usize]>,
    near: Nearest<2>,
    far: Nearest<4>,
}

/// The source's nearest pivots of one width.
struct Nearest<const W: usize> {
    pivots: [[u8; W]; FEW],
    /// For each distance, how many of all its pivots of this width are nearer, or more than [`FEW`].
    nearer_than: [u8; 256],
}

impl<const W: usize> Nearest<W> {
    fn new(entries: impl Iterator<Item = Entry>) -> Self {
        let mut entries: Vec<_> = entries.collect();
        entries.sort_unstable_by_key(|entry| entry.distance);
        entries.truncate(FEW + 1);
        let pivot = |at| entries.get(at).map_or([0; 4], |entry: &Entry| entry.pivot.to_le_bytes());
        let nearer_than = |length| entries.partition_point(|it| it.distance < length as Length);
        Nearest {
            pivots: std::array::from_fn(|at| std::array::from_fn(|byte| pivot(at)[byte])),
            nearer_than: std::array::from_fn(|length| nearer_than(length) as u8),
        }
    }

    /// Lowers `best` by `levels`. `nearest_of` gives the source's least distance to some pivots.
    #[inline(always)]
    fn reach(
        &self,
        levels: Levels<'_, W>,
        mut best: Length,
        nearest_of: impl Fn(Pivots<'_, W>) -> Length,
        kernel: impl Kernel,
    ) -> Length {
        for distance in 1..=levels.count {
            let to_beat = best.saturating_sub(distance as Length).min(u8::MAX.into());
            let needles = Pivots {
                padded: self.pivots.as_flattened(),
                len: self.nearer_than[to_beat as usize].into(),
            };
            if needles.len == 0 {
                break;
            }
            let level = levels.level(distance);
            if needles.len > FEW || kernel.first_match(needles, level).is_some() {
                best = best.min(nearest_of(level).saturating_add(distance as Length));
            }
        }
        best
    }
}

impl<K: Kernel> SourceBytes<K> {
    fn new(entries: &[Entry], dense_bytes: usize, kernel: K) -> Self {
        let mut table = vec![u8::MAX; FIRST_FAR as usize];
        for entry in entries {
            if let Some(slot) = table.get_mut(entry.pivot as usize) {
                *slot = (entry.distance as u8).min(*slot);
            }
        }
        let halves = |pivots: &[u8; 2 * CHUNK]| {
            [0, 1].map(|half| kernel.load(std::array::from_fn(|lane| pivots[2 * lane + half])))
        };
        let listed = entries.iter().copied().filter(|it| it.pivot as usize >= 2 * dense_bytes);
        SourceBytes {
            dense: table[..2 * dense_bytes].as_chunks().0.iter().map(halves).collect(),
            by_near_pivot: table.try_into().expect("the lengths agree"),
            near: Nearest::new(listed.clone().filter(|entry| entry.pivot < FIRST_FAR)),
            far: Nearest::new(listed.filter(|entry| entry.pivot >= FIRST_FAR)),
        }
    }

    #[inline(always)]
    fn reach(&self, body: Compact<'_>, lengths: &[Length], mut best: Length, kernel: K) -> Length {
        let mut least = kernel.no_lengths();
        for (&own, bytes) in self.dense.iter().zip(body.dense.as_chunks().0) {
            least = kernel.lesser_sum(least, own, kernel.lengths(bytes, 0));
        }
        best = best.min(from_byte(kernel.least(least)));
        best = self.near.reach(
            body.near,
            best,
            #[inline(always)]
            |level| {
                let length =
                    |pivot: &[u8; 2]| self.by_near_pivot[usize::from(u16::from_le_bytes(*pivot))];
                from_byte(level.items().iter().map(length).fold(u8::MAX, u8::min))
            },
            kernel,
        );
        self.far.reach(
            body.far,
            best,
            #[inline(always)]
            |level| level.ranks().map(|pivot| length(lengths, pivot)).fold(NO_PATH, Length::min),
            kernel,
        )
    }
}

impl<'a, K: Kernel> SourceLabel<'a, K> {
    pub fn new(entries: &[Entry], layout: &'a Layout, kernel: K) -> Self {
        let fits = !layout.has_lists && entries.iter().all(|entry| entry.distance <= LONGEST_BYTE);
        let bytes = fits.then(|| SourceBytes::new(entries, layout.dense_bytes, kernel));
        SourceLabel { layout, kernel, bytes, room: Vec::new() }
    }

    /// The lesser of `best` and the distance to the owner of `target`. `lengths` has, by pivot, no
    /// more than the source's entry and no less than the true distance.
    #[inline(always)]
    pub fn reach(&mut self, lengths: &[Length], target: Record<'_>, mut best: Length) -> Length {
        let (compact, bytes) = match (target.body(self.layout), &self.bytes) {
            (Body::Compact(compact), Some(bytes)) => (compact, bytes),
            (Body::Packed(packed), Some(bytes)) => (packed.unpacked(&mut self.room), bytes),
            (body, _) => {
                body.for_each(|entry| {
                    best = best.min(length(lengths, entry.pivot).saturating_add(entry.distance))
                });
                return best;
            }
        };
        bytes.reach(compact, lengths, best, self.kernel)
    }
}

#[inline(always)]
fn length(lengths: &[Length], pivot: Rank) -> Length {
    lengths.get(pivot as usize).copied().unwrap_or(NO_PATH)
}
