//! One row of a table, split into cells.
//!
//! Quoting follows RFC 4180. A CSV crate would not serve: runs of blanks must part cells, spaces
//! may stand round a quoted cell, and a stray quote must be an error and not swallow rows.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::graph::ReadOptions;

/// The most cells that a row keeps.
const MAX_CELLS: usize = 16_384;

/// What parts the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Delimiter {
    /// Any run of spaces and tabs.
    Blanks,
    /// One ASCII character.
    Mark(u8),
    /// `::`, as in MovieLens.
    DoubleColon,
}

impl Delimiter {
    pub const TAB: Self = Self::Mark(b'\t');
    pub const COMMA: Self = Self::Mark(b',');
    pub const SEMICOLON: Self = Self::Mark(b';');
    /// The marks that are found unasked, the least likely to be part of a name first.
    pub const MARKS: [Self; 4] = [Self::TAB, Self::SEMICOLON, Self::Mark(b'|'), Self::COMMA];
    /// The marks, and then blanks.
    pub const ALL: [Self; 5] =
        [Self::TAB, Self::SEMICOLON, Self::Mark(b'|'), Self::COMMA, Self::Blanks];

    /// The delimiter that a user means by `character`.
    pub fn of(character: char) -> Option<Self> {
        match character {
            ' ' => Some(Self::Blanks),
            ReadOptions::DOUBLE_COLON => Some(Self::DoubleColon),
            '\n' | '"' => None,
            _ => character.is_ascii().then_some(Self::Mark(character as u8)),
        }
    }

    /// The delimiter that Excel's `sep=;` line declares.
    pub fn declared_by(line: &str) -> Option<Self> {
        let line = line.strip_prefix('"').unwrap_or(line);
        let mut rest = line.strip_prefix("sep=").or(line.strip_prefix("SEP="))?.chars();
        let mark = rest.next()?;
        rest.all(|other| other == mark || other == '"' || other == ' ').then(|| Self::of(mark))?
    }

    /// The byte that it starts with, or mostly does.
    pub fn byte(self) -> u8 {
        match self {
            Self::Blanks => b' ',
            Self::Mark(mark) => mark,
            Self::DoubleColon => b':',
        }
    }

    /// Whether the delimiter starts with `byte`.
    #[inline]
    pub fn matches(self, byte: u8) -> bool {
        match self {
            Self::Blanks => byte == b' ' || byte == b'\t',
            Self::Mark(mark) => byte == mark,
            Self::DoubleColon => byte == b':',
        }
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Blanks => f.write_str("spaces"),
            Self::DoubleColon => f.write_str("double colons"),
            Self::TAB => f.write_str("tabs"),
            Self::COMMA => f.write_str("commas"),
            Self::SEMICOLON => f.write_str("semicolons"),
            Self::Mark(b'|') => f.write_str("bars"),
            Self::Mark(mark) => write!(f, "{:?}", char::from(mark)),
        }
    }
}

/// Whether `character` is dropped from the ends of a cell that is not quoted. Besides white
/// space: the byte-order marks of joined files, and the end-of-file mark of DOS.
#[inline]
pub fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\x1a')
}

/// How splitting a row went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// The row took up this much of the text.
    Row { bytes: usize, lines: u64 },
    /// A quoted cell runs past the text.
    Unfinished,
    /// A quote is not closed where its cell ends.
    BadQuote,
}

/// A row's cells, without quotes and padding. It keeps its memory from one row to the next.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    /// The line that it starts on.
    pub line: u64,
    /// Whether its first cell was quoted.
    pub starts_quoted: bool,
    /// Whether its line starts with a space.
    pub is_indented: bool,
    /// Whether a quoted cell holds a line break.
    pub has_line_break: bool,
    /// In a sample: whether a blank row comes between it and the next.
    #[serde(skip)]
    pub before_gap: bool,
    text: String,
    ends: Vec<u32>,
}

impl Row {
    /// The cell in `column`, which is empty if the row is shorter.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        let start = column.checked_sub(1).and_then(|before| self.ends.get(before));
        self.ends
            .get(column)
            .map_or("", |&end| &self.text[*start.unwrap_or(&0) as usize..end as usize])
    }

    /// The cells, up to the last that is not empty.
    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// Whether it has the cells of `other`, as a header that comes again in joined files.
    #[inline]
    pub fn repeats(&self, other: &Row) -> bool {
        self.cell(0) == other.cell(0) && self.cells().eq(other.cells())
    }

    /// How many cells there are, with empty ones at the end.
    pub fn full_width(&self) -> usize {
        self.ends.len()
    }

    /// How many cells there are, up to the last that is not empty. A blank row has none.
    #[inline]
    pub fn width(&self) -> usize {
        match self.text.len() {
            0 => 0,
            all => {
                self.ends.len() + 1
                    - self.ends.iter().rev().take_while(|&&end| end as usize == all).count()
            }
        }
    }

    /// Adds `cells` from `column` on, or further right if the row is wider than that.
    pub fn append<'a>(&mut self, column: usize, cells: impl Iterator<Item = &'a str>) {
        self.ends.resize(column.max(self.width()), self.text.len() as u32);
        for cell in cells {
            self.text.push_str(cell);
            self.ends.push(self.text.len() as u32);
        }
    }

    /// The line after its last.
    pub fn next_line(&self) -> u64 {
        self.line + 1 + self.text.matches('\n').count() as u64
    }

    /// Splits the first row of `text`, which is whole lines. `is_all` says that no more will come.
    pub fn split(&mut self, text: &str, delimiter: Delimiter, is_all: bool) -> Split {
        self.text.clear();
        self.ends.clear();
        self.starts_quoted = false;
        self.is_indented = text.starts_with(' ');
        let bytes = text.as_bytes();
        let mut at = 0;
        let mut lines = 1;
        loop {
            at = skip_blanks(bytes, at, delimiter);
            if delimiter == Delimiter::Blanks && ends_line(bytes, at) {
                break;
            }
            let start = self.text.len();
            let mut end = None;
            if bytes.get(at) == Some(&b'"') {
                match self.push_quoted(text, at, delimiter, is_all) {
                    Ok(quoted_end) => end = quoted_end,
                    Err(split) => return split,
                }
                self.starts_quoted |= self.ends.is_empty() && end.is_some();
                lines += self.text[start..].bytes().filter(|&byte| byte == b'\n').count() as u64;
            }
            at = end.unwrap_or_else(|| self.push_plain(text, at, delimiter));
            if self.ends.len() < MAX_CELLS {
                self.ends.push(self.text.len() as u32);
            } else {
                self.text.truncate(start);
            }
            if ends_line(bytes, at) {
                break;
            }
            at += 1 + usize::from(
                delimiter == Delimiter::DoubleColon && bytes.get(at + 1) == Some(&b':'),
            );
        }
        self.has_line_break = lines > 1;
        Split::Row { bytes: bytes.len().min(at + 1), lines }
    }

    #[inline]
    fn push_plain(&mut self, text: &str, at: usize, delimiter: Delimiter) -> usize {
        let rest = &text.as_bytes()[at..];
        // NetworkX ends a row with its attributes: `a b {'weight': 2}`.
        let is_attributes =
            delimiter == Delimiter::Blanks && self.ends.len() == 2 && rest.first() == Some(&b'{');
        let stops = |&byte: &u8| byte == b'\n' || delimiter.matches(byte) && !is_attributes;
        let length = if delimiter == Delimiter::DoubleColon {
            (0..rest.len()).find(|&at| rest[at] == b'\n' || rest[at..].starts_with(b"::"))
        } else {
            rest.iter().position(stops)
        };
        let end = at + length.unwrap_or(rest.len());
        let cell = &text[at..end];
        self.text.push_str(match cell.as_bytes() {
            [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => cell,
            _ => cell.trim_matches(is_padding),
        });
        end
    }

    /// Where the cell that opens with a quote at `at` ends, or `None` if the quote is just text.
    fn push_quoted(
        &mut self,
        text: &str,
        at: usize,
        delimiter: Delimiter,
        is_all: bool,
    ) -> Result<Option<usize>, Split> {
        let bytes = text.as_bytes();
        let start = self.text.len();
        // Spark escapes a quote with a backslash where the standard doubles it.
        for escape in [b'"', b'\\'] {
            match self.push_until_quote(text, at + 1, escape) {
                Some(after) => {
                    let end = if delimiter == Delimiter::Blanks {
                        after
                    } else {
                        skip_blanks(bytes, after, delimiter)
                    };
                    if ends_line(bytes, end) || delimiter.matches(bytes[end]) {
                        return Ok(Some(end));
                    }
                }
                None if !is_all && escape == b'"' => return Err(Split::Unfinished),
                None => {}
            }
            self.text.truncate(start);
        }
        // `"Weird Al" Yankovic` is a name. Tab-separated files often know no quoting at all.
        let plain =
            bytes[at..].iter().take_while(|&&byte| byte != b'\n' && !delimiter.matches(byte));
        let is_paired = plain.filter(|&&byte| byte == b'"').count() % 2 == 0;
        if is_paired || delimiter == Delimiter::TAB { Ok(None) } else { Err(Split::BadQuote) }
    }

    /// Copies up to the closing quote, and says where the text goes on after it.
    fn push_until_quote(&mut self, text: &str, mut at: usize, escape: u8) -> Option<usize> {
        let bytes = text.as_bytes();
        loop {
            let found = at + memchr::memchr2(b'"', escape, &bytes[at..])?;
            self.text.push_str(&text[at..found]);
            match bytes.get(found + 1) {
                Some(&next) if bytes[found] == escape && (next == b'"' || next == escape) => {
                    self.text.push(next.into());
                    at = found + 2;
                }
                _ if bytes[found] == b'"' => return Some(found + 1),
                _ => {
                    self.text.push(escape.into());
                    at = found + 1;
                }
            }
        }
    }
}

#[inline]
fn ends_line(bytes: &[u8], at: usize) -> bool {
    matches!(bytes.get(at), None | Some(b'\n'))
}

#[inline]
fn skip_blanks(bytes: &[u8], mut at: usize, delimiter: Delimiter) -> usize {
    loop {
        match bytes[at..] {
            [byte @ (b' ' | b'\t'), ..] if delimiter != Delimiter::Mark(byte) => at += 1,
            [0xef, 0xbb, 0xbf, ..] => at += 3,
            _ => return at,
        }
    }
}
