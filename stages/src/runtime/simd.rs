//! What the hot loops use: vector instructions chosen at run time, prefetches, and a branchless filter.
//!
//! The hot loops are plain, safe Rust. [`Isa::run`] has the compiler build them once more for each
//! instruction set, so the portable version is the same source.

#![allow(unsafe_code, reason = "calling code built for more than the baseline CPU is unsafe")]

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Isa {
    /// Every instruction set that this CPU has, from the portable one to the widest.
    pub fn available() -> Vec<Isa> {
        #[allow(unused_mut, reason = "only x86-64 has more than its baseline")]
        let mut available = vec![Isa(Level::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            macro_rules! has {
                ($($feature:tt),*) => { $(std::is_x86_feature_detected!($feature))&&* };
            }
            if has!("avx2", "bmi1", "bmi2", "lzcnt", "popcnt") {
                available.push(Isa(Level::Avx2));
                if has!("avx512f", "avx512bw", "avx512vl", "avx512vbmi2", "avx512vpopcntdq") {
                    available.push(Isa(Level::Avx512));
                }
            }
        }
        available
    }

    /// The widest instruction set that this CPU has.
    pub fn best() -> Isa {
        Isa::available().pop().unwrap_or(Isa(Level::Portable))
    }

    /// Runs `body`. What is inlined into it, the closure too, is built for this instruction set.
    #[inline(always)]
    pub(crate) fn run<T>(self, body: impl FnOnce() -> T) -> T {
        match self.0 {
            Level::Portable => portable(body),
            // SAFETY: only `available` makes this level, after finding each feature of `avx2`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2(body) },
            // SAFETY: only `available` makes this level, after finding each feature of `avx512`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512(body) },
        }
    }
}

#[inline(never)]
fn portable<T>(body: impl FnOnce() -> T) -> T {
    body()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
fn avx2<T>(body: impl FnOnce() -> T) -> T {
    body()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,avx512vpopcntdq")]
fn avx512<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Asks for `lines` cache lines from `items[index]` on. They may lie past the end.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize, lines: usize) {
    let start = items.as_ptr().wrapping_add(index).cast::<u8>();
    for line in 0..lines {
        hopdb_formats::prefetch(start.wrapping_add(64 * line));
    }
}

/// `Vec::retain` without its branch. `keep` also sees the items that follow.
#[inline(always)]
pub(crate) fn retain<T: Copy>(items: &mut Vec<T>, mut keep: impl FnMut(T, &[T]) -> bool) {
    let slice = &mut items[..];
    let mut kept = 0;
    for index in 0..slice.len() {
        let item = slice[index];
        let stays = keep(item, &slice[index + 1..]);
        slice[kept] = item;
        kept += usize::from(stays);
    }
    items.truncate(kept);
}
