//! What the targets share. An input is not a file but a list of edits to a sound one, so the fuzzer
//! needs no corpus to start from, and a target knows the right answers.

#[path = "../../src/query/tests/seal.rs"]
pub mod seal;

/// `sound` after `edits`, each of four bytes: a kind, a position of 16 bits, and a value.
pub fn edited(sound: &[u8], edits: &[u8]) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    for &[kind, low, high, value] in edits.as_chunks().0 {
        if bytes.is_empty() {
            break;
        }
        let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
        // Most kinds keep the size, since a wrong size is the first thing that a reader notices.
        match kind % 16 {
            0..7 => bytes[at] = value,
            7..10 => bytes[at] ^= 1 << (value % 8),
            10..12 => bytes[at] = bytes[at].wrapping_add(value % 8).wrapping_sub(4),
            12 => bytes[at..].iter_mut().take(8).for_each(|byte| *byte = value),
            13 => bytes.insert(at, value),
            14 => drop(bytes.remove(at)),
            _ => bytes.truncate(at),
        }
    }
    bytes
}
