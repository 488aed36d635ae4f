//! The listed body, for distances that are too long for levels.
//!
//! ```text
//! head | counts | dense: a byte for each top pivot | near pivots | far pivots | their distances
//! ```

use super::dense::MAX_DENSE_BYTES;
use super::levelled::FIRST_FAR;
use super::loops::{NO_PATH, from_byte};
use crate::fixed_width::{number, put_number};
use crate::index::table::width_of;
use crate::{Entry, Length, Rank};

/// The head, with the logarithm of the distances' width in bits 4 and 5.
const LISTED: u8 = 0x8F;
const WIDTH: u8 = 0x30;

/// The head and the two counts.
const PREFIX: usize = 5;

/// The byte of a top pivot that is not in the label.
pub(super) const NOT_LISTED: u8 = u8::MAX;

#[derive(Clone, Copy)]
pub struct Listed<'a> {
    pub dense: &'a [u8],
    pub near: &'a [[u8; 2]],
    pub far: &'a [[u8; 4]],
    /// Those of the near pivots, and then those of the far ones.
    distances: &'a [u8],
    width: usize,
}

impl<'a> Listed<'a> {
    pub fn is_well_framed(body: &[u8], dense_bytes: usize) -> bool {
        let Some(prefix) = body.first_chunk() else { return false };
        let (near, far, width) = parse_prefix(prefix);
        prefix[0] & !WIDTH == LISTED
            && width <= 4
            && body.len() == PREFIX + dense_bytes + near * (2 + width) + far * (4 + width)
    }

    #[inline(always)]
    pub fn new(padded: &'a [u8], dense_bytes: usize) -> Self {
        let (prefix, rest) = padded.split_first_chunk().expect("the record is well framed");
        let (near, far, width) = parse_prefix(prefix);
        let (dense, rest) = rest.split_at(dense_bytes);
        let (near, rest) = rest.split_at(2 * near);
        let (far, distances) = rest.split_at(4 * far);
        Listed { dense, near: near.as_chunks().0, far: far.as_chunks().0, distances, width }
    }

    /// The body of a label without entries.
    #[inline(always)]
    pub fn empty(dense_bytes: usize) -> Self {
        static NO_PIVOTS: [u8; MAX_DENSE_BYTES] = [NOT_LISTED; _];
        Listed { dense: &NO_PIVOTS[..dense_bytes], near: &[], far: &[], distances: &[], width: 1 }
    }

    /// Calls `visit` with each near pivot and its distance.
    #[inline(always)]
    pub fn for_each_near(&self, mut visit: impl FnMut(u16, u32)) {
        #[inline(always)]
        fn each<const W: usize>(body: &Listed<'_>, visit: &mut impl FnMut(u16, u32)) {
            for (pivot, distance) in body.near.iter().zip(body.distances.as_chunks::<W>().0) {
                visit(u16::from_le_bytes(*pivot), number(distance) as u32);
            }
        }
        match self.width {
            1 => each::<1>(self, &mut visit),
            2 => each::<2>(self, &mut visit),
            _ => each::<4>(self, &mut visit),
        }
    }

    #[inline(always)]
    pub fn far_entry(&self, at: usize) -> Entry {
        Entry {
            pivot: Rank::from_le_bytes(self.far[at]),
            distance: self.distance(self.near.len() + at),
        }
    }

    #[inline(always)]
    fn distance(&self, at: usize) -> Length {
        number(&self.distances[at * self.width..][..self.width])
    }

    #[inline(always)]
    pub fn distance_to(&self, pivot: Rank) -> Length {
        let found = if let Some(&byte) = self.dense.get(pivot as usize) {
            return from_byte(byte);
        } else if let Ok(near) = u16::try_from(pivot) {
            self.near.binary_search_by_key(&near, |&it| u16::from_le_bytes(it))
        } else {
            let found = self.far.binary_search_by_key(&pivot, |&it| Rank::from_le_bytes(it));
            found.map(|at| self.near.len() + at)
        };
        found.map_or(NO_PATH, |at| self.distance(at))
    }

    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(Entry)) {
        for (pivot, &distance) in (0..).zip(self.dense).filter(|(_, byte)| **byte != NOT_LISTED) {
            visit(Entry { pivot, distance: distance.into() });
        }
        self.for_each_near(|pivot, distance| {
            visit(Entry { pivot: pivot.into(), distance: distance.into() })
        });
        (0..self.far.len()).for_each(|at| visit(self.far_entry(at)));
    }

    pub fn is_in_order(&self) -> bool {
        let near = self.near.iter().map(|pivot| number(pivot));
        let far = self.far.iter().map(|pivot| number(pivot));
        let is_ordered = [self.dense.len() as u64].into_iter().chain(near).is_sorted();
        is_ordered && [FIRST_FAR.into()].into_iter().chain(far).is_sorted()
    }
}

/// The numbers of near and of far pivots, and the width of a distance.
#[inline(always)]
fn parse_prefix(prefix: &[u8; PREFIX]) -> (usize, usize, usize) {
    let width = 1 << ((prefix[0] & WIDTH) >> 4);
    (number(&prefix[1..3]) as usize, number(&prefix[3..]) as usize, width)
}

/// Appends the body of fewer than 65,536 entries, which are in pivot order. With dense pivots,
/// every distance is below 255.
pub fn encode_listed(entries: &[Entry], dense_pivots: u32, out: &mut Vec<u8>) {
    let (dense, listed) = entries.split_at(entries.partition_point(|it| it.pivot < dense_pivots));
    let (near, far) = listed.split_at(listed.partition_point(|it| it.pivot < FIRST_FAR));
    let longest: Length = listed.iter().map(|entry| entry.distance).max().unwrap_or(0);
    let width = width_of(longest).next_power_of_two();
    out.push(LISTED | (width.ilog2() as u8) << 4);
    put_number(near.len() as u64, 2, out);
    put_number(far.len() as u64, 2, out);
    let start = out.len();
    out.resize(start + dense_pivots as usize, NOT_LISTED);
    dense.iter().for_each(|entry| out[start + entry.pivot as usize] = entry.distance as u8);
    near.iter().for_each(|entry| put_number(entry.pivot.into(), 2, out));
    far.iter().for_each(|entry| put_number(entry.pivot.into(), 4, out));
    listed.iter().for_each(|entry| put_number(entry.distance, width, out));
}
