//! The arcs of one vertex: rising targets, stored as gaps in groups of eight.
//!
//! ```text
//! group = head | gaps | if the graph has weights: width of a length | lengths
//! ```
//!
//! The head holds the number of arcs and the bits of a gap. A reader unpacks all eight lanes of a
//! group and ignores the spare ones, so a list of few arcs costs no unpredictable branch.

use std::borrow::Cow;

use arrayvec::ArrayVec;

use crate::{Entry, Length, Rank};

/// The most arcs of a group.
pub const GROUP: usize = 8;

/// A wider length might not lie within the eight bytes of one load, so it takes all 64 bits.
const WIDEST_PACKED: u32 = 56;

/// The bytes in which the numbers of a group lie at their widest.
const WINDOW: usize = 8 * GROUP;

/// Writes lists, each a group at a time.
pub struct GapEncoder {
    weighted: bool,
    last_target: Rank,
    gaps: ArrayVec<u64, GROUP>,
    lengths: ArrayVec<Length, GROUP>,
}

impl GapEncoder {
    /// Lengths are stored only if the graph is `weighted`.
    pub fn new(weighted: bool) -> Self {
        GapEncoder { weighted, last_target: 0, gaps: ArrayVec::new(), lengths: ArrayVec::new() }
    }

    /// Adds an arc to the list, whose targets rise. `out` may be drained between calls.
    #[inline]
    pub fn push(&mut self, target: Rank, length: Length, out: &mut Vec<u8>) {
        self.gaps.push((target - self.last_target).into());
        self.lengths.push(length);
        self.last_target = target;
        if self.gaps.is_full() {
            self.end_group(out);
        }
    }

    /// Ends the list. The next arc begins another.
    pub fn end_list(&mut self, out: &mut Vec<u8>) {
        if !self.gaps.is_empty() {
            self.end_group(out);
        }
        self.last_target = 0;
    }

    fn end_group(&mut self, out: &mut Vec<u8>) {
        let width = bits_of(&self.gaps).max(1);
        out.push((self.gaps.len() as u8 - 1) << 5 | (width as u8 - 1));
        pack(&self.gaps, width, out);
        if self.weighted {
            let width = Some(bits_of(&self.lengths)).filter(|&bits| bits <= WIDEST_PACKED);
            out.push(width.unwrap_or(u64::BITS) as u8);
            pack(&self.lengths, width.unwrap_or(u64::BITS), out);
        }
        self.gaps.clear();
        self.lengths.clear();
    }
}

fn bits_of(numbers: &[u64]) -> u32 {
    u64::BITS - numbers.iter().fold(0, |all, number| all | number).leading_zeros()
}

fn pack(numbers: &[u64], width: u32, out: &mut Vec<u8>) {
    let mut pending = 0u128;
    let mut bits = 0;
    for &number in numbers {
        pending |= u128::from(number) << bits;
        bits += width;
        if bits >= u64::BITS {
            out.extend((pending as u64).to_le_bytes());
            pending >>= u64::BITS;
            bits -= u64::BITS;
        }
    }
    out.extend(&pending.to_le_bytes()[..bits.div_ceil(8) as usize]);
}

#[inline(always)]
fn unpack(padded: &[u8], width: usize) -> [u64; GROUP] {
    let window: &[u8; WINDOW] = padded.first_chunk().expect("a list is padded");
    let mask = !u64::MAX.unbounded_shl(width as u32);
    std::array::from_fn(|lane| {
        let bit = lane * width;
        let word = window[bit / 8..].first_chunk().expect("no width is over 64");
        u64::from_le_bytes(*word) >> (bit % 8) & mask
    })
}

/// Reads one list. In a forged file a target may be any number.
pub struct GapList<'a> {
    /// The list, and at least 128 bytes of whatever follows it.
    padded: Cow<'a, [u8]>,
    len: usize,
    at: usize,
    last_target: Rank,
    weighted: bool,
}

impl<'a> GapList<'a> {
    #[inline(always)]
    pub(super) fn new(padded: Cow<'a, [u8]>, len: usize, weighted: bool) -> Self {
        GapList { padded, len, at: 0, last_target: 0, weighted }
    }

    /// The targets of the next group, and how many of them count. The graph must have no weights,
    /// or else the group's lengths must be read next.
    #[inline(always)]
    pub fn next_targets(&mut self) -> Option<([Rank; GROUP], usize)> {
        if self.at >= self.len {
            return None;
        }
        let (&head, gaps) = self.padded[self.at..].split_first()?;
        let count = usize::from(head >> 5) + 1;
        let width = usize::from(head & 31) + 1;
        self.at += 1 + (count * width).div_ceil(8);
        let mut target = self.last_target;
        // `array::map` is not reliably inlined.
        let mut targets = [0; GROUP];
        for (lane, gap) in targets.iter_mut().zip(unpack(gaps, width)) {
            target = target.wrapping_add(gap as Rank);
            *lane = target;
        }
        // Only the last group has spare lanes.
        self.last_target = target;
        Some((targets, count))
    }

    #[inline(always)]
    fn next_lengths(&mut self, count: usize) -> [Length; GROUP] {
        let width = usize::from(self.padded[self.at]).min(u64::BITS as usize);
        let lengths = unpack(&self.padded[self.at + 1..], width);
        self.at += 1 + (count * width).div_ceil(8);
        lengths
    }

    /// Visits each arc, as an entry whose pivot is its target. Returns whether the list ends where
    /// it should.
    #[inline(always)]
    pub fn for_each(mut self, mut visit: impl FnMut(Entry)) -> bool {
        while let Some((targets, count)) = self.next_targets() {
            let lengths = if self.weighted { self.next_lengths(count) } else { [1; GROUP] };
            for (pivot, distance) in targets.into_iter().zip(lengths).take(count) {
                visit(Entry { pivot, distance });
            }
        }
        self.at == self.len
    }

    /// The length of the arc to `target`, if there is one.
    #[inline]
    pub fn length_to(mut self, target: Rank) -> Option<Length> {
        loop {
            let (targets, count) = self.next_targets()?;
            let lengths = if self.weighted { self.next_lengths(count) } else { [1; GROUP] };
            if targets[count - 1] >= target {
                return targets[..count].iter().position(|&it| it == target).map(|at| lengths[at]);
            }
        }
    }

    /// The arcs of [`Self::for_each`], for a reader that may stop early.
    pub fn into_arcs(mut self) -> impl Iterator<Item = Entry> + use<'a> {
        let groups = std::iter::from_fn(move || {
            let (targets, count) = self.next_targets()?;
            let lengths = if self.weighted { self.next_lengths(count) } else { [1; GROUP] };
            Some((0..count).map(move |at| Entry { pivot: targets[at], distance: lengths[at] }))
        });
        groups.flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::MAX_LENGTH;

    fn encode(arcs: &[(Rank, Length)], weighted: bool) -> Vec<u8> {
        let mut encoder = GapEncoder::new(weighted);
        let mut bytes = Vec::new();
        arcs.iter().for_each(|&(target, length)| encoder.push(target, length, &mut bytes));
        encoder.end_list(&mut bytes);
        bytes
    }

    #[test]
    fn a_list_has_the_bytes_of_the_specification() {
        let arcs = [(2, 3), (7, 0), (13, 1)];
        assert_eq!(encode(&arcs, false), [0x42, 0xAA, 0x01]);
        assert_eq!(encode(&arcs, true), [0x42, 0xAA, 0x01, 0x02, 0x13]);
    }

    #[test]
    fn lists_of_every_length_and_width_come_back() {
        let mut rng = fastrand::Rng::with_seed(23);
        for (count, bits) in (0..27).flat_map(|count| (0..=62).map(move |bits| (count, bits))) {
            let weighted = rng.bool();
            let targets = (0..count).map(|_| rng.u32(..) >> (bits % 32));
            let targets = std::collections::BTreeSet::from_iter(targets);
            let mut length = || if weighted { rng.u64(..=MAX_LENGTH) >> bits } else { 1 };
            let arcs: Vec<_> = targets.into_iter().map(|target| (target, length())).collect();
            let bytes = encode(&arcs, weighted);
            let padded = [&bytes[..], &[0xFF; 128]].concat();
            let mut found = Vec::new();
            let list = GapList::new(padded.into(), bytes.len(), weighted);
            assert!(list.for_each(|arc| found.push((arc.pivot, arc.distance))));
            assert_eq!(found, arcs);
        }
    }
}
