//! Tables that split like an edge list, and are something else: a matrix, or lists of neighbours.

use std::collections::HashSet;

use super::delimiter::is_cut_in_brackets;
use super::layout::TableLayout;
use crate::Result;
use crate::graph::findings::{Findings, Location};
use crate::graph::sample::is_integer;
use crate::graph::text::{Row, excerpt};
use crate::graph::vocabulary::is_attributes;
use crate::graph::weights::is_number;

/// Refuses a table that would read without a bad row, and give a wrong graph. `columns` insists.
pub fn check(layout: &TableLayout, body: &[Row], findings: &mut Findings) -> Result<()> {
    if body.is_empty() || !findings.options.columns.is_empty() {
        return Ok(());
    }
    let [source, target] = layout.columns.ends;
    let insist = format!("`columns={},{}` reads the file as it is", source + 1, target + 1);
    if let Some(what) = lookalike(layout, body) {
        return Err(findings.error(Location::Line(body[0].line), format!("{what} ({insist})")));
    }
    if layout.header.is_none() && may_be_adjacency_list(body) {
        let text = format!(
            "the rows look like an adjacency list, but only their first two columns were read: say `format=adjacency-list` ({insist})"
        );
        findings.warn("columns", Location::File, text);
    }
    let is_float = |cell: &str| is_number(cell) && (cell.ends_with(".0") || cell.contains("e+"));
    if let Some(row) = body.iter().find(|row| is_float(row.cell(source))) {
        let name = excerpt(row.cell(source));
        let text = format!(
            "names stay as typed, so {name} is another vertex than the whole number: write the ids as integers ({insist})"
        );
        let is_hard_to_type = row.cell(source).contains('.') && row.cell(source).contains('e');
        let tell = if is_hard_to_type { Findings::warn } else { Findings::notice };
        tell(findings, "fraction", Location::Line(row.line), text);
    }
    Ok(())
}

/// What the table is, if it is no edge list, and what to do about it.
fn lookalike(layout: &TableLayout, body: &[Row]) -> Option<&'static str> {
    let [source, target] = layout.columns.ends;
    let holds = |at: usize, test: fn(&str) -> bool| body.iter().all(|row| test(row.cell(at)));
    let is_fraction = |cell: &str| is_number(cell) && cell.contains(['.', ',']);
    let are_unlike = |whole, other| holds(whole, is_integer) && holds(other, is_fraction);
    let holds_matrix = match &layout.header {
        Some(header) => is_labelled_matrix(header, body),
        None => is_matrix(body) || is_labelled_matrix(&body[0], &body[1..]),
    };
    Some(if layout.header.is_none() && is_adjacency_list(body) {
        "the rows differ in length, like an adjacency list: say `format=adjacency-list`"
    } else if body.iter().any(|row| is_attributes(row.cell(target))) {
        "this is a multiline adjacency list: save the graph with NetworkX's `nx.write_edgelist(G, FILE)`"
    } else if holds_matrix {
        "this looks like an adjacency matrix: write one edge a row"
    } else if layout.header.is_none() && is_transposed(body) {
        "this looks like a row of sources above a row of targets: write one edge a row"
    } else if holds(source, is_cut_in_brackets) {
        "the names are cut inside their brackets: quote them, or part them with tabs"
    } else if are_unlike(source, target) || are_unlike(target, source) {
        "one end holds whole numbers and the other fractions, so no name in one is a name in the other; if those are lists of neighbours, say `format=adjacency-list`"
    } else {
        return None;
    })
}

/// Whether there are two or three long rows, and the first two share names as a graph's ends do.
fn is_transposed(body: &[Row]) -> bool {
    let ([sources, targets] | [sources, targets, _]) = body else { return false };
    let names: HashSet<&str> = sources.cells().collect();
    let shared: HashSet<&str> = targets.cells().filter(|cell| names.contains(cell)).collect();
    // Two edges with the same attributes have them in the same columns.
    let agreeing = sources.cells().zip(targets.cells()).filter(|(ours, theirs)| ours == theirs);
    sources.width() == targets.width() && sources.width() > 3 && shared.len() > 2 + agreeing.count()
}

/// Whether the rows are whole numbers, in more lengths than optional columns would give.
pub fn is_adjacency_list(body: &[Row]) -> bool {
    let widths: HashSet<usize> = body.iter().map(Row::width).filter(|&it| it > 1).collect();
    widths.len() > 2
        && body.iter().all(|row| row.cells().all(|cell| is_integer(cell.trim_end_matches(':'))))
}

/// Whether the rows are like `1: 2 3`, or like the few short lists of a small graph.
fn may_be_adjacency_list(body: &[Row]) -> bool {
    let sources: HashSet<&str> = body.iter().map(|row| row.cell(0)).collect();
    let are_numbers = body.iter().all(|row| row.cells().all(is_integer));
    let is_ragged = body.iter().any(|row| row.width() > 1 && row.width() != body[0].width());
    let lists_vertices = body.iter().any(|row| sources.contains(row.cell(2)));
    sources.len() == body.len()
        && (sources.iter().all(|source| source.ends_with(':'))
            || body.len() > 2 && are_numbers && is_ragged && lists_vertices)
}

/// Whether the rows are numbers with zeros down the diagonal, and no more than the columns.
fn is_matrix(body: &[Row]) -> bool {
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
fn is_labelled_matrix(header: &Row, body: &[Row]) -> bool {
    body.len() > 1
        && header.width() > body.len()
        // pandas numbers the rows and the columns of any frame.
        && !is_integer(header.cell(1))
        && body.iter().zip(1..).all(|(row, at)| {
            row.cell(0) == header.cell(at) && row.cells().skip(1).all(is_number)
        })
}
