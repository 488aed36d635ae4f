//! Weights as integers, in the coarsest unit that holds them all.
//!
//! Sums of floating-point numbers would break pruning's test for equality, and with it the
//! invariant. The unit is found twice: first one that holds every row's weight, and then,
//! once repeats are gone, a divisor that depends on the graph alone.

use hopdb_formats::graph::Decimal;
use hopdb_formats::{Length, MAX_LENGTH};
use serde::{Deserialize, Serialize};

/// The range of the weights that were read.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Magnitudes {
    /// The lowest power of ten that a weight needs, or 0.
    finest: i32,
    /// The largest weight, as the exponent and the digits that it has with exactly 19 digits.
    largest: Option<(i32, u64)>,
    /// Whether the reader had to round a weight.
    rounded: bool,
}

impl Magnitudes {
    pub(crate) fn include(&mut self, weight: Decimal) {
        let Some(log) = weight.digits.checked_ilog10() else { return };
        let padded = (weight.exponent - (18 - log) as i32, weight.digits * 10u64.pow(18 - log));
        self.largest = self.largest.max(Some(padded));
        self.finest = self.finest.min(weight.exponent);
        self.rounded |= weight.rounded;
    }

    /// The range without the repeats that were dropped, if a huge one of them has made `unit`
    /// coarser than the weights that were kept need it to be.
    pub(crate) fn narrowed(self, unit: &Unit, kept: &Lengths) -> Option<Self> {
        let mut narrower = Magnitudes { largest: None, ..self };
        narrower.include(Decimal {
            digits: kept.longest + 1,
            exponent: unit.exponent,
            rounded: false,
        });
        (narrower.unit().exponent < unit.exponent).then_some(narrower)
    }

    /// The finest unit that is of use and in which every weight is a valid length.
    pub(crate) fn unit(self) -> Unit {
        let (exponent, digits) = self.largest.unwrap_or((self.finest, 0));
        let exponent_that_fits = exponent + i32::from(digits > MAX_LENGTH);
        let unit = Unit {
            exponent: self.finest.max(exponent_that_fits),
            longest: MAX_LENGTH,
            rounded: self.rounded || exponent_that_fits > self.finest,
        };
        Unit { longest: unit.length(Decimal { digits, exponent, rounded: false }), ..unit }
    }
}

/// The first unit: ten to the power of `exponent`.
pub(crate) struct Unit {
    exponent: i32,
    /// The largest weight in this unit.
    pub longest: Length,
    /// Whether it may round a weight.
    pub rounded: bool,
}

impl Unit {
    /// `weight` in this unit.
    #[inline]
    pub fn length(&self, Decimal { digits, exponent, .. }: Decimal) -> Length {
        let power = 10u64.checked_pow(exponent.abs_diff(self.exponent));
        let length = match exponent >= self.exponent {
            true => digits.saturating_mul(power.unwrap_or(u64::MAX)),
            false => power.map_or(0, |power| divide(digits, power)),
        };
        // Only a repeat that will be dropped can be cut off here: see `Magnitudes::narrowed`.
        length.min(self.longest)
    }

    /// Four times the length, plus 0 if `weight` was rounded up to it, 1 if it is exact, and 2 if it
    /// was rounded down. Places order as the weights do.
    pub fn place(&self, weight: Decimal) -> u64 {
        let power = 10u64.checked_pow((self.exponent - weight.exponent).max(0) as u32);
        let rest = power.map_or(weight.digits, |power| weight.digits % power);
        let side = match rest {
            // The reader does not say which way it rounded. This way, rounding is never denied.
            0 => u64::from(!weight.rounded),
            _ if power.is_some_and(|power| rest >= power / 2) => 0,
            _ => 2,
        };
        4 * self.length(weight) + side
    }
}

pub(crate) fn is_exact_place(place: u64) -> bool {
    place % 4 == 1
}

/// The lengths of the distinct arcs, in the first unit.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Lengths {
    sum: u128,
    longest: Length,
    /// The largest power of ten that divides them all.
    common: u64,
}

impl Lengths {
    pub fn new(unit: &Unit) -> Self {
        // Whole weights stay whole: 100 and 200 are not stored as 1 and 2 hundreds. Rounded ones keep
        // the unit that they were rounded to, since that bounds the error.
        let most_zeros = if unit.rounded { 0 } else { (-unit.exponent).clamp(0, 19) };
        Lengths { sum: 0, longest: 0, common: 10u64.pow(most_zeros as u32) }
    }

    #[inline(always)]
    pub fn include(&mut self, length: Length) {
        self.sum += u128::from(length);
        self.longest = self.longest.max(length);
        while self.common > 1 && !length.is_multiple_of(self.common) {
            self.common /= 10;
        }
    }

    pub fn merge(&mut self, other: Lengths) {
        self.sum += other.sum;
        self.longest = self.longest.max(other.longest);
        self.common = self.common.min(other.common);
    }

    /// The coarsest exact scale, or else the finest in which every path is a valid length.
    pub fn scale(self, unit: &Unit, vertices: u64) -> Scale {
        let most_hops = u128::from(vertices.saturating_sub(1));
        let longest_path = self.sum.min(most_hops * u128::from(self.longest));
        let bound = |divisor: u64| {
            let rounding = if divisor == self.common { 0 } else { most_hops };
            longest_path / u128::from(divisor) + rounding
        };
        let mut divisor = self.common;
        while bound(divisor) > MAX_LENGTH.into() {
            divisor *= 10;
        }
        let all_zero = self.longest == 0 && !unit.rounded;
        Scale {
            divisor,
            decimals: if all_zero { 0 } else { -unit.exponent - divisor.ilog10() as i32 },
            rounded: unit.rounded || divisor != self.common,
            longest_edge: divide(self.longest, divisor),
            longest_path: bound(divisor) as Length,
        }
    }
}

/// How the graph's lengths are held.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Scale {
    divisor: u64,
    /// A length is in units of ten to the power of minus this.
    pub decimals: i32,
    /// Whether a weight was rounded. Each is then off by less than one unit.
    pub rounded: bool,
    /// The longest edge.
    pub longest_edge: Length,
    /// No shortest path is longer.
    pub longest_path: Length,
}

impl Scale {
    /// The final form of a length that is in the first unit.
    #[inline(always)]
    pub(crate) fn length(&self, length: Length) -> Length {
        if self.divisor == 1 { length } else { divide(length, self.divisor) }
    }
}

/// Rounds half up.
fn divide(value: u64, power_of_ten: u64) -> u64 {
    value / power_of_ten + u64::from(value % power_of_ten >= power_of_ten.div_ceil(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lengths, decimals and rounding of a path with these weights.
    fn held(weights: &[&str]) -> (Vec<Length>, i32, bool) {
        let weights: Vec<_> = weights.iter().map(|text| Decimal::parse(text).unwrap()).collect();
        let mut magnitudes = Magnitudes::default();
        weights.iter().for_each(|weight| magnitudes.include(*weight));
        let mut unit = magnitudes.unit();
        unit.rounded &= !weights.iter().all(|&weight| is_exact_place(unit.place(weight)));
        let first: Vec<_> = weights.iter().map(|&weight| unit.length(weight)).collect();
        let mut lengths = Lengths::new(&unit);
        first.iter().for_each(|length| lengths.include(*length));
        let scale = lengths.scale(&unit, weights.len() as u64 + 1);
        (first.iter().map(|length| scale.length(*length)).collect(), scale.decimals, scale.rounded)
    }

    #[test]
    fn weights_are_exact_where_they_fit() {
        assert_eq!(held(&["100", "200", "0"]), (vec![100, 200, 0], 0, false));
        assert_eq!(held(&["0.25", "3"]), (vec![25, 300], 2, false));
        assert_eq!(held(&["1.6e-8", "317"]), (vec![16, 317_000_000_000], 9, false));
        assert_eq!(held(&["0", "0"]), (vec![0, 0], 0, false));
        assert_eq!(held(&["1e-300", "0"]), (vec![1, 0], 300, false));
        assert_eq!(held(&["4611686018427387903"]), (vec![MAX_LENGTH], 0, false));
        assert_eq!(held(&["1e30", "2e12"]), (vec![10u64.pow(18), 2], -12, false));
    }

    #[test]
    fn weights_are_rounded_until_every_path_fits() {
        assert_eq!(held(&["1e-30", "1"]), (vec![0, 10u64.pow(18)], 18, true));
        assert_eq!(
            held(&["4e18", "4e18", "15"]),
            (vec![4 * 10u64.pow(17), 4 * 10u64.pow(17), 2], -1, true)
        );
    }
}
