//! Finding what parts the cells of an edge list.

use super::header::surely_names_ends;
use crate::graph::sample::{Head, LineKind, later_half, nearly_all, starts_with_two_integers};
use crate::graph::text::{Delimiter, Row};
use crate::graph::weights::is_number;

/// How well a delimiter splits the sample. The fields are in the order of their weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    finds_header: bool,
    splits_later_rows: bool,
    is_tab: bool,
    numeric_rows: usize,
    /// Some source is also a target, as in nearly every graph.
    links_rows: bool,
    /// No other mark is left inside the first two cells.
    is_clean: bool,
}

/// The delimiter that makes the most sense of the rows in `head`, and a rival that makes as much.
///
/// Any name may hold a space, so a mark wins even if it leaves rows unsplit: those are then
/// errors, where spaces would have cut `Ann Lee,Bob Ray` into a wrong edge without one.
pub fn find_delimiter(head: Head, earlier: Option<Delimiter>) -> (Delimiter, Option<Delimiter>) {
    let sure = |delimiter| (delimiter, None);
    let kind = if head.row_lines().next().is_some() { LineKind::Row } else { LineKind::Marked };
    if let Some(mark) = earlier.filter(|&mark| fit(head, kind, mark).is_some()) {
        return sure(mark);
    }
    if has_double_colons(head) {
        return sure(Delimiter::DoubleColon);
    }
    let fit_of = |mark| Some((fit(head, kind, mark)?, mark));
    let mut fits: Vec<_> = Delimiter::MARKS.into_iter().filter_map(fit_of).collect();
    fits.sort_by_key(|&(fit, _)| std::cmp::Reverse(fit));
    let Some(&(best, mark)) = fits.first() else { return sure(Delimiter::Blanks) };
    let words = head.rows(kind, Delimiter::Blanks);
    if !best.finds_header && blanks_fit_better(&words, best, mark) {
        return sure(Delimiter::Blanks);
    }
    // Another delimiter needs to be ruled out only if the ends hold it. But split at the bars, every
    // `sp|P1|A,sp|P2|B` would start at one vertex.
    let rows = head.rows(kind, mark);
    let has_one_source =
        best.numeric_rows == 0 && rows.windows(2).all(|it| it[0].cell(0) == it[1].cell(0));
    let is_rival = |(other, _): &&(Fit, Delimiter)| {
        other.splits_later_rows
            && (!best.links_rows || other.links_rows)
            && (!best.is_clean || has_one_source)
    };
    let cuts_names = rows.iter().any(|row| row.cells().take(2).any(|cell| cell.contains(' ')));
    let pads_mark =
        |cell: &str| [cell.bytes().next(), cell.bytes().last()].contains(&Some(mark.byte()));
    let blanks_fit = cuts_names
        && !best.links_rows
        && words.len() >= rows.len().max(2)
        && is_even(words.iter())
        && !words.iter().flat_map(Row::cells).any(pads_mark);
    let rival =
        fits.get(1).filter(is_rival).map(|it| it.1).or(blanks_fit.then_some(Delimiter::Blanks));
    (mark, rival.filter(|_| !best.finds_header && !best.is_tab))
}

/// Whether `::` parts the cells, and is not just in names such as `std::vec` and `fe80::1`.
fn has_double_colons(head: Head) -> bool {
    if !head.row_lines().take(3).any(|line| line.contains("::")) {
        return false;
    }
    let is_one_word = |cell: &str| !cell.is_empty() && !cell.contains([' ', '\t', ',', ';', '|']);
    let rows = head.rows(LineKind::Row, Delimiter::DoubleColon);
    nearly_all(later_half(&rows), |row| {
        starts_with_two_integers(row) || row.width() > 1 && row.cells().all(is_one_word)
    })
}

fn fit(head: Head, kind: LineKind, delimiter: Delimiter) -> Option<Fit> {
    let Delimiter::Mark(mark) = delimiter else { return None };
    memchr::memchr(mark, head.text.as_bytes())?;
    let rows = head.rows(kind, delimiter);
    let later = later_half(&rows);
    // `(0,1) (0,2)` is two names.
    let is_split = |row: &Row| row.full_width() > 1 && !is_cut_in_brackets(row.cell(0));
    let has_other_mark = |row: &Row| (0..2).any(|at| row.cell(at).contains(['\t', ';', '|', ',']));
    let fit = Fit {
        finds_header: rows.iter().take(10).any(surely_names_ends),
        splits_later_rows: nearly_all(later, is_split),
        is_tab: delimiter == Delimiter::TAB,
        numeric_rows: numeric_rows(&rows),
        links_rows: rows.iter().any(|row| {
            rows.iter().any(|other| row.line != other.line && row.cell(1) == other.cell(0))
        }),
        is_clean: !later.iter().any(has_other_mark),
    };
    let splits_half =
        !rows.is_empty() && rows.iter().filter(|it| is_split(it)).count() * 2 >= rows.len();
    (fit.finds_header || fit.splits_later_rows || splits_half).then_some(fit)
}

fn blanks_fit_better(rows: &[Row], best: Fit, mark: Delimiter) -> bool {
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
    mark != Delimiter::TAB
        && !rows.is_empty()
        && is_even(rows.iter())
        && (surely_names_ends(&rows[0]) || rows.iter().all(is_weighted_edge))
}

fn is_even<'a>(mut rows: impl Iterator<Item = &'a Row>) -> bool {
    rows.next().is_none_or(|first| rows.all(|row| row.width() == first.width()))
}

fn numeric_rows(rows: &[Row]) -> usize {
    // pandas heads the columns of any frame with 0 and 1, perhaps below a title.
    let is_header = |row: &Row| row.cells().zip(0u32..).all(|(cell, at)| cell.parse() == Ok(at));
    let later = rows.iter().skip(usize::from(rows.len() > 1));
    later.filter(|row| starts_with_two_integers(row) && !is_header(row)).count()
}

/// Whether `cell` opens a bracket that it does not close.
pub fn is_cut_in_brackets(cell: &str) -> bool {
    cell.starts_with('(') && !cell.contains(')') || cell.starts_with('[') && !cell.contains(']')
}
