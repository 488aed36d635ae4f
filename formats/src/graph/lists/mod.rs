//! Lists of vertices: pairs to query, sources, targets and rankings.
//!
//! A list is a table, and is laid out by the same rules as an edge list. It differs in two ways. The
//! graph's vertices are often known, and then a row that names them is never a header. And it may
//! come from a pipe whose writer waits for each answer, so rows are handed on as they arrive.

mod choice;
#[cfg(feature = "parquet")]
mod parquet;
mod shape;
mod text;

use std::path::Path;

#[cfg(feature = "parquet")]
use self::parquet::ParquetList;
use self::text::TextList;
use super::cell::unescape;
use super::read::is_parquet;
use super::sample::is_integer;
use crate::{Bytes, Error, Result};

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
    Parquet(Box<ParquetList>),
}

#[derive(Default)]
struct Remarks {
    notices: Vec<String>,
    warnings: Vec<String>,
}

impl Remarks {
    /// Adds `others`, each with the place that `located` gives it.
    fn add(&mut self, others: &Remarks, located: impl Fn(&str) -> Error) {
        self.notices.extend(others.notices.iter().map(|text| located(text).to_string()));
        self.warnings.extend(others.warnings.iter().map(|text| located(text).to_string()));
    }
}

/// What the caller knows of the list.
struct ListRequest<'a> {
    width: usize,
    is_vertex: Option<Box<Oracle<'a>>>,
    expects_strangers: bool,
    /// Which end a list of width 1 takes from a table of pairs: 0 or 1.
    end: usize,
    /// The columns that the user has chosen: none, or `width`.
    wanted: Vec<String>,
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
            true => ListFile::Parquet(Box::new(ParquetList::open(path, memory)?)),
            #[cfg(not(feature = "parquet"))]
            true => return Err(super::read::without_parquet(path)),
        };
        let request = ListRequest {
            width: width.clamp(1, 2),
            is_vertex,
            expects_strangers: false,
            end: 0,
            wanted: Vec::new(),
        };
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

    /// Chooses a column for each name of a row: by the header's word for it, or by its number from 1.
    pub fn choose_columns(&mut self, columns: &[&str]) {
        self.request.wanted = columns.iter().map(|&column| column.into()).collect();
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
        &self.remarks().notices
    }

    /// The signs so far that the list is misread: one line each.
    pub fn warnings(&self) -> &[String] {
        &self.remarks().warnings
    }

    fn remarks(&self) -> &Remarks {
        match &self.file {
            ListFile::Text(text) => &text.remarks,
            #[cfg(feature = "parquet")]
            ListFile::Parquet(parquet) => &parquet.remarks,
        }
    }
}

impl ListRequest<'_> {
    fn knows(&self, cell: &str) -> bool {
        self.is_vertex.as_ref().is_some_and(|it| it(unescape(cell).as_deref().unwrap_or(cell)))
    }

    fn may_be_vertex(&self, cell: &str) -> bool {
        self.knows(cell) || self.is_vertex.is_none() && is_integer(cell)
    }
}
