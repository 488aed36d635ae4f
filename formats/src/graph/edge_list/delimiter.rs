//! Finding what parts the cells of an edge list.

use crate::graph::findings::{Findings, Location};
use crate::graph::sample::{Head, LineKind, Sampled, later_half, starts_with_two_integers};
use crate::graph::text::{Delimiter, Row};
use crate::graph::vocabulary::find_ends;
use crate::graph::weights::is_number;

/// How well a delimiter splits the sample. The fields are in the order of their weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    finds_header: bool,
    splits_later_rows: bool,
    is_tab: bool,
    numeric_rows: usize,
    /// No other mark is left inside the first two cells.
    is_clean: bool,
}

/// The delimiter that makes the most sense of the rows in `head`.
///
/// Any name may hold a space, so a mark wins even if it leaves rows unsplit: those are then
/// errors, where spaces would have cut `Ann Lee,Bob Ray` into a wrong edge without one.
pub fn choose(head: Head, of_first_part: Option<Delimiter>, findings: &mut Findings) -> Delimiter {
    let kind = if head.row_lines().next().is_some() { LineKind::Row } else { LineKind::Marked };
    if let Some(mark) = of_first_part.filter(|&mark| fit(head, kind, mark).is_some()) {
        return mark;
    }
    let mut fits: Vec<(Fit, Delimiter)> = Delimiter::MARKS
        .into_iter()
        .filter_map(|mark| Some((fit(head, kind, mark)?, mark)))
        .collect();
    fits.sort_by_key(|&(fit, _)| std::cmp::Reverse(fit));
    let Some(&(best, mark)) = fits.first() else { return Delimiter::Blanks };
    if !best.finds_header && blanks_fit_better(&head.rows(kind, Delimiter::Blanks), best, mark) {
        return Delimiter::Blanks;
    }
    if let Some((_, other)) = fits.get(1).filter(|(fit, _)| fit.splits_later_rows)
        && !(best.finds_header || best.is_clean || best.is_tab)
    {
        let text = format_args!(
            "the rows were split at {mark}, though {other} would split them too; `delimiter` settles it"
        );
        findings.notice("delimiter", Location::File, text);
    }
    mark
}

fn fit(head: Head, kind: LineKind, delimiter: Delimiter) -> Option<Fit> {
    let Delimiter::Mark(mark) = delimiter else { return None };
    memchr::memchr(mark, head.text.as_bytes())?;
    let rows = head.rows(kind, delimiter);
    let later = later_half(&rows);
    // `(0,1) (0,2)` is two names.
    let is_split = |row: &&Sampled| row.full_width() > 1 && !is_cut_in_brackets(row.cell(0));
    let has_other_mark =
        |row: &Sampled| (0..2).any(|at| row.cell(at).contains(['\t', ';', '|', ',']));
    let fit = Fit {
        finds_header: rows
            .iter()
            .take(10)
            .any(|row| find_ends(row.cells()).is_some_and(|it| it.is_sure)),
        splits_later_rows: !later.is_empty()
            && later.iter().filter(is_split).count() * 10 >= later.len() * 9,
        is_tab: delimiter == Delimiter::TAB,
        numeric_rows: numeric_rows(&rows),
        is_clean: !later.iter().any(has_other_mark),
    };
    let splits_half = !rows.is_empty() && rows.iter().filter(is_split).count() * 2 >= rows.len();
    (fit.finds_header || fit.splits_later_rows || splits_half).then_some(fit)
}

fn blanks_fit_better(rows: &[Sampled], best: Fit, mark: Delimiter) -> bool {
    if numeric_rows(rows) > best.numeric_rows {
        // Two tabs in one row of many are an empty cell, not a wide gap.
        return mark != Delimiter::TAB
            || is_even(rows.iter().filter(|row| starts_with_two_integers(row)));
    }
    // The marks belong to decimal commas or to attributes, after two names that have none.
    let is_weighted_edge = |row: &Row| {
        !(0..2).any(|at| row.cell(at).bytes().any(|byte| mark.matches(byte)))
            && (is_number(row.cell(2)) || row.cell(2).starts_with('{'))
    };
    let has_header =
        rows.first().and_then(|row| find_ends(row.cells())).is_some_and(|it| it.is_sure);
    mark != Delimiter::TAB
        && !rows.is_empty()
        && is_even(rows.iter())
        && (has_header || rows.iter().all(|row| is_weighted_edge(row)))
}

fn is_even<'a>(mut rows: impl Iterator<Item = &'a Sampled>) -> bool {
    rows.next().is_none_or(|first| rows.all(|row| row.width() == first.width()))
}

fn numeric_rows(rows: &[Sampled]) -> usize {
    rows.iter().filter(|row| starts_with_two_integers(row)).count()
}

/// Whether `cell` opens a bracket that it does not close.
pub fn is_cut_in_brackets(cell: &str) -> bool {
    cell.starts_with('(') && !cell.contains(')') || cell.starts_with('[') && !cell.contains(']')
}
