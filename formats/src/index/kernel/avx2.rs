//! The kernel for x86-64 processors with AVX2.
//!
//! All loads go through slices, so the only unsafe thing here is to run an instruction that the
//! processor may lack. An [`Avx2`] is the proof that it has them.

#![allow(unsafe_code, reason = "calls into functions that need AVX2")]

use std::arch::x86_64::*;
use std::hint::select_unpredictable;

use bytemuck::{cast, pod_read_unaligned};

use super::portable::Portable;

use crate::Length;
use crate::index::record::{BLOCK_ENTRIES, FAR, Kernel, NO_PATH, Pivots, Wide, Work};

#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")).then_some(Avx2(()))
    }

    #[inline(always)]
    pub fn run(self, work: impl Work) -> Length {
        // SAFETY: `self` exists, so the processor has the features.
        unsafe { run(work, self) }
    }
}

impl Kernel for Avx2 {
    #[inline(always)]
    fn join_dense(self, a: &[u8], b: &[u8]) -> u8 {
        // SAFETY: `self` exists, so the processor has AVX2.
        unsafe { join_dense(a, b) }
    }

    #[inline(always)]
    fn first_match<const W: usize>(
        self,
        needles: &[[u8; W]],
        haystack: Pivots<'_, W>,
    ) -> Option<usize> {
        // SAFETY: `self` exists, so the processor has AVX2.
        unsafe { first_match(needles, haystack) }
    }

    #[inline(always)]
    fn join_wide(self, a: &Wide<'_>, b: &Wide<'_>) -> Length {
        if a.distance_width.max(b.distance_width) > 4 {
            return Portable.join_wide(a, b);
        }
        // SAFETY: `self` exists, so the processor has AVX2.
        unsafe { join_wide(a, b) }.unwrap_or_else(|| Portable.join_wide(a, b))
    }
}

#[target_feature(enable = "avx2,popcnt")]
fn run(work: impl Work, kernel: Avx2) -> Length {
    work.with(kernel)
}

#[inline]
#[target_feature(enable = "avx2")]
fn join_dense(a: &[u8], b: &[u8]) -> u8 {
    const VALUES: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, FAR];
    let value = |bytes| {
        _mm256_shuffle_epi8(cast([VALUES; 2]), _mm256_and_si256(bytes, _mm256_set1_epi8(15)))
    };
    let mut least = _mm256_set1_epi8(-1);
    for (&a, &b) in a.as_chunks::<32>().0.iter().zip(b.as_chunks::<32>().0) {
        let a = cast(a);
        let b = cast(b);
        let low = _mm256_add_epi8(value(a), value(b));
        let high =
            _mm256_add_epi8(value(_mm256_srli_epi16::<4>(a)), value(_mm256_srli_epi16::<4>(b)));
        least = _mm256_min_epu8(least, _mm256_min_epu8(low, high));
    }
    let half = _mm_min_epu8(_mm256_castsi256_si128(least), _mm256_extracti128_si256::<1>(least));
    let words = _mm_min_epu8(half, _mm_srli_epi16::<8>(half));
    _mm_cvtsi128_si32(_mm_minpos_epu16(words)) as u8
}

/// Compares each needle with four vectors of the haystack at a time. The last vector runs past its
/// end, which does no harm: if the first match is out there, there is none inside.
#[inline]
#[target_feature(enable = "avx2")]
fn first_match<const W: usize>(needles: &[[u8; W]], haystack: Pivots<'_, W>) -> Option<usize> {
    let mut at = 0;
    while at < haystack.len * W {
        let mut items = [_mm256_setzero_si256(); 4];
        for (start, items) in (at..).step_by(32).zip(&mut items) {
            // A vector that lies wholly past the end repeats the first, and spares a cache miss.
            let start = select_unpredictable(start < haystack.len * W, start, at);
            *items = pod_read_unaligned(&haystack.padded[start..start + 32]);
        }
        let mut hits = [_mm256_setzero_si256(); 4];
        for needle in needles {
            for (hits, &items) in hits.iter_mut().zip(&items) {
                let equal = if W == 2 {
                    _mm256_cmpeq_epi16(items, _mm256_set1_epi16(pod_read_unaligned(needle)))
                } else {
                    _mm256_cmpeq_epi32(items, _mm256_set1_epi32(pod_read_unaligned(needle)))
                };
                *hits = _mm256_or_si256(*hits, equal);
            }
        }
        let mut mask = 0u128;
        for (index, &hits) in hits.iter().enumerate() {
            mask |= u128::from(_mm256_movemask_epi8(hits) as u32) << (32 * index);
        }
        if mask != 0 {
            let position = (at + mask.trailing_zeros() as usize) / W;
            return (position < haystack.len).then_some(position);
        }
        at += 4 * 32;
    }
    None
}

/// Eight numbers of one, two or four bytes each, as eight lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: &[u8]) -> __m256i {
    match bytes.len() {
        8 => _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(pod_read_unaligned(bytes))),
        16 => _mm256_cvtepu16_epi32(pod_read_unaligned(bytes)),
        _ => pod_read_unaligned(bytes),
    }
}

/// Merges by blocks, comparing each entry of one with each of the other. Gives up if a distance is
/// so large that a sum might not fit a lane.
#[target_feature(enable = "avx2")]
fn join_wide(a: &Wide<'_>, b: &Wide<'_>) -> Option<Length> {
    let mut least = _mm256_set1_epi32(-1);
    let mut seen = _mm256_setzero_si256();
    let mut i = 0;
    let mut j = 0;
    while i < a.slots() && j < b.slots() {
        let left = a.block(i);
        let right = b.block(j);
        let pivots = widen(left.0);
        let distances = widen(left.1);
        let mut others = [widen(right.0), widen(right.1)];
        seen = _mm256_or_si256(seen, _mm256_or_si256(distances, others[1]));
        // A lane has at most one partner, or several equal ones, so their distances can be ORed.
        let mut partners = _mm256_setzero_si256();
        let mut matched = _mm256_setzero_si256();
        for turn in 0..BLOCK_ENTRIES {
            let equal = _mm256_cmpeq_epi32(pivots, others[0]);
            matched = _mm256_or_si256(matched, equal);
            partners = _mm256_or_si256(partners, _mm256_and_si256(equal, others[1]));
            for lanes in &mut others {
                *lanes = match turn {
                    3 => _mm256_permute2x128_si256::<1>(*lanes, *lanes),
                    _ => _mm256_shuffle_epi32::<0b00_11_10_01>(*lanes),
                };
            }
        }
        let sums = _mm256_add_epi32(distances, partners);
        least = _mm256_min_epu32(least, _mm256_blendv_epi8(least, sums, matched));
        let left = a.pivot(i + BLOCK_ENTRIES - 1);
        let right = b.pivot(j + BLOCK_ENTRIES - 1);
        i += BLOCK_ENTRIES * usize::from(left <= right);
        j += BLOCK_ENTRIES * usize::from(left >= right);
    }
    let least = cast::<_, [u32; 8]>(least).into_iter().fold(u32::MAX, u32::min);
    let sums_fit = _mm256_movemask_ps(_mm256_castsi256_ps(seen)) == 0;
    sums_fit.then_some(if least == u32::MAX { NO_PATH } else { least.into() })
}
