//! A set of vertices.

use hopdb_formats::Result;
use hopdb_formats::arena::Arena;

/// A bit for each rank.
pub struct RankBits(Arena<u64>);

impl RankBits {
    pub fn new(vertices: u64) -> Result<Self> {
        Arena::zeroed(vertices.div_ceil(64) as usize).map(RankBits)
    }

    #[inline]
    pub fn contains(&self, rank: u64) -> bool {
        self.0[(rank / 64) as usize] >> (rank % 64) & 1 == 1
    }

    #[inline]
    pub fn insert(&mut self, rank: u64) {
        self.0[(rank / 64) as usize] |= 1 << (rank % 64);
    }
}
