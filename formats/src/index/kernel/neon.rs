//! The kernel for 64-bit Arm processors, all of which have NEON.
//!
//! All loads go through slices, so the only unsafe thing here is to call a function that is marked
//! as needing NEON.

#![allow(unsafe_code, reason = "calls into functions that need NEON")]

use std::arch::aarch64::*;

use bytemuck::{cast, pod_read_unaligned};

use super::portable::Portable;
use crate::Length;
use crate::index::record::{BLOCK_ENTRIES, CHUNK, Kernel, NIBBLE_LENGTHS, NO_PATH, Pivots, Wide};

#[derive(Clone, Copy)]
pub struct Neon;

impl Kernel for Neon {
    type Lengths = [uint8x16_t; 2];

    #[inline(never)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn load(self, lengths: [u8; CHUNK]) -> Self::Lengths {
        cast(lengths)
    }

    #[inline(always)]
    fn lengths(self, bytes: &[u8; CHUNK], away: u8) -> [Self::Lengths; 2] {
        // SAFETY: every 64-bit Arm processor has NEON.
        unsafe { lengths(cast(*bytes), away) }
    }

    #[inline(always)]
    fn lesser(self, a: Self::Lengths, b: Self::Lengths) -> Self::Lengths {
        // SAFETY: every 64-bit Arm processor has NEON.
        unsafe { [vminq_u8(a[0], b[0]), vminq_u8(a[1], b[1])] }
    }

    #[inline(always)]
    fn sum(self, a: Self::Lengths, b: Self::Lengths) -> Self::Lengths {
        // SAFETY: every 64-bit Arm processor has NEON.
        unsafe { [vqaddq_u8(a[0], b[0]), vqaddq_u8(a[1], b[1])] }
    }

    #[inline(always)]
    fn least(self, lengths: Self::Lengths) -> u8 {
        // SAFETY: every 64-bit Arm processor has NEON.
        unsafe { vminvq_u8(vminq_u8(lengths[0], lengths[1])) }
    }

    #[inline(always)]
    fn position<const W: usize>(self, needle: [u8; W], haystack: Pivots<'_, W>) -> Option<usize> {
        // SAFETY: every 64-bit Arm processor has NEON.
        unsafe { first_match(&[needle], haystack) }
    }

    #[inline(always)]
    fn first_match<const W: usize>(
        self,
        needles: Pivots<'_, W>,
        haystack: Pivots<'_, W>,
    ) -> Option<usize> {
        // SAFETY: every 64-bit Arm processor has NEON.
        unsafe { first_match(needles.items(), haystack) }
    }

    #[inline(always)]
    fn join_wide(self, a: &Wide<'_>, b: &Wide<'_>) -> Length {
        if a.distance_width.max(b.distance_width) > 4 {
            return Portable.join_wide(a, b);
        }
        // SAFETY: every 64-bit Arm processor has NEON.
        unsafe { join_wide(a, b) }.unwrap_or_else(|| Portable.join_wide(a, b))
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn lengths([first, second]: [uint8x16_t; 2], away: u8) -> [[uint8x16_t; 2]; 2] {
    let table = vqaddq_u8(cast(NIBBLE_LENGTHS), vdupq_n_u8(away));
    let low = |bytes| vqtbl1q_u8(table, vandq_u8(bytes, vdupq_n_u8(15)));
    let high = |bytes| vqtbl1q_u8(table, vshrq_n_u8::<4>(bytes));
    [[low(first), low(second)], [high(first), high(second)]]
}

/// Compares each needle with four vectors of the haystack at a time. The last ones run past its
/// end, which does no harm: if the first match is out there, there is none inside.
#[inline]
#[target_feature(enable = "neon")]
fn first_match<const W: usize>(needles: &[[u8; W]], haystack: Pivots<'_, W>) -> Option<usize> {
    for at in (0..haystack.len * W).step_by(64) {
        let items: [uint8x16_t; 4] = pod_read_unaligned(&haystack.padded[at..at + 64]);
        let mut hits = [vdupq_n_u8(0); 4];
        for needle in needles {
            for (hits, &items) in hits.iter_mut().zip(&items) {
                let equal = match W {
                    1 => vceqq_u8(items, vdupq_n_u8(pod_read_unaligned(needle))),
                    2 => cast(vceqq_u16(cast(items), vdupq_n_u16(pod_read_unaligned(needle)))),
                    _ => cast(vceqq_u32(cast(items), vdupq_n_u32(pod_read_unaligned(needle)))),
                };
                *hits = vorrq_u8(*hits, equal);
            }
        }
        if vmaxvq_u8(vorrq_u8(vorrq_u8(hits[0], hits[1]), vorrq_u8(hits[2], hits[3]))) == 0 {
            continue;
        }
        for (start, hits) in (at..).step_by(16).zip(hits) {
            // NEON has no mask of a bit a byte. Narrowing gives one of four bits a byte.
            let mask: u64 = cast(vshrn_n_u16::<4>(cast(hits)));
            if mask != 0 {
                let position = (start + mask.trailing_zeros() as usize / 4) / W;
                return (position < haystack.len).then_some(position);
            }
        }
    }
    None
}

/// Eight numbers of one, two or four bytes each, as two vectors.
#[inline]
#[target_feature(enable = "neon")]
fn widen(bytes: &[u8]) -> [uint32x4_t; 2] {
    let halves = match bytes.len() {
        8 => vmovl_u8(pod_read_unaligned(bytes)),
        16 => pod_read_unaligned(bytes),
        _ => return pod_read_unaligned(bytes),
    };
    [vmovl_u16(vget_low_u16(halves)), vmovl_high_u16(halves)]
}

/// Merges by blocks, comparing each entry of one with each of the other. Gives up if a distance is
/// so large that a sum might not fit a lane.
#[target_feature(enable = "neon")]
fn join_wide(a: &Wide<'_>, b: &Wide<'_>) -> Option<Length> {
    let mut least = vdupq_n_u32(u32::MAX);
    let mut seen = vdupq_n_u32(0);
    let mut i = 0;
    let mut j = 0;
    let halves = |(pivots, distances)| widen(pivots).into_iter().zip(widen(distances));
    while i < a.slots() && j < b.slots() {
        for (pivots, distances) in halves(a.block(i)) {
            for (mut other_pivots, mut other_distances) in halves(b.block(j)) {
                seen = vorrq_u32(seen, vorrq_u32(distances, other_distances));
                for _ in 0..4 {
                    // The sum where the pivots are equal, and all ones where they are not.
                    let equal = vceqq_u32(pivots, other_pivots);
                    least =
                        vminq_u32(least, vornq_u32(vaddq_u32(distances, other_distances), equal));
                    other_pivots = vextq_u32::<1>(other_pivots, other_pivots);
                    other_distances = vextq_u32::<1>(other_distances, other_distances);
                }
            }
        }
        let left = a.pivot(i + BLOCK_ENTRIES - 1);
        let right = b.pivot(j + BLOCK_ENTRIES - 1);
        i += BLOCK_ENTRIES * usize::from(left <= right);
        j += BLOCK_ENTRIES * usize::from(left >= right);
    }
    let least = vminvq_u32(least);
    let sums_fit = vmaxvq_u32(seen) < 1 << 31;
    sums_fit.then_some(if least == u32::MAX { NO_PATH } else { least.into() })
}
