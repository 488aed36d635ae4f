//! Weight cells, with the decimal marks and digit groups of spreadsheets.

use serde::{Deserialize, Serialize};

use super::text::{Delimiter, excerpt};
use super::vocabulary::weight_rank;
use super::{Decimal, NotALength, ReadOptions};

/// What groups thousands, besides the point and the comma.
const GROUPERS: [char; 4] = [' ', '\u{a0}', '\u{202f}', '\''];

/// What a row says of its length.
#[derive(Clone, Copy)]
pub enum RowWeight {
    /// The read is unweighted.
    Hop,
    /// It has this one.
    Length(Decimal),
    /// There is no edge.
    Infinite,
}

impl RowWeight {
    #[inline]
    pub(super) fn of(parsed: Result<Decimal, NotALength>) -> Result<Self, NotALength> {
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

    /// Like [`Self::parse`], but an unweighted read does not look at `cell`.
    #[inline]
    pub fn parse_if(is_weighted: bool, cell: &str) -> Result<Self, String> {
        if is_weighted { Self::parse(cell) } else { Ok(RowWeight::Hop) }
    }
}

/// One of pgRouting's `cost` and `reverse_cost`, where a negative cost means no arc that way.
pub fn arc_cost(
    cell: &str,
    is_weighted: bool,
    parse: impl FnOnce(&str) -> Result<RowWeight, String>,
) -> Result<RowWeight, String> {
    match cell {
        _ if cell.is_empty() || cell.starts_with('-') && is_number(cell) => Ok(RowWeight::Infinite),
        _ if is_weighted => parse(cell),
        _ => Ok(RowWeight::Hop),
    }
}

/// How surely the attribute `name` of a file's edges is the weight: lower is surer.
pub fn weight_preference(name: &str, options: &ReadOptions) -> Option<usize> {
    match options.columns.get(2) {
        Some(wanted) => (wanted == name).then_some(0),
        None => weight_rank(name),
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
        || weight_attribute(cell).is_some()
        || is_number(&cell.replace(GROUPERS, "").replace(['.', ','], ""))
}

/// Reads one column of weights. The first weight that shows its decimal mark decides for all.
#[derive(Clone, Serialize, Deserialize)]
pub struct WeightParser {
    mark: Option<u8>,
    is_given: bool,
    /// Semicolons part cells where the comma is taken as the decimal mark.
    expects_comma: bool,
    /// Which of NetworkX's attributes is the weight.
    attribute: String,
}

impl WeightParser {
    pub fn new<'a>(
        given: Option<char>,
        delimiter: Delimiter,
        sample: impl Iterator<Item = &'a str> + Clone,
    ) -> Self {
        let mark = given.map(|mark| if mark == ',' { b',' } else { b'.' });
        let best = sample.clone().filter_map(weight_attribute).min_by_key(|key| weight_rank(key));
        let key = best.unwrap_or("weight");
        let mut numbers = sample.map(|cell| attribute(cell, key).unwrap_or(cell));
        WeightParser {
            mark: mark.or_else(|| numbers.find_map(clear_mark)),
            attribute: key.into(),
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
        if let Some(value) = attribute(cell, &self.attribute) {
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

/// The keys and values that NetworkX writes: `{'weight': 2.5, 'colour': 'red'}`.
fn attributes(cell: &str) -> impl Iterator<Item = (&str, &str)> {
    let pairs = cell.strip_prefix('{').unwrap_or_default().split([',', '}']);
    let pairs = pairs.filter_map(|pair| pair.split_once(':'));
    pairs.map(|(key, value)| (key.trim_matches([' ', '\'', '"']), value.trim()))
}

/// The key among them that is most likely the weight.
fn weight_attribute(cell: &str) -> Option<&str> {
    attributes(cell).filter_map(|(key, _)| Some((weight_rank(key)?, key))).min().map(|it| it.1)
}

fn attribute<'a>(cell: &'a str, wanted: &str) -> Option<&'a str> {
    let (_, value) = attributes(cell).find(|(key, _)| *key == wanted)?;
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
