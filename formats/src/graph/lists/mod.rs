//! Lists of vertices: pairs to query, sources, targets and rankings.
//!
//! A list is a table, and is laid out by the same rules as an edge list. It differs in two ways. The
//! graph's vertices are often known, and then a row that names them is never a header. And it may
//! come from a pipe whose writer waits for each answer, so rows are handed on as they arrive.

#[cfg(feature = "parquet")]
mod parquet;
mod shape;
mod text;

use std::path::Path;

#[cfg(feature = "parquet")]
use self::parquet::ParquetList;
use self::text::TextList;
use super::columns::{ColumnProfile, default_ends};
use super::read::is_parquet;
use super::vocabulary::{find_ends, names_vertices};
use crate::{Bytes, Result};

/// Says whether the graph has a vertex of this name.
type Oracle<'a> = dyn Fn(&str) -> bool + Send + 'a;

/// One row of a [`ListReader`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ListRow<'a> {
    /// The line, or the row of a Parquet file, counted from 1.
    pub line: u64,
    /// The names. The second is empty in a list of width 1.
    pub cells: [&'a str; 2],
    /// The row may be a header, a title or a comment: drop it if it names no vertex.
    /// Only [`ListReader::open_blind`] leaves that to the caller.
    pub maybe_header: bool,
}

/// The rows of a pairs file (width 2), or of a list of vertices (width 1). It is `Send`.
pub struct ListReader<'a> {
    file: ListFile,
    request: ListRequest<'a>,
}

enum ListFile {
    Text(Box<TextList>),
    #[cfg(feature = "parquet")]
    Parquet(ParquetList),
}

/// What the caller knows of the list.
struct ListRequest<'a> {
    width: usize,
    is_vertex: Option<Box<Oracle<'a>>>,
    expects_strangers: bool,
    /// Which end a list of width 1 takes from a table of pairs: 0 or 1.
    end: usize,
}

impl<'a> ListReader<'a> {
    /// Opens `path`, or standard input for `-`. `is_vertex` settles what is a header.
    pub fn open(
        path: &Path,
        width: usize,
        is_vertex: impl Fn(&str) -> bool + Send + 'a,
    ) -> Result<Self> {
        Self::new(path, width, Some(Box::new(is_vertex)), Bytes::mib(256))
    }

    /// Opens `path` for a build, which does not know the vertices yet. It holds 12M at most.
    pub fn open_blind(path: &Path, width: usize) -> Result<Self> {
        Self::new(path, width, None, Bytes::mib(12))
    }

    fn new(
        path: &Path,
        width: usize,
        is_vertex: Option<Box<Oracle<'a>>>,
        memory: Bytes,
    ) -> Result<Self> {
        let file = match is_parquet(path, None)? {
            false => ListFile::Text(Box::new(TextList::open(path, memory)?)),
            #[cfg(feature = "parquet")]
            true => ListFile::Parquet(ParquetList::open(path, memory)?),
            #[cfg(not(feature = "parquet"))]
            true => return Err(super::read::without_parquet(path)),
        };
        let request =
            ListRequest { width: width.clamp(1, 2), is_vertex, expects_strangers: false, end: 0 };
        Ok(ListReader { file, request })
    }

    /// Says that a row may name no vertex, so that this alone does not make it a header.
    pub fn expect_strangers(&mut self) {
        self.request.expects_strangers = true;
    }

    /// Says that a list of width 1 is the column of targets, if the header has sources and targets.
    pub fn prefer_targets(&mut self) {
        self.request.end = 1;
    }

    /// The next row. On a pipe it waits for that row alone.
    #[inline]
    pub fn next_row(&mut self) -> Result<Option<ListRow<'_>>> {
        match &mut self.file {
            ListFile::Text(text) => text.next_row(&self.request),
            #[cfg(feature = "parquet")]
            ListFile::Parquet(parquet) => parquet.next_row(&self.request),
        }
    }

    /// Whether [`ListReader::next_row`] would return without waiting on a pipe.
    #[inline]
    pub fn is_ready(&mut self) -> bool {
        match &mut self.file {
            ListFile::Text(text) => text.is_ready(&self.request),
            #[cfg(feature = "parquet")]
            ListFile::Parquet(_) => true,
        }
    }

    /// What was assumed so far: one line each.
    pub fn notices(&self) -> &[String] {
        self.text().map_or(&[], |text| &text.notices)
    }

    /// The signs so far that the list is misread: one line each.
    pub fn warnings(&self) -> &[String] {
        self.text().map_or(&[], |text| &text.warnings)
    }

    fn text(&self) -> Option<&TextList> {
        match &self.file {
            ListFile::Text(text) => Some(text),
            #[cfg(feature = "parquet")]
            ListFile::Parquet(_) => None,
        }
    }
}

impl ListRequest<'_> {
    /// The columns of names in `table`. A list of width 1 has the same one twice.
    fn columns(&self, table: &[ColumnProfile]) -> [usize; 2] {
        if self.width == 2 {
            return default_ends(table).unwrap_or([0, 1]);
        }
        let names = table.iter().map(|column| column.name.as_deref().unwrap_or(""));
        let named = (find_ends(names.clone()).map(|ends| ends.columns[self.end]))
            .or_else(|| names.clone().position(names_vertices));
        [named.or_else(|| table.iter().position(|column| !column.is_filler)).unwrap_or(0); 2]
    }
}
