//! Sorts one buffer in place, on several threads.
//!
//! The keys are split at a sampled pivot until each thread has a part, and then until each part fits
//! the cache. Unlike Rayon's sort, this one can be cancelled.

use std::panic::resume_unwind;

use super::key::Key;
use super::radix::MOST_KEYS;
use crate::Result;
use crate::disk::Disk;

/// Passing this many keys takes a fraction of a second, so a cancelled build stops soon.
const KEYS_BETWEEN_CHECKS: usize = 1 << 22;

/// Below this, starting a thread costs more than it saves.
const KEYS_PER_THREAD: usize = 1 << 13;

/// What a thread holds while it sorts.
pub(super) const THREAD_BYTES: usize = MOST_KEYS * size_of::<u64>();

pub(super) fn sort<K: Key>(keys: &mut [K], threads: usize, disk: &Disk) -> Result<()> {
    let threads = threads.min(keys.len() / KEYS_PER_THREAD);
    if threads < 2 {
        return sort_here(keys, &mut Vec::new(), disk);
    }
    let (low, high) = split(keys, 1023, [threads / 2, threads], disk)?;
    std::thread::scope(|scope| {
        // A new thread may have to wait for this one's core, so this one takes no part.
        let parts = [(low, threads / 2), (high, threads - threads / 2)];
        let sorts = parts.map(|(keys, threads)| scope.spawn(move || sort(keys, threads, disk)));
        sorts.into_iter().try_for_each(|sort| sort.join().unwrap_or_else(|it| resume_unwind(it)))
    })
}

fn sort_here<K: Key>(mut keys: &mut [K], scratch: &mut Vec<K>, disk: &Disk) -> Result<()> {
    while keys.len() > MOST_KEYS && !keys.is_sorted() {
        let (low, high) = split(keys, 127, [1, 2], disk)?;
        let shorter;
        (shorter, keys) = if low.len() < high.len() { (low, high) } else { (high, low) };
        sort_here(shorter, scratch, disk)?;
    }
    K::sort(keys, scratch);
    disk.check_cancelled()
}

/// Moves about `share` of the keys, the lowest, to the front. Returns the two parts that are still
/// to be sorted.
fn split<'a, K: Key>(
    keys: &'a mut [K],
    samples: usize,
    share: [usize; 2],
    disk: &Disk,
) -> Result<(&'a mut [K], &'a mut [K])> {
    // The stride is odd because an edge's two arcs come in turns.
    let mut sample: Vec<_> = keys.iter().copied().step_by((keys.len() / samples) | 1).collect();
    let place = sample.len() * share[0] / share[1];
    let pivot = *sample.select_nth_unstable(place).1;
    let below = partition(keys, disk, |key| key < pivot)?;
    let (low, mut high) = keys.split_at_mut(below);
    if below < high.len() / 8 {
        // The pivot is a very frequent key. Its copies are in place once they are at the front.
        let copies = partition(high, disk, |key| key == pivot)?;
        high = &mut high[copies..];
    }
    Ok((low, high))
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
        let small = [(1, 2), (2, 3), (3, 8), (1000, 5), (u64::MAX, 2)].map(|case| (70_000, case));
        for (count, (distinct, threads)) in
            small.into_iter().chain([(KEYS_BETWEEN_CHECKS + 9, (50, 1))])
        {
            let mut keys: Vec<_> = (0..count).map(|_| rng.u64(..distinct)).collect();
            let mut expected = keys.clone();
            expected.sort_unstable();
            sort(&mut keys, threads, &Disk::default()).unwrap();
            assert!(keys == expected, "{distinct} keys, {threads} threads");
        }
    }
}
