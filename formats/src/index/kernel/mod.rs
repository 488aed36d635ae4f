//! The inner loops of a join: a portable version, and a vector version chosen at run time.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

use super::record::{Layout, Record};
use crate::Length;
use portable::Portable;

/// One of the kernels that this processor can run.
#[derive(Clone, Copy)]
pub(super) enum Joiner {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
}

impl Joiner {
    pub fn fastest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = avx2::Avx2::detect() {
            return Joiner::Avx2(kernel);
        }
        Joiner::Portable
    }

    /// [`Record::join`], compiled for this kernel.
    #[inline(always)]
    pub fn join(self, a: Record<'_>, b: Record<'_>, layout: &Layout) -> Length {
        match self {
            Joiner::Portable => Portable.join(a, b, layout),
            #[cfg(target_arch = "x86_64")]
            Joiner::Avx2(kernel) => kernel.join(a, b, layout),
        }
    }
}

/// Asks for the cache line that holds `items[at]`. It is only a hint, so `at` may be anything.
#[inline(always)]
pub(super) fn prefetch<T>(items: &[T], at: usize) {
    let address = items.as_ptr().wrapping_add(at).cast::<u8>();
    #[cfg(target_arch = "x86_64")]
    avx2::prefetch(address);
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
