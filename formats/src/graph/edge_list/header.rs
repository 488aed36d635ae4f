//! Telling titles and a header from the first edges.

use crate::graph::columns::position;
use crate::graph::sample::{
    commonest, counts_up, is_integer, later_half, nearly_all, set_apart, starts_with_two_integers,
};
use crate::graph::text::{Delimiter, Row};
use crate::graph::vocabulary::{
    Ends, find_ends, is_no_value, names_vertices, plain, starts_with_formula_error,
};
use crate::graph::weights::is_number;

/// The most rows that titles may take up.
const MAX_TITLES: usize = 20;

/// What the first row after the titles is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FirstRow {
    Edge,
    /// An edge, though nothing shows that it is no header.
    LikelyEdge,
    LikelyHeader,
    Header,
}

/// How a table begins.
#[derive(Clone, Copy)]
pub struct Top {
    pub titles: usize,
    pub first: FirstRow,
}

impl Top {
    /// `header` is the user's word, and `wanted` the columns that they named.
    pub fn of(rows: &[Row], delimiter: Delimiter, header: Option<bool>, wanted: &[String]) -> Self {
        if rows.is_empty() || header == Some(false) {
            return Top { titles: 0, first: FirstRow::Edge };
        }
        let is_numeric =
            nearly_all(later_half(rows), |row| is_number(row.cell(0)) && is_number(row.cell(1)));
        let named = (0..rows.len().min(MAX_TITLES + 1)).find_map(|titles| {
            let above = &rows[..titles];
            let body = &rows[titles + 1..];
            are_titles_above(above, &rows[titles], is_numeric).then_some(())?;
            Some(Top { titles, first: by_words(&rows[titles], body, delimiter, wanted)? })
        });
        let top = named.unwrap_or_else(|| {
            let titles = count_titles(rows, is_numeric);
            Top { titles, first: by_contrast(&rows[titles], &rows[titles + 1..], delimiter) }
        });
        if header == Some(true) { Top { first: FirstRow::Header, ..top } } else { top }
    }

    pub fn has_header(self) -> bool {
        matches!(self.first, FirstRow::Header | FirstRow::LikelyHeader)
    }
}

/// Whether `row` holds every column name in `wanted`, and there is one.
pub fn has_wanted_names(row: &Row, wanted: &[String]) -> bool {
    let mut names = wanted.iter().filter(|name| !is_integer(name)).peekable();
    names.peek().is_some() && names.all(|name| position(row.cells(), name).is_some())
}

pub fn surely_names_ends(row: &Row) -> bool {
    find_ends(row.cells()).is_some_and(|ends| ends.is_sure)
}

/// Whether `row` is a header by what it says.
fn by_words(row: &Row, body: &[Row], delimiter: Delimiter, wanted: &[String]) -> Option<FirstRow> {
    if has_wanted_names(row, wanted) {
        return Some(FirstRow::Header);
    }
    // pandas, for a frame without names: `,0,1`.
    if row.cell(0).is_empty() && row.width() > 2 && counts_up(body) {
        return Some(FirstRow::Header);
    }
    let is_generic = row.cells().take(2).filter(|cell| names_vertices(cell)).count() == 2;
    let generic = is_generic.then_some(Ends { columns: [0, 1], is_sure: false });
    let mut ends = find_ends(row.cells()).or(generic)?;
    let is_blanks = delimiter == Delimiter::Blanks;
    if is_blanks && !body.is_empty() && row.width() > commonest(body, Row::width) {
        // `Source Node Target Node` is a header, and `Flights from Rome to Oslo` a title.
        if ends.columns[0] > 0 || find_ends(body[0].cells()).is_some() {
            return None;
        }
        ends.is_sure &= ends.columns[1] == 1;
    }
    let names = ends.columns.map(|at| row.cell(at));
    let stem = |cell: &str| plain(cell.trim_end_matches(|it: char| it.is_ascii_digit()));
    let has_kin = |cell: &str| {
        names.iter().any(|name| *name == cell || !ends.is_sure && stem(name) == stem(cell))
    };
    let are_vertices =
        others(row, body).any(|other| ends.columns.iter().any(|&at| has_kin(other.cell(at))));
    let has_number = row.cells().any(is_number);
    match (ends.is_sure, are_vertices) {
        (true, false) if !(has_number && is_blanks) => Some(FirstRow::Header),
        (true, true) if !has_number && !is_blanks => Some(FirstRow::LikelyHeader),
        (false, false) if !has_number && !body.is_empty() && names[0].len() > 1 => {
            Some(FirstRow::LikelyHeader)
        }
        _ => None,
    }
}

/// Whether `row` is a header because it has words where the rows below have numbers.
fn by_contrast(row: &Row, body: &[Row], delimiter: Delimiter) -> FirstRow {
    let is_wordless = row.cells().take(3).any(is_number);
    if is_wordless || row.width() < 2 {
        let is_apart = |other: &Row| other.cells().take(2).all(|cell| cell != "0" && cell != "1");
        let is_pandas_header = row.cells().eq(["0", "1", "2"].into_iter().take(row.width().max(2)))
            && (nearly_all(body, |other| !is_integer(other.cell(0)))
                || delimiter == Delimiter::COMMA && !body.is_empty() && body.iter().all(is_apart));
        return if is_pandas_header { FirstRow::LikelyEdge } else { FirstRow::Edge };
    }
    if recurs(row, body) {
        return if surely_names_ends(row) { FirstRow::LikelyEdge } else { FirstRow::Edge };
    }
    let stands_out = |at: usize| {
        !plain(row.cell(at)).is_empty()
            && !is_no_value(row.cell(at))
            && !starts_with_formula_error(row.cell(at))
            && !is_number(row.cell(at))
            && nearly_all(others(row, body).filter(|it| it.width() > 1), |other| {
                is_number(other.cell(at))
            })
    };
    let is_unlike = (0..row.width().min(256)).any(stands_out);
    if is_unlike { FirstRow::LikelyHeader } else { FirstRow::LikelyEdge }
}

/// The rows of `body` that are no copy of `row`, as the headers of joined files are.
fn others<'a>(row: &'a Row, body: &'a [Row]) -> impl Iterator<Item = &'a Row> {
    body.iter().filter(|other| !other.repeats(row))
}

/// Whether a word in `row`'s first two cells is an end of a later edge.
fn recurs(row: &Row, body: &[Row]) -> bool {
    let is_known = |cell: &str| {
        (cell == row.cell(0) || cell == row.cell(1)) && !cell.is_empty() && !is_integer(cell)
    };
    others(row, body).any(|other| is_known(other.cell(0)) || is_known(other.cell(1)))
}

fn is_numbers(row: &Row) -> bool {
    starts_with_two_integers(row) || row.cells().all(is_number)
}

fn are_titles_above(above: &[Row], header: &Row, is_numeric: bool) -> bool {
    let filled = |row: &Row| row.cells().filter(|cell| !cell.is_empty()).count();
    let set_apart = set_apart(above);
    !above.iter().any(is_numbers)
        && (is_numeric || above[set_apart..].iter().all(|row| filled(row) != filled(header)))
}

/// The titles of a table whose header, if it has one, has no known words. One row is always left.
fn count_titles(rows: &[Row], is_numeric: bool) -> usize {
    let width = commonest(later_half(rows), Row::width);
    let is_wordy = |&at: &usize| !is_numbers(&rows[at]) && !recurs(&rows[at], &rows[at + 1..]);
    let wordy = (0..MAX_TITLES.min(rows.len() - 1)).take_while(is_wordy).count();
    if !is_numeric {
        let odd = rows[..wordy].iter().take_while(|row| row.width() != width).count();
        return set_apart(&rows[..odd]);
    }
    let set_apart = set_apart(&rows[..wordy]);
    // The last wordy row is left to be judged as a header, if it can be one.
    let is_title = |&at: &usize| {
        rows[at].width() == 1
            || rows[at].width() != width && at + 1 < wordy && !is_number(rows[at].cell(0))
    };
    set_apart + (set_apart..wordy).take_while(is_title).count()
}
