//! Everything about an edge list that its first rows decide.

use super::comments::{self, Declared};
use super::header::{FirstRow, Top, has_wanted_names};
use super::{delimiter, table};
use crate::Result;
use crate::graph::ReadOptions;
use crate::graph::columns::Columns;
use crate::graph::findings::{Findings, Location};
use crate::graph::sample::{Head, LineKind, Sampled, commonest, is_integer};
use crate::graph::text::{Delimiter, Row, excerpt};
use crate::graph::vocabulary::find_ends;
use crate::graph::weights::{WeightParser, is_number};

#[derive(Clone)]
pub struct TableLayout {
    pub delimiter: Delimiter,
    /// The first line after titles and header.
    pub start: u64,
    pub header: Option<Row>,
    pub columns: Columns,
    /// How many cells a row should have.
    pub width: usize,
    pub weights: WeightParser,
    /// Whether the sample's names are mostly numbers.
    pub is_numeric: bool,
    /// Whether there is text after the second column, where a split name would leave it.
    pub has_text_extras: bool,
    /// Whether a line such as `#rust,#go` is a row.
    pub has_marked_names: bool,
    /// A first row `n m` may count vertices and edges: its line and `m`.
    pub counts: Option<(u64, u64)>,
}

impl TableLayout {
    /// Works out the layout of the part that begins with `head`, and what its comments declare.
    /// `declared_delimiter` is from a `sep=` line. `first_part` fills in what a later part leaves
    /// unsaid.
    pub fn of(
        head: Head,
        declared_delimiter: Option<Delimiter>,
        first_part: Option<&TableLayout>,
        findings: &mut Findings,
    ) -> Result<(Self, Declared)> {
        let options = findings.options;
        let delimiter =
            options.delimiter.and_then(Delimiter::of).or(declared_delimiter).unwrap_or_else(|| {
                delimiter::choose(head, first_part.map(|first| first.delimiter), findings)
            });
        let rows = head.rows(LineKind::Row, delimiter);
        let marked = head.rows(LineKind::Marked, delimiter);

        let top = top(&rows, delimiter, first_part, findings);
        let commented =
            commented_header(head, &rows[top.titles..], &marked, top, delimiter, options);
        let top = if commented.is_some() { Top { first: FirstRow::Edge, ..top } } else { top };
        announce(&rows, top, head, findings);
        let header = commented.or_else(|| top.has_header().then(|| Row::clone(&rows[top.titles])));
        let body = &rows[top.titles + usize::from(top.has_header())..];
        let declared =
            comments::read(head, body.first().map_or(u64::MAX, |row| row.line), findings)?;

        let last_skipped = header.as_ref().or(rows[..top.titles].last().map(|row| &**row));
        let start = last_skipped.map_or(head.first_line, Row::next_line);
        let marked = &marked[marked.partition_point(|row| row.line < start)..];
        let sample = if body.is_empty() { marked } else { body };

        let (columns, width) = match (first_part, &header) {
            (Some(first), None) if first.header.is_some() => (first.columns.clone(), first.width),
            (_, None) if sample.is_empty() => {
                let weight = findings.report.weighted.then_some(2);
                (Columns { ends: [0, 1], weight, direction: None }, 3)
            }
            _ => table::choose_columns(header.as_ref(), sample, delimiter, findings)?,
        };
        let has_numeric_ends =
            |row: &&Sampled| columns.ends.iter().all(|&at| is_integer(row.cell(at)));
        let is_numeric = body.iter().filter(has_numeric_ends).count() * 2 > body.len();
        let has_marked_target = body
            .iter()
            .chain(marked)
            .any(|row| LineKind::of(row.cell(columns.ends[1]), None) == LineKind::Marked);
        let weight_cells = sample.iter().filter_map(|row| Some(row.cell(columns.weight?)));
        let layout = TableLayout {
            weights: WeightParser::new(options.decimal, delimiter, weight_cells),
            has_marked_names: has_marked_target
                || !is_numeric && delimiter != Delimiter::Blanks && !rows.is_empty(),
            has_text_extras: width > 2
                && body.iter().any(|row| row.width() > 2 && !is_number(row.cell(2))),
            counts: if header.is_none() && options.header.is_none() { counts(body) } else { None },
            delimiter,
            start,
            header,
            columns,
            width,
            is_numeric,
        };
        table::check(&layout, body, findings)?;
        Ok((layout, declared))
    }
}

fn top(
    rows: &[Sampled],
    delimiter: Delimiter,
    first_part: Option<&TableLayout>,
    findings: &Findings,
) -> Top {
    let options = findings.options;
    let Some(first_part) = first_part else {
        return Top::of(rows, delimiter, options.header, &options.columns);
    };
    if let Some((header, row)) = first_part.header.as_ref().zip(rows.first())
        && header.cells().eq(row.cells())
    {
        return Top { titles: 0, first: FirstRow::Header };
    }
    // `split` leaves the header in the first part alone, so `header=true` does not bind the others.
    Top::of(rows, delimiter, options.header.filter(|has| !has), &options.columns)
}

fn is_named(row: &Row, options: &ReadOptions) -> bool {
    find_ends(row.cells()).is_some() || has_wanted_names(row, &options.columns)
}

/// The comment just above `rows`, if it names their columns.
fn commented_header(
    head: Head,
    rows: &[Sampled],
    marked: &[Sampled],
    top: Top,
    delimiter: Delimiter,
    options: &ReadOptions,
) -> Option<Row> {
    // With `header=true`, a header in a comment is the one that the user means.
    let has_own = top.has_header() && (options.header.is_none() || is_named(&rows[0], options));
    if has_own || options.header == Some(false) {
        return None;
    }
    let below = rows.first().or(marked.get(1)).map_or(u64::MAX, |row| row.line);
    let fits = |row: &Row| rows.is_empty() || row.width() == commonest(rows, Row::width);
    comments::last_as_row(head, below, delimiter).filter(|row| is_named(row, options) && fits(row))
}

fn announce(rows: &[Sampled], top: Top, head: Head, findings: &mut Findings) {
    let text = |row: &Row| excerpt(head.lines().find(|it| it.0 == row.line).map_or("", |it| it.1));
    if top.titles > 0 {
        let more = if top.titles > 1 {
            format!(" and {} more rows", top.titles - 1)
        } else {
            String::new()
        };
        let notice = format_args!(
            "skipped {}{more} as a title; `header=false` reads from the first row",
            text(&rows[0])
        );
        findings.notice("title", Location::Line(rows[0].line), notice);
    }
    let Some(row) = rows.get(top.titles) else { return };
    let (kind, verdict) = match top.first {
        FirstRow::LikelyHeader => ("header", "a header; if it is an edge, say `header=false`"),
        FirstRow::LikelyEdge => ("no header", "an edge; if it is a header, say `header=true`"),
        FirstRow::Header | FirstRow::Edge => return,
    };
    findings.notice(
        kind,
        Location::Line(row.line),
        format_args!("{} was taken as {verdict}", text(row)),
    );
}

/// The line and the edge count of a first row that may be `n m` or `n n m`.
fn counts(body: &[Sampled]) -> Option<(u64, u64)> {
    let (first, rest) = body.split_first()?;
    let (vertices, edges) =
        match first.cells().map(|cell| cell.parse().ok()).collect::<Option<Vec<u64>>>()?[..] {
            [vertices, edges] => (vertices, edges),
            [rows, columns, edges] if rows == columns => (rows, edges),
            _ => return None,
        };
    let fits =
        |row: &Sampled| (0..2).all(|at| row.cell(at).parse().is_ok_and(|id: u64| id <= vertices));
    (rest.len() > 1 && rest.iter().all(fits)).then_some((first.line, edges))
}
