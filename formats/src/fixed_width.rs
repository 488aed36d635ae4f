//! Little-endian integers of `WIDTH` bytes. With a constant width, loops over them become vectors.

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
