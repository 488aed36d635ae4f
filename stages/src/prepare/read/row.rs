//! A row of the input, as the read stage stores it.

use hopdb_formats::graph::Decimal;

use crate::prepare::tuples::Tuple;

/// Added to the stored exponent if the reader had to round the weight.
const ROUNDED: u64 = 1 << 15;

/// An end is twice a number, or twice a provisional id plus one. A vertex by itself is a loop.
#[derive(Clone, Copy)]
pub(crate) struct StoredRow {
    pub source: u64,
    pub target: u64,
    pub weight: Decimal,
}

impl Tuple for StoredRow {
    #[inline(always)]
    fn to_words(self) -> [u64; 4] {
        let Decimal { digits, exponent, rounded } = self.weight;
        let exponent = (exponent + Decimal::MAX_EXPONENT) as u64 + ROUNDED * u64::from(rounded);
        [self.source, self.target, digits, exponent]
    }

    #[inline(always)]
    fn from_words([source, target, digits, exponent]: [u64; 4]) -> Self {
        let rounded = exponent >= ROUNDED;
        let exponent = (exponent % ROUNDED) as i32 - Decimal::MAX_EXPONENT;
        StoredRow { source, target, weight: Decimal { digits, exponent, rounded } }
    }
}
