//! A user's file as a stream of text: decompressed, in UTF-8, every line ending in LF.

mod archive;
mod compression;
mod encoding;
mod inflow;
mod lz4;
mod magic;
mod numeric;
mod row;
mod source;

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use serde::{Deserialize, Serialize};

pub use archive::Archive;
pub use encoding::{MALFORMED, encoding_name};
use inflow::Inflow;
pub use inflow::PARSER_BYTES;
pub use magic::starts_like_parquet;
pub use numeric::NumericShape;
use numeric::{NumericRows, ParsedRows};
pub use row::{Delimiter, Row, Split, is_padding};
pub use source::{ArchiveMember, Form, Setup, members};

use crate::{Bytes, Error, Name, Result};

/// The longest line, or row with quoted line breaks, in bytes.
pub const MAX_LINE: usize = 1 << 20;

/// How long to wait for a pipe's writer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    No,
    Briefly,
    Forever,
}

/// The start of a line.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct TextPlace {
    line: u64,
    /// Without one, the lines before it must be decoded again.
    landmark: Option<source::Landmark>,
}

/// The text that has arrived and is not yet consumed.
pub struct Text {
    path: PathBuf,
    is_pipe: bool,
    chunks: Inflow,
    form: Form,
    buffer: String,
    at: usize,
    /// Where the last whole line in `buffer` ends.
    whole: usize,
    /// That place in the file.
    landmark: Option<source::Landmark>,
    /// Rows in `buffer` that other threads have parsed.
    parsed: Option<ParsedRows>,
    line: u64,
    ended: bool,
}

impl Text {
    /// Starts to read `path`, or standard input for `-`, or a `member` of the archive at `path`.
    pub fn open(path: &Path, member: Option<ArchiveMember>, setup: Setup) -> Result<Self> {
        Self::open_at(path, member, setup, TextPlace { line: 1, landmark: None })
    }

    /// Like [`Self::open`], but starts at a [place](Self::place) that an earlier read has reached.
    pub fn open_at(
        path: &Path,
        member: Option<ArchiveMember>,
        setup: Setup,
        TextPlace { line, landmark }: TextPlace,
    ) -> Result<Self> {
        let mut shown = shown_path(path).to_owned();
        shown.extend(member.as_ref().map(ArchiveMember::shown_name));
        let (chunks, is_pipe) = source::start(path, member, setup, landmark)?;
        let mut text = Text {
            path: shown,
            is_pipe,
            chunks: Inflow::new(chunks),
            form: Form::default(),
            buffer: String::new(),
            at: 0,
            whole: 0,
            landmark,
            parsed: None,
            line: if landmark.is_some() { line } else { 1 },
            ended: false,
        };
        while text.line < line && text.fill_line(Wait::Forever)? {
            let lines = text.whole_lines().as_bytes();
            let count = memchr::memchr_iter(b'\n', lines).count() as u64;
            if text.line + count <= line {
                text.consume(lines.len(), count);
            } else {
                while text.line < line && text.next_line()?.is_some() {}
            }
        }
        Ok(text)
    }

    /// Where it stands, which must be after the last of the [whole lines](Self::whole_lines).
    pub fn place(&self) -> TextPlace {
        debug_assert!(self.whole_lines().is_empty());
        TextPlace { line: self.line, landmark: self.landmark }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_pipe(&self) -> bool {
        self.is_pipe
    }

    /// The compression and the encoding, as far as they have shown.
    pub fn form(&self) -> Form {
        self.form
    }

    /// The kind of archive that the file turns out to be, in place of a text.
    pub fn archive(&mut self) -> Result<Option<Archive>> {
        self.fill_some()?;
        Ok(self.form.archive)
    }

    /// The number of the line that comes next, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Whether all of the file has arrived.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// All that has arrived, which may stop inside a line.
    pub fn unread(&self) -> &str {
        &self.buffer[self.at..]
    }

    /// The whole lines that have arrived.
    #[inline]
    pub fn whole_lines(&self) -> &str {
        &self.buffer[self.at..self.whole.max(self.at)]
    }

    /// Has `threads` parse the chunks that are still to come, for [`Self::numeric_rows`].
    pub fn parse_ahead(&mut self, shape: NumericShape, threads: usize) {
        if threads > 0 && !self.ended {
            self.chunks.parse_ahead(shape, threads);
        }
    }

    /// The first of the whole lines, as long as they are plain numbers. They stay unread.
    #[inline(always)]
    pub fn numeric_rows(&self, shape: NumericShape) -> NumericRows<'_> {
        let ahead = self.parsed.as_ref().filter(|parsed| parsed.start >= self.at);
        let ahead = ahead.map(|parsed| (parsed.start - self.at, &parsed.rows[..]));
        NumericRows::new(self.whole_lines(), shape, ahead.unwrap_or_default())
    }

    #[inline]
    pub fn consume(&mut self, bytes: usize, lines: u64) {
        self.at += bytes;
        self.line += lines;
    }

    /// Consumes `bytes`, and counts the lines in them.
    pub fn skip(&mut self, bytes: usize) {
        let lines = self.unread().as_bytes()[..bytes].iter().filter(|&&byte| byte == b'\n').count();
        self.consume(bytes, lines as u64);
    }

    /// Makes some text available, which may be less than a line. False at the end.
    #[inline]
    pub fn fill_some(&mut self) -> Result<bool> {
        // A line's first characters say whether it is a comment.
        while self.unread().len() < 16 && self.refill(Wait::Forever)? {}
        Ok(!self.unread().is_empty())
    }

    /// Takes in one more chunk. False at the end, or if none came in time.
    pub fn refill(&mut self, wait: Wait) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        let patience = match wait {
            Wait::No if self.is_pipe => Some(Duration::ZERO),
            Wait::Briefly if self.is_pipe => Some(Duration::from_millis(250)),
            _ => None,
        };
        let chunk = match self.chunks.next(patience) {
            Ok(chunk) => chunk?,
            Err(RecvTimeoutError::Timeout) => return Ok(false),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(self.error(None, "reading stopped before the end"));
            }
        };
        self.buffer.drain(..self.at);
        (self.whole, self.landmark) = match chunk.text.rfind('\n') {
            Some(last) => (self.buffer.len() + last + 1, chunk.landmark),
            None => (self.whole.saturating_sub(self.at), self.landmark),
        };
        self.parsed =
            chunk.parsed.map(|it| ParsedRows { start: self.buffer.len() + it.start, ..it });
        self.buffer.push_str(&chunk.text);
        self.at = 0;
        self.form = chunk.form;
        self.ended = chunk.is_last;
        Ok(true)
    }

    /// Makes a whole line available. False at the end, or if none came in time.
    #[inline]
    pub fn fill_line(&mut self, wait: Wait) -> Result<bool> {
        while self.whole <= self.at {
            if self.unread().len() > MAX_LINE {
                return Err(self.line_too_long());
            }
            if !self.refill(wait)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The whole lines within the next `bytes`, which stay unread.
    pub fn head(&mut self, bytes: usize, wait: Wait) -> Result<&str> {
        while self.unread().len() < bytes && self.refill(wait)? {}
        let lines = self.whole_lines();
        let last = memchr::memrchr(b'\n', &lines.as_bytes()[..bytes.min(lines.len())]);
        Ok(&lines[..last.map_or(0, |last| last + 1)])
    }

    /// The next line and its number, without its line end.
    #[inline]
    pub fn next_line(&mut self) -> Result<Option<(u64, &str)>> {
        if !self.fill_line(Wait::Forever)? {
            return Ok(None);
        }
        let start = self.at;
        let length = first_line(self.whole_lines()).len();
        if length > MAX_LINE {
            return Err(self.line_too_long());
        }
        self.consume(length + 1, 1);
        Ok(Some((self.line - 1, &self.buffer[start..start + length])))
    }

    /// Puts the line's next word in `word`. At the line's end it consumes that and gives false.
    /// The line may be of any length.
    #[inline]
    pub fn next_word(&mut self, word: &mut String, separators: &[u8]) -> Result<bool> {
        word.clear();
        loop {
            let unread = self.unread();
            let parts = |byte: &u8| separators.iter().any(|separator| separator == byte);
            let start = if word.is_empty() { unread.bytes().take_while(parts).count() } else { 0 };
            let length = unread[start..].bytes().position(|byte| parts(&byte) || byte == b'\n');
            let end = length.map_or(unread.len(), |length| start + length);
            word.push_str(&unread[start..end]);
            if word.len() > Name::MAX_BYTES {
                let limit = Bytes(Name::MAX_BYTES as u64);
                let problem = format!("{} is longer than the limit of {limit}", excerpt(word));
                return Err(self.error(Some(self.line), problem));
            }
            let ends_line = length.is_some() && word.is_empty();
            self.consume(end + usize::from(ends_line), ends_line.into());
            if length.is_some() || !self.refill(Wait::Forever)? {
                return Ok(!word.is_empty());
            }
        }
    }

    /// Splits the next row into `row` and leaves it unread. A whole line must be available.
    /// Gives [`Split::Unfinished`] only if the rest of a quoted cell did not come in time.
    #[inline]
    pub fn peek_row(&mut self, row: &mut Row, delimiter: Delimiter, wait: Wait) -> Result<Split> {
        loop {
            let is_all = self.ended || self.unread().len() > MAX_LINE;
            row.line = self.line;
            match row.split(self.whole_lines(), delimiter, is_all) {
                Split::Unfinished if self.refill(wait)? => {}
                Split::Row { bytes, .. } if bytes > MAX_LINE + 1 => {
                    return Err(self.line_too_long());
                }
                split => return Ok(split),
            }
        }
    }

    pub fn error(&self, line: Option<u64>, problem: impl Into<String>) -> Error {
        Error::input(&self.path, line, problem)
    }

    fn line_too_long(&self) -> Error {
        let limit = Bytes(MAX_LINE as u64);
        let start = excerpt(self.unread());
        self.error(
            Some(self.line),
            format!("the line is longer than the limit of {limit}: {start}"),
        )
    }
}

/// What messages call `path`.
pub fn shown_path(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("standard input") } else { path }
}

/// `text` up to its first line end.
#[inline]
pub fn first_line(text: &str) -> &str {
    &text[..memchr::memchr(b'\n', text.as_bytes()).unwrap_or(text.len())]
}

/// A user's text for a message: quoted, short, and with nothing in it that a terminal would obey.
pub fn excerpt(text: &str) -> Excerpt<'_> {
    Excerpt(text)
}

/// Costs nothing until it is shown.
pub struct Excerpt<'a>(&'a str);

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut characters = self.0.chars();
        let start: String = characters.by_ref().take(80).collect();
        let more = if characters.next().is_some() { "..." } else { "" };
        write!(f, "{:?}{more}", start.replace(MALFORMED, "\u{fffd}"))
    }
}
