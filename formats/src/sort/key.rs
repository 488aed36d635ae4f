//! Triples packed into the narrowest integer that holds them, which is what sorts fastest.

use bytemuck::Pod;

/// Where the three fields lie in a packed key.
#[derive(Clone, Copy)]
pub(super) struct Fields {
    /// The bits of each field.
    bits: [u32; 3],
}

impl Fields {
    pub fn holding(largest: [u64; 3]) -> Self {
        let [a, b, c] = largest.map(|value| 64 - value.leading_zeros());
        // With a bit in the first field, no shift is by the key's whole width.
        Fields { bits: [a.max(1), b, c] }
    }

    pub fn total_bits(self) -> u32 {
        self.bits.iter().sum()
    }

    pub fn hold(self, triple: [u64; 3]) -> bool {
        (0..3).all(|field| 64 - triple[field].leading_zeros() <= self.bits[field])
    }
}

/// A packed triple. Keys order as their triples do.
pub(super) trait Key: Pod + Ord + Send + Sync {
    fn pack(triple: [u64; 3], fields: Fields) -> Self;
    fn unpack(self, fields: Fields) -> [u64; 3];

    /// Sorts a part of a buffer. `scratch` is kept from one part to the next.
    fn sort(keys: &mut [Self], _scratch: &mut Vec<Self>) {
        keys.sort_unstable();
    }
}

macro_rules! integer_key {
    ($integer:ty $(, $sort:item)?) => {
        impl Key for $integer {
            $($sort)?

            #[inline(always)]
            fn pack([a, b, c]: [u64; 3], Fields { bits }: Fields) -> Self {
                (Self::from(a) << bits[1] | Self::from(b)) << bits[2] | Self::from(c)
            }

            #[inline(always)]
            fn unpack(self, Fields { bits }: Fields) -> [u64; 3] {
                let low = |value: Self, bits: u32| (value & ((1 << bits) - 1)) as u64;
                [
                    (self >> (bits[1] + bits[2])) as u64,
                    low(self >> bits[2], bits[1]),
                    low(self, bits[2]),
                ]
            }
        }
    };
}

integer_key!(
    u64,
    fn sort(keys: &mut [u64], scratch: &mut Vec<u64>) {
        super::radix::sort(keys, scratch);
    }
);
integer_key!(u128);

impl Key for [u64; 3] {
    #[inline(always)]
    fn pack(triple: [u64; 3], _: Fields) -> Self {
        triple
    }

    #[inline(always)]
    fn unpack(self, _: Fields) -> [u64; 3] {
        self
    }
}

/// A value whose type depends on which of the three key widths is in use.
pub(super) enum ByWidth<A, B, C> {
    Narrow(A),
    Wide(B),
    Full(C),
}

/// The value of `$body` for what a [`ByWidth`] holds.
macro_rules! at_any_width {
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            ByWidth::Narrow($inner) => $body,
            ByWidth::Wide($inner) => $body,
            ByWidth::Full($inner) => $body,
        }
    };
}

/// Maps what a [`ByWidth`] holds by `$body`, and keeps its width.
macro_rules! at_same_width {
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            ByWidth::Narrow($inner) => ByWidth::Narrow($body),
            ByWidth::Wide($inner) => ByWidth::Wide($body),
            ByWidth::Full($inner) => ByWidth::Full($body),
        }
    };
}

pub(super) use {at_any_width, at_same_width};
