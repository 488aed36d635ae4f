//! A graph's weights in the unit of its index.

use hopdb_formats::graph::Decimal;
use hopdb_formats::{Length, MAX_LENGTH};

/// An edge's length in an index's unit: twice its whole part, plus one if there is a remainder.
/// However a build rounded it, the result lies between the floor and the ceiling.
#[derive(Clone, Copy)]
pub struct ScaledWeight(pub u64);

impl ScaledWeight {
    pub const HOP: Self = ScaledWeight(2);

    pub fn new(weight: Decimal, decimals: i32) -> Self {
        let shift = weight.exponent + decimals;
        let digits = u128::from(weight.digits);
        let scale = 10u128.saturating_pow(shift.unsigned_abs());
        let (whole, remainder) = if shift < 0 {
            (digits / scale, digits % scale)
        } else {
            (digits.saturating_mul(scale), 0)
        };
        ScaledWeight((whole.min(MAX_LENGTH.into()) as u64) << 1 | u64::from(remainder != 0))
    }

    /// `weight` in that unit, rounded half up, unless it is too long.
    pub fn rounded(weight: Decimal, decimals: i32) -> Option<Length> {
        let tenths = ScaledWeight::new(weight, decimals + 1).floor();
        (tenths < MAX_LENGTH).then_some((tenths + 5) / 10)
    }

    /// The length, if it is a whole number of units and not too long.
    pub fn exact(self) -> Option<Length> {
        (self.floor() == self.ceiling() && self.floor() < MAX_LENGTH).then_some(self.floor())
    }

    pub fn floor(self) -> Length {
        self.0 >> 1
    }

    pub fn ceiling(self) -> Length {
        self.0.div_ceil(2)
    }
}
