//! A run's blocks: the unit of compression, of checksums and of seeking.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::varint;

/// The usual size of a block before compression. Each open cursor holds one block.
pub const BLOCK_BYTES: usize = 16 << 10;

/// The longest payload of a record. It has room for the longest name.
pub const MAX_RECORD: usize = BLOCK_BYTES + 64;

/// The most that a record's key and length take.
const RECORD_HEADER: usize = 7;

/// The most that a block holds before compression.
pub(super) const MAX_RAW: usize = MAX_RECORD + RECORD_HEADER;

/// ```text
/// checksum:u64 stored:u16 raw:u16 last_key:u32 check:u32
/// ```
///
/// `checksum` covers the stored bytes, which are compressed when `stored < raw`. `check` covers the
/// header and its place, because a seek trusts `last_key` without reading the block.
#[derive(Clone, Copy)]
pub(super) struct BlockHeader {
    pub checksum: u64,
    pub stored: usize,
    pub raw: usize,
    pub last_key: u32,
}

impl BlockHeader {
    pub const BYTES: usize = 20;

    pub fn parse(bytes: &[u8; Self::BYTES]) -> Self {
        BlockHeader {
            checksum: bytemuck::pod_read_unaligned::<u64>(&bytes[..8]).to_le(),
            stored: u16::from_le_bytes([bytes[8], bytes[9]]).into(),
            raw: u16::from_le_bytes([bytes[10], bytes[11]]).into(),
            last_key: bytemuck::pod_read_unaligned::<u32>(&bytes[12..16]).to_le(),
        }
    }

    fn write(self, out: &mut Vec<u8>) {
        out.extend(self.checksum.to_le_bytes());
        out.extend((self.stored as u16).to_le_bytes());
        out.extend((self.raw as u16).to_le_bytes());
        out.extend(self.last_key.to_le_bytes());
        out.extend([0; 4]);
    }

    /// What the last four bytes must be for a header at `offset` of the run with this `salt`.
    pub fn check(bytes: &[u8; Self::BYTES], salt: u64, offset: u64) -> [u8; 4] {
        (xxh3_64_with_seed(&bytes[..16], salt ^ offset) as u32).to_le_bytes()
    }
}

/// Finished blocks on their way from a worker to a [`RunWriter`](super::RunWriter).
pub struct Blocks(pub(super) Vec<u8>);

/// Packs records into blocks. It touches no file, so each worker can have its own.
#[derive(Default)]
pub struct BlockEncoder {
    pub(super) block_bytes: usize,
    raw: Vec<u8>,
    last_key: u32,
    compressed: Vec<u8>,
    /// Blocks to store as they are before compression is tried again.
    rest: u32,
    sealed: Vec<u8>,
}

impl BlockEncoder {
    /// Sealed blocks are handed on once they add up to this many blocks' worth.
    const BATCH_BLOCKS: usize = 3;

    const SHORT_RUN_BLOCKS: u32 = 256;

    pub(super) fn new(block_bytes: usize) -> Self {
        BlockEncoder { block_bytes, ..Self::default() }
    }

    pub(super) fn stop_compressing(&mut self) {
        self.rest = u32::MAX;
    }

    /// Stores its first blocks as they are. A short run costs little room, and is seldom read from the disk.
    pub(crate) fn put_off_compressing(&mut self) {
        self.rest = Self::SHORT_RUN_BLOCKS;
    }

    /// Adds a record whose key is not below the last one's.
    #[inline]
    pub fn push(&mut self, key: u32, payload: &[u8]) {
        self.push_with(key, payload.len(), |out| out.extend_from_slice(payload));
    }

    /// Adds a record whose payload of `length` bytes is appended by `write`.
    #[inline(always)]
    pub fn push_with(&mut self, key: u32, length: usize, write: impl FnOnce(&mut Vec<u8>)) {
        if self.raw.len() + RECORD_HEADER + length > self.block_bytes {
            assert!(length <= MAX_RECORD, "a record of {length} bytes");
            self.seal();
        }
        let gap = key.checked_sub(self.last_key).expect("keys come in order");
        varint::put(&mut self.raw, gap.into());
        self.raw.extend((length as u16).to_le_bytes());
        let end = self.raw.len() + length;
        write(&mut self.raw);
        debug_assert_eq!(self.raw.len(), end);
        self.last_key = key;
    }

    /// The sealed blocks, if there are enough for one write.
    #[inline]
    pub fn take_batch(&mut self) -> Option<Blocks> {
        (self.sealed.len() >= Self::BATCH_BLOCKS * self.block_bytes)
            .then(|| Blocks(std::mem::take(&mut self.sealed)))
    }

    /// Everything that was added and not yet taken.
    pub fn take_all(&mut self) -> Blocks {
        self.seal();
        Blocks(std::mem::take(&mut self.sealed))
    }

    fn seal(&mut self) {
        if self.raw.is_empty() {
            return;
        }
        let mut stored = &self.raw[..];
        if self.rest == 0 {
            self.compressed.resize(lz4_flex::block::get_maximum_output_size(MAX_RAW), 0);
            match lz4_flex::block::compress_into(&self.raw, &mut self.compressed) {
                // A block is read many times, and a small saving does not pay for unpacking it.
                Ok(size) if size < self.raw.len() * 5 / 8 => stored = &self.compressed[..size],
                _ => self.rest = 31,
            }
        } else {
            self.rest -= 1;
        }
        if self.sealed.is_empty() {
            self.sealed.reserve((Self::BATCH_BLOCKS + 1) * self.block_bytes + 256);
        }
        let checksum = xxh3_64(stored);
        let raw = self.raw.len();
        BlockHeader { checksum, stored: stored.len(), raw, last_key: self.last_key }
            .write(&mut self.sealed);
        self.sealed.extend_from_slice(stored);
        self.raw.clear();
        self.last_key = 0;
    }
}
