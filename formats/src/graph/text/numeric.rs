//! The fast path: rows that are plain numbers and nothing else.
//!
//! It takes only rows that the general path would read in the same way, and leaves it the rest.

use super::Delimiter;

/// What the rows of a table of numbers look like.
#[derive(Clone, Copy)]
pub struct NumericShape {
    pub delimiter: Delimiter,
    /// The columns after the two names.
    pub extra: usize,
}

/// A row of two numeric names.
#[derive(Clone, Copy)]
pub struct NumericRow {
    pub ends: [u64; 2],
    /// Where the third cell starts and ends.
    third: [u32; 2],
    /// The row's length, with its line end.
    bytes: u32,
}

impl NumericRow {
    /// The row's length, with its line end.
    #[inline(always)]
    pub fn bytes(&self) -> usize {
        self.bytes as usize
    }

    /// The third cell, if there is one. `text` starts with the row.
    #[inline(always)]
    pub fn third<'a>(&self, text: &'a str) -> &'a str {
        &text[self.third[0] as usize..self.third[1] as usize]
    }
}

/// The rows that follow each other from `start` of some text on.
pub struct ParsedRows {
    pub start: usize,
    pub rows: Vec<NumericRow>,
}

impl ParsedRows {
    /// The first whole lines of `chunk`, which may start and end inside a line.
    pub fn of(chunk: &str, shape: NumericShape) -> Option<Self> {
        let start = chunk.find('\n')? + 1;
        let lines = &chunk[start..chunk.rfind('\n')? + 1];
        Some(ParsedRows { start, rows: NumericRows::new(lines, shape, (0, &[])).collect() })
    }
}

/// The rows of `lines` up to the first that is not plain numbers.
pub struct NumericRows<'a> {
    lines: &'a str,
    shape: NumericShape,
    at: usize,
    /// The rows that need no parsing, and the byte at which they begin.
    parsed: (usize, &'a [NumericRow]),
    ready: std::slice::Iter<'a, NumericRow>,
}

impl<'a> NumericRows<'a> {
    pub fn new(lines: &'a str, shape: NumericShape, parsed: (usize, &'a [NumericRow])) -> Self {
        NumericRows { lines, shape, at: 0, parsed, ready: [].iter() }
    }
}

impl Iterator for NumericRows<'_> {
    type Item = NumericRow;

    #[inline(always)]
    fn next(&mut self) -> Option<NumericRow> {
        if self.at == self.parsed.0 {
            self.ready = self.parsed.1.iter();
        }
        let row = match self.ready.next() {
            Some(row) => *row,
            None => numeric_row(&self.lines[self.at..], self.shape)?,
        };
        self.at += row.bytes();
        Some(row)
    }
}

/// The first row of `text`, if it is two names that are numbers and then `extra` more numbers.
#[inline(always)]
fn numeric_row(text: &str, NumericShape { delimiter, extra }: NumericShape) -> Option<NumericRow> {
    let bytes = text.as_bytes();
    let (source, at) = number(bytes, 0)?;
    let (target, mut at) = number(bytes, after_delimiter(bytes, at, delimiter)?)?;
    let mut third = [0; 2];
    for column in 0..extra {
        let start = after_delimiter(bytes, at, delimiter)?;
        let is_part = |byte: &u8| {
            matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E')
                && !delimiter.matches(*byte)
        };
        at = start + bytes[start..].iter().position(|byte| !is_part(byte)).filter(|&it| it > 0)?;
        if column == 0 {
            third = [start as u32, at as u32];
        }
    }
    at += usize::from(*bytes.get(at)? == b' ');
    (*bytes.get(at)? == b'\n').then_some(NumericRow {
        ends: [source, target],
        third,
        bytes: at as u32 + 1,
    })
}

#[inline(always)]
fn after_delimiter(bytes: &[u8], mut at: usize, delimiter: Delimiter) -> Option<usize> {
    delimiter.matches(*bytes.get(at)?).then_some(())?;
    at += 1;
    while *bytes.get(at)? == b' ' {
        at += 1;
    }
    Some(at)
}

/// The number without a leading zero that starts at `at`, and where it ends. Reads eight bytes at
/// a time, so that the number's length costs no branch.
#[inline(always)]
fn number(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    let word = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) ^ 0x3030_3030_3030_3030;
    // A digit's byte is now below 10. A carry reaches only bytes after the first that is not.
    let others = (word | word.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080;
    let digits = others.trailing_zeros() as usize / 8;
    if digits == 0 || (word & 0xff == 0) & (digits > 1) {
        return None;
    }
    let ones = word << (64 - 8 * digits);
    let tens = (ones.wrapping_mul(10) + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
    let hundreds = (tens.wrapping_mul(100) + (tens >> 16)) & 0x0000_ffff_0000_ffff;
    let mut value = (hundreds.wrapping_mul(10_000) + (hundreds >> 32)) & 0xffff_ffff;
    let mut end = at + digits;
    if digits == 8 {
        while let digit @ b'0'..=b'9' = *bytes.get(end)? {
            value = value.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
            end += 1;
        }
    }
    (value <= crate::Name::MAX_NUMBER).then_some((value, end))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Name;
    use crate::graph::text::{Row, Split};

    #[test]
    fn the_fast_path_agrees_with_the_general_one() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut row = Row::default();
        let mut taken = 0;
        for _ in 0..100_000 {
            let delimiter =
                [Delimiter::Blanks, Delimiter::TAB, Delimiter::COMMA][random.usize(..3)];
            let extra = random.usize(..3);
            let mut text = String::new();
            for _ in 0..2 + extra {
                text.extend((0..random.usize(..21)).map(|_| random.digit(10)));
                text +=
                    [" ", "\t", ",", "\n", " \n", ", ", "é", "/", ":", ".5"][random.usize(..10)];
            }
            text += "\n1 2 3 4 5\n";
            let Some(fast) = numeric_row(&text, NumericShape { delimiter, extra }) else {
                continue;
            };
            assert_eq!(
                row.split(&text, delimiter, true),
                Split::Row { bytes: fast.bytes(), lines: 1 }
            );
            assert_eq!(
                [0, 1].map(|at| Name::parse(row.cell(at))),
                fast.ends.map(Name::Number),
                "{text:?}"
            );
            assert_eq!((row.cell(2), row.width()), (fast.third(&text), 2 + extra), "{text:?}");
            taken += 1;
        }
        assert!(taken > 500, "only {taken} rows took the fast path");
    }
}
