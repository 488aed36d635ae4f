//! The inner loops of a join: a portable version, and a vector version chosen at run time.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests;

use super::record::{Kernel, Layout, Portal, Work, join};
use crate::Length;
use portable::Portable;

/// One of the kernels that this processor can run.
#[derive(Clone, Copy)]
pub(super) enum Joiner {
    #[cfg_attr(target_arch = "aarch64", allow(dead_code, reason = "tests compare with it"))]
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon,
}

impl Joiner {
    #[cfg(target_arch = "aarch64")]
    pub fn fastest() -> Self {
        Joiner::Neon
    }

    #[cfg(not(target_arch = "aarch64"))]
    pub fn fastest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = avx2::Avx2::detect() {
            return Joiner::Avx2(kernel);
        }
        Joiner::Portable
    }

    /// [`record::join`](super::record::join), compiled for this kernel.
    pub fn join(
        self,
        sources: &[Portal<'_>],
        targets: &[Portal<'_>],
        layout: &Layout,
        best: Length,
    ) -> Length {
        self.run(Join { sources, targets, layout, best })
    }

    /// Runs `work`, compiled for this kernel.
    #[inline(always)]
    pub fn run<W: Work>(self, work: W) -> W::Output {
        match self {
            Joiner::Portable => run(work, Portable),
            #[cfg(target_arch = "x86_64")]
            Joiner::Avx2(kernel) => run(work, kernel),
            #[cfg(target_arch = "aarch64")]
            Joiner::Neon => run(work, neon::Neon),
        }
    }
}

#[inline(always)]
fn run<W: Work>(work: W, kernel: impl Kernel) -> W::Output {
    kernel.apart(
        #[inline(always)]
        || work.with(kernel),
    )
}

struct Join<'a> {
    sources: &'a [Portal<'a>],
    targets: &'a [Portal<'a>],
    layout: &'a Layout,
    best: Length,
}

impl Work for Join<'_> {
    type Output = Length;

    #[inline(always)]
    fn with(self, kernel: impl Kernel) -> Length {
        join(self.sources, self.targets, self.layout, self.best, kernel)
    }
}

/// Asks for the cache line that holds `items[at]`. It is only a hint, so `at` may be anything.
#[inline(always)]
pub(super) fn prefetch<T>(items: &[T], at: usize) {
    crate::prefetch(items.as_ptr().wrapping_add(at).cast());
}
