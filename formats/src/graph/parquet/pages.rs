//! The file as the `parquet` crate sees it: each page is weighed and checked before it is decoded.
//!
//! The crate allocates whatever a page's header asks for. It reads the header through `get_read`
//! and then the page through `get_bytes`, so the sizes can be taken from the first and judged in
//! the second.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use crate::disk::Disk;
use crate::{Bytes, Error, IoContext};

/// The memory that the columns of one file share.
pub struct PageBudget {
    file: File,
    path: PathBuf,
    disk: Disk,
    limit: Bytes,
    held: AtomicU64,
}

impl PageBudget {
    pub fn new(file: File, path: &Path, limit: Bytes, disk: Disk) -> Self {
        PageBudget { file, path: path.into(), disk, limit, held: AtomicU64::new(0) }
    }

    pub fn refuse(&self, problem: String) -> ParquetError {
        external(Error::input(&self.path, None, problem))
    }
}

fn external(error: Error) -> ParquetError {
    ParquetError::External(Box::new(error))
}

/// The first fields of a page's header.
#[derive(Clone, Copy)]
struct PageHeader {
    plain_bytes: u64,
    stored_bytes: u64,
    checksum: Option<u32>,
    dictionary_values: Option<u64>,
}

impl PageHeader {
    /// Reads Thrift's compact protocol, in which `0x15` says that the next field is an `i32`.
    fn parse(mut bytes: &[u8]) -> Option<Self> {
        let kind = next_i32(&mut bytes)?;
        let plain_bytes = next_i32(&mut bytes)?.try_into().ok()?;
        let stored_bytes = next_i32(&mut bytes)?.try_into().ok()?;
        let checksum = next_i32(&mut bytes).map(|sum| sum as u32);
        let dictionary_values = match kind {
            2 => Some(next_i32(&mut bytes.get(1..)?)?.try_into().ok()?),
            _ => None,
        };
        Some(PageHeader { plain_bytes, stored_bytes, checksum, dictionary_values })
    }
}

fn next_i32(bytes: &mut &[u8]) -> Option<i32> {
    let rest = bytes.strip_prefix(&[0x15])?;
    let length = rest.iter().take(5).position(|byte| byte & 0x80 == 0)? + 1;
    let zigzag =
        rest[..length].iter().rev().fold(0u32, |value, byte| value << 7 | u32::from(byte & 0x7f));
    *bytes = &rest[length..];
    Some((zigzag >> 1) as i32 ^ -((zigzag & 1) as i32))
}

#[derive(Default)]
struct Held {
    next: Option<PageHeader>,
    dictionary: u64,
    page: u64,
}

/// The pages of one column of one row group.
pub struct Pages {
    budget: Arc<PageBudget>,
    /// What one decoded value of a dictionary takes up.
    value_bytes: u64,
    held: Mutex<Held>,
}

impl Pages {
    pub fn new(budget: Arc<PageBudget>, value_bytes: usize) -> Self {
        Pages { budget, value_bytes: value_bytes as u64, held: Mutex::default() }
    }

    /// Takes the page's memory from the budget, and gives back that of the page before.
    fn admit(&self, header: PageHeader, held: &mut Held) -> Result<()> {
        let budget = &self.budget;
        let kept = header.plain_bytes + header.dictionary_values.unwrap_or(0) * self.value_bytes;
        let peak = budget.held.load(Relaxed) + kept + header.stored_bytes;
        if peak > budget.limit.0 {
            return Err(budget.refuse(format!(
                "its Parquet pages need {}, more than the {} that reading may use: raise `memory`, or write smaller pages",
                Bytes(peak),
                budget.limit
            )));
        }
        let slot =
            if header.dictionary_values.is_some() { &mut held.dictionary } else { &mut held.page };
        budget.held.fetch_add(kept, Relaxed);
        budget.held.fetch_sub(std::mem::replace(slot, kept), Relaxed);
        Ok(())
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        let held = self.held.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.budget.held.fetch_sub(held.dictionary + held.page, Relaxed);
    }
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.budget.file.metadata().map_or(0, |metadata| metadata.len())
    }
}

impl ChunkReader for Pages {
    type T = BufReader<ReadFrom>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader =
            BufReader::with_capacity(1024, ReadFrom { budget: self.budget.clone(), offset: start });
        self.held.lock().unwrap_or_else(PoisonError::into_inner).next =
            PageHeader::parse(io::BufRead::fill_buf(&mut reader)?);
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<bytes::Bytes> {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        let header = held.next.take().filter(|header| header.stored_bytes == length as u64);
        let header =
            header.ok_or_else(|| ParquetError::General("a page's header is malformed".into()))?;
        self.admit(header, &mut held)?;
        let PageBudget { file, path, disk, .. } = &*self.budget;
        let mut page = vec![0; length];
        file.read_exact_at(&mut page, start).cannot("read", path).map_err(external)?;
        disk.note_read(length as u64).map_err(external)?;
        if header.checksum.is_some_and(|expected| crc32fast::hash(&page) != expected) {
            return Err(ParquetError::General("a page fails its checksum".into()));
        }
        Ok(page.into())
    }
}

/// The file from an offset on.
pub struct ReadFrom {
    budget: Arc<PageBudget>,
    offset: u64,
}

impl Read for ReadFrom {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.budget.file.read_at(buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}
