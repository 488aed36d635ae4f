//! The join of one label, laid out by pivot, with one record after another.

use super::body::{Body, Layout, Record};
use super::levelled::{FIRST_FAR, Levelled};
use super::levels::Levels;
use super::loops::{CHUNK, Kernel, NO_PATH, Pivots, from_byte};
use crate::{Entry, Length, Rank};

/// So many needles are searched for faster than a level's pivots are looked up.
const FEW: usize = 8;

/// With no longer entry in the source's label, every real sum with a levelled body fits a byte.
const LONGEST_BYTE: Length = 239;

/// One source, ready to be joined with many labels.
pub struct SourceLabel<'a> {
    layout: &'a Layout,
    /// There are none if an entry is too long, or if the bodies have no levels.
    bytes: Option<SourceBytes>,
    /// Room to unpack a body.
    room: Vec<u8>,
}

/// The source's distances as bytes.
struct SourceBytes {
    /// For each chunk: those to its even and to its odd pivots.
    dense: Vec<[[u8; CHUNK]; 2]>,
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

impl SourceBytes {
    fn new(entries: &[Entry], dense_bytes: usize) -> Self {
        let mut table = vec![u8::MAX; FIRST_FAR as usize];
        for entry in entries {
            if let Some(slot) = table.get_mut(entry.pivot as usize) {
                *slot = (entry.distance as u8).min(*slot);
            }
        }
        let halves = |pivots: &[u8; 2 * CHUNK]| {
            [0, 1].map(|half| std::array::from_fn(|lane| pivots[2 * lane + half]))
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
    fn reach(
        &self,
        body: Levelled<'_>,
        lengths: &[Length],
        mut best: Length,
        kernel: impl Kernel,
    ) -> Length {
        let mut least = kernel.no_lengths();
        for (&[even, odd], bytes) in self.dense.iter().zip(body.dense.as_chunks().0) {
            let own = [kernel.load(even), kernel.load(odd)];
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

impl<'a> SourceLabel<'a> {
    /// Lays out the `entries` of one label.
    pub fn new(entries: &[Entry], layout: &'a Layout) -> Self {
        let fits = !layout.has_lists && entries.iter().all(|entry| entry.distance <= LONGEST_BYTE);
        let bytes = fits.then(|| SourceBytes::new(entries, layout.dense_bytes));
        SourceLabel { layout, bytes, room: Vec::new() }
    }

    /// Lowers the length of the owner of `target` to its distance.
    #[inline(always)]
    pub(in crate::index) fn reach(
        &mut self,
        target: Record<'_>,
        lengths: &mut [Length],
        kernel: impl Kernel,
    ) {
        let mut best = lengths[target.owner as usize];
        let mut go_by = |entry: Entry| {
            best = best.min(length(lengths, entry.pivot).saturating_add(entry.distance));
        };
        if let Some(roots) = &self.layout.roots {
            let mut entries = Vec::new();
            target.tuples(roots).entries(&mut entries);
            entries.into_iter().for_each(&mut go_by);
        }
        lengths[target.owner as usize] = match (target.body(self.layout), &self.bytes) {
            (Body::Levelled(body), Some(bytes)) => bytes.reach(body, lengths, best, kernel),
            (Body::Packed(packed), Some(bytes)) => {
                bytes.reach(packed.unpacked(&mut self.room), lengths, best, kernel)
            }
            (body, _) => {
                body.for_each(go_by);
                best
            }
        };
    }
}

#[inline(always)]
fn length(lengths: &[Length], pivot: Rank) -> Length {
    lengths.get(pivot as usize).copied().unwrap_or(NO_PATH)
}
