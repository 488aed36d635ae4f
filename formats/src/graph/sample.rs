//! The first rows of a table, from which its layout is worked out.

use super::text::{Delimiter, Row, Split, first_line, is_padding};
use super::vocabulary::starts_with_formula_error;

/// How much of a file's start is looked at.
pub const SAMPLE_BYTES: usize = 32 << 10;

pub const SAMPLE_ROWS: usize = 100;

/// What a line's first characters say it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineKind {
    Row,
    Comment,
    /// `#word`: a comment, or a row whose first name is a hashtag.
    Marked,
}

impl LineKind {
    /// The kind of the first line of `text`. `markers` are the user's comment characters, if given.
    #[inline]
    pub fn of(text: &str, markers: Option<&str>) -> Self {
        if text.as_bytes().first().is_some_and(u8::is_ascii_alphanumeric) {
            return Self::Row;
        }
        match (first_line(text).trim_start_matches([' ', '\u{feff}']).as_bytes(), markers) {
            ([first, ..], Some(markers)) if markers.as_bytes().contains(first) => Self::Comment,
            (_, Some(_)) => Self::Row,
            _ if starts_with_formula_error(text) => Self::Row,
            ([b'#' | b'%'] | [b'#' | b'%', b' ' | b'\t' | b'#' | b'%', ..], _) => Self::Comment,
            ([b'/', b'/'] | [b'/', b'/', b' ', ..] | [b'`', b'`', b'`', ..], _) => Self::Comment,
            ([b'#' | b'%', ..], _) => Self::Marked,
            (line, _) if is_rule(line) => Self::Comment,
            _ => Self::Row,
        }
    }
}

/// Whether `line` is one that Markdown and database shells draw in a table, such as `|---|--:|`.
fn is_rule(line: &[u8]) -> bool {
    line.iter().all(|byte| b"|+-: ".contains(byte))
        && line.iter().any(|byte| b"|+".contains(byte))
        && line.windows(2).any(|pair| pair == b"--")
}

/// The start of a file.
#[derive(Clone, Copy)]
pub struct Head<'a> {
    /// Whole lines.
    pub text: &'a str,
    pub first_line: u64,
    pub markers: Option<&'a str>,
}

impl<'a> Head<'a> {
    /// The first rows of `kind` that are not blank and split cleanly.
    pub fn rows(self, kind: LineKind, delimiter: Delimiter) -> Vec<Row> {
        self.rows_up_to(SAMPLE_ROWS, kind, delimiter)
    }

    /// As [`Head::rows`], but up to `most` of them.
    pub fn rows_up_to(self, most: usize, kind: LineKind, delimiter: Delimiter) -> Vec<Row> {
        let mut rows: Vec<Row> = Vec::new();
        let mut rest = self.text;
        let mut line = self.first_line;
        let mut row = Row::default();
        while !rest.is_empty() && rows.len() < most {
            let mut bytes = rest.len().min(first_line(rest).len() + 1);
            let mut lines = 1;
            if LineKind::of(rest, self.markers) == kind
                && let Split::Row { bytes: row_bytes, lines: row_lines } =
                    row.split(rest, delimiter, true)
            {
                bytes = row_bytes;
                lines = row_lines;
                row.line = line;
                match rows.last_mut() {
                    _ if row.width() > 0 => rows.push(row.clone()),
                    Some(last) => last.before_gap = true,
                    None => {}
                }
            }
            rest = &rest[bytes..];
            line += lines;
        }
        // Python's `csv` on Windows puts a blank line after every row. Those set nothing apart.
        if rows.len() > 2 && rows[..rows.len() - 1].iter().all(|row| row.before_gap) {
            rows.iter_mut().for_each(|row| row.before_gap = false);
        }
        rows
    }

    /// The lines, with their numbers.
    pub fn lines(self) -> impl Iterator<Item = (u64, &'a str)> {
        (self.first_line..).zip(self.text.lines())
    }

    /// The lines that are neither blank nor like a comment.
    pub fn row_lines(self) -> impl Iterator<Item = &'a str> {
        let is_row = move |line: &&str| LineKind::of(line, self.markers) == LineKind::Row;
        self.text.lines().filter(is_row).filter(|line| !line.chars().all(is_padding))
    }
}

/// The later half of `rows`, where no title or header is.
pub fn later_half(rows: &[Row]) -> &[Row] {
    &rows[rows.len() / 2..]
}

/// How many of `rows` come before their last blank row.
pub fn set_apart(rows: &[Row]) -> usize {
    rows.iter().rposition(|row| row.before_gap).map_or(0, |last| last + 1)
}

/// The commonest `measure` of `rows`. Of two as common, the one that comes first.
pub fn commonest(rows: &[Row], measure: fn(&Row) -> usize) -> usize {
    let values: Vec<usize> = rows.iter().map(measure).collect();
    let count = |value: &&usize| values.iter().filter(|other| other == value).count();
    values.iter().rev().max_by_key(count).copied().unwrap_or(0)
}

/// Whether there are `rows`, and nine in ten pass `test`: one bad row must not change the layout.
pub fn nearly_all<'a>(
    rows: impl IntoIterator<Item = &'a Row>,
    test: impl Fn(&Row) -> bool,
) -> bool {
    let verdicts: Vec<bool> = rows.into_iter().map(test).collect();
    !verdicts.is_empty() && verdicts.iter().filter(|&&it| it).count() * 10 >= verdicts.len() * 9
}

pub fn is_integer(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn starts_with_two_integers(row: &Row) -> bool {
    is_integer(row.cell(0)) && is_integer(row.cell(1))
}

/// The number from which the first column goes up by one, if it does.
pub fn counts_from(rows: &[Row]) -> Option<u64> {
    let first = rows.first()?.cell(0).parse::<u32>().ok()?.into();
    rows.iter().zip(first..).all(|(row, it)| row.cell(0).parse() == Ok(it)).then_some(first)
}

/// Whether it goes 0, 1, 2 or 1, 2, 3.
pub fn counts_up(rows: &[Row]) -> bool {
    matches!(counts_from(rows), Some(0 | 1))
}
