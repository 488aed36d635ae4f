//! Sorts one buffer in place, on several threads.
//!
//! The keys are split at a sampled pivot until each thread has a part, and until each part is small
//! enough to sort between two checks for cancellation. Rayon's sort cannot be cancelled.

use crate::Result;
use crate::disk::Disk;

/// Sorting this many keys takes a fraction of a second, so a cancelled build stops soon.
const KEYS_BETWEEN_CHECKS: usize = 1 << 22;

/// Below this, starting a thread costs more than it saves.
const KEYS_PER_THREAD: usize = 1 << 13;

const SAMPLE: usize = 1023;

pub(super) fn sort<K: Copy + Ord + Send>(
    keys: &mut [K],
    threads: usize,
    disk: &Disk,
) -> Result<()> {
    disk.check_cancelled()?;
    let threads = threads.min(keys.len() / KEYS_PER_THREAD).max(1);
    if threads == 1 && keys.len() <= KEYS_BETWEEN_CHECKS {
        keys.sort_unstable();
        return Ok(());
    }
    // The stride is odd because an edge's two arcs come in turns.
    let mut sample: Vec<_> = keys.iter().copied().step_by((keys.len() / SAMPLE) | 1).collect();
    let parts = threads.max(2);
    let count = sample.len();
    let pivot = *sample.select_nth_unstable(count * (parts / 2) / parts).1;
    let below = partition(keys, disk, |key| key < pivot)?;
    let (low, mut high) = keys.split_at_mut(below);
    if below < high.len() / 8 {
        // The pivot is a very frequent key. Its copies are in place once they are at the front.
        let copies = partition(high, disk, |key| key == pivot)?;
        high = &mut high[copies..];
    }
    if threads == 1 {
        return sort(low, 1, disk).and_then(|()| sort(high, 1, disk));
    }
    std::thread::scope(|scope| {
        let low = scope.spawn(|| sort(low, threads / 2, disk));
        let high = sort(high, threads - threads / 2, disk);
        low.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(high)
    })
}

/// Moves the keys that `is_low` picks to the front, and counts them. Unlike `select_nth_unstable` it
/// makes one pass, and can be cancelled in it.
fn partition<K: Copy>(keys: &mut [K], disk: &Disk, is_low: impl Fn(K) -> bool) -> Result<usize> {
    let mut low = 0;
    for start in (0..keys.len()).step_by(KEYS_BETWEEN_CHECKS) {
        disk.check_cancelled()?;
        for index in start..keys.len().min(start + KEYS_BETWEEN_CHECKS) {
            let key = keys[index];
            keys[index] = std::mem::replace(&mut keys[low], key);
            low += usize::from(is_low(key));
        }
    }
    Ok(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_threads_sorts_keys_however_often_they_repeat() {
        let mut rng = fastrand::Rng::with_seed(1);
        let small = [(1, 2), (2, 3), (3, 8), (1000, 5), (u32::MAX, 2)].map(|case| (70_000, case));
        for (count, (distinct, threads)) in
            small.into_iter().chain([(KEYS_BETWEEN_CHECKS + 9, (50, 1))])
        {
            let mut keys: Vec<_> = (0..count).map(|_| rng.u32(..distinct)).collect();
            let mut expected = keys.clone();
            expected.sort_unstable();
            sort(&mut keys, threads, &Disk::default()).unwrap();
            assert!(keys == expected, "{distinct} keys, {threads} threads");
        }
    }
}
