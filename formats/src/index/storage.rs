//! Checked access to the bytes of an index, through a map or through positioned reads.

use std::borrow::Cow;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use memmap2::{Advice, Mmap, MmapOptions};

use super::header::{BLOCK, CHECKSUM, Header};
use super::read_ahead::{PIECE_BYTES, ReadAhead, Reading};
use super::table::Table;
use crate::fixed_width::number;
use crate::machine::memory_limit;
use crate::{Error, IoContext, Result};

/// The blocks of the tables that positioned access keeps: 4 MB.
const CACHED_BLOCKS: usize = 1024;

/// How an index is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// The file is mapped into memory.
    Mapped,
    /// Each label takes one positioned read, and memory use is constant.
    Positioned,
    /// The file is mapped if it has no more than so many bytes. If not, they hold blocks of its tables.
    Within(usize),
}

/// A bit for each of some things, which threads can share. Its pages cost nothing until they are used.
pub struct BitSet(Box<[AtomicU64]>);

impl BitSet {
    pub(super) fn new(things: u64) -> Self {
        BitSet(bytemuck::zeroed_slice_box(things.div_ceil(64) as usize))
    }

    /// Whether the bit of `thing` is set.
    #[inline(always)]
    pub fn contains(&self, thing: u64) -> bool {
        self.0[(thing / 64) as usize].load(Relaxed) >> (thing % 64) & 1 == 1
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, thing: u64) {
        crate::prefetch(self.0.as_ptr().wrapping_add((thing / 64) as usize).cast());
    }

    pub(super) fn add(&mut self, other: &BitSet) {
        for (word, bits) in self.0.iter_mut().zip(&other.0) {
            *word.get_mut() |= bits.load(Relaxed);
        }
    }

    pub(super) fn insert(&self, thing: u64) {
        self.0[(thing / 64) as usize].fetch_or(1 << (thing % 64), Relaxed);
    }
}

#[derive(Default)]
struct CachedBlock {
    block: Option<u64>,
    bytes: Vec<u8>,
}

enum Medium {
    Mapped { map: Mmap, blocks: BitSet },
    Positioned { file: File, cache: Box<[Mutex<CachedBlock>]> },
}

pub(super) struct Storage {
    pub header: Header,
    pub path: PathBuf,
    medium: Medium,
    read_ahead: ReadAhead,
}

/// The system reads ahead in the index for as long as this lives.
#[must_use = "the scan ends when this is dropped"]
pub struct Scan<'a>(&'a Storage);

impl Drop for Scan<'_> {
    fn drop(&mut self) {
        if !self.0.read_ahead.is_whole() {
            self.0.advise(Reading::Pages);
        }
    }
}

impl Storage {
    pub fn new(file: &File, path: &Path, access: Access) -> Result<Self> {
        let size = file.metadata().cannot("read", path)?.len();
        advise_file(file, Reading::Pages);
        let mut start = vec![0; size.min(Header::MAX_BYTES as u64) as usize];
        file.read_exact_at(&mut start, 0).cannot("read", path)?;
        let header = Header::decode(&start, size, path)?;
        let cached_blocks = match access {
            Access::Mapped => None,
            Access::Within(bytes) if size <= bytes as u64 => None,
            Access::Positioned => Some(CACHED_BLOCKS),
            Access::Within(bytes) => {
                let fit = bytes as u64 / (BLOCK + BLOCK / 32);
                Some(fit.clamp(1, header.blocks()) as usize)
            }
        };
        let medium = match cached_blocks {
            None => {
                let map = map(file, 0, header.summary.bytes).cannot("map", path)?;
                advise_map(&map, Reading::Pages);
                Medium::Mapped { map, blocks: BitSet::new(header.blocks()) }
            }
            Some(blocks) => Medium::Positioned {
                file: file.try_clone().cannot("open", path)?,
                cache: (0..blocks).map(|_| Mutex::default()).collect(),
            },
        };
        let read_ahead = ReadAhead::new(size, memory_limit);
        Ok(Storage { header, path: path.into(), medium, read_ahead })
    }

    /// Counts a use of the file towards reading it whole.
    #[inline]
    pub fn earn(&self, bytes: u64) {
        if self.read_ahead.earn(bytes) {
            self.advise(Reading::Whole);
        }
    }

    pub fn scan(&self) -> Scan<'_> {
        self.earn(u64::MAX);
        if !self.read_ahead.is_whole() {
            self.advise(Reading::Ahead);
        }
        Scan(self)
    }

    #[cold]
    fn advise(&self, reading: Reading) {
        match &self.medium {
            Medium::Mapped { map, .. } => advise_map(map, reading),
            Medium::Positioned { file, .. } => advise_file(file, reading),
        }
    }

    #[cold]
    pub fn damaged(&self, problem: impl Into<String>) -> Error {
        Error::damaged(&self.path, problem)
    }

    /// The whole file, unchecked, if it is mapped.
    #[inline(always)]
    pub fn mapped(&self) -> Option<&[u8]> {
        match &self.medium {
            Medium::Mapped { map, .. } => Some(map),
            Medium::Positioned { .. } => None,
        }
    }

    /// Bytes that lie within the file, unchecked.
    pub fn read(&self, offset: u64, len: usize) -> Result<Cow<'_, [u8]>> {
        match &self.medium {
            Medium::Mapped { map, .. } => Ok(map[offset as usize..][..len].into()),
            Medium::Positioned { file, .. } => {
                let mut bytes = vec![0; len];
                file.read_exact_at(&mut bytes, offset).cannot("read", &self.path)?;
                Ok(bytes.into())
            }
        }
    }

    #[inline(always)]
    pub fn rows(&self, table: Table) -> u64 {
        self.header.column(table).rows
    }

    /// One row of a table.
    #[inline(always)]
    pub fn value(&self, table: Table, row: u64) -> Result<u64> {
        let column = self.header.column(table);
        if row < column.rows {
            if column.width == 0 {
                return Ok(column.base);
            }
            let first = column.offset_of(row);
            let last = column.offset_of(row + 1) - 1;
            if let Medium::Mapped { map, blocks } = &self.medium
                && blocks.contains(first / BLOCK)
                && blocks.contains(last / BLOCK)
            {
                let stored = number(&map[first as usize..][..8]) & column.span();
                return Ok(column.base.wrapping_add(stored));
            }
        }
        self.fetch_value(table, row)
    }

    /// A row of a table and the next, which are the bounds of something.
    #[inline(always)]
    pub fn two_values(&self, table: Table, row: u64) -> Result<[u64; 2]> {
        let column = self.header.column(table);
        let first = column.offset_of(row);
        let second = first + u64::from(column.width);
        if let Medium::Mapped { map, blocks } = &self.medium
            && row + 1 < column.rows
            && column.width > 0
            && blocks.contains(first / BLOCK)
            && blocks.contains((second + u64::from(column.width) - 1) / BLOCK)
        {
            let stored = |at: u64| number(&map[at as usize..][..8]) & column.span();
            return Ok([
                column.base.wrapping_add(stored(first)),
                column.base.wrapping_add(stored(second)),
            ]);
        }
        self.fetch_two_values(table, row)
    }

    #[inline(never)]
    fn fetch_two_values(&self, table: Table, row: u64) -> Result<[u64; 2]> {
        Ok([self.value(table, row)?, self.value(table, row + 1)?])
    }

    #[cold]
    fn fetch_value(&self, table: Table, row: u64) -> Result<u64> {
        let column = self.header.column(table);
        if row >= column.rows {
            return Err(self.damaged(format!("it names row {row} of {} in {table:?}", column.rows)));
        }
        let mut bytes = [0; 8];
        self.copy(column.offset_of(row), &mut bytes[..column.width as usize])?;
        Ok(column.base.wrapping_add(number(&bytes)))
    }

    /// `len` bytes that lie within the tables, and after them `padding` of any value. The end of the
    /// file has room for [`OVERREAD`](super::record::OVERREAD).
    #[inline(always)]
    pub fn table_bytes(&self, offset: u64, len: usize, padding: usize) -> Result<Cow<'_, [u8]>> {
        if let Medium::Mapped { map, blocks } = &self.medium
            && (offset / BLOCK..(offset + len as u64).div_ceil(BLOCK)).all(|at| blocks.contains(at))
        {
            return Ok(map[offset as usize..][..len + padding].into());
        }
        self.fetch_table_bytes(offset, len, padding)
    }

    #[inline(never)]
    fn fetch_table_bytes(&self, offset: u64, len: usize, padding: usize) -> Result<Cow<'_, [u8]>> {
        let mut bytes = vec![0; len + padding];
        self.copy(offset, &mut bytes[..len])?;
        Ok(bytes.into())
    }

    fn copy(&self, mut offset: u64, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let (block, head);
            block = offset / BLOCK;
            let range = self.header.block(block);
            (head, out) = out.split_at_mut(out.len().min((range.end - offset) as usize));
            match &self.medium {
                Medium::Mapped { map, blocks } => {
                    if !blocks.contains(block) {
                        self.checked_block(block)?;
                        blocks.insert(block);
                    }
                    head.copy_from_slice(&map[offset as usize..][..head.len()]);
                }
                Medium::Positioned { cache, .. } => {
                    let slot = &cache[block as usize % cache.len()];
                    let mut cached = slot.lock().unwrap_or_else(PoisonError::into_inner);
                    if cached.block != Some(block) {
                        let bytes = self.checked_block(block)?.into_owned();
                        *cached = CachedBlock { block: Some(block), bytes };
                    }
                    let start = (offset - range.start) as usize;
                    head.copy_from_slice(&cached.bytes[start..][..head.len()]);
                }
            }
            offset += head.len() as u64;
        }
        Ok(())
    }

    /// One block of the tables, if it matches its checksum.
    pub fn checked_block(&self, block: u64) -> Result<Cow<'_, [u8]>> {
        self.earn(PIECE_BYTES);
        let range = self.header.block(block);
        let bytes = self.read(range.start, (range.end - range.start) as usize)?;
        let checksum = self.read(self.header.checksum_offset(block), CHECKSUM)?;
        if crc32fast::hash(&bytes).to_le_bytes() != *checksum {
            return Err(
                self.damaged(format!("the block at byte {} fails its checksum", range.start))
            );
        }
        Ok(bytes)
    }
}

#[allow(unsafe_code, reason = "mapping a file")]
pub(super) fn map(file: &File, offset: u64, len: u64) -> std::io::Result<Mmap> {
    // SAFETY: a map is sound while nobody changes its bytes. hopdb never does: a build puts a new
    // file in its place, and an update writes only outside of what is mapped. Those who cannot rule
    // out other writers are told to use positioned reads.
    unsafe { MmapOptions::new().offset(offset).len(len as usize).map(file) }
}

/// Advice that the system does not take costs only speed.
fn advise_map(map: &Mmap, reading: Reading) {
    let _ = map.advise(if reading == Reading::Pages { Advice::Random } else { Advice::Normal });
    #[cfg(target_os = "linux")]
    if reading == Reading::Whole {
        let _ = map.advise(Advice::HugePage);
    }
}

#[cfg(target_os = "linux")]
fn advise_file(file: &File, reading: Reading) {
    use rustix::fs::{Advice, fadvise};
    let advice = if reading == Reading::Pages { Advice::Random } else { Advice::Normal };
    let _ = fadvise(file, 0, None, advice);
}

#[cfg(not(target_os = "linux"))]
fn advise_file(_: &File, _: Reading) {}
