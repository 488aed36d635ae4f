//! What the sample shows of each column, and the tables that are no edge list at all.

use super::delimiter::is_cut_in_brackets;
use super::layout::TableLayout;
use crate::Result;
use crate::graph::columns::{ColumnProfile, Columns};
use crate::graph::findings::{Findings, Location};
use crate::graph::sample::{Sampled, commonest, counts_up, is_integer, nearly_all};
use crate::graph::text::{Delimiter, Row, excerpt};
use crate::graph::vocabulary::{direction, find_ends, may_name_row_numbers, names_row_numbers};
use crate::graph::weights::{is_number, may_be_weight};

/// The columns to read, and how many cells a row should have.
pub fn choose_columns(
    header: Option<&Row>,
    body: &[Sampled],
    delimiter: Delimiter,
    findings: &mut Findings,
) -> Result<(Columns, usize)> {
    let is_blanks = delimiter == Delimiter::Blanks;
    let usual = commonest(body, if is_blanks { Row::width } else { Row::full_width });
    let holds_text =
        |at| nearly_all(body, |row| !row.cell(at).is_empty() && !is_number(row.cell(at)));
    let numbers_text_rows = counts_up(body) && body.len() > 1 && holds_text(1) && holds_text(2);

    // R writes row names under no column name, and quotes them.
    let is_shifted = header.is_some_and(|header| {
        let has_row_names = body.iter().all(|row| row.starts_quoted && is_integer(row.cell(0)))
            && body.windows(2).all(|pair| pair[0].cell(0) != pair[1].cell(0));
        header.full_width() + 1 == usual && usual > 2 && (has_row_names || numbers_text_rows)
    });
    // Split at spaces, `From Node To Node` says nothing about the columns.
    let header = header.filter(|header| {
        !is_blanks
            || body.is_empty()
            || header.width() <= usual
            || find_ends(header.cells()).is_some_and(|it| it.columns == [0, 1] && usual == 2)
    });
    let named = header.map_or(0, |header| header.width() + usize::from(is_shifted));
    let widest = body.iter().map(|row| row.width()).max().unwrap_or(0);

    let column = |at: usize| {
        let name = header
            .filter(|_| at < named)
            .map(|header| at.checked_sub(is_shifted.into()).map_or("", |at| header.cell(at)));
        let cells = || body.iter().map(move |row| row.cell(at));
        ColumnProfile {
            name: name.map(|name| name.chars().take(256).collect()),
            holds_numbers: cells().any(may_be_weight),
            is_filler: match name {
                Some(name) => {
                    named > 2
                        && (names_row_numbers(name)
                            || at == 0 && may_name_row_numbers(name) && counts_up(body))
                }
                None => {
                    at == 0 && numbers_text_rows || at == 1 && widest > 2 && cells().all(is_arrow)
                }
            },
            holds_directions: cells().all(str::is_empty)
                || cells().any(|cell| direction(cell).is_some()),
        }
    };
    let table: Vec<ColumnProfile> = (0..widest.max(named)).map(column).collect();
    let columns = Columns::choose(&table, findings)?;

    let needed = columns.ends.into_iter().chain(columns.weight).max().unwrap_or(1) + 1;
    let width = match header {
        // A decimal comma between commas would widen every row alike.
        Some(_) if columns.weight.is_some_and(|at| at < named) && delimiter == Delimiter::COMMA => {
            named
        }
        Some(_) if !is_blanks => named.max(usual),
        _ => usual,
    };
    Ok((columns, width.max(needed)))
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
        findings.notice("decimal", Location::Line(row.line), text);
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
            "the rows differ in length, like an adjacency list: write one edge a row, or say `format=metis`",
        );
    }
    if layout.header.is_none() && is_matrix(body) {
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
            return refuse(
                first,
                &format!(
                    "column {} holds whole numbers and column {} numbers like {cell}, so no name in one is a name in the other",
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
    let is_path = || body.windows(2).all(|pair| pair[0].cell(1) == pair[1].cell(0));
    let is_named = layout.header.as_ref().is_some_and(|header| header.width() >= layout.width);
    if source == 0
        && layout.width > 2
        && !is_named
        && body.len() > 2
        && counts_up(body)
        && !is_path()
    {
        let text = "column 1 counts up, and was taken as the source; if it numbers the rows, say `columns=2,3`";
        findings.notice("row numbers", Location::File, text);
    }
    Ok(())
}

/// Whether the rows are whole numbers, in more lengths than optional columns would give.
pub fn is_adjacency_list(body: &[Sampled]) -> bool {
    let mut widths: Vec<usize> = body.iter().map(|row| row.width()).filter(|&it| it > 1).collect();
    widths.sort_unstable();
    widths.dedup();
    widths.len() > 2 && body.iter().all(|row| row.cells().all(is_integer))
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
