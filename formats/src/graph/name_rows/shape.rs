//! The delimiter, the columns and the header of a list of vertices.

use super::Oracle;
use crate::graph::cell::unescape;
use crate::graph::sample::{
    Head, LineKind, Sampled, counts_up, is_integer, later_half, nearly_all, set_apart,
};
use crate::graph::text::{Delimiter, Row, excerpt, first_line};
use crate::graph::vocabulary::{
    find_ends, may_name_row_numbers, names_row_numbers, names_vertices, starts_with_formula_error,
};
use crate::graph::weights::is_number;

/// The delimiters to try, the likeliest first. Tabs also stand for a line that is one name.
pub const DELIMITERS: [Delimiter; 5] = [
    Delimiter::TAB,
    Delimiter::SEMICOLON,
    Delimiter::Mark(b'|'),
    Delimiter::COMMA,
    Delimiter::Blanks,
];

/// The most rows that titles and a header may take up.
const MAX_ABOVE: usize = 10;

/// What the caller knows of the list.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub width: usize,
    pub is_vertex: Option<&'a Oracle<'a>>,
    pub expects_strangers: bool,
}

pub struct ListShape {
    pub delimiter: Delimiter,
    pub columns: [usize; 2],
    /// The first line after those that are skipped.
    pub start: u64,
    /// Without an oracle, rows before this line may be titles or a header.
    pub sure_from: u64,
    /// Whether more rows could not change the verdict.
    pub is_sure: bool,
    pub notice: Option<String>,
    header: Option<Row>,
    /// How many rows name vertices, and how many are split as a table's rows would be.
    fit: (usize, bool),
}

impl ListShape {
    pub fn of(head: Head, wanted: Wanted) -> Self {
        let Wanted { width, is_vertex, .. } = wanted;
        let first = first_line(head.text);
        if let Some(delimiter) =
            Delimiter::declared_by(first).filter(|_| !is_vertex.is_some_and(|it| it(first)))
        {
            let rest = Head {
                text: &head.text[first.len() + 1..],
                first_line: head.first_line + 1,
                ..head
            };
            return Self::split_at(rest, delimiter, wanted);
        }
        let mut best = Self::split_at(head, Delimiter::TAB, wanted);
        for delimiter in DELIMITERS
            .into_iter()
            .skip(1)
            .filter(|it| head.text.bytes().any(|byte| it.matches(byte)))
        {
            let shape = Self::split_at(head, delimiter, wanted);
            // A line that is one name is cut only if the whole list is a table.
            if shape.fit > best.fit && (width == 2 || shape.fit.1) {
                best = shape;
            }
        }
        best
    }

    /// Whether `row` repeats the header, as in joined files.
    #[inline]
    pub fn is_header(&self, row: &Row) -> bool {
        self.header
            .as_ref()
            .is_some_and(|header| header.cell(0) == row.cell(0) && header.cells().eq(row.cells()))
    }

    fn split_at(head: Head, delimiter: Delimiter, wanted: Wanted) -> Self {
        let Wanted { width, is_vertex, expects_strangers } = wanted;
        let rows = head.rows(LineKind::Row, delimiter);
        let sample = Sample { rows: &rows, delimiter, width, is_vertex, expects_strangers };
        let wordy = rows.iter().take(MAX_ABOVE).take_while(|row| sample.is_wordy(row)).count();
        let named = sample.header(wordy);
        let columns = named.map_or([0, 1], |(_, columns)| columns);
        let is_known =
            |row: &Sampled| columns[..width].iter().all(|&at| sample.knows(row.cell(at)));
        let above = named.map_or_else(|| sample.count_above(wordy, is_known), |(at, _)| at + 1);
        let header = named.map(|(at, _)| &*rows[at]);
        let body = &rows[above..];

        let line_after =
            |count: usize| rows[..count].last().map_or(head.first_line, |row| row.next_line());
        // Without an oracle the caller decides, unless the names are not in the first column.
        let is_skipped = is_vertex.is_some() || columns[0] != 0;
        let is_assumed = is_vertex.is_some() && above > usize::from(named.is_some());
        ListShape {
            delimiter,
            columns,
            start: line_after(if is_skipped { above } else { 0 }),
            sure_from: line_after(above.max(wordy.min(set_apart(&rows[..wordy]) + 1))),
            is_sure: wordy == 0 || named.is_some() || body.first().is_some_and(is_known),
            notice: is_assumed.then(|| {
                let more = if above > 1 {
                    format!(", with {} more rows", above - 1)
                } else {
                    String::new()
                };
                format!(
                    "{} names no vertex, and was skipped as a header or title{more}",
                    excerpt(first_line(head.text))
                )
            }),
            header: header.filter(|row| is_skipped && !row.cells().any(is_number)).cloned(),
            fit: (body.iter().filter(|row| is_known(row)).count(), sample.is_table(header, body)),
        }
    }
}

/// The first rows, split at one of the delimiters.
struct Sample<'a> {
    rows: &'a [Sampled],
    delimiter: Delimiter,
    width: usize,
    is_vertex: Option<&'a Oracle<'a>>,
    expects_strangers: bool,
}

impl Sample<'_> {
    fn knows(&self, cell: &str) -> bool {
        self.is_vertex.is_some_and(|it| it(unescape(cell).as_deref().unwrap_or(cell)))
    }

    /// A number that is no vertex was still meant as one.
    fn is_name(&self, cell: &str) -> bool {
        is_number(cell) || starts_with_formula_error(cell) || self.knows(cell)
    }

    fn is_numeric(&self) -> bool {
        nearly_all(later_half(self.rows), |row| is_integer(row.cell(0)))
    }

    /// Whether `row` could be a title or a header.
    fn is_wordy(&self, row: &Sampled) -> bool {
        // pandas, for a frame without names: `,0,1`.
        let is_frame =
            row.cell(0).is_empty() && row.width() > self.width && counts_up(&self.rows[1..]);
        let cells_to_judge = if row.before_gap { 1 } else { self.width };
        is_frame || !row.cells().take(cells_to_judge).any(|cell| self.is_name(cell))
    }

    /// The one of the first `wordy` rows that is a header by what it says, and its columns.
    fn header(&self, wordy: usize) -> Option<(usize, [usize; 2])> {
        // Without an oracle every row of a list of words is wordy, and may be any word.
        let is_clear = self.is_vertex.is_some() || self.is_numeric();
        let mut candidates = (0..wordy).filter(|&at| {
            is_clear
                || at == 0
                || self.rows[at - 1].before_gap
                || at == 1 && self.delimiter != Delimiter::Blanks && self.rows[at].width() > 1
        });
        candidates.find_map(|at| {
            Some((at, named_columns(&self.rows[at], &self.rows[at + 1..], self.width)?))
        })
    }

    /// How many rows are titles and a header of unknown words. Unknown vertices must stay an
    /// error, so only what is unlike the rows below is skipped.
    fn count_above(&self, wordy: usize, is_known: impl Fn(&Sampled) -> bool) -> usize {
        if self.is_vertex.is_some() && !self.rows[wordy..].iter().any(is_known) {
            return 0;
        }
        let titles = set_apart(&self.rows[..wordy]);
        let has_header = wordy == titles + 1
            && (self.width == 2 && !self.expects_strangers || self.is_numeric())
            && !self.rows[titles]
                .cell(0)
                .split([' ', '\t', ',', ';', '|'])
                .take(1)
                .any(|it| self.is_name(it));
        titles + usize::from(has_header)
    }

    /// Whether the delimiter parts columns, and is not just a character in the names.
    fn is_table(&self, header: Option<&Row>, body: &[Sampled]) -> bool {
        let is_blanks = self.delimiter == Delimiter::Blanks;
        if header.is_some_and(|row| row.full_width() > 1 && (!is_blanks || self.width == 2)) {
            return true;
        }
        let is_sure = self.width == 2
            || self.delimiter == Delimiter::TAB
            || self.is_vertex.is_some() && !is_blanks;
        let is_record = |row: &Row| {
            row.full_width() > 1
                && (is_sure || is_integer(row.cell(0)) || row.cells().skip(1).all(is_number))
        };
        // Without an oracle, the first row may be a header that is still there.
        nearly_all(&body[usize::from(self.is_vertex.is_none() && body.len() > 2)..], is_record)
    }
}

/// The columns of names, if `row` is a header by what it says.
fn named_columns(row: &Row, body: &[Sampled], width: usize) -> Option<[usize; 2]> {
    let has_row_numbers = row.width() > width
        && (names_row_numbers(row.cell(0))
            || may_name_row_numbers(row.cell(0))
                && counts_up(body)
                && !names_vertices(row.cell(0)));
    // R writes row names under no column name, and quotes them.
    let has_row_names = counts_up(body)
        && body.iter().all(|it| it.starts_quoted && it.full_width() == row.full_width() + 1);
    let named = match width {
        2 => find_ends(row.cells()).map(|ends| ends.columns),
        _ => row.cells().position(names_vertices).map(|at| [at, at]),
    };
    let is_sentence = body.first().is_some_and(|first| row.width() > first.full_width());
    let columns = named
        .filter(|columns| !is_sentence || columns[0] == 0 && columns[1] <= 1)
        .or(has_row_numbers.then_some([1, 2]))?;
    Some(columns.map(|at| at + usize::from(has_row_names)))
}
