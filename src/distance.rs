//! Distances, held exactly.

use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroU64;

use hopdb_formats::Length;

/// The length of a shortest path: a number of hops, or an exact sum of weights.
///
/// It displays in the input's units, without an exponent or trailing zeros.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let file = directory.path().join("graph.hop");
/// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
/// # let index = hopdb::Index::open(&file)?;
/// let distance = index.distance(index.vertex("a")?, index.vertex("c")?)?.unwrap();
/// assert_eq!(distance.to_string(), "2");
/// assert_eq!((distance.to_u64(), distance.to_f64()), (Some(2), 2.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Distance {
    /// The length with its bits inverted, so that an `Option<Distance>` is no larger.
    inverted: NonZeroU64,
    decimals: i32,
}

impl Distance {
    /// `length` units of ten to the power of minus `decimals`. `Length::MAX` stands for no path.
    #[inline]
    pub(crate) fn new(length: Length, decimals: i32) -> Option<Self> {
        NonZeroU64::new(!length).map(|inverted| Distance { inverted, decimals })
    }

    #[inline]
    fn length(self) -> Length {
        !self.inverted.get()
    }

    /// The nearest `f64`.
    #[inline]
    pub fn to_f64(self) -> f64 {
        let length = self.length();
        match self.decimals {
            0 => length as f64,
            // Both operands are exact, so the quotient is rounded once.
            1..=19 if length < 1 << 53 => length as f64 / 10u64.pow(self.decimals as u32) as f64,
            _ => format!("{length}e{}", -self.decimals).parse().unwrap_or(f64::NAN),
        }
    }

    /// The distance, if it is a whole number that fits. A count of hops always is.
    #[inline]
    pub fn to_u64(self) -> Option<u64> {
        let length = self.length();
        if length == 0 || self.decimals == 0 {
            return Some(length);
        }
        let scale = 10u64.checked_pow(self.decimals.unsigned_abs())?;
        match self.decimals < 0 {
            true => length.checked_mul(scale),
            false => length.is_multiple_of(scale).then_some(length / scale),
        }
    }
}

impl From<Distance> for f64 {
    fn from(distance: Distance) -> f64 {
        distance.to_f64()
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(whole) = self.to_u64() {
            return whole.fmt(f);
        }
        let digits = self.length().to_string();
        let places = self.decimals.unsigned_abs() as usize;
        if self.decimals < 0 {
            return f.pad_integral(true, "", &(digits + &"0".repeat(places)));
        }
        let mut text = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        text.insert(text.len() - places, '.');
        f.pad_integral(true, "", text.trim_end_matches('0'))
    }
}

impl fmt::Debug for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// By value, even between indexes with different units.
impl Ord for Distance {
    fn cmp(&self, other: &Self) -> Ordering {
        let finest = self.decimals.max(other.decimals);
        // Only one of the two is scaled. If it saturates, it is the larger in truth as well.
        let scaled = |distance: &Distance| {
            let scale = 10u128.saturating_pow(finest.abs_diff(distance.decimals));
            scale.saturating_mul(distance.length().into())
        };
        scaled(self).cmp(&scaled(other))
    }
}

impl PartialOrd for Distance {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Distance {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Distance {}

#[cfg(test)]
mod tests {
    use super::*;

    fn distance(length: Length, decimals: i32) -> Distance {
        Distance::new(length, decimals).unwrap()
    }

    #[test]
    fn distances_print_exactly_and_convert_to_the_nearest_float() {
        for (length, decimals, text) in [
            (0, 3, "0"),
            (0, -30, "0"),
            (1200, 0, "1200"),
            (1200, 2, "12"),
            (1250, 3, "1.25"),
            (3, 1, "0.3"),
            (16, 9, "0.000000016"),
            (10, 25, "0.000000000000000000000001"),
            (12, -3, "12000"),
            (12, -20, "1200000000000000000000"),
            ((1 << 62) - 1, 4, "461168601842738.7903"),
        ] {
            let distance = distance(length, decimals);
            assert_eq!(distance.to_string(), text);
            assert_eq!(Ok(distance.to_f64()), text.parse(), "{text}");
            assert_eq!(distance.to_u64(), text.parse().ok(), "{text}");
        }
    }

    #[test]
    fn distances_in_different_units_compare_by_value() {
        assert_eq!(distance(1500, 3), distance(15, 1));
        assert_eq!(distance(0, -300), distance(0, 300));
        assert!(distance(2, 0) > distance(1999, 3));
        assert!(distance(1, -300) > distance(1 << 61, 300));
    }
}
