//! Writes a run from its first record to its footer.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::block::BlockHeader;
use super::{BlockEncoder, Blocks, Lifetime, Run, salt};
use crate::disk::DiskFile;
use crate::{Error, Result};

/// The block index is thinned out at this size, so that an open run costs little however long it is.
pub(super) const MAX_MARKS: usize = 2048;

/// A durable run goes to the disk in pieces of this size, while the rest is still being made.
const SYNC_STRIDE: u64 = 2 << 20;

/// One run is copied to the end of another in pieces of this size, which hold several blocks.
const COPIED_BYTES: u64 = 120 << 10;

/// The blocks of a run that are in its file so far. A checkpoint holds it, to go on from there.
#[derive(Clone, Serialize, Deserialize)]
pub struct Draft {
    pub(super) file: String,
    pub(super) bytes: u64,
    last_key: u32,
    blocks: u64,
    blocks_per_mark: u64,
    /// The key before some of the blocks, and their offset.
    marks: Vec<(u32, u64)>,
}

impl Draft {
    pub(super) fn empty(file: String) -> Self {
        Draft { file, bytes: 0, last_key: 0, blocks: 0, blocks_per_mark: 1, marks: Vec::new() }
    }

    fn add_block(&mut self, offset: u64, last_key: u32) {
        if self.blocks.is_multiple_of(self.blocks_per_mark) {
            if self.marks.len() == MAX_MARKS {
                self.marks = self.marks.iter().copied().step_by(2).collect();
                self.blocks_per_mark *= 2;
            }
            self.marks.push((self.last_key, offset));
        }
        self.blocks += 1;
        self.last_key = last_key;
    }
}

/// A run that is being written, from records or from other threads' blocks.
pub struct RunWriter {
    file: DiskFile,
    written: Draft,
    lifetime: Lifetime,
    /// Whether sealing syncs it, if it is durable.
    syncs: bool,
    encoder: BlockEncoder,
}

impl RunWriter {
    pub(super) fn new(
        file: DiskFile,
        written: Draft,
        lifetime: Lifetime,
        syncs: bool,
        encoder: BlockEncoder,
    ) -> Self {
        RunWriter { file, written, lifetime, syncs, encoder }
    }

    /// For a run that is soon deleted, or read so often that unpacking it would cost more than it saves.
    pub fn stop_compressing(&mut self) {
        self.encoder.stop_compressing();
    }

    /// Adds a record whose key is not below the last one's.
    #[inline]
    pub fn push(&mut self, key: u32, payload: &[u8]) -> Result<()> {
        self.encoder.push(key, payload);
        self.encoder.take_batch().map_or(Ok(()), |blocks| self.append(blocks))
    }

    /// Adds blocks whose keys are not below the last one's. Not to be mixed with [`Self::push`].
    pub fn append(&mut self, Blocks(mut bytes): Blocks) -> Result<()> {
        let salt = salt(&self.written.file);
        let start = self.written.bytes;
        let mut at = 0;
        while let Some(header) = bytes[at..].first_chunk_mut() {
            let offset = start + at as u64;
            let check = BlockHeader::check(header, salt, offset);
            header[16..].copy_from_slice(&check);
            let header = BlockHeader::parse(header);
            self.written.add_block(offset, header.last_key);
            at += BlockHeader::BYTES + header.stored;
        }
        if !bytes.is_empty() {
            self.file.write_at(&bytes, start)?;
            let end = start + bytes.len() as u64;
            self.written.bytes = end;
            if self.lifetime == Lifetime::Durable && start / SYNC_STRIDE < end / SYNC_STRIDE {
                self.file.start_sync();
            }
        }
        Ok(())
    }

    /// Adds all that `later` was given, whose keys are not below the last one's, and deletes its file.
    pub fn followed_by(&mut self, mut later: RunWriter) -> Result<()> {
        self.flush()?;
        let salt = salt(&later.written.file);
        let mut offset = 0;
        while offset < later.written.bytes {
            let mut bytes = vec![0; (later.written.bytes - offset).min(COPIED_BYTES) as usize];
            later.file.read_at(&mut bytes, offset)?;
            let mut whole = 0;
            while let Some(header) = bytes[whole..].first_chunk() {
                let end = whole + BlockHeader::BYTES + BlockHeader::parse(header).stored;
                let check = BlockHeader::check(header, salt, offset + whole as u64);
                if header[16..] != check || end > bytes.len() {
                    break;
                }
                whole = end;
            }
            if whole == 0 {
                let problem = format!("the header at byte {offset} fails its checksum");
                return Err(Error::damaged(later.file.path(), problem));
            }
            bytes.truncate(whole);
            offset += whole as u64;
            self.append(Blocks(bytes))?;
        }
        self.append(later.encoder.take_all())?;
        later.file.remove()
    }

    fn flush(&mut self) -> Result<()> {
        let blocks = self.encoder.take_all();
        self.append(blocks)
    }

    /// Writes all that it was given, and says how far that is. It can go on afterwards.
    pub fn draft(&mut self) -> Result<Draft> {
        self.flush().map(|()| self.written.clone())
    }

    /// Seals the run. `note` is for whoever opens it.
    pub fn finish(mut self, note: &[u8]) -> Result<Run> {
        self.flush()?;
        let Draft { file, bytes, last_key, marks, .. } = self.written;
        let mut footer = [last_key, marks.len() as u32].map(u32::to_le_bytes).concat();
        for (key_before, offset) in marks {
            footer.extend(key_before.to_le_bytes());
            footer.extend(offset.to_le_bytes());
        }
        footer.extend_from_slice(note);
        footer.extend(bytes.to_le_bytes());
        self.file.write_at(&footer, bytes)?;
        if self.lifetime == Lifetime::Durable && self.syncs {
            self.file.sync()?;
        }
        Ok(Run { file, bytes: bytes + footer.len() as u64, checksum: xxh3_64(&footer) })
    }
}
