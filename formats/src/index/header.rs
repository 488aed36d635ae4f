//! The header: what the index holds, and where.

use std::ops::Range;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::record::{MAX_DENSE_BYTES, MAX_DENSE_PIVOTS, OVERREAD};
use super::table::{Column, Table};
use crate::fixed_width::number;
use crate::{Error, Length, MAX_LENGTH, MAX_VERTICES, Rank, Result, Side};

const MAGIC: [u8; 8] = *b"\x89HOPDB\r\n";
const VERSION: u32 = 2;

const DIRECTED: u32 = 1;
const WEIGHTED: u32 = 1 << 1;
const ROUNDED: u32 = 1 << 2;
const ARC_ROWS: u32 = 1 << 3;
const LISTS: u32 = 1 << 4;
const PARTIAL: u32 = 1 << 5;
const UPDATABLE: u32 = 1 << 6;
/// Only for an index that has no other reason to hold them.
const ARC_LISTS: u32 = 1 << 7;
const KNOWN_FLAGS: u32 =
    DIRECTED | WEIGHTED | ROUNDED | ARC_ROWS | LISTS | PARTIAL | UPDATABLE | ARC_LISTS;

/// Far past the exponents of a float, and near enough that a distance prints in a line or two.
const MAX_DECIMALS: u32 = 10_000;

/// The tables have one checksum for each block of this many bytes of the file.
pub(super) const BLOCK: u64 = 4096;

/// The size of a CRC-32.
pub const CHECKSUM: usize = 4;

/// What an index says about itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// The number of vertices.
    pub vertices: u64,
    /// The number of distinct edges, without loops.
    pub edges: u64,
    /// Whether each vertex has two labels.
    pub directed: bool,
    /// Whether edges have lengths.
    pub weighted: bool,
    /// A [`Length`] is in units of ten to the power of minus this.
    pub decimals: i32,
    /// Whether the weights were rounded to that unit.
    pub rounded: bool,
    /// Whether it stores the arcs as lists, in both directions.
    pub has_arc_lists: bool,
    /// Whether it stores only the arcs that leave each vertex, as rows. No build writes those any more.
    pub has_arc_rows: bool,
    /// Whether it takes changes.
    pub updatable: bool,
    /// In a partial index: the labels hold only the pivots before this rank.
    pub pivots: Option<Rank>,
    /// The entries stored. A bit-parallel tuple counts as one.
    pub label_entries: u64,
    /// No entry has a larger distance.
    pub longest_entry: Length,
    /// The size of the file.
    pub bytes: u64,
    /// A hash of the whole content.
    pub digest: u64,
}

/// The header's fixed part, byte for byte. Every field is a little-endian number.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Fixed {
    magic: [u8; 8],
    version: [u8; 4],
    header_bytes: [u8; 4],
    flags: [u8; 4],
    decimals: [u8; 4],
    dense_pivots: [u8; 4],
    table_count: [u8; 4],
    file_bytes: [u8; 8],
    digest: [u8; 8],
    vertices: [u8; 8],
    edges: [u8; 8],
    label_entries: [u8; 8],
    longest_entry: [u8; 8],
    tables_end: [u8; 8],
}

/// One line of the directory of tables, which follows the fixed part.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Listing {
    kind: [u8; 4],
    width: [u8; 4],
    offset: [u8; 8],
    rows: [u8; 8],
    base: [u8; 8],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Header {
    pub summary: Summary,
    pub dense_pivots: u32,
    /// Whether the bodies are lists, and not levels.
    pub has_lists: bool,
    /// The bytes between the header and the blocks' checksums.
    pub tables: Range<u64>,
    pub columns: [Column; Table::COUNT],
}

impl Header {
    /// The size of the largest header that any version may write.
    pub const MAX_BYTES: usize = BLOCK as usize;

    /// How many tables are listed: none past the last that this kind of index has.
    fn table_count(summary: &Summary) -> usize {
        match summary {
            Summary { updatable: true, .. } => Table::COUNT,
            Summary { has_arc_lists: true, .. } => Table::Recipe as usize,
            _ => Table::Pivots as usize,
        }
    }

    /// The size of the header that this version writes.
    pub fn bytes(summary: &Summary) -> usize {
        size_of::<Fixed>() + Self::table_count(summary) * size_of::<Listing>() + CHECKSUM
    }

    #[inline(always)]
    pub fn column(&self, table: Table) -> &Column {
        &self.columns[table as usize]
    }

    pub fn blocks(&self) -> u64 {
        self.tables.end.div_ceil(BLOCK)
    }

    /// The bytes of the tables that lie in `block`.
    pub fn block(&self, block: u64) -> Range<u64> {
        (block * BLOCK).max(self.tables.start)..((block + 1) * BLOCK).min(self.tables.end)
    }

    pub fn checksum_offset(&self, block: u64) -> u64 {
        self.tables.end + block * CHECKSUM as u64
    }

    /// The bytes that hold records.
    #[inline(always)]
    pub fn records(&self) -> Range<u64> {
        self.checksum_offset(self.blocks())..self.summary.bytes - OVERREAD as u64
    }

    pub fn encode(&self) -> Vec<u8> {
        let summary = &self.summary;
        let table_count = Self::table_count(summary);
        let flag = |set: bool, bit: u32| if set { bit } else { 0 };
        let flags = flag(summary.directed, DIRECTED)
            | flag(summary.weighted, WEIGHTED)
            | flag(summary.rounded, ROUNDED)
            | flag(summary.has_arc_rows, ARC_ROWS)
            | flag(self.has_lists, LISTS)
            | flag(summary.pivots.is_some(), PARTIAL)
            | flag(summary.updatable, UPDATABLE)
            | flag(
                summary.has_arc_lists && summary.pivots.is_none() && !summary.updatable,
                ARC_LISTS,
            );
        let fixed = Fixed {
            magic: MAGIC,
            version: VERSION.to_le_bytes(),
            header_bytes: (Self::bytes(summary) as u32).to_le_bytes(),
            flags: flags.to_le_bytes(),
            decimals: summary.decimals.to_le_bytes(),
            dense_pivots: self.dense_pivots.to_le_bytes(),
            table_count: (table_count as u32).to_le_bytes(),
            file_bytes: summary.bytes.to_le_bytes(),
            digest: summary.digest.to_le_bytes(),
            vertices: summary.vertices.to_le_bytes(),
            edges: summary.edges.to_le_bytes(),
            label_entries: summary.label_entries.to_le_bytes(),
            longest_entry: summary.longest_entry.to_le_bytes(),
            tables_end: self.tables.end.to_le_bytes(),
        };
        let mut bytes = bytemuck::bytes_of(&fixed).to_vec();
        for (kind, column) in (0u32..).zip(&self.columns[..table_count]) {
            bytes.extend(bytemuck::bytes_of(&Listing {
                kind: kind.to_le_bytes(),
                width: column.width.to_le_bytes(),
                offset: column.offset.to_le_bytes(),
                rows: column.rows.to_le_bytes(),
                base: column.base.to_le_bytes(),
            }));
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// What the digest covers of an encoded header: all but the digest and the checksum.
    pub fn without_digest(bytes: &[u8]) -> Vec<u8> {
        let digest = std::mem::offset_of!(Fixed, digest);
        [&bytes[..digest], &bytes[digest + 8..bytes.len() - CHECKSUM]].concat()
    }

    /// Reads the header from `start`, the first [`Self::MAX_BYTES`] of a file of `size` bytes.
    pub fn decode(start: &[u8], size: u64, path: &Path) -> Result<Header> {
        let (fixed, listings) = checked_parts(start, path)?;
        let flags = u32::from_le_bytes(fixed.flags);
        let mut header = Header {
            summary: Summary {
                vertices: number(&fixed.vertices),
                edges: number(&fixed.edges),
                directed: flags & DIRECTED != 0,
                weighted: flags & WEIGHTED != 0,
                decimals: i32::from_le_bytes(fixed.decimals),
                rounded: flags & ROUNDED != 0,
                has_arc_lists: flags & (PARTIAL | UPDATABLE | ARC_LISTS) != 0,
                has_arc_rows: flags & ARC_ROWS != 0,
                updatable: flags & UPDATABLE != 0,
                pivots: None,
                label_entries: number(&fixed.label_entries),
                longest_entry: number(&fixed.longest_entry),
                bytes: number(&fixed.file_bytes),
                digest: number(&fixed.digest),
            },
            dense_pivots: u32::from_le_bytes(fixed.dense_pivots),
            has_lists: flags & LISTS != 0,
            tables: number(&fixed.header_bytes)..number(&fixed.tables_end),
            columns: Default::default(),
        };
        for listing in listings {
            // A table of an unknown kind is an extra that a reader can do without.
            if let Some(column) = header.columns.get_mut(number(&listing.kind) as usize) {
                *column = Column {
                    offset: number(&listing.offset),
                    rows: number(&listing.rows),
                    base: number(&listing.base),
                    width: u32::from_le_bytes(listing.width),
                };
            }
        }
        let pivots = Rank::try_from(header.column(Table::Pivots).base).unwrap_or(Rank::MAX);
        header.summary.pivots = (flags & PARTIAL != 0).then_some(pivots);
        if size < header.summary.bytes || (size > header.summary.bytes && !header.summary.updatable)
        {
            let problem = format!("it should have {} bytes and has {size}", header.summary.bytes);
            return Err(Error::damaged(path, problem));
        }
        if !(header.fits_the_file() && header.agrees_with_itself() && header.has_its_lists()) {
            return Err(Error::damaged(path, "its header describes an impossible index"));
        }
        Ok(header)
    }

    fn fits_the_file(&self) -> bool {
        let size = self.summary.bytes;
        let fits = |column: &Column| {
            *column == Column::default()
                || (column.width <= 8
                    && column.rows <= size
                    && (self.tables.start..=self.tables.end).contains(&column.offset)
                    && column.offset_of(column.rows) <= self.tables.end)
        };
        (self.tables.start..=size).contains(&self.tables.end)
            && self.checksum_offset(self.blocks()) + OVERREAD as u64 <= size
            && self.columns.iter().all(fits)
    }

    fn agrees_with_itself(&self) -> bool {
        let Summary { vertices, directed, has_arc_rows, updatable, .. } = self.summary;
        let rows = |table| self.column(table).rows;
        let text = self.column(Table::TextBytes);
        vertices <= MAX_VERTICES
            && self.summary.longest_entry <= MAX_LENGTH
            && self.summary.decimals.unsigned_abs() <= MAX_DECIMALS
            && self.dense_pivots
                <= if self.has_lists { MAX_DENSE_BYTES as u32 } else { MAX_DENSE_PIVOTS }
            && self.dense_pivots.is_multiple_of(64)
            && (text.rows == 0 || (text.width, text.base) == (1, 0))
            && rows(Table::Numbers) + rows(Table::TextEnds) == vertices
            && [Table::Ranks, Table::Positions].map(rows) == [vertices; 2]
            && rows(Table::Anchors) <= vertices
            && [Table::ToAnchor, Table::FromAnchor].map(rows) == [rows(Table::Anchors); 2]
            && (1..=vertices + 1).contains(&rows(Table::OutStarts))
            && rows(Table::InStarts) == if directed { rows(Table::OutStarts) } else { 0 }
            && rows(Table::ArcStarts) == if has_arc_rows { vertices + 1 } else { 0 }
            && rows(Table::ArcTargets) == rows(Table::ArcLengths)
            && rows(Table::OutRowsHigh) == rows(Table::OutRows)
            && Table::rows(Side::In).map(rows)
                == [if directed { rows(Table::OutRows) } else { 0 }; 2]
            && rows(Table::Originals) <= vertices
            && rows(Table::TwinDistances) == rows(Table::Originals)
            && (rows(Table::Anchors) == 0 || rows(Table::RowClasses) == 0)
            && (!updatable || [Table::Anchors, Table::Originals, Table::Roots].map(rows) == [0; 3])
    }

    /// Whether the tables of the lists of arcs are there, if it has lists.
    fn has_its_lists(&self) -> bool {
        let Summary { vertices, directed, has_arc_rows, pivots, .. } = self.summary;
        if !self.summary.has_arc_lists {
            return true;
        }
        let has_lists = |&side: &Side| {
            let [starts, bytes] = Table::arc_lists(side).map(|table| self.column(table));
            starts.rows == vertices + 1
                && (bytes.width, bytes.base) == (bytes.rows.min(1) as u32, 0)
                && bytes.offset >= self.tables.start
        };
        let count = self.column(Table::Pivots);
        pivots.is_none_or(|it| (count.rows, count.width) == (1, 0) && u64::from(it) <= vertices)
            && !has_arc_rows
            && Side::all(directed).iter().all(has_lists)
    }
}

/// The header's two parts, once its magic, checksum, version and flags have passed.
fn checked_parts<'a>(start: &'a [u8], path: &Path) -> Result<(&'a Fixed, &'a [Listing])> {
    if !start.starts_with(&MAGIC) {
        return Err(Error::input(path, None, "not a hopdb index; `hopdb build` makes one"));
    }
    let damaged = || Error::damaged(path, "its header is cut short or fails its checksum");
    let fixed: &Fixed = bytemuck::from_bytes(start.get(..size_of::<Fixed>()).ok_or_else(damaged)?);
    let (body, checksum) = start
        .get(..number(&fixed.header_bytes) as usize)
        .and_then(<[u8]>::split_last_chunk::<CHECKSUM>)
        .ok_or_else(damaged)?;
    if crc32fast::hash(body).to_le_bytes() != *checksum {
        return Err(damaged());
    }
    let newer = |what: String| Err(Error::input(path, None, format!("{what}; upgrade hopdb")));
    let version = u32::from_le_bytes(fixed.version);
    if !(1..=VERSION).contains(&version) {
        return newer(format!(
            "the index has format {version}, and this hopdb reads up to {VERSION}"
        ));
    }
    let unknown = u32::from_le_bytes(fixed.flags) & !KNOWN_FLAGS;
    if unknown != 0 {
        return newer(format!("the index uses features that this hopdb lacks ({unknown:#x})"));
    }
    let listings = body
        .get(size_of::<Fixed>()..)
        .and_then(|rest| rest.get(..number(&fixed.table_count) as usize * size_of::<Listing>()))
        .ok_or_else(damaged)?;
    Ok((fixed, bytemuck::cast_slice(listings)))
}
