//! The layout of a list of vertices: that of an edge list, corrected by which names are vertices.

use super::{ListRequest, Remarks};
use crate::graph::ReadOptions;
use crate::graph::edge_list::{self, FirstRow, TableSample, Top, has_wanted_names};
use crate::graph::sample::{
    Head, LineKind, counts_up, is_integer, later_half, nearly_all, set_apart,
};
use crate::graph::text::{Delimiter, Row, excerpt, first_line};
use crate::graph::vocabulary::{
    find_ends, names_edge_ids, names_row_numbers, names_vertices, starts_with_formula_error,
};
use crate::graph::weights::is_number;

/// The most rows that titles and a header may take up.
const MAX_ABOVE: usize = 10;

pub struct ListShape {
    pub delimiter: Delimiter,
    pub columns: [usize; 2],
    /// The first line after those that are skipped.
    pub start: u64,
    /// Without an oracle, rows before this line may be titles or a header.
    pub sure_from: u64,
    /// Whether more rows could not change the verdict.
    pub is_sure: bool,
    pub(super) remarks: Remarks,
    /// Why the list cannot be read.
    pub error: Option<String>,
    /// The header, if rows that repeat it are skipped too, as in joined files.
    pub header: Option<Row>,
    /// How many rows name vertices, unless it lacks the user's columns.
    known_rows: Option<usize>,
    /// Whether the delimiter parts columns, and is not just a character in the names.
    is_table: bool,
}

impl ListShape {
    /// `comment` is the last one above `head`.
    pub fn of(head: Head, comment: &str, request: &ListRequest) -> Self {
        let first = first_line(head.text);
        let declared = Delimiter::declared_by(first).filter(|_| !request.knows(first));
        if let Some(delimiter) = declared {
            let text = &head.text[first.len() + 1..];
            let rest = Head { text, first_line: head.first_line + 1, ..head };
            return Self::split_at(rest, comment, delimiter, request);
        }
        // Tabs also stand for a line that is one name.
        let likeliest = if request.width == 2 {
            edge_list::find_delimiter(head, None).0
        } else {
            Delimiter::TAB
        };
        let split_at = |delimiter| Self::split_at(head, comment, delimiter, request);
        let occurs = |it: &Delimiter| head.text.bytes().any(|byte| it.matches(byte));
        let others = Delimiter::ALL.into_iter().filter(|&it| it != likeliest).filter(occurs);
        // A line that is one name is cut only if the whole list is a table.
        let rivals = others.map(split_at).filter(|shape| request.width == 2 || shape.is_table);
        let fit = |shape: &Self| (shape.known_rows, shape.is_table);
        rivals.fold(split_at(likeliest), |best, it| if fit(&it) > fit(&best) { it } else { best })
    }

    fn split_at(head: Head, comment: &str, delimiter: Delimiter, request: &ListRequest) -> Self {
        let rows = head.rows(LineKind::Row, delimiter);
        let sample = ListSample { rows: &rows, delimiter, request };
        let has_oracle = request.is_vertex.is_some();
        let wordy = rows.iter().take(MAX_ABOVE).take_while(|row| sample.is_wordy(row)).count();
        let named = sample.header(wordy);
        let above = named.map_or_else(|| sample.count_above(wordy), |(at, _)| at + 1);
        let body = &rows[above..];

        let comment = Head { text: comment, first_line: 0, markers: None };
        let options = ReadOptions { columns: request.wanted.clone(), ..ReadOptions::default() };
        let header = (named.map(|(at, _)| rows[at].clone()))
            .or_else(|| edge_list::header_in_comment(comment, body, u64::MAX, delimiter, &options));
        let is_list_of = Some(request.width);
        let table = TableSample { header: header.as_ref(), body, delimiter, is_list_of }.profile();
        let mut remarks = Remarks::default();
        let is_plain_header = named.is_some_and(|(_, first)| first == FirstRow::Header);
        if has_oracle && above > usize::from(is_plain_header) {
            remarks.notices.push(format!(
                "{} names no vertex, and all above line {} was skipped as a header or title",
                excerpt(first_line(head.text)),
                rows[above - 1].next_line()
            ));
        }
        let choice = request.choose(&table, body, &mut remarks);
        let columns = *choice.as_ref().unwrap_or(&[0, 0]);
        let is_chosen = choice.is_ok() && !request.wanted.is_empty();
        let is_known = |row: &Row| columns.iter().all(|&at| request.knows(row.cell(at)));

        let line_after =
            |count: usize| rows[..count].last().map_or(head.first_line, Row::next_line);
        // Without an oracle the caller decides, unless the names are not in the first column.
        let is_skipped = has_oracle || columns[0] != 0;
        let known_rows = choice.is_ok().then(|| body.iter().filter(|row| is_known(row)).count());
        let is_by_place = header.is_none() && columns[0] == 0 && request.wanted.is_empty();
        let is_unjudged = is_by_place && remarks.warnings.is_empty();
        ListShape {
            delimiter,
            columns,
            start: line_after(if is_skipped { above } else { 0 }),
            sure_from: line_after(above.max(wordy.min(set_apart(&rows[..wordy]) + 1))),
            is_sure: wordy == 0 || named.is_some() || body.first().is_some_and(is_known),
            known_rows,
            error: if is_unjudged { sample.judge(body, &mut remarks) } else { choice.err() },
            remarks,
            is_table: is_chosen && header.as_ref().map_or(table.len(), Row::width) > 1
                || sample.is_table(header.as_ref(), body),
            header: header
                .filter(|row| is_skipped && named.is_some() && !row.cells().any(is_number)),
        }
    }
}

impl ListRequest<'_> {
    /// The columns whose cells tell a header from a row, before there is a header.
    fn places(&self) -> impl Iterator<Item = usize> {
        let given = |at: usize| self.wanted.get(at)?.parse::<usize>().ok()?.checked_sub(1);
        (0..self.width).map(move |at| given(at).unwrap_or(at))
    }

    /// A number that is no vertex was still meant as one.
    fn is_name(&self, cell: &str) -> bool {
        is_number(cell) || starts_with_formula_error(cell) || self.knows(cell)
    }
}

/// The first rows, split at one of the delimiters.
struct ListSample<'a> {
    rows: &'a [Row],
    delimiter: Delimiter,
    request: &'a ListRequest<'a>,
}

impl ListSample<'_> {
    fn is_numeric(&self) -> bool {
        nearly_all(later_half(self.rows), |row| is_integer(row.cell(0)))
    }

    /// Whether `row` could be a title or a header.
    fn is_wordy(&self, row: &Row) -> bool {
        let width = self.request.width;
        // pandas, for a frame without names: `,0,1`.
        let is_frame = row.cell(0).is_empty() && row.width() > width && counts_up(&self.rows[1..]);
        let cells_to_judge = if row.before_gap { 1 } else { width };
        let mut cells = self.request.places().take(cells_to_judge).map(|at| row.cell(at));
        is_frame || !cells.any(|cell| self.request.is_name(cell))
    }

    /// Which of the first `wordy` rows is a header, and how surely.
    fn header(&self, wordy: usize) -> Option<(usize, FirstRow)> {
        let is_wanted = |row: &Row| has_wanted_names(row, &self.request.wanted);
        if let Some(at) = self.rows.iter().take(MAX_ABOVE).position(is_wanted) {
            return Some((at, FirstRow::Header));
        }
        if self.request.width == 2 {
            let top = Top::of(self.rows, self.delimiter, None, &[]);
            // On a pipe, a header may arrive before any row to compare it with.
            let is_alone = matches!(self.rows, [row] if find_ends(row.cells()).is_some());
            return ((top.has_header() || is_alone) && top.titles < wordy)
                .then_some((top.titles, top.first));
        }
        // Without an oracle every row of a list of words is wordy, and may be any word.
        let is_clear = self.request.is_vertex.is_some() || self.is_numeric();
        let may_be_header = |&at: &usize| {
            is_clear
                || at == 0
                || self.rows[at - 1].before_gap
                || at == 1 && self.delimiter != Delimiter::Blanks && self.rows[at].width() > 1
        };
        let is_header = |&at: &usize| {
            let row = &self.rows[at];
            let is_sentence =
                self.rows.get(at + 1).is_some_and(|next| row.width() > next.full_width());
            row.cells().take(if is_sentence { 1 } else { usize::MAX }).any(names_vertices)
                || row.width() > 1
                    && (names_row_numbers(row.cell(0))
                        || names_edge_ids(row.cell(0))
                        || !is_sentence && find_ends(row.cells()).is_some())
        };
        (0..wordy).filter(may_be_header).find(is_header).map(|at| (at, FirstRow::Header))
    }

    /// How many rows are titles and a header of unknown words. Unknown vertices must stay an
    /// error, so only what is unlike the rows below is skipped.
    fn count_above(&self, wordy: usize) -> usize {
        let request = self.request;
        let is_known = |row: &Row| request.places().all(|at| request.knows(row.cell(at)));
        if request.is_vertex.is_some() && !self.rows[wordy..].iter().any(is_known) {
            return 0;
        }
        let titles = set_apart(&self.rows[..wordy]);
        let starts_with_name = |row: &Row| {
            row.cell(0).split([' ', '\t', ',', ';', '|']).take(1).any(|it| request.is_name(it))
        };
        let has_header = wordy == titles + 1
            && (request.width == 2 && !request.expects_strangers || self.is_numeric())
            && !starts_with_name(&self.rows[titles]);
        titles + usize::from(has_header)
    }

    fn is_table(&self, header: Option<&Row>, body: &[Row]) -> bool {
        let ListRequest { width, is_vertex, .. } = self.request;
        let is_blanks = self.delimiter == Delimiter::Blanks;
        if header.is_some_and(|row| row.full_width() > 1 && (!is_blanks || *width == 2)) {
            return true;
        }
        let is_sure =
            *width == 2 || self.delimiter == Delimiter::TAB || is_vertex.is_some() && !is_blanks;
        let is_record = |row: &Row| {
            row.full_width() > 1
                && (is_sure || is_integer(row.cell(0)) || row.cells().skip(1).all(is_number))
        };
        // Without an oracle, the first row may be a header that is still there.
        nearly_all(&body[usize::from(is_vertex.is_none() && body.len() > 2)..], is_record)
    }

    /// Judges a list without a header by the column after those that are read. Returns the error.
    fn judge(&self, body: &[Row], remarks: &mut Remarks) -> Option<String> {
        let width = self.request.width;
        let holds_vertices = |at| body.iter().all(|row| self.request.may_be_vertex(row.cell(at)));
        let is_path = body.windows(2).all(|pair| pair[0].cell(1) == pair[1].cell(0));
        let warning = match body {
            _ if !holds_vertices(width) => return None,
            [row] if width == 1 && row.width() > 2 && holds_vertices(2) => {
                return Some("this line holds several vertices: write one on each line".into());
            }
            [_] if width == 1 => {
                "only the first name on this line was read; if all are meant, write one on each line"
            }
            _ if counts_up(body) && !is_path => {
                "column 1 counts up, and was taken as vertices; if it numbers the rows, say `columns`"
            }
            _ => return None,
        };
        remarks.warnings.push(warning.into());
        None
    }
}
