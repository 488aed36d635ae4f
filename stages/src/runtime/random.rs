//! Seeded random numbers. Rankings and generated graphs depend on them, so they must never change.

/// SplitMix64. It is ours because a crate may change its stream in any release.
pub struct Random(u64);

impl Random {
    /// The stream of `seed`.
    pub fn new(seed: u64) -> Self {
        Random(scramble(seed))
    }

    /// A number in `0..bound`, biased by at most `bound / 2^64`.
    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        scale(scramble(self.0), bound)
    }

    /// True `times` times in `out_of`.
    #[inline]
    pub fn chance(&mut self, times: u64, out_of: u64) -> bool {
        self.below(out_of) < times
    }
}

/// A bijection in which each bit of the result depends on every bit of `word`.
#[inline]
pub const fn scramble(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// Maps a uniform word to `0..bound` without a division.
#[inline]
pub fn scale(word: u64, bound: u64) -> u64 {
    ((u128::from(word) * u128::from(bound)) >> 64) as u64
}
