//! The join of the dense parts of levelled and packed bodies.
//!
//! Those of the sources are minimised into one, which stays in registers while the targets' pass it.

use super::body::Portal;
use super::loops::{CHUNK, Kernel, from_byte};
use super::packed::Packed;
use super::wide::Wide;
use crate::Length;

/// With portals no farther away, every real sum stays below `u8::MAX`.
const FARTHEST: Length = 63;

/// The chunks that the registers hold.
const MOST_CHUNKS: usize = 4;

/// What the portals of a join are like.
#[derive(Default)]
pub(super) struct Kinds(u8);

const PACKED: u8 = 1;
const UNUSUAL: u8 = 2;

/// The kind of each head.
static KINDS: [u8; 256] = {
    let mut kinds = [0; 256];
    let mut head = 0;
    while head < kinds.len() {
        if Wide::has_head(head as u8) {
            kinds[head] = UNUSUAL;
        } else if Packed::has_head(head as u8) {
            kinds[head] = PACKED;
        }
        head += 1;
    }
    kinds
};

impl Kinds {
    pub fn has_packed(&self) -> bool {
        self.0 & PACKED != 0
    }

    /// Whether a portal has a wide body or is too far away. The join's result is nonsense then.
    pub fn has_unusual(&self) -> bool {
        self.0 & UNUSUAL != 0
    }

    /// Notes the kind of `portal`, and gives `N` chunks of its dense part, from the byte `start` on.
    #[inline(always)]
    fn chunks<'a, const N: usize>(
        &mut self,
        portal: &Portal<'a>,
        start: usize,
    ) -> &'a [[u8; CHUNK]; N] {
        let body = portal.record.padded;
        let kind = KINDS[usize::from(body[0])];
        self.0 |= kind | if portal.away > FARTHEST { UNUSUAL } else { 0 };
        let dense = body.get(start + 1 + usize::from(kind & PACKED)..).unwrap_or_default();
        // Only a wide body can be too short.
        dense.as_chunks().0.first_chunk().unwrap_or(&[[0; CHUNK]; N])
    }
}

/// The least sum over the dense pivots, and what was seen of the portals.
#[inline(always)]
pub(super) fn join(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    dense_bytes: usize,
    kernel: impl Kernel,
) -> (Length, Kinds) {
    let mut kinds = Kinds::default();
    let mut least = kernel.no_lengths();
    let mut start = 0;
    loop {
        let sides = [sources, targets];
        let sums = match (dense_bytes - start) / CHUNK {
            0 => join_chunks::<0, _>(sides, start, &mut kinds, kernel),
            1 => join_chunks::<1, _>(sides, start, &mut kinds, kernel),
            2 => join_chunks::<2, _>(sides, start, &mut kinds, kernel),
            3 => join_chunks::<3, _>(sides, start, &mut kinds, kernel),
            _ => join_chunks::<MOST_CHUNKS, _>(sides, start, &mut kinds, kernel),
        };
        least = kernel.lesser(least, sums);
        start += MOST_CHUNKS * CHUNK;
        if start >= dense_bytes {
            return (from_byte(kernel.least(least)), kinds);
        }
    }
}

#[inline(always)]
fn join_chunks<const N: usize, K: Kernel>(
    [sources, targets]: [&[Portal<'_>]; 2],
    start: usize,
    kinds: &mut Kinds,
    kernel: K,
) -> K::Lengths {
    let mut nearest = [[kernel.no_lengths(); 2]; N];
    for source in sources {
        for (nearest, bytes) in nearest.iter_mut().zip(kinds.chunks::<N>(source, start)) {
            let [low, high] = kernel.lengths(bytes, source.away as u8);
            *nearest = [kernel.lesser(nearest[0], low), kernel.lesser(nearest[1], high)];
        }
    }
    let mut least = kernel.no_lengths();
    for target in targets {
        for (nearest, bytes) in nearest.iter().zip(kinds.chunks::<N>(target, start)) {
            least = kernel.lesser_sum(least, *nearest, kernel.lengths(bytes, target.away as u8));
        }
    }
    least
}
