//! Little-endian integers of up to eight bytes. With a constant `WIDTH`, loops over them become vectors.

#[inline(always)]
pub fn integer<const WIDTH: usize>(bytes: &[u8; WIDTH]) -> u64 {
    let mut word = [0; 8];
    word[..WIDTH].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}

/// Fills `column` with `values`, which must fit the width.
#[inline(always)]
pub fn put_integers<const WIDTH: usize>(column: &mut [u8], values: impl Iterator<Item = u64>) {
    for (bytes, value) in column.as_chunks_mut::<WIDTH>().0.iter_mut().zip(values) {
        bytes.copy_from_slice(&value.to_le_bytes()[..WIDTH]);
    }
}

/// The little-endian number in `bytes`, of which there are at most eight.
#[inline(always)]
pub(crate) fn number(bytes: &[u8]) -> u64 {
    match *bytes {
        [a] => a.into(),
        [a, b] => u16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
        _ => bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)),
    }
}

/// Appends the low `width` bytes of `value`.
#[inline(always)]
pub(crate) fn put_number(value: u64, width: usize, out: &mut Vec<u8>) {
    // A copy of fixed size is one instruction; one of `width` bytes would be a call.
    out.extend_from_slice(&value.to_le_bytes());
    out.truncate(out.len() - 8 + width);
}
