//! Keeps down the process's resident memory beside the running task's.
//!
//! Tuning `malloc` and dropping the pages of code affect the whole process, so they happen only
//! after its owner has called [`claim_process`]. Until then, only freed memory is given back.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_CLAIMED: AtomicBool = AtomicBool::new(false);

/// Declares that the process runs nothing but hopdb. Only a command's entry point may call this.
pub fn claim_process() {
    IS_CLAIMED.store(true, Relaxed);
}

/// In a claimed process, fixes `malloc`'s thresholds for good. It would raise them after freeing a
/// large block, and then keep freed memory in other threads' heaps, where [`release_idle_memory`]
/// cannot reach it. That can be a seventh of the least budget. It also has the code mapped in small pieces.
pub fn limit_idle_memory() {
    static ONCE: Once = Once::new();
    if !IS_CLAIMED.load(Relaxed) {
        return;
    }
    ONCE.call_once(|| {
        #[cfg(target_os = "linux")]
        code::map_in_pieces();
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        #[expect(unsafe_code, reason = "the standard library has no such call")]
        // SAFETY: these two only set thresholds, under `malloc`'s lock. Any values are valid.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, 256 << 10);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 512 << 10);
        }
    });
}

/// Returns to the system what `malloc` has kept of freed memory. A claimed process also drops the
/// code of earlier tasks.
pub fn release_idle_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "the standard library has no such call")]
    // SAFETY: `malloc_trim` takes no pointer, is thread-safe, and touches only free memory.
    unsafe {
        libc::malloc_trim(0);
    }
    #[cfg(target_os = "linux")]
    if IS_CLAIMED.load(Relaxed) {
        code::release();
    }
}

/// The code that has ever run is a quarter of the least budget, and one task needs little of it.
#[cfg(target_os = "linux")]
mod code {
    use std::ops::Range;
    use std::sync::LazyLock;

    const PIECE_BYTES: usize = 32 << 10;

    static PAGES: LazyLock<Option<Range<usize>>> = LazyLock::new(|| {
        let maps = std::fs::read_to_string("/proc/self/smaps").ok()?;
        unchanged_code(&maps, release as *const () as usize)
    });

    /// The pages stay in the page cache, and are mapped again when they are needed.
    #[expect(unsafe_code, reason = "the standard library has no such call")]
    pub fn release() {
        if let Some(pages) = &*PAGES {
            // SAFETY: these pages cannot be written and are the same as their file's, so whatever
            // runs or reads them next finds the same bytes. If the call fails they just stay.
            unsafe { libc::madvise(pages.start as *mut _, pages.len(), libc::MADV_DONTNEED) };
        }
    }

    /// Linux maps all of a cached folio when one of its pages is needed, and a program that was just
    /// written lies in large ones. That makes its resident code 2M larger, unless the mappings are short.
    pub fn map_in_pieces() {
        PAGES.iter().for_each(split);
    }

    /// Neighbours that differ in any flag stay mappings of their own.
    #[expect(unsafe_code, reason = "the standard library has no such call")]
    fn split(pages: &Range<usize>) {
        for start in pages.clone().step_by(2 * PIECE_BYTES) {
            let bytes = PIECE_BYTES.min(pages.end - start);
            // SAFETY: this changes only what a core dump holds, which leaves out such code anyway.
            unsafe { libc::madvise(start as *mut _, bytes, libc::MADV_DONTDUMP) };
        }
    }

    /// The mapping of code that holds `address`, unless a loader or a debugger has written to it.
    fn unchanged_code(smaps: &str, address: usize) -> Option<Range<usize>> {
        let code_at = |line: &str| {
            let (start, end) = line.split_once(" r-xp ")?.0.split_once('-')?;
            let number = |digits| usize::from_str_radix(digits, 16).ok();
            Some(number(start)?..number(end)?).filter(|pages| pages.contains(&address))
        };
        let mut lines = smaps.lines();
        let pages = lines.find_map(code_at)?;
        let mut is_none = |field| {
            let amount = lines.find_map(|line| line.strip_prefix(field));
            amount.is_some_and(|amount| amount.trim() == "0 kB")
        };
        (is_none("Anonymous:") && is_none("Swap:")).then_some(pages)
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        /// An emulator shows no real mappings.
        #[cfg(target_arch = "x86_64")]
        #[test]
        fn a_mapping_is_split_into_pieces() {
            let map = memmap2::MmapMut::map_anon(8 * PIECE_BYTES).unwrap();
            let start = map.as_ptr().addr();
            split(&(start..start + map.len()));
            let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
            for piece in (start..start + map.len()).step_by(PIECE_BYTES).skip(1).take(6) {
                assert!(maps.contains(&format!("{piece:x}-{:x} ", piece + PIECE_BYTES)));
            }
        }

        #[test]
        fn only_code_that_is_as_in_its_file_is_released() {
            let smaps = |written: u32| {
                format!(
                    "1000-2000 r--p 0 08:01 7 /bin/a\nAnonymous: 4 kB\nSwap: 0 kB\n\
                     2000-9000 r-xp 0 08:01 7 /bin/a\nAnonymous: {written} kB\nSwap: 0 kB\n"
                )
            };
            assert_eq!(unchanged_code(&smaps(0), 0x3000), Some(0x2000..0x9000));
            assert_eq!(unchanged_code(&smaps(4), 0x3000), None);
            assert_eq!(unchanged_code(&smaps(0), 0x1800), None);
        }
    }
}
