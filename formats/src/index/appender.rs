//! Buffered writers, each filling its own stretch of the index file.

use super::outlet::Outlet;
use super::table::Column;
use crate::disk::DiskFile;
use crate::fixed_width::put_number;
use crate::{Error, Result};

pub(super) const TABLE_BUFFER: usize = 64 << 10;

pub(super) fn misuse(what: String) -> Error {
    Error::Internal(format!("the index writer was given {what}"))
}

/// Appends bytes from an offset on. Each write but the last ends at a multiple of `piece`.
pub(super) struct Appender<'a> {
    outlet: Outlet<'a>,
    start: u64,
    /// Where the buffer's first byte goes.
    offset: u64,
    piece: usize,
    buffer: Vec<u8>,
}

impl<'a> Appender<'a> {
    pub fn new(outlet: Outlet<'a>, start: u64, piece: usize) -> Self {
        Appender { outlet, start, offset: start, piece, buffer: Vec::with_capacity(piece) }
    }

    /// Goes on after `bytes` that are in the file already.
    pub fn after(self, bytes: u64) -> Self {
        Appender { offset: self.start + bytes, ..self }
    }

    pub fn appended(&self) -> u64 {
        self.offset + self.buffer.len() as u64 - self.start
    }

    pub fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        loop {
            let room = self.piece - (self.offset % self.piece as u64) as usize - self.buffer.len();
            let Some((head, rest)) = bytes.split_at_checked(room) else {
                self.buffer.extend_from_slice(bytes);
                return Ok(());
            };
            self.buffer.extend_from_slice(head);
            self.flush()?;
            bytes = rest;
        }
    }

    /// Waits until all is in the file, and returns the offset past it.
    pub fn settle(&mut self) -> Result<u64> {
        self.flush()?;
        self.outlet.wait().map(|()| self.offset)
    }

    fn flush(&mut self) -> Result<()> {
        let start = self.offset;
        self.offset += self.buffer.len() as u64;
        if self.buffer.is_empty() { Ok(()) } else { self.outlet.drain(&mut self.buffer, start) }
    }
}

/// Fills one table, and refuses a row that its plan has no room for.
pub(super) struct TableWriter<'a> {
    pub column: Column,
    /// The rows pushed so far.
    pub rows: u64,
    out: Appender<'a>,
}

impl<'a> TableWriter<'a> {
    pub fn new(file: &'a DiskFile, column: Column) -> Self {
        TableWriter {
            column,
            rows: 0,
            out: Appender::new(Outlet::Direct(file), column.offset, TABLE_BUFFER),
        }
    }

    /// Goes on after `rows` that are in the file already.
    pub fn after(self, rows: u64) -> Self {
        let bytes = rows * u64::from(self.column.width);
        TableWriter { rows, out: self.out.after(bytes), ..self }
    }

    #[inline]
    pub fn push(&mut self, value: u64) -> Result<()> {
        let stored = value.wrapping_sub(self.column.base);
        if stored > self.column.span() || self.rows == self.column.rows {
            return Err(misuse(format!("the value {value}, which it had not planned for")));
        }
        self.rows += 1;
        put_number(stored, self.column.width as usize, &mut self.out.buffer);
        if self.out.buffer.len() + 8 > TABLE_BUFFER { self.out.flush() } else { Ok(()) }
    }

    /// Pushes each of `bytes` into a table of bytes.
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        self.rows += bytes.len() as u64;
        if self.rows > self.column.rows {
            return Err(misuse("more bytes than it had planned for".into()));
        }
        self.out.append(bytes)
    }

    /// Writes the rows so far.
    pub fn settle(&mut self) -> Result<()> {
        self.out.settle().map(drop)
    }

    pub fn finish(mut self) -> Result<()> {
        if self.rows != self.column.rows {
            return Err(misuse(format!("{} rows for a table of {}", self.rows, self.column.rows)));
        }
        self.settle()
    }
}
