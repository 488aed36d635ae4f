//! Distances inside a band, in the narrowest type that holds its longest candidate.

use bytemuck::Pod;
use hopdb_formats::Length;

/// A distance in a band's tables. Every candidate is shorter than `FAR`, so a distance or a sum
/// that is cut off at `FAR` prunes nothing, just as its true value would not.
pub trait Distance: Pod + Ord + Into<Length> + Send + Sync {
    /// The largest value.
    const FAR: Self;

    /// `length`, or `FAR` if that is less.
    fn cut_off(length: Length) -> Self;
    /// The sum, or `FAR` if that is less.
    fn plus(self, other: Self) -> Self;
}

macro_rules! distance {
    ($($integer:ty),*) => {$(
        impl Distance for $integer {
            const FAR: Self = Self::MAX;

            #[inline(always)]
            fn cut_off(length: Length) -> Self {
                length.try_into().unwrap_or(Self::FAR)
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.saturating_add(other)
            }
        }
    )*};
}

distance!(u8, u16, u32, u64);

/// Evaluates `$body` with `$distance` as the narrowest [`Distance`] whose `FAR` is past `$longest`.
macro_rules! with_distance_type {
    ($longest:expr, $distance:ident => $body:expr) => {
        match $longest {
            ..0xff => {
                type $distance = u8;
                $body
            }
            0xff..0xffff => {
                type $distance = u16;
                $body
            }
            0xffff..0xffff_ffff => {
                type $distance = u32;
                $body
            }
            _ => {
                type $distance = u64;
                $body
            }
        }
    };
}
pub(crate) use with_distance_type;

/// An array on the heap, without a copy of it on the stack first.
pub(crate) fn boxed_array<T: Copy, const N: usize>(fill: T) -> Box<[T; N]> {
    vec![fill; N].into_boxed_slice().try_into().unwrap_or_else(|_| unreachable!())
}
