//! The packed body: a compact body whose near pivots mostly take one byte.
//!
//! ```text
//! head | far levels | dense | near ends | far ends | far pivots | for each near level: its pivots
//! a level's pivots = blocks | for each block: its count | low bytes | the other pivots, whole
//! ```
//!
//! A block is 256 pivots that share their high byte. The high pivots are in many labels, so a long
//! level has several from each of the first blocks. A join unpacks only the levels that it needs.

use super::compact::{ABSENT, Compact};
use super::levels::Levels;
use super::loops::{Kernel, Pivots};
use crate::index::table::number;

/// In the head's high four bits, where a compact body has its number of far levels.
const PACKED: u8 = 0xF0;

/// A block is unpacked in pieces of this many pivots, of which the last may run on.
const PIECE: usize = 16;

/// What may be written past the end of an unpacked list, or read there by a kernel.
const SLACK: usize = 128;

#[derive(Clone, Copy)]
pub struct Packed<'a> {
    /// The body without its near pivots, though with their ends.
    pub rest: Compact<'a>,
    /// The near levels, and the record's padding.
    levels: &'a [u8],
}

impl<'a> Packed<'a> {
    #[inline(always)]
    pub fn has_head(head: u8) -> bool {
        head & PACKED == PACKED
    }

    pub fn is_well_framed(body: &[u8], dense_bytes: usize) -> bool {
        let check = || {
            let near_levels = usize::from(body[0] & !PACKED);
            let far_levels = usize::from(*body.get(1)?);
            let (ends, rest) =
                body.get(2 + dense_bytes..)?.split_at_checked(2 * (near_levels + far_levels))?;
            let (near, far) = ends.as_chunks::<2>().0.split_at(near_levels);
            let is_sound = near_levels.max(far_levels) < ABSENT.into()
                && [near, far].iter().all(|ends| ends.is_sorted_by_key(|end| number(end)));
            let mut rest = rest.get(4 * far.last().map_or(0, |end| number(end) as usize)..)?;
            let mut start = 0;
            for end in near.iter().map(|end| number(end) as usize) {
                let (&blocks, counts) = rest.split_first()?;
                let (counts, pivots) = counts.split_at_checked(blocks.into())?;
                let low_bytes: usize = counts.iter().map(|&count| usize::from(count)).sum();
                let whole = end.checked_sub(start + low_bytes)?;
                rest = pivots.get(low_bytes + 2 * whole..)?;
                start = end;
            }
            Some(is_sound && rest.is_empty())
        };
        check() == Some(true)
    }

    #[inline(always)]
    pub fn new(padded: &'a [u8], dense_bytes: usize) -> Self {
        let (dense, rest) = padded[2..].split_at(dense_bytes);
        let (near_ends, rest) = rest.split_at(2 * usize::from(padded[0] & !PACKED));
        let (far_ends, pivots) = rest.split_at(2 * usize::from(padded[1]));
        let near = Levels { ends: near_ends.as_chunks().0, pivots: &[] };
        let far = Levels { ends: far_ends.as_chunks().0, pivots };
        let levels = &pivots[4 * far.within(far.ends.len())..];
        Packed { rest: Compact { dense, near, far }, levels }
    }

    /// The whole body as a compact one, whose near pivots are in `room`.
    pub fn unpacked<'b>(&self, room: &'b mut Vec<u8>) -> Compact<'b>
    where
        'a: 'b,
    {
        room.resize(self.room_for(usize::MAX), 0);
        self.unpack(usize::MAX, room)
    }

    /// The bytes that the levels up to `distance` need to be unpacked.
    #[inline(always)]
    pub fn room_for(&self, distance: usize) -> usize {
        2 * self.rest.near.within(distance) + SLACK
    }

    /// Whether `pivot`, which is near and not dense, is at `distance`. Nothing is unpacked.
    #[inline(always)]
    pub fn has_near(&self, pivot: u16, distance: usize, kernel: impl Kernel) -> bool {
        let near = &self.rest.near;
        if distance > near.ends.len() {
            return false;
        }
        let sum =
            |counts: &[u8]| usize::from(counts.iter().map(|&count| u16::from(count)).sum::<u16>());
        let mut bytes = self.levels;
        for level in 1..=distance {
            let (counts, pivots) = bytes[1..].split_at(bytes[0].into());
            let (low_bytes, whole) = pivots.split_at(sum(counts));
            let len = near.within(level) - near.within(level - 1) - low_bytes.len();
            if level == distance {
                let block = usize::from((pivot >> 8) - first_block(self.rest.dense.len()));
                let is_low = counts.get(block).is_some_and(|&count| {
                    low_bytes[sum(&counts[..block])..][..count.into()].contains(&(pivot as u8))
                });
                return is_low
                    || kernel
                        .first_match(&[pivot.to_le_bytes()], Pivots { padded: whole, len })
                        .is_some();
            }
            bytes = &whole[2 * len..];
        }
        false
    }

    /// The body without its near pivots that are farther than `distance`.
    #[inline(always)]
    pub fn unpack<'b>(&self, distance: usize, room: &'b mut [u8]) -> Compact<'b>
    where
        'a: 'b,
    {
        let ends = &self.rest.near.ends[..distance.min(self.rest.near.ends.len())];
        let first_block = first_block(self.rest.dense.len());
        let mut bytes = self.levels;
        let mut filled = 0;
        for end in ends {
            let (counts, mut pivots) = bytes[1..].split_at(bytes[0].into());
            for (block, &count) in (first_block..).zip(counts) {
                let count = usize::from(count);
                let mut done = 0;
                loop {
                    widen(
                        &pivots[done..][..PIECE],
                        block,
                        &mut room[filled + 2 * done..][..2 * PIECE],
                    );
                    done += PIECE;
                    if done >= count {
                        break;
                    }
                }
                pivots = &pivots[count..];
                filled += 2 * count;
            }
            let whole;
            (whole, bytes) = pivots.split_at(2 * number(end) as usize - filled);
            room[filled..][..whole.len()].copy_from_slice(whole);
            filled += whole.len();
        }
        Compact { near: Levels { ends, pivots: room }, ..self.rest }
    }
}

/// The block of the first pivot that is not dense.
#[inline(always)]
fn first_block(dense_bytes: usize) -> u16 {
    (2 * dense_bytes / 256) as u16
}

#[inline(always)]
fn widen(low_bytes: &[u8], block: u16, out: &mut [u8]) {
    // `array::from_fn` is not always inlined, and would then be built without vector instructions.
    let mut pivots = [0; PIECE];
    for at in 0..PIECE {
        pivots[at] = (u16::from(low_bytes[at]) | block << 8).to_le();
    }
    out.copy_from_slice(bytemuck::bytes_of(&pivots));
}

/// Replaces the compact body at the end of `out`, which begins at `start`, by a packed one if that
/// saves an eighth of it. `scratch` is any buffer.
pub fn pack_if_smaller(out: &mut Vec<u8>, start: usize, dense_bytes: usize, scratch: &mut Vec<u8>) {
    let body = Compact::new(&out[start..], dense_bytes);
    let Compact { dense, near, far } = body;
    scratch.clear();
    scratch.extend([PACKED | near.ends.len() as u8, far.ends.len() as u8]);
    for part in [dense, near.ends.as_flattened(), far.ends.as_flattened(), far.pivots] {
        scratch.extend_from_slice(part);
    }
    for distance in 1..=near.ends.len() {
        pack_level(near.level(distance).items(), first_block(dense_bytes) as u8, scratch);
    }
    if scratch.len() * 8 <= (out.len() - start) * 7 {
        out.truncate(start);
        out.extend_from_slice(scratch);
    }
}

fn pack_level(pivots: &[[u8; 2]], first_block: u8, out: &mut Vec<u8>) {
    // A block costs a byte and some time, and each pivot in it saves a byte.
    const BLOCK_COST: usize = 2;
    let mut counts = [0u8; 255];
    let mut blocks = 0;
    let mut low_bytes = 0;
    let mut passed = 0;
    for same in pivots.chunk_by(|a, b| a[1] == b[1]) {
        let block = usize::from(same[0][1] - first_block);
        let (Some(slot), Ok(count)) = (counts.get_mut(block), u8::try_from(same.len())) else {
            break;
        };
        *slot = count;
        passed += same.len();
        if passed - low_bytes > BLOCK_COST * (block + 1 - blocks) {
            blocks = block + 1;
            low_bytes = passed;
        }
    }
    out.push(blocks as u8);
    out.extend_from_slice(&counts[..blocks]);
    out.extend(pivots[..low_bytes].iter().map(|pivot| pivot[0]));
    out.extend_from_slice(pivots[low_bytes..].as_flattened());
}
