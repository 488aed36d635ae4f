//! Sorts as many keys as the cache holds, by their digits.
//!
//! The keys of such a part of a buffer share their high bits, so few digits are left. The crates that
//! sort by digits take all of them, and allocate for each call.

/// The most keys. They and their copy fit a second-level cache.
pub(super) const MOST_KEYS: usize = 1 << 15;

/// Fewer keys are not worth the counters.
const FEWEST_KEYS: usize = 1 << 10;

const DIGIT_BITS: u32 = 11;
const MOST_DIGITS: usize = 4;

type Counts = [u32; 1 << DIGIT_BITS];

pub(super) fn sort(keys: &mut [u64], scratch: &mut Vec<u64>) {
    if !(FEWEST_KEYS..=MOST_KEYS).contains(&keys.len()) || keys.is_sorted() {
        return keys.sort_unstable();
    }
    let mut differing = keys.iter().fold(0, |bits, key| bits | key ^ keys[0]);
    let mut shifts = [0; MOST_DIGITS];
    let mut digits = 0;
    while differing != 0 {
        let Some(shift) = shifts.get_mut(digits) else { return keys.sort_unstable() };
        *shift = differing.trailing_zeros();
        differing &= u64::MAX.unbounded_shl(*shift + DIGIT_BITS);
        digits += 1;
    }
    if scratch.len() < keys.len() {
        *scratch = vec![0; MOST_KEYS];
    }
    let mut to = &mut scratch[..keys.len()];
    let mut from = keys;
    for &shift in &shifts[..digits] {
        spread(from, to, shift);
        std::mem::swap(&mut from, &mut to);
    }
    if digits % 2 == 1 {
        to.copy_from_slice(from);
    }
}

/// Copies the keys in the order of one digit, and else in their own.
fn spread(from: &[u64], to: &mut [u64], shift: u32) {
    let digit = |key: u64| (key >> shift) as usize % (1 << DIGIT_BITS);
    let mut places: Counts = [0; _];
    for &key in from {
        places[digit(key)] += 1;
    }
    let mut before = 0;
    for place in &mut places {
        before += std::mem::replace(place, before);
    }
    for &key in from {
        let place = &mut places[digit(key)];
        to[*place as usize] = key;
        *place += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_wherever_they_differ() {
        let mut rng = fastrand::Rng::with_seed(1);
        let scratch = &mut Vec::new();
        for count in [FEWEST_KEYS, 5000, MOST_KEYS] {
            for differing in [1, 1 << 63, 0x7ff8, 0xff_0000_ffff, (1 << 44) - 1, u64::MAX] {
                let common = rng.u64(..);
                let mut keys = Vec::from_iter((0..count).map(|_| common ^ rng.u64(..) & differing));
                let mut expected = keys.clone();
                expected.sort_unstable();
                sort(&mut keys, scratch);
                assert!(keys == expected, "{count} keys that differ in {differing:x}");
            }
        }
    }
}
