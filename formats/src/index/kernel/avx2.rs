//! The kernel for x86-64 processors with AVX2.
//!
//! All loads go through slices, so the only unsafe thing here is to run an instruction that the
//! processor may lack. An [`Avx2`] is the proof that it has them.

#![allow(unsafe_code, reason = "calls into functions that need AVX2")]

use std::arch::x86_64::*;

use bytemuck::{cast, pod_read_unaligned};

use super::portable::Portable;

use crate::Length;
use crate::index::record::{BLOCK_ENTRIES, CHUNK, Kernel, NIBBLE_LENGTHS, NO_PATH, Pivots, Wide};

#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let has_all = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        has_all.then_some(Avx2(()))
    }
}

impl Kernel for Avx2 {
    type Lengths = __m256i;

    #[inline(always)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` exists, so the processor has the features.
        unsafe { apart(work) }
    }

    #[inline(always)]
    fn load(self, lengths: [u8; CHUNK]) -> __m256i {
        cast(lengths)
    }

    #[inline(always)]
    fn lengths(self, bytes: &[u8; CHUNK], away: u8) -> [__m256i; 2] {
        // SAFETY: `self` exists, so the processor has AVX2.
        unsafe { lengths(cast(*bytes), away) }
    }

    #[inline(always)]
    fn lesser(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` exists, so the processor has AVX2.
        unsafe { _mm256_min_epu8(a, b) }
    }

    #[inline(always)]
    fn sum(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` exists, so the processor has AVX2.
        unsafe { _mm256_adds_epu8(a, b) }
    }

    #[inline(always)]
    fn least(self, lengths: __m256i) -> u8 {
        // SAFETY: `self` exists, so the processor has AVX2.
        unsafe { least(lengths) }
    }

    #[inline(always)]
    fn position<const W: usize>(self, needle: [u8; W], haystack: Pivots<'_, W>) -> Option<usize> {
        // SAFETY: `self` exists, so the processor has the features.
        unsafe { position(&[needle], haystack) }
    }

    #[inline(always)]
    fn first_match<const W: usize>(
        self,
        needles: Pivots<'_, W>,
        haystack: Pivots<'_, W>,
    ) -> Option<usize> {
        // SAFETY: `self` exists, so the processor has the features.
        unsafe {
            match W {
                2 => first_near_match(needles, haystack),
                _ => position(needles.items(), haystack),
            }
        }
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

#[inline(never)]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline]
#[target_feature(enable = "avx2")]
fn lengths(bytes: __m256i, away: u8) -> [__m256i; 2] {
    let table = _mm256_adds_epu8(cast([NIBBLE_LENGTHS; 2]), _mm256_set1_epi8(away as i8));
    let low = _mm256_and_si256(bytes, _mm256_set1_epi8(15));
    let high = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(15));
    [_mm256_shuffle_epi8(table, low), _mm256_shuffle_epi8(table, high)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn least(bytes: __m256i) -> u8 {
    let half = _mm_min_epu8(_mm256_castsi256_si128(bytes), _mm256_extracti128_si256::<1>(bytes));
    let words = _mm_min_epu8(half, _mm_srli_epi16::<8>(half));
    _mm_cvtsi128_si32(_mm_minpos_epu16(words)) as u8
}

/// The bytes of a haystack that are searched at once. The last block runs past its end, which does
/// no harm: if the first match is out there, there is none inside. Even an empty haystack has a
/// block, since that costs less than a mispredicted branch.
const BLOCK: usize = 64;

/// Compares each needle with a block of the haystack.
#[inline]
#[target_feature(enable = "avx2,bmi1")]
fn position<const W: usize>(needles: &[[u8; W]], haystack: Pivots<'_, W>) -> Option<usize> {
    let mut at = 0;
    loop {
        let block: [__m256i; 2] = pod_read_unaligned(&haystack.padded[at..][..BLOCK]);
        let mut hits = [_mm256_setzero_si256(); 2];
        for needle in needles {
            for (hits, &items) in hits.iter_mut().zip(&block) {
                let equal = match W {
                    1 => _mm256_cmpeq_epi8(items, _mm256_set1_epi8(pod_read_unaligned(needle))),
                    2 => _mm256_cmpeq_epi16(items, _mm256_set1_epi16(pod_read_unaligned(needle))),
                    _ => _mm256_cmpeq_epi32(items, _mm256_set1_epi32(pod_read_unaligned(needle))),
                };
                *hits = _mm256_or_si256(*hits, equal);
            }
        }
        let mask = u64::from(_mm256_movemask_epi8(hits[0]) as u32)
            | u64::from(_mm256_movemask_epi8(hits[1]) as u32) << 32;
        let first = at + mask.trailing_zeros() as usize;
        at += BLOCK;
        if (mask != 0) | (at >= haystack.len * W) {
            return (first < haystack.len * W).then_some(first / W);
        }
    }
}

/// The same for pivots of two bytes, of which a string instruction compares eight with eight.
#[inline]
#[target_feature(enable = "avx2,bmi1")]
fn first_near_match<const W: usize>(
    needles: Pivots<'_, W>,
    haystack: Pivots<'_, W>,
) -> Option<usize> {
    const ANY_WORD: i32 = _SIDD_UWORD_OPS | _SIDD_CMP_EQUAL_ANY | _SIDD_UNIT_MASK;
    let mut at = 0;
    loop {
        let block: [__m128i; 2] = pod_read_unaligned(&haystack.padded[at..][..32]);
        let mut hits = [_mm_setzero_si128(); 2];
        let mut done = 0;
        loop {
            let eight = pod_read_unaligned(&needles.padded[2 * done..][..16]);
            let left = (needles.len - done) as i32;
            for (hits, &items) in hits.iter_mut().zip(&block) {
                *hits = _mm_or_si128(*hits, _mm_cmpestrm::<ANY_WORD>(eight, left, items, 8));
            }
            done += 8;
            if done >= needles.len {
                break;
            }
        }
        let mask = _mm_movemask_epi8(_mm_packs_epi16(hits[0], hits[1]));
        let first = at / 2 + mask.trailing_zeros() as usize;
        at += 32;
        if (mask != 0) | (at >= haystack.len * 2) {
            return (first < haystack.len).then_some(first);
        }
    }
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
