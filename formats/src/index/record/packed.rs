//! The packed body: a levelled body whose near pivots mostly take one byte.
//!
//! ```text
//! head | far levels | dense | near ends | far ends | far pivots | for each near level: its pivots
//! a level's pivots = blocks | for each block: its count | low bytes | the other pivots, whole
//! ```
//!
//! A block is 256 pivots that share their high byte. The high pivots are in many labels, so a long
//! level has several from each of the first blocks. A join unpacks only the levels that it needs.

use super::levelled::{ABSENT, Levelled};
use super::levels::Levels;
use super::loops::{Kernel, OVERREAD, Pivots};
use crate::fixed_width::number;

/// In the head's high four bits, where a levelled body has its number of far levels.
const PACKED: u8 = 0xF0;

/// A block is unpacked in pieces of this many pivots, of which the last may run on.
const PIECE: usize = 16;

/// What may be written past the end of an unpacked list, or read there by a kernel.
const SLACK: usize = 128;

#[derive(Clone, Copy)]
pub struct Packed<'a> {
    /// The body without its near pivots, though with their ends.
    pub rest: Levelled<'a>,
    /// The near levels, and the record's padding.
    levels: &'a [u8],
}

impl<'a> Packed<'a> {
    #[inline(always)]
    pub const fn has_head(head: u8) -> bool {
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
        let near_levels = usize::from(padded[0] & !PACKED);
        let far_levels = usize::from(padded[1]);
        let (dense, ends) = padded[2..].split_at(dense_bytes);
        let pivots = &ends[2 * (near_levels + far_levels)..];
        let near = Levels::new(ends, near_levels, &[]);
        let far = Levels::new(&ends[2 * near_levels..], far_levels, pivots);
        let levels = &pivots[4 * far.within(far_levels)..];
        Packed { rest: Levelled { dense, near, far }, levels }
    }

    /// The whole body as a levelled one, whose near pivots are in `room`.
    #[inline(always)]
    pub fn unpacked<'b>(&self, room: &'b mut Vec<u8>) -> Levelled<'b>
    where
        'a: 'b,
    {
        room.resize(room.len().max(self.room_for(usize::MAX)), 0);
        Levelled { near: self.unpack(usize::MAX, room).0, ..self.rest }
    }

    /// The bytes that the levels up to `distance` need to be unpacked.
    #[inline(always)]
    pub fn room_for(&self, distance: usize) -> usize {
        2 * self.rest.near.within(distance) + SLACK
    }

    /// The near levels up to `distance`, and the next one as it is.
    #[inline(always)]
    pub fn unpack<'b>(
        &self,
        distance: usize,
        room: &'b mut [u8],
    ) -> (Levels<'b, 2>, PackedLevel<'a>)
    where
        'a: 'b,
    {
        let near = self.rest.near;
        let levels = distance.min(near.count);
        let first_block = first_block(self.rest.dense.len());
        let mut bytes = self.levels;
        let mut filled = 0;
        for level in 1..=levels {
            let (counts, pivots) = bytes[1..].split_at(bytes[0].into());
            let low_bytes = widen_blocks(counts, pivots, first_block, &mut room[filled..]);
            filled += 2 * low_bytes;
            let whole;
            (whole, bytes) = pivots[low_bytes..].split_at(2 * near.within(level) - filled);
            room[filled..][..whole.len()].copy_from_slice(whole);
            filled += whole.len();
        }
        let len = near.within(levels + 1) - near.within(levels);
        (near.moved_to(room, levels), PackedLevel { bytes, len, first_block })
    }
}

/// One level of a packed body.
#[derive(Clone, Copy)]
pub struct PackedLevel<'a> {
    /// The level, and the record's padding.
    bytes: &'a [u8],
    len: usize,
    first_block: u16,
}

impl PackedLevel<'_> {
    /// Whether it has `pivot`, which is near and not dense. Nothing is unpacked.
    #[inline(always)]
    pub fn contains(&self, pivot: u16, kernel: impl Kernel) -> bool {
        if self.len == 0 {
            return false;
        }
        let blocks = usize::from(self.bytes[0]);
        let counts = &self.bytes[1..];
        let block = usize::from((pivot >> 8) - self.first_block);
        let before = sum(counts, block.min(blocks));
        let padded = &counts[blocks + before..];
        if block < blocks {
            kernel.position([pivot as u8], Pivots { padded, len: counts[block].into() }).is_some()
        } else {
            let whole = Pivots { padded, len: self.len - before };
            kernel.position(pivot.to_le_bytes(), whole).is_some()
        }
    }
}

/// The sum of the first `count` of the `padded` bytes.
#[inline(always)]
fn sum(padded: &[u8], count: usize) -> usize {
    const LANES: usize = 32;
    let mut total = 0;
    for (first, bytes) in (0..count).step_by(LANES).zip(padded.as_chunks::<LANES>().0) {
        let left = (count - first).min(LANES) as u8;
        let mut kept = [0; LANES];
        for lane in 0..LANES {
            kept[lane] = if (lane as u8) < left { bytes[lane] } else { 0 };
        }
        for byte in kept {
            total += u32::from(byte);
        }
    }
    total as usize
}

/// Writes the pivots that `low_bytes` and their blocks' `counts` give, and returns their number.
#[inline(always)]
fn widen_blocks(counts: &[u8], low_bytes: &[u8], first_block: u16, room: &mut [u8]) -> usize {
    let room = room.as_chunks_mut::<2>().0;
    // Neither ends this soon. Clamping to it is the cheapest check.
    let last = low_bytes.len().min(room.len()).checked_sub(PIECE).expect("both are padded");
    let mut high = first_block << 8;
    let mut start = 0;
    for &count in counts {
        let end = start + usize::from(count);
        loop {
            let at = start.min(last);
            widen(&low_bytes[at..][..PIECE], high, room[at..][..PIECE].as_flattened_mut());
            start += PIECE;
            if start >= end {
                break;
            }
        }
        start = end;
        high = high.wrapping_add(1 << 8);
    }
    start
}

/// The block of the first pivot that is not dense.
#[inline(always)]
fn first_block(dense_bytes: usize) -> u16 {
    (2 * dense_bytes / 256) as u16
}

#[inline(always)]
fn widen(low_bytes: &[u8], high: u16, out: &mut [u8]) {
    // `array::from_fn` is not always inlined, and would then be built without vector instructions.
    let mut pivots = [0; PIECE];
    for at in 0..PIECE {
        pivots[at] = (u16::from(low_bytes[at]) | high).to_le();
    }
    out.copy_from_slice(bytemuck::bytes_of(&pivots));
}

/// Replaces the levelled body at the end of `out`, which begins at `start`, by a packed one if that
/// saves an eighth of it. `scratch` is any buffer.
pub fn pack_if_smaller(out: &mut Vec<u8>, start: usize, dense_bytes: usize, scratch: &mut Vec<u8>) {
    let end = out.len();
    out.resize(end + OVERREAD, 0);
    let Levelled { dense, near, far } = Levelled::new(&out[start..], dense_bytes);
    scratch.clear();
    scratch.extend([PACKED | near.count as u8, far.count as u8]);
    let far_pivots = far.up_to(far.count).items().as_flattened();
    for part in [dense, near.ends().as_flattened(), far.ends().as_flattened(), far_pivots] {
        scratch.extend_from_slice(part);
    }
    for distance in 1..=near.count {
        pack_level(near.level(distance).items(), first_block(dense_bytes) as u8, scratch);
    }
    out.truncate(end);
    if scratch.len() * 8 <= (end - start) * 7 {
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
