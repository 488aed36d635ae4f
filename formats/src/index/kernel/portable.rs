//! The kernel for any processor, written so that the compiler can vectorise it.

use std::array::from_fn;

use crate::Length;
use crate::index::record::{ABSENT, CHUNK, Kernel, NO_PATH, Pivots, Wide};

#[derive(Clone, Copy)]
pub struct Portable;

impl Kernel for Portable {
    type Lengths = [u8; CHUNK];

    #[inline(never)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    fn load(self, lengths: [u8; CHUNK]) -> Self::Lengths {
        lengths
    }

    fn lengths(self, bytes: &[u8; CHUNK], away: u8) -> [Self::Lengths; 2] {
        let length =
            |nibble: u8| if nibble == ABSENT { u8::MAX } else { nibble.saturating_add(away) };
        [bytes.map(|byte| length(byte & 15)), bytes.map(|byte| length(byte >> 4))]
    }

    fn lesser(self, a: Self::Lengths, b: Self::Lengths) -> Self::Lengths {
        from_fn(|lane| a[lane].min(b[lane]))
    }

    fn sum(self, a: Self::Lengths, b: Self::Lengths) -> Self::Lengths {
        from_fn(|lane| a[lane].saturating_add(b[lane]))
    }

    fn least(self, lengths: Self::Lengths) -> u8 {
        lengths.into_iter().fold(u8::MAX, u8::min)
    }

    fn position<const W: usize>(self, needle: [u8; W], haystack: Pivots<'_, W>) -> Option<usize> {
        self.first_match(Pivots { padded: &needle, len: 1 }, haystack)
    }

    fn first_match<const W: usize>(
        self,
        needles: Pivots<'_, W>,
        haystack: Pivots<'_, W>,
    ) -> Option<usize> {
        let needles = needles.items();
        const STRIDE: usize = 32;
        haystack.items().chunks(STRIDE).enumerate().find_map(|(index, chunk)| {
            let holds = |needle| chunk.iter().fold(false, |found, item| found | (item == needle));
            let first = || chunk.iter().position(|item| needles.contains(item));
            Some(index * STRIDE + needles.iter().any(holds).then(first)??)
        })
    }

    fn join_wide(self, a: &Wide<'_>, b: &Wide<'_>) -> Length {
        let mut best = NO_PATH;
        let mut i = 0;
        let mut j = 0;
        while i < a.slots() && j < b.slots() {
            let left = a.pivot(i);
            let right = b.pivot(j);
            if left == right {
                best = best.min(a.distance(i).saturating_add(b.distance(j)));
            }
            i += usize::from(left <= right);
            j += usize::from(left >= right);
        }
        best
    }
}
