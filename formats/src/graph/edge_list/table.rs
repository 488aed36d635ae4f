//! What the sample shows of each column.

use crate::graph::columns::{ColumnProfile, Columns};
use crate::graph::sample::{commonest, counts_from, counts_up, is_integer, nearly_all};
use crate::graph::text::{Delimiter, Row};
use crate::graph::vocabulary::{
    direction, find_ends, may_name_row_numbers, names_directed, names_edge_ids, names_row_numbers,
};
use crate::graph::weights::{is_number, may_be_weight};

/// The header and the first rows of an edge list, or of a list of vertices.
#[derive(Clone, Copy)]
pub struct TableSample<'a> {
    pub header: Option<&'a Row>,
    pub body: &'a [Row],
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
        let widest = body.iter().map(Row::width).max().unwrap_or(0);
        // From another number than 0 or 1, it takes more rows than chance would give.
        let is_consecutive = counts_from(body).is_some_and(|first| first <= 1 || body.len() > 2);
        let numbers_rows = |it| names_edge_ids(it) || may_name_row_numbers(it) && is_consecutive;
        let column = |at: usize| {
            let name = names.get(at);
            let cells = || body.iter().map(move |row| row.cell(at));
            let is_yes_or_no = name.is_some_and(|name| names_directed(name));
            ColumnProfile {
                name: name.unwrap_or(&"").chars().take(256).collect(),
                holds_numbers: cells().any(may_be_weight),
                holds_lengths: cells().all(|cell| may_be_weight(cell) && !cell.starts_with('-')),
                is_filler: match name {
                    Some(name) => {
                        has_spare && (names_row_numbers(name) || at == 0 && numbers_rows(name))
                    }
                    // Only a header can say that the first names are not the list.
                    None if self.is_list_of == Some(1) && self.header.is_none() => false,
                    None if at == 0 => self.numbers_text_rows(),
                    None => at == 1 && widest > 2 && cells().all(is_arrow),
                },
                holds_directions: cells().all(str::is_empty)
                    || cells().any(|cell| direction(cell, is_yes_or_no).is_some()),
                says_undirected: cells().any(|cell| cell.eq_ignore_ascii_case("undirected")),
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
        let is_blanks = self.delimiter == Delimiter::Blanks;
        commonest(self.body, if is_blanks { Row::width } else { Row::full_width })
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
        let above_row_names = (is_short && self.has_row_names(header)).then_some("");
        above_row_names.into_iter().chain(header.cells()).collect()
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

fn is_arrow(cell: &str) -> bool {
    ["->", "-->", "=>", "→", "--", "-"].contains(&cell)
}
