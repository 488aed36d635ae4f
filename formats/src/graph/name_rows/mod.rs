//! Lists of vertices: pairs to query, sources, targets and rankings.

mod shape;

use std::path::Path;

use shape::{ListShape, Wanted};

use super::cell::{BadName, check_name, unescape};
use super::sample::{Head, LineKind, SAMPLE_BYTES};
use super::text::{Delimiter, Row, Setup, Split, Text, Wait, excerpt, first_line};
use crate::disk::Disk;
use crate::{Bytes, Error, Result};

/// Says whether the graph has a vertex of this name.
type Oracle<'a> = dyn Fn(&str) -> bool + Send + 'a;

/// One row of a [`ListReader`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ListRow<'a> {
    /// The line, counted from 1.
    pub line: u64,
    /// The names. The second is empty in a list of width 1.
    pub cells: [&'a str; 2],
    /// The row may be a header, a title or a comment: drop it if it names no vertex.
    /// Only [`ListReader::open_blind`] leaves that to the caller.
    pub maybe_header: bool,
}

/// The rows of a pairs file (width 2), or of a list of vertices (width 1). It is `Send`.
pub struct ListReader<'a> {
    text: Text,
    width: usize,
    is_vertex: Option<Box<Oracle<'a>>>,
    expects_strangers: bool,
    shape: Option<ListShape>,
    row: Row,
    maybe_header: bool,
    /// The names of cells in the `$'...'` form.
    unescaped: [Option<String>; 2],
    /// What [`ListReader::is_ready`] read ahead.
    ahead: Option<Result<Advance>>,
    notices: Vec<String>,
    noticed_comment: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Advance {
    Row,
    End,
    Waiting,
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
        let setup = Setup {
            memory,
            memory_advice: "decompress the file first",
            encoding: None,
            disk: Disk::default(),
        };
        Ok(ListReader {
            text: Text::open(path, setup)?,
            width: width.clamp(1, 2),
            is_vertex,
            expects_strangers: false,
            shape: None,
            row: Row::default(),
            maybe_header: false,
            unescaped: [None, None],
            ahead: None,
            notices: Vec::new(),
            noticed_comment: false,
        })
    }

    /// Says that a row may name no vertex, so that this alone does not make it a header.
    pub fn expect_strangers(&mut self) {
        self.expects_strangers = true;
    }

    /// The next row. On a pipe it waits for that row alone.
    #[inline]
    pub fn next_row(&mut self) -> Result<Option<ListRow<'_>>> {
        let step = self.ahead.take().unwrap_or_else(|| self.advance(Wait::Forever))?;
        let Some(shape) = self.shape.as_ref().filter(|_| step == Advance::Row) else {
            return Ok(None);
        };
        let cell = |at: usize| {
            self.unescaped[at].as_deref().unwrap_or_else(|| self.row.cell(shape.columns[at]))
        };
        let cells = [cell(0), if self.width == 2 { cell(1) } else { "" }];
        Ok(Some(ListRow { line: self.row.line, cells, maybe_header: self.maybe_header }))
    }

    /// Whether [`ListReader::next_row`] would return without waiting on a pipe.
    #[inline]
    pub fn is_ready(&mut self) -> bool {
        if self.ahead.is_none() && self.text.is_pipe() {
            self.ahead =
                Some(self.advance(Wait::No)).filter(|step| !matches!(step, Ok(Advance::Waiting)));
            return self.ahead.is_some();
        }
        true
    }

    /// What was assumed so far: one line each.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// What messages call the file.
    pub fn path(&self) -> &Path {
        self.text.path()
    }

    fn advance(&mut self, wait: Wait) -> Result<Advance> {
        loop {
            if !self.text.fill_line(wait)? {
                return Ok(if self.text.has_ended() { self.end() } else { Advance::Waiting });
            }
            let kind = LineKind::of(self.text.whole_lines(), None);
            if kind != LineKind::Row && !self.is_row_despite_marker(kind) {
                self.text.next_line()?;
                continue;
            }
            let Some(shape) = &self.shape else {
                self.find_shape(kind)?;
                continue;
            };
            let (bytes, lines) = match self.text.peek_row(&mut self.row, shape.delimiter, wait)? {
                Split::Row { bytes, lines } => (bytes, lines),
                Split::Unfinished => return Ok(Advance::Waiting),
                Split::BadQuote => {
                    return Err(self.bad_row("a quote is not closed where its cell ends"));
                }
            };
            let is_above = self.row.line < shape.start;
            let is_blind = self.is_vertex.is_none();
            self.maybe_header =
                is_blind && (kind != LineKind::Row || self.row.line < shape.sure_from);
            let is_row = self.row.width() > 0 && !is_above && !shape.is_header(&self.row);
            if is_row {
                self.check_row()?;
            }
            self.text.consume(bytes, lines);
            if is_row {
                return Ok(Advance::Row);
            }
        }
    }

    fn end(&mut self) -> Advance {
        let notice = self
            .text
            .error(None, "the file is not UTF-8, and was read as Windows-1252")
            .to_string();
        if self.text.form().is_guess && !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
        Advance::End
    }

    /// Whether a line that starts like a comment starts with a vertex.
    #[cold]
    fn is_row_despite_marker(&mut self, kind: LineKind) -> bool {
        let Some(is_vertex) = &self.is_vertex else { return kind == LineKind::Marked };
        let line = first_line(self.text.whole_lines());
        let known = self.shape.as_ref().map(|shape| shape.delimiter);
        let is_row = shape::DELIMITERS.into_iter().filter(|&it| known.is_none_or(|known| known == it)).any(|delimiter| {
            matches!(self.row.split(line, delimiter, true), Split::Row { .. })
                && self.row.width() >= self.width
                && is_vertex(self.row.cell(0))
                // Any comment starts with a vertex called `#`, if it is split at spaces.
                && (kind == LineKind::Marked || delimiter != Delimiter::Blanks || is_vertex(self.row.cell(1)))
        });
        if !is_row && kind == LineKind::Marked && known.is_some() && !self.noticed_comment {
            self.noticed_comment = true;
            let notice =
                format!("{} starts with no vertex, and was taken as a comment", excerpt(line));
            self.notices.push(self.text.error(Some(self.text.line()), notice).to_string());
        }
        is_row
    }

    /// Works out the shape from the lines that have arrived, or consumes a line that says nothing.
    #[cold]
    fn find_shape(&mut self, kind: LineKind) -> Result<()> {
        let first_line_number = self.text.line();
        let is_vertex = self.is_vertex.as_deref();
        if first_line(self.text.whole_lines()).trim().is_empty() {
            return self.text.next_line().map(drop);
        }
        let markers = (kind != LineKind::Row && is_vertex.is_some()).then_some("");
        let bytes = SAMPLE_BYTES.max(first_line(self.text.whole_lines()).len() + 1);
        // A caller may write one row and wait for its answer. Only an unclear row is worth a pause.
        for wait in [Wait::No, Wait::Briefly] {
            let text =
                self.text.head(bytes, if is_vertex.is_some() { wait } else { Wait::Forever })?;
            let shape = ListShape::of(
                Head { text, first_line: first_line_number, markers },
                Wanted { width: self.width, is_vertex, expects_strangers: self.expects_strangers },
            );
            if self.shape.insert(shape).is_sure {
                break;
            }
        }
        if let Some(notice) = self.shape.as_mut().and_then(|shape| shape.notice.take()) {
            self.notices.push(self.text.error(Some(first_line_number), notice).to_string());
        }
        Ok(())
    }

    #[inline]
    fn check_row(&mut self) -> Result<()> {
        let Some(shape) = &self.shape else { return Ok(()) };
        if self.width == 2 && self.row.full_width() == 1 && shape.columns == [0, 1] {
            // Someone who types pairs may change the delimiter.
            let line = first_line(self.text.whole_lines());
            let are_vertices = |row: &Row| {
                self.is_vertex.as_ref().is_some_and(|it| it(row.cell(0)) && it(row.cell(1)))
            };
            let splits = |it| {
                matches!(self.row.split(line, it, true), Split::Row { .. })
                    && are_vertices(&self.row)
            };
            if !shape::DELIMITERS.into_iter().any(splits) {
                let problem = format!(
                    "a pair needs two columns, but split at {} this row has one",
                    shape.delimiter
                );
                return Err(self.bad_row(&problem));
            }
        }
        for at in 0..self.width {
            let cell = self.row.cell(shape.columns[at]);
            self.unescaped[at] = if cell.starts_with('$') && shape.delimiter == Delimiter::TAB {
                unescape(cell)
            } else {
                None
            };
            match check_name(self.unescaped[at].as_deref().unwrap_or(cell)) {
                Ok(_) => {}
                Err(why @ BadName::Malformed) => {
                    return Err(self.bad_row(&format!("a name {why} (save it as UTF-8)")));
                }
                Err(why) => return Err(self.bad_row(&format!("a name {why}"))),
            }
        }
        Ok(())
    }

    #[cold]
    fn bad_row(&self, problem: &str) -> Error {
        let found = excerpt(first_line(self.text.whole_lines()));
        self.text.error(Some(self.text.line()), format!("{problem}; found {found}"))
    }
}
