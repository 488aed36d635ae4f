//! Reading the rows of an edge list whose layout is known.

use super::layout::TableLayout;
use crate::graph::GraphSink;
use crate::graph::cell::{BadName, check_name};
use crate::graph::census::Census;
use crate::graph::findings::{Findings, Location};
use crate::graph::n_triples;
use crate::graph::output::Emitter;
use crate::graph::sample::{LineKind, is_integer};
use crate::graph::text::{Delimiter, NumericShape, Row, Split, Text, Wait, excerpt, first_line};
use crate::graph::vocabulary::{direction, is_no_value, starts_with_formula_error};
use crate::graph::weights::{RowWeight, arc_cost, is_number};
use crate::{Name, Result};

/// Reads the whole lines that have arrived, and what else a quoted cell needs.
pub fn read_rows(
    text: &mut Text,
    layout: &mut TableLayout,
    output: &mut Emitter<impl GraphSink>,
) -> Result<()> {
    let markers = output.findings.options.comments.as_deref();
    let columns = &layout.columns;
    let has_fast_path = layout.is_numeric
        && columns.ends == [0, 1]
        && matches!(columns.weight, None | Some(2))
        && columns.direction.is_none()
        && columns.costs.is_none()
        && layout.partitions.is_empty()
        && !layout.header.as_ref().is_some_and(|header| is_integer(header.cell(0)));
    let mut row = Row::default();
    loop {
        if has_fast_path && !output.census.as_ref().is_some_and(Census::wants_cells) {
            read_numeric(text, layout, output)?;
        }
        if text.whole_lines().is_empty() {
            return Ok(());
        }
        let kind = LineKind::of(text.whole_lines(), markers);
        if kind == LineKind::Comment
            || kind == LineKind::Marked
                && !is_marked_row(text, &mut row, layout, &mut output.findings)
        {
            text.next_line()?;
            continue;
        }
        let place = Location::Line(text.line());
        output.findings.place = place;
        let Split::Row { bytes, lines } =
            text.peek_row(&mut row, layout.delimiter, Wait::Forever)?
        else {
            output.findings.bad_row(
                "a quote is not closed where its cell ends",
                first_line(text.whole_lines()),
            )?;
            text.next_line()?;
            continue;
        };
        if layout.header.as_ref().is_some_and(|header| row.repeats(header))
            && !is_integer(row.cell(0))
        {
            output.findings.notice(
                "header again",
                place,
                "the header comes again, as in joined files, and was skipped",
            );
        } else if row.width() > 0 {
            emit(&mut row, &text.whole_lines()[..bytes - 1], layout, output)?;
        }
        text.consume(bytes, lines);
    }
}

/// Passes on the edge in `row`, whose text is `found`.
#[inline]
pub fn emit(
    row: &mut Row,
    found: &str,
    layout: &mut TableLayout,
    output: &mut Emitter<impl GraphSink>,
) -> Result<()> {
    output.findings.place = Location::Line(row.line);
    if !layout.partitions.is_empty() {
        if row.width() > layout.own_width {
            let problem = format_args!("this row has more than {} columns", layout.own_width);
            return output.findings.bad_row(problem, found);
        }
        row.append(layout.own_width, layout.partitions.iter().map(|it| it.value.as_str()));
    }
    if output.findings.options.columns.is_empty() && ends_in_literal(row, found, layout) {
        return n_triples::pass_literal(row.cell(layout.columns.ends[0]), output);
    }
    match edge(row, layout, &mut output.findings) {
        Ok(EdgeRow { ends, weight, back, directed }) => {
            if let Some(census) = output.census.as_mut().filter(|census| census.wants_cells()) {
                census.see_cells(|at| row.cell(at));
            }
            output.table_row(ends, weight, back, directed)
        }
        Err(problem) => output.findings.bad_row(problem, found),
    }
}

/// Whether `row` is a triple as YAGO writes them, with a subject in `<>` and an object in quotes.
#[inline]
fn ends_in_literal(row: &Row, found: &str, layout: &TableLayout) -> bool {
    let [subject, object] = layout.columns.ends;
    let is_resource = |cell: &str| cell.starts_with('<') && cell.ends_with('>');
    object == subject + 2
        && is_resource(row.cell(subject))
        && check_name(row.cell(subject)).is_ok()
        && !is_resource(row.cell(object))
        && found.split('\t').nth(object).is_some_and(|cell| cell.starts_with('"'))
}

/// Reads the rows that have arrived, up to the first that is not plain numbers.
fn read_numeric(
    text: &mut Text,
    layout: &mut TableLayout,
    output: &mut Emitter<impl GraphSink>,
) -> Result<()> {
    let shape = NumericShape { delimiter: layout.delimiter, extra: layout.width - 2 };
    text.parse_ahead(shape, output.sink.parsers());
    let is_weighted = layout.columns.weight.is_some();
    let (mut bytes, mut lines) = (0, 0);
    for row in text.numeric_rows(shape) {
        let mut weight = RowWeight::Hop;
        if is_weighted {
            let Ok(parsed) = layout.weights.parse(row.third(&text.unread()[bytes..])) else {
                break;
            };
            weight = parsed;
            output.findings.place = Location::Line(text.line() + lines);
        }
        output.numeric_edge(row.ends, weight)?;
        bytes += row.bytes();
        lines += 1;
    }
    text.consume(bytes, lines);
    Ok(())
}

/// Whether the next line, which starts like `#word`, is a row. Says so if it could be either.
fn is_marked_row(
    text: &Text,
    row: &mut Row,
    layout: &TableLayout,
    findings: &mut Findings,
) -> bool {
    let line = first_line(text.whole_lines());
    let is_split = matches!(row.split(line, layout.delimiter, true), Split::Row { .. });
    let fits = is_split && row.width() > 1 && row.width() <= layout.width;
    let place = Location::Line(text.line());
    if fits && layout.has_marked_names {
        let verdict = "was taken as an edge; if such lines are comments, say `comments=#%`";
        findings.notice("marked row", place, format_args!("{} {verdict}", excerpt(line)));
    } else if fits && (!layout.is_numeric || LineKind::of(row.cell(1), None) == LineKind::Marked) {
        let verdict = "was taken as a comment; if such lines are edges, say `comments=`, and if not, `comments=#%`";
        findings.warn("marked comment", place, format_args!("{} {verdict}", excerpt(line)));
    }
    fits && layout.has_marked_names
}

struct EdgeRow<'a> {
    ends: [Name<'a>; 2],
    weight: RowWeight,
    back: Option<RowWeight>,
    directed: Option<bool>,
}

/// The edge in `row`, or what is wrong with it.
#[inline]
fn edge<'a>(
    row: &'a Row,
    layout: &mut TableLayout,
    findings: &mut Findings,
) -> Result<EdgeRow<'a>, String> {
    let place = Location::Line(row.line);
    let name = |role: &str, at: usize| match check_name(row.cell(at)) {
        Ok(name) if starts_with_formula_error(name) => {
            Err(format!("the {role} is a spreadsheet's error value"))
        }
        Ok(name) => Ok(Name::parse(name)),
        Err(BadName::Empty) if row.full_width() == 1 => Err(format!(
            "an edge needs two columns, but split at {} this row has one (`delimiter` names another separator)",
            layout.delimiter
        )),
        Err(why @ BadName::Malformed) => Err(format!("the {role} {why} (`encoding` names one)")),
        Err(why) => Err(format!("the {role} {why}")),
    };
    let ends = [name("source", layout.columns.ends[0])?, name("target", layout.columns.ends[1])?];
    if row.width() != layout.width {
        check_width(row, ends, layout, findings)?;
    }
    let is_weighted = findings.report.weighted;
    let weights = &mut layout.weights;
    let mut cost = |at: usize| arc_cost(row.cell(at), is_weighted, |cell| weights.parse(cell));
    let (weight, back) = match (layout.columns.costs, layout.columns.weight) {
        (Some([there, back]), _) => (cost(there)?, Some(cost(back)?)),
        (None, Some(at)) => (weights.parse(row.cell(at))?, None),
        (None, None) => (RowWeight::Hop, None),
    };
    let says = |cell| direction(cell, layout.columns.is_yes_or_no);
    let directed = match layout.columns.direction.map(|at| row.cell(at)) {
        None | Some("") => None,
        Some(cell) if findings.options.directed.is_some() || layout.columns.is_yes_or_no => says(cell),
        Some(cell) => Some(says(cell).ok_or(
            "the Type is neither Directed nor Undirected (`directed=true` and `directed=false` ignore it)",
        )?),
    };
    for end in ends {
        let Name::Text(name) = end else { continue };
        if layout.doubtful_header.iter().flatten().any(|word| word == name) {
            let text = format_args!(
                "{} is a vertex here, and is in the row that was skipped as a header; if that is an edge, say `header=false`, and if not, `header=true`",
                excerpt(name)
            );
            findings.warn("header", place, text);
        }
        if let Some(doubt) = doubt_about(name, row, layout) {
            let text = format_args!(
                "{} {doubt}, and was taken as a vertex's name as typed",
                excerpt(name)
            );
            // Such a vertex joins all the rows that lack an end.
            if layout.is_numeric && is_no_value(name) {
                findings.warn(
                    "no value",
                    place,
                    format_args!("{text}: remove the rows that have no end"),
                );
            } else {
                findings.notice(doubt, place, text);
            }
        }
    }
    Ok(EdgeRow { ends, weight, back, directed })
}

/// Why `name`, which is in `row`, may not be what its writer meant.
#[inline]
fn doubt_about(name: &str, row: &Row, layout: &TableLayout) -> Option<&'static str> {
    if row.has_line_break && name.contains('\n') {
        Some("holds a line break")
    } else if layout.is_numeric && !is_integer(name) {
        Some("stands among numbers")
    } else if is_no_value(name) {
        Some("looks like a missing value")
    } else if !name.is_ascii() && name.contains(|it| matches!(it, '\u{a0}' | '\u{300}'..='\u{36f}'))
    {
        Some("holds a no-break space or a separate accent, unlike the same name from a keyboard")
    } else {
        None
    }
}

/// A row of another width than the rest may have a delimiter inside a name or a weight.
fn check_width(
    row: &Row,
    ends: [Name; 2],
    layout: &TableLayout,
    findings: &mut Findings,
) -> Result<(), String> {
    let width = row.width();
    let usual = layout.width;
    let is_blanks = layout.delimiter == Delimiter::Blanks;
    if width < usual && !is_blanks || row.cell(usual).starts_with('#') {
        return Ok(());
    }
    let has_text = ends.iter().any(|end| matches!(end, Name::Text(name) if !is_integer(name)));
    let is_harmless = match layout.delimiter {
        Delimiter::TAB => true,
        // `a b 5` among `a b` has a weight; `New York Boston` has a name in two.
        Delimiter::Blanks => {
            !has_text
                || layout.columns.ends == [0, 1]
                    && row.cells().skip(2).all(is_number)
                    && width.min(usual) == 2
                    && !layout.has_text_extras
        }
        _ => !has_text && (layout.columns.weight.is_none() || layout.delimiter != Delimiter::COMMA),
    };
    let finding = format_args!("this row has {width} columns where {usual} are usual");
    if is_harmless || !findings.options.columns.is_empty() {
        findings.notice(
            "width",
            Location::Line(row.line),
            format_args!("{finding}, and was read like the others"),
        );
        return Ok(());
    }
    Err(format!(
        "{finding}: put a name or a weight that holds {} in quotes, or say `columns`; if rows list neighbours, say `format=adjacency-list`, or `format=sif` if a relation comes first",
        layout.delimiter
    ))
}
