//! A list of vertices in a text file or on a pipe.

use std::path::Path;

use super::shape::ListShape;
use super::{ListRequest, ListRow, Remarks};
use crate::disk::Disk;
use crate::graph::cell::{BadName, check_name, unescape};
use crate::graph::sample::{Head, LineKind, SAMPLE_BYTES};
use crate::graph::text::{Delimiter, Row, Setup, Split, Text, Wait, excerpt, first_line};
use crate::{Bytes, Error, Result};

pub struct TextList {
    text: Text,
    shape: Option<ListShape>,
    /// The last comment before the first row, which may be a header.
    comment: String,
    row: Row,
    maybe_header: bool,
    /// The names of cells in the `$'...'` form.
    unescaped: [Option<String>; 2],
    /// What [`TextList::is_ready`] read ahead.
    ahead: Option<Result<Advance>>,
    noticed_comment: bool,
    pub(super) remarks: Remarks,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Advance {
    Row,
    End,
    Waiting,
}

impl TextList {
    pub fn open(path: &Path, memory: Bytes) -> Result<Self> {
        let setup = Setup {
            memory,
            memory_advice: "decompress the file first",
            encoding: None,
            disk: Disk::default(),
        };
        Ok(TextList {
            text: Text::open(path, None, setup)?,
            shape: None,
            comment: String::new(),
            row: Row::default(),
            maybe_header: false,
            unescaped: [None, None],
            ahead: None,
            noticed_comment: false,
            remarks: Remarks::default(),
        })
    }

    #[inline]
    pub fn next_row(&mut self, request: &ListRequest) -> Result<Option<ListRow<'_>>> {
        let advance = self.ahead.take().unwrap_or_else(|| self.advance(Wait::Forever, request))?;
        let Some(shape) = self.shape.as_ref().filter(|_| advance == Advance::Row) else {
            return Ok(None);
        };
        let cell = |at: usize| {
            self.unescaped[at].as_deref().unwrap_or_else(|| self.row.cell(shape.columns[at]))
        };
        let cells = [cell(0), if request.width == 2 { cell(1) } else { "" }];
        Ok(Some(ListRow { line: self.row.line, cells, maybe_header: self.maybe_header }))
    }

    #[inline]
    pub fn is_ready(&mut self, request: &ListRequest) -> bool {
        if self.ahead.is_none() && self.text.is_pipe() {
            self.ahead = Some(self.advance(Wait::No, request))
                .filter(|advance| !matches!(advance, Ok(Advance::Waiting)));
            return self.ahead.is_some();
        }
        true
    }

    fn advance(&mut self, wait: Wait, request: &ListRequest) -> Result<Advance> {
        loop {
            if !self.text.fill_line(wait)? {
                return if self.text.has_ended() { self.end() } else { Ok(Advance::Waiting) };
            }
            let kind = LineKind::of(self.text.whole_lines(), None);
            if kind != LineKind::Row && !self.is_row_despite_marker(kind, request) {
                if let Some((_, comment)) = self.text.next_line()?.filter(|_| self.shape.is_none())
                {
                    comment.clone_into(&mut self.comment);
                }
                continue;
            }
            let Some(shape) = &self.shape else {
                self.find_shape(kind, request)?;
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
            let is_blind = request.is_vertex.is_none();
            self.maybe_header =
                is_blind && (kind != LineKind::Row || self.row.line < shape.sure_from);
            let is_header = shape.header.as_ref().is_some_and(|header| self.row.repeats(header));
            let is_row = self.row.width() > 0 && !is_above && !is_header;
            if is_row {
                self.check_row(request)?;
            }
            self.text.consume(bytes, lines);
            if is_row {
                return Ok(Advance::Row);
            }
        }
    }

    fn end(&mut self) -> Result<Advance> {
        if let Some(archive) = self.text.form().archive {
            return Err(self
                .text
                .error(None, format!("this is a {} archive: unpack it", archive.name())));
        }
        let notice = self
            .text
            .error(None, "the file is not UTF-8, and was read as Windows-1252")
            .to_string();
        if self.text.form().is_guess && !self.remarks.notices.contains(&notice) {
            self.remarks.notices.push(notice);
        }
        Ok(Advance::End)
    }

    /// Whether a line that starts like a comment starts with a vertex.
    #[cold]
    fn is_row_despite_marker(&mut self, kind: LineKind, request: &ListRequest) -> bool {
        let Some(is_vertex) = &request.is_vertex else { return kind == LineKind::Marked };
        let line = first_line(self.text.whole_lines());
        let known = self.shape.as_ref().map(|shape| shape.delimiter);
        let is_row = Delimiter::ALL.into_iter().filter(|&it| known.is_none_or(|known| known == it)).any(|delimiter| {
            matches!(self.row.split(line, delimiter, true), Split::Row { .. })
                && self.row.width() >= request.width
                && is_vertex(self.row.cell(0))
                // Any comment starts with a vertex called `#`, if it is split at spaces.
                && (kind == LineKind::Marked || delimiter != Delimiter::Blanks || is_vertex(self.row.cell(1)))
        });
        if !is_row && kind == LineKind::Marked && known.is_some() && !self.noticed_comment {
            self.noticed_comment = true;
            let notice =
                format!("{} starts with no vertex, and was taken as a comment", excerpt(line));
            self.remarks.notices.push(self.text.error(Some(self.text.line()), notice).to_string());
        }
        is_row
    }

    /// Works out the shape from the lines that have arrived, or consumes a line that says nothing.
    #[cold]
    fn find_shape(&mut self, kind: LineKind, request: &ListRequest) -> Result<()> {
        let first_line_number = self.text.line();
        let is_vertex = request.is_vertex.as_deref();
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
                &self.comment,
                request,
            );
            if self.shape.insert(shape).is_sure {
                break;
            }
        }
        let Some(shape) = &mut self.shape else { return Ok(()) };
        let located = |text: &str| self.text.error(Some(first_line_number), text);
        self.remarks.add(&shape.remarks, located);
        shape.error.take().map_or(Ok(()), |problem| Err(located(&problem)))
    }

    #[inline]
    fn check_row(&mut self, request: &ListRequest) -> Result<()> {
        let Some(shape) = &self.shape else { return Ok(()) };
        if request.width == 2 && self.row.full_width() == 1 && shape.columns == [0, 1] {
            // Someone who types pairs may change the delimiter.
            let line = first_line(self.text.whole_lines());
            let are_vertices = |row: &Row| {
                request.is_vertex.as_ref().is_some_and(|it| it(row.cell(0)) && it(row.cell(1)))
            };
            let splits = |it| {
                matches!(self.row.split(line, it, true), Split::Row { .. })
                    && are_vertices(&self.row)
            };
            if !Delimiter::ALL.into_iter().any(splits) {
                let problem = format!(
                    "a pair needs two columns, but split at {} this row has one",
                    shape.delimiter
                );
                return Err(self.bad_row(&problem));
            }
        }
        for at in 0..request.width {
            let cell = self.row.cell(shape.columns[at]);
            self.unescaped[at] = if cell.starts_with('$') && shape.delimiter == Delimiter::TAB {
                unescape(cell)
            } else {
                None
            };
            if let Err(why) = check_name(self.unescaped[at].as_deref().unwrap_or(cell)) {
                let advice =
                    if matches!(why, BadName::Malformed) { " (save it as UTF-8)" } else { "" };
                return Err(self.bad_row(&format!("a name {why}{advice}")));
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
