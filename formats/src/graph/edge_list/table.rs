//! What the sample shows of each column, and the tables that are no edge list at all.

use super::delimiter::is_cut_in_brackets;
use super::layout::TableLayout;
use crate::Result;
use crate::graph::columns::{ColumnProfile, Columns};
use crate::graph::findings::{Findings, Location};
use crate::graph::sample::{Sampled, commonest, counts_up, is_integer, nearly_all};
use crate::graph::text::{Delimiter, Row, excerpt};
use crate::graph::vocabulary::{
    direction, find_ends, may_name_row_numbers, names_edge_ids, names_row_numbers,
};
use crate::graph::weights::{is_number, may_be_weight};

/// The header and the first rows of an edge list, or of a list of vertices.
#[derive(Clone, Copy)]
pub struct TableSample<'a> {
    pub header: Option<&'a Row>,
    pub body: &'a [Sampled],
    pub delimiter: Delimiter,
    /// How many names a row has, if this is a list and so has no weights.
    pub is_list_of: Option<usize>,
}

impl<'a> TableSample<'a> {
    /// What is known of each column.
    pub fn profile(self) -> Vec<ColumnProfile> {
        let body = self.body;
        let names = self.names();
        let has_spare = names.len() > self.is_list_of.unwrap_or(2);
        let widest = body.iter().map(|row| row.width()).max().unwrap_or(0);
        let column = |at: usize| {
            let name = names.get(at);
            let cells = || body.iter().map(move |row| row.cell(at));
            ColumnProfile {
                name: name.map(|name| name.chars().take(256).collect()),
                holds_numbers: cells().any(may_be_weight),
                is_filler: match name {
                    Some(name) => {
                        has_spare
                            && (names_row_numbers(name)
                                || at == 0 && names_edge_ids(name)
                                || at == 0 && may_name_row_numbers(name) && is_consecutive(body))
                    }
                    None => {
                        at == 0 && self.numbers_text_rows()
                            || at == 1 && widest > 2 && cells().all(is_arrow)
                    }
                },
                holds_directions: cells().all(str::is_empty)
                    || cells().any(|cell| direction(cell).is_some()),
            }
        };
        (0..widest.max(names.len())).map(column).collect()
    }

    /// How many cells a row should have.
    pub fn width(self, columns: &Columns) -> usize {
        let named = self.names().len();
        let needed = columns.ends.into_iter().chain(columns.weight).max().unwrap_or(1) + 1;
        let width = match self.delimiter {
            // A decimal comma between commas would widen every row alike.
            Delimiter::COMMA if columns.weight.is_some_and(|at| at < named) => named,
            Delimiter::Blanks => self.usual_width(),
            _ => named.max(self.usual_width()),
        };
        width.max(needed)
    }

    pub fn usual_width(self) -> usize {
        commonest(
            self.body,
            if self.delimiter == Delimiter::Blanks { Row::width } else { Row::full_width },
        )
    }

    /// The header's cells, each above its column.
    fn names(self) -> Vec<&'a str> {
        let usual = self.usual_width();
        // Split at spaces, `From Node To Node` says nothing about the columns.
        let Some(header) = self.header.filter(|header| {
            self.delimiter != Delimiter::Blanks
                || self.body.is_empty()
                || header.width() <= usual
                || find_ends(header.cells()).is_some_and(|it| it.columns == [0, 1] && usual == 2)
        }) else {
            return Vec::new();
        };
        let is_short = header.full_width() + 1 == usual && usual > self.is_list_of.unwrap_or(2);
        (is_short && self.has_row_names(header))
            .then_some("")
            .into_iter()
            .chain(header.cells())
            .collect()
    }

    /// Whether a `header` that is one cell short leaves out the first column, and not the last.
    fn has_row_names(self, header: &Row) -> bool {
        let body = self.body;
        // R quotes its row names, and pandas indents the header when it prints a frame.
        let are_quoted = body.iter().all(|row| row.starts_quoted && is_integer(row.cell(0)))
            && body.windows(2).all(|pair| pair[0].cell(0) != pair[1].cell(0));
        let is_printed = header.is_indented && body.iter().all(|row| !row.is_indented);
        are_quoted
            || self.numbers_text_rows()
            || counts_up(body)
                && (is_printed || self.is_list_of == Some(2) && body[0].cell(0) == "0")
    }

    fn numbers_text_rows(self) -> bool {
        let holds_text =
            |at| nearly_all(self.body, |row| !row.cell(at).is_empty() && !is_number(row.cell(at)));
        counts_up(self.body) && self.body.len() > 1 && holds_text(1) && holds_text(2)
    }
}

/// Whether the first column goes up by one, from 0 or 1, or for longer than chance would have it.
fn is_consecutive(body: &[Sampled]) -> bool {
    let first = body.first().and_then(|row| row.cell(0).parse::<u32>().ok()).map_or(0, u64::from);
    counts_up(body)
        || body.len() > 2 && body.iter().zip(first..).all(|(row, it)| row.cell(0).parse() == Ok(it))
}

fn is_arrow(cell: &str) -> bool {
    ["->", "-->", "=>", "→", "--", "-"].contains(&cell)
}

/// Refuses a table that would read without a bad row, and give a wrong graph. `columns` insists.
pub fn check(layout: &TableLayout, body: &[Sampled], findings: &mut Findings) -> Result<()> {
    let Some(first) = body.first() else { return Ok(()) };
    if let Some(at) = layout.columns.weight
        && let Some(row) = body.iter().find(|row| layout.weights.is_doubtful(row.cell(at)))
    {
        let text = format_args!(
            "the point in {} was taken as the decimal mark; if it groups thousands, say `decimal=,`",
            excerpt(row.cell(at))
        );
        findings.warn("decimal", Location::Line(row.line), text);
    }
    if !findings.options.columns.is_empty() {
        return Ok(());
    }
    let [source, target] = layout.columns.ends;
    let refuse = |row: &Row, what: &str| {
        let insist = format!("`columns={},{}`", source + 1, target + 1);
        Err(findings.error(
            Location::Line(row.line),
            format_args!("{what} ({insist} reads the file as it is)"),
        ))
    };
    if layout.header.is_none() && is_adjacency_list(body) {
        return refuse(
            first,
            "the rows differ in length, like an adjacency list: say `format=adjacency-list`",
        );
    }
    let holds_matrix = match &layout.header {
        Some(header) => is_labelled_matrix(header, body),
        None => is_matrix(body) || is_labelled_matrix(first, &body[1..]),
    };
    if holds_matrix {
        return refuse(first, "this looks like an adjacency matrix: write one edge a row");
    }
    if body.iter().all(|row| is_cut_in_brackets(row.cell(source))) {
        return refuse(
            first,
            "the names are cut inside their brackets: quote them, or part them with tabs",
        );
    }
    let is_fraction = |cell: &str| is_number(cell) && cell.contains(['.', ',']);
    for (whole, other) in [(source, target), (target, source)] {
        if body.iter().all(|row| is_integer(row.cell(whole)) && is_fraction(row.cell(other))) {
            let cell = excerpt(first.cell(other));
            let lists = match first.cell(other).contains(',') {
                true => "; if those are lists of neighbours, say `format=adjacency-list`",
                false => "",
            };
            return refuse(
                first,
                &format!(
                    "column {} holds whole numbers and column {} numbers like {cell}, so no name in one is a name in the other{lists}",
                    whole + 1,
                    other + 1
                ),
            );
        }
    }
    if let Some(row) =
        body.iter().find(|row| is_number(row.cell(source)) && row.cell(source).ends_with(".0"))
    {
        let text = format_args!(
            "names stay as typed, so {} is another vertex than the whole number",
            excerpt(row.cell(source))
        );
        findings.notice("fraction", Location::Line(row.line), text);
    }
    Ok(())
}

/// Whether the rows are whole numbers, in more lengths than optional columns would give.
pub fn is_adjacency_list(body: &[Sampled]) -> bool {
    let mut widths: Vec<usize> = body.iter().map(|row| row.width()).filter(|&it| it > 1).collect();
    widths.sort_unstable();
    widths.dedup();
    widths.len() > 2
        && body.iter().all(|row| row.cells().all(|cell| is_integer(cell.trim_end_matches(':'))))
}

/// Whether the rows are numbers with zeros down the diagonal, and no more than the columns.
fn is_matrix(body: &[Sampled]) -> bool {
    let is_zero = |cell: &str| cell.parse() == Ok(0.0);
    let width = body[0].width();
    width > 2
        && (body.len() == width || width > body.len().max(10))
        && body.iter().enumerate().all(|(at, row)| {
            row.width() == width && is_zero(row.cell(at)) && row.cells().all(is_number)
        })
        && (width > 3
            || (0..3).all(|row| (0..3).all(|at| body[row].cell(at) == body[at].cell(row))))
}

/// Whether the rows are numbers, after labels that are also the columns' names.
fn is_labelled_matrix(header: &Row, body: &[Sampled]) -> bool {
    body.len() > 1
        && header.width() > body.len()
        // pandas numbers the rows and the columns of any frame.
        && !is_integer(header.cell(1))
        && body.iter().zip(1..).all(|(row, at)| {
            row.cell(0) == header.cell(at) && row.cells().skip(1).all(is_number)
        })
}
