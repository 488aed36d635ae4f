//! The inner loops of a join: a portable version, and a vector version chosen at run time.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests;

use super::record::{
    Bound, JoinScratch, Kernel, Method, Portal, Record, SourceLabel, join, patch_join,
};
use super::{EntryPatch, IndexFile};
use crate::Length;
use portable::Portable;

/// One of the kernels that this processor can run.
#[derive(Clone, Copy)]
enum AnyKernel {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon,
}

impl AnyKernel {
    #[cfg(target_arch = "aarch64")]
    fn fastest() -> Self {
        AnyKernel::Neon
    }

    #[cfg(not(target_arch = "aarch64"))]
    fn fastest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = avx2::Avx2::detect() {
            return AnyKernel::Avx2(kernel);
        }
        AnyKernel::Portable
    }
}

/// Evaluates `$work` in a function that is compiled once for each kernel, with its instructions.
macro_rules! with_kernel {
    ($any:expr, |$kernel:ident| $work:expr) => {
        match $any {
            AnyKernel::Portable => with_kernel!(@one Portable, $kernel, $work),
            #[cfg(target_arch = "x86_64")]
            AnyKernel::Avx2(avx2) => with_kernel!(@one avx2, $kernel, $work),
            #[cfg(target_arch = "aarch64")]
            AnyKernel::Neon => with_kernel!(@one neon::Neon, $kernel, $work),
        }
    };
    (@one $value:expr, $kernel:ident, $work:expr) => {{
        let $kernel = $value;
        $kernel.apart(
            #[inline(always)]
            || $work,
        )
    }};
}

/// The joins of one index on this processor. They are not generic, so their loops are compiled in
/// this crate, whatever the caller's settings.
#[derive(Clone, Copy)]
pub struct Joiner {
    kernel: AnyKernel,
    method: Method,
}

impl Joiner {
    /// The fastest for `file`.
    pub fn fastest(file: &IndexFile) -> Self {
        Joiner { kernel: AnyKernel::fastest(), method: Method::of(&file.layout) }
    }

    /// The one without vector instructions, which the others must agree with.
    pub fn portable(file: &IndexFile) -> Self {
        Joiner { kernel: AnyKernel::Portable, ..Joiner::fastest(file) }
    }

    /// The lesser of `best` and the shortest walk between two ends, each given by its portals.
    pub fn join(
        self,
        file: &IndexFile,
        ends: [&[Portal<'_>]; 2],
        best: Length,
        scratch: &mut JoinScratch,
    ) -> Length {
        let layout = &file.layout;
        with_kernel!(self.kernel, |kernel| join(ends, layout, self.method, best, scratch, kernel))
    }

    /// `bound` with the walks from one end by an entry of its `patch`, and then by the other's `portals`.
    pub fn join_patch(
        self,
        file: &IndexFile,
        patch: &[EntryPatch],
        portals: &[Portal<'_>],
        bound: Bound,
        scratch: &mut JoinScratch,
    ) -> Bound {
        let layout = &file.layout;
        with_kernel!(self.kernel, |kernel| patch_join::join(
            patch, portals, layout, bound, scratch, kernel
        ))
    }

    /// Lowers the length of each owner of `records` to its distance from `source`. `lengths` has, by
    /// pivot, no more than the source's entry and no less than the true distance.
    pub fn reach(
        self,
        source: &mut SourceLabel<'_>,
        records: &[Record<'_>],
        lengths: &mut [Length],
    ) {
        with_kernel!(self.kernel, |kernel| for &record in records {
            source.reach(record, lengths, kernel);
        })
    }
}
