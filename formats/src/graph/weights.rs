//! Weight cells, with the decimal marks and digit groups of spreadsheets.

use super::text::{Delimiter, excerpt};
use super::{Decimal, NotALength};

/// What groups thousands, besides the point and the comma.
const GROUPERS: [char; 4] = [' ', '\u{a0}', '\u{202f}', '\''];

/// What a row says of its length.
#[derive(Clone, Copy)]
pub enum RowWeight {
    /// The read is unweighted.
    Hop,
    Length(Decimal),
    /// There is no edge.
    Infinite,
}

impl RowWeight {
    #[inline]
    pub fn of(parsed: Result<Decimal, NotALength>) -> Result<Self, NotALength> {
        match parsed {
            Err(NotALength::Infinite) => Ok(RowWeight::Infinite),
            _ => parsed.map(RowWeight::Length),
        }
    }

    /// Reads a weight in a format whose decimal mark is the point.
    #[inline]
    pub fn parse(cell: &str) -> Result<Self, String> {
        Self::of(Decimal::parse(cell)).map_err(|why| problem(cell, why))
    }
}

/// Whether `cell` is a number, with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    [b'.', b',']
        .into_iter()
        .any(|mark| Decimal::parse_with_point(cell.as_bytes(), mark) != Err(NotALength::NotANumber))
}

/// Whether `cell` is a weight in any of the ways that one is written.
pub fn may_be_weight(cell: &str) -> bool {
    is_number(cell)
        || attribute(cell).is_some()
        || is_number(&cell.replace(GROUPERS, "").replace(['.', ','], ""))
}

/// Reads one column of weights. The first weight that shows its decimal mark decides for all.
#[derive(Clone)]
pub struct WeightParser {
    mark: Option<u8>,
    is_given: bool,
    /// Semicolons part cells where the comma is taken as the decimal mark.
    expects_comma: bool,
}

impl WeightParser {
    pub fn new<'a>(
        given: Option<char>,
        delimiter: Delimiter,
        mut sample: impl Iterator<Item = &'a str>,
    ) -> Self {
        let mark = given.map(|mark| if mark == ',' { b',' } else { b'.' });
        WeightParser {
            mark: mark
                .or_else(|| sample.find_map(|cell| clear_mark(attribute(cell).unwrap_or(cell)))),
            is_given: given.is_some(),
            expects_comma: delimiter == Delimiter::SEMICOLON,
        }
    }

    /// Whether the comma was taken as the decimal mark unasked.
    pub fn found_comma(&self) -> bool {
        self.mark == Some(b',') && !self.is_given
    }

    /// Whether `cell`, read as a fraction, may be a thousand times that: `2.500` among semicolons.
    pub fn is_doubtful(&self, cell: &str) -> bool {
        self.mark.is_none() && self.expects_comma && without_groups(cell, '.', b',').is_some()
    }

    #[inline]
    pub fn parse(&mut self, cell: &str) -> Result<RowWeight, String> {
        if self.mark.is_none() && cell.bytes().any(|byte| byte == b'.' || byte == b',') {
            self.mark = if cell.contains(',') && self.expects_comma {
                clear_mark(cell).or(Some(b','))
            } else if cell.contains(',') {
                clear_mark(cell)
            } else {
                Some(b'.')
            };
        }
        let mark = self.mark.unwrap_or(b'.');
        match RowWeight::of(Decimal::parse_with_point(cell.as_bytes(), mark)) {
            Err(NotALength::NotANumber) => self.parse_unusual(cell, mark),
            weight => weight.map_err(|why| problem(cell, why)),
        }
    }

    #[cold]
    fn parse_unusual(&self, cell: &str, mark: u8) -> Result<RowWeight, String> {
        if let Some(value) = attribute(cell) {
            return RowWeight::parse(value);
        }
        let other = if mark == b'.' { ',' } else { '.' };
        let other_groups = self.is_given || cell.contains(char::from(mark));
        let groupers = GROUPERS.into_iter().chain(other_groups.then_some(other));
        match groupers.filter_map(|grouper| without_groups(cell, grouper, mark)).next() {
            Some(plain) => RowWeight::of(Decimal::parse_with_point(plain.as_bytes(), mark))
                .map_err(|why| problem(cell, why)),
            None if is_number(&cell.replace(other, "")) && !self.is_given => Err(format!(
                "the {other:?} in the weight {} may mark decimals or thousands: say `decimal=.` or `decimal=,`",
                excerpt(cell)
            )),
            None => Err(problem(cell, NotALength::NotANumber)),
        }
    }
}

/// The weight among the attributes that NetworkX writes: `{'weight': 2.5, 'colour': 'red'}`.
fn attribute(cell: &str) -> Option<&str> {
    let (_, rest) = cell.strip_prefix('{')?.split_once("'weight':")?;
    let value = rest.split([',', '}']).next()?.trim();
    // NumPy's scalars print as `np.float64(2.5)`.
    Some(value.strip_suffix(')').and_then(|call| call.split_once('(')).map_or(value, |it| it.1))
}

/// The decimal mark of `cell`, if it cannot be one that groups thousands.
fn clear_mark(cell: &str) -> Option<u8> {
    let mark = cell.bytes().rfind(|byte| b".,".contains(byte))?;
    let (whole, fraction) = cell.rsplit_once(char::from(mark))?;
    let whole = whole.replace(GROUPERS, "").replace(['.', ','], "");
    let may_group = without_groups(cell, mark.into(), 0).is_some();
    (!may_group && is_number(&format!("{whole}.{fraction}"))).then_some(mark)
}

/// `cell` without `grouper`, if that parts the digits before `mark` into thousands.
fn without_groups(cell: &str, grouper: char, mark: u8) -> Option<String> {
    let (whole, fraction) = cell.split_at(cell.find(char::from(mark)).unwrap_or(cell.len()));
    let (first, rest) = whole.split_once(grouper)?;
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && is_digits(first)
        && rest.split(grouper).all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| whole.replace(grouper, "") + fraction)
}

#[cold]
fn problem(cell: &str, why: NotALength) -> String {
    if cell.is_empty() {
        "the weight is missing".into()
    } else {
        format!("the weight {} {why}", excerpt(cell))
    }
}
