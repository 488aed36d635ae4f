//! The kernel for any processor, written so that the compiler can vectorise it.

use crate::Length;
use crate::index::record::{ABSENT, FAR, Kernel, NO_PATH, Pivots, Wide, Work};

#[derive(Clone, Copy)]
pub struct Portable;

impl Portable {
    #[inline(never)]
    pub fn run(self, work: impl Work) -> Length {
        work.with(self)
    }
}

impl Kernel for Portable {
    fn join_dense(self, a: &[u8], b: &[u8]) -> u8 {
        let value = |nibble: u8| if nibble == ABSENT { FAR } else { nibble };
        let sums = a
            .iter()
            .zip(b)
            .map(|(a, b)| u8::min(value(a & 15) + value(b & 15), value(a >> 4) + value(b >> 4)));
        sums.fold(u8::MAX, u8::min)
    }

    fn first_match<const W: usize>(
        self,
        needles: &[[u8; W]],
        haystack: Pivots<'_, W>,
    ) -> Option<usize> {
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
