//! Reads a run: in order, or skipping ahead by key.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::pod_read_unaligned;
use xxhash_rust::xxh3::xxh3_64;

use super::block::{BlockHeader, MAX_RAW};
use super::open::{RunPart, RunParts};
use crate::disk::DiskFile;
use crate::{Error, Result, varint};

/// The key of a cursor that is past the last record. No record has it.
pub const END: u32 = u32::MAX;

/// A position in a run. It only moves forward.
pub struct Cursor {
    run: Arc<RunParts>,
    block: Vec<u8>,
    block_len: usize,
    last_key: u32,
    key: u32,
    payload: Range<usize>,
    part: usize,
    file: Option<Arc<DiskFile>>,
    next_offset: u64,
    /// No block from this offset on is read.
    end_offset: u64,
    /// The header at `next_offset`. It comes with the block before it, which saves a system call.
    next_header: Option<[u8; BlockHeader::BYTES]>,
}

impl Cursor {
    /// The most memory that a cursor holds.
    pub const BYTES: usize = MAX_RAW + BlockHeader::BYTES + size_of::<Cursor>();

    /// A cursor at `key`, among the blocks at `offsets`. Only a run of one part may have other
    /// offsets than all.
    pub(super) fn new(run: Arc<RunParts>, key: u32, offsets: Range<u64>) -> Result<Self> {
        let mut cursor = Cursor {
            run,
            block: Vec::new(),
            block_len: 0,
            last_key: 0,
            key: 0,
            payload: 0..0,
            part: 0,
            file: None,
            next_offset: offsets.start,
            end_offset: offsets.end,
            next_header: None,
        };
        cursor.load_block_with(key)?;
        cursor.seek(key).map(|()| cursor)
    }

    /// The current record's key, or [`END`].
    #[inline(always)]
    pub fn key(&self) -> u32 {
        self.key
    }

    /// The current record's payload.
    #[inline(always)]
    pub fn payload(&self) -> &[u8] {
        &self.block[self.payload.clone()]
    }

    /// Moves to the next record.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<()> {
        if self.payload.end < self.block_len {
            self.parse_record();
            Ok(())
        } else {
            self.load_block_with(0)
        }
    }

    /// Moves to the first record whose key is at least `key`, without reading the blocks between.
    #[inline(always)]
    pub fn seek(&mut self, key: u32) -> Result<()> {
        if self.last_key < key {
            self.load_block_with(key)?;
        }
        while self.key < key {
            self.parse_record();
        }
        Ok(())
    }

    #[inline(always)]
    fn parse_record(&mut self) {
        let mut at = self.payload.end;
        self.key += varint::get(&self.block, &mut at) as u32;
        let length = usize::from(pod_read_unaligned::<u16>(&self.block[at..at + 2]).to_le());
        self.payload = at + 2..at + 2 + length;
    }

    /// Moves to the start of the next block that has a key of at least `key`.
    #[cold]
    fn load_block_with(&mut self, key: u32) -> Result<()> {
        let passed = self.run.marks.partition_point(|mark| mark.key_before < key);
        let mark = self.run.marks[..passed].last().map(|mark| (mark.part as usize, mark.offset));
        if let Some((part, offset)) = mark.filter(|&mark| mark > (self.part, self.next_offset)) {
            self.jump(part, offset);
        }
        while let Some(&RunPart { salt, blocks_end, .. }) = self.run.parts.get(self.part) {
            if self.next_offset >= blocks_end.min(self.end_offset) {
                self.jump(self.part + 1, 0);
                continue;
            }
            let file = self.file.take().map_or_else(|| self.run.file(self.part), Ok)?;
            let header = self.read_header(&file, salt)?;
            let start = self.next_offset + BlockHeader::BYTES as u64;
            self.next_offset = start + header.stored as u64;
            let is_wanted = header.last_key >= key;
            if is_wanted {
                self.read_block(&file, header, start, self.next_offset < blocks_end)?;
            }
            self.file = Some(file);
            if is_wanted {
                self.key = 0;
                self.last_key = header.last_key;
                self.payload = 0..0;
                self.parse_record();
                return Ok(());
            }
        }
        self.key = END;
        self.last_key = END;
        self.payload = 0..0;
        self.block_len = 0;
        Ok(())
    }

    fn jump(&mut self, part: usize, offset: u64) {
        self.file = self.file.take().filter(|_| part == self.part);
        self.part = part;
        self.next_offset = offset;
        self.next_header = None;
    }

    fn read_header(&mut self, file: &DiskFile, salt: u64) -> Result<BlockHeader> {
        let mut bytes = [0; BlockHeader::BYTES];
        match self.next_header.take() {
            Some(read_ahead) => bytes = read_ahead,
            None => file.read_at(&mut bytes, self.next_offset)?,
        }
        let header = BlockHeader::parse(&bytes);
        let intact = bytes[16..] == BlockHeader::check(&bytes, salt, self.next_offset);
        if !intact || header.raw > MAX_RAW || header.stored > header.raw {
            return Err(damaged(file, "header", self.next_offset));
        }
        Ok(header)
    }

    fn read_block(
        &mut self,
        file: &DiskFile,
        header: BlockHeader,
        start: u64,
        has_next: bool,
    ) -> Result<()> {
        let ahead = if has_next { BlockHeader::BYTES } else { 0 };
        if self.block.len() < header.raw + ahead {
            self.block = vec![0; (2 * header.raw).min(MAX_RAW) + BlockHeader::BYTES];
        }
        let read = &mut self.block[..header.stored + ahead];
        file.read_at(read, start)?;
        let (stored, next_header) = read.split_at(header.stored);
        self.next_header = next_header.try_into().ok();
        let mut intact = xxh3_64(stored) == header.checksum;
        if intact && header.stored < header.raw {
            let compressed = stored.to_vec();
            let raw = lz4_flex::block::decompress_into(&compressed, &mut self.block);
            intact = raw.is_ok_and(|raw| raw == header.raw);
        }
        self.block_len = header.raw;
        if intact { Ok(()) } else { Err(damaged(file, "block", start)) }
    }
}

fn damaged(file: &DiskFile, what: &str, offset: u64) -> Error {
    Error::damaged(file.path(), format!("the {what} at byte {offset} fails its checksum"))
}
