//! Everything about an edge list that its first rows decide.

use serde::{Deserialize, Serialize};

use super::comments::{self, Declared};
use super::counts::CountRows;
use super::delimiter::find_delimiter;
use super::header::{FirstRow, Top, has_wanted_names};
use super::lookalikes;
use super::table::TableSample;
use crate::Result;
use crate::graph::ReadOptions;
use crate::graph::census::Census;
use crate::graph::columns::{ColumnProfile, Columns, default_ends, names, needed_partitions};
use crate::graph::files::Partition;
use crate::graph::findings::{Findings, Location};
use crate::graph::sample::{Head, LineKind, commonest, is_integer, nearly_all};
use crate::graph::text::{Delimiter, Row, excerpt};
use crate::graph::vocabulary::{find_ends, find_twins};
use crate::graph::weights::{WeightParser, is_number};

/// How many rows may settle that a table holds triples. A large graph repeats few names in fewer.
const LOOK_AHEAD_ROWS: usize = 4096;

#[derive(Clone, Serialize, Deserialize)]
pub struct TableLayout {
    pub delimiter: Delimiter,
    /// The first line after titles and header.
    pub start: u64,
    pub header: Option<Row>,
    /// What the header calls the ends, if it may be an edge after all.
    #[serde(default)]
    pub doubtful_header: Option<[String; 2]>,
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
    pub counts: Option<CountRows>,
    /// The partitions whose values follow each row's own cells.
    pub partitions: Vec<Partition>,
    /// How many cells come before those.
    pub own_width: usize,
}

/// The start of one part.
#[derive(Clone, Copy)]
pub struct PartStart<'a> {
    pub head: Head<'a>,
    /// A longer head, for the few questions that need one.
    pub look_ahead: Head<'a>,
    pub delimiter: Delimiter,
    /// Fills in what a later part leaves unsaid.
    pub first_part: Option<&'a TableLayout>,
}

impl TableLayout {
    /// Works out the layout of a part, and what its comments declare. Begins the `census`.
    pub fn of(
        part: PartStart,
        census: &mut Option<Census>,
        findings: &mut Findings,
    ) -> Result<(Self, Declared)> {
        let options = findings.options;
        let PartStart { head, delimiter, .. } = part;
        let mut rows = head.rows(LineKind::Row, delimiter);
        let marked = head.rows(LineKind::Marked, delimiter);
        let (mut header, mut above) = part.header(&rows, &marked, findings);
        let may_count = header.is_none() && options.header.is_none();
        let (counts, passed_over) = CountRows::above(&rows[above..]).filter(|_| may_count).unzip();
        above += passed_over.unwrap_or(0);
        let declared =
            comments::read(head, rows.get(above).map_or(u64::MAX, |row| row.line), findings)?;
        let last_skipped = rows[..above].last().into_iter().chain(&header);
        let start = last_skipped.map(Row::next_line).max().unwrap_or(head.first_line);
        let own_header = header.clone();
        let (partitions, own_width) =
            append_partitions(&mut header, &mut rows[above..], part, findings);

        let body = &rows[above..];
        let marked = &marked[marked.partition_point(|row| row.line < start)..];
        let first_rows = if body.is_empty() { marked } else { body };
        let sample =
            TableSample { header: header.as_ref(), body: first_rows, delimiter, is_list_of: None };
        let (columns, width) = match part.first_part {
            Some(first) if first.also_describes(own_header.as_ref(), sample) => {
                (first.columns.clone(), first.width)
            }
            _ if header.is_none() && first_rows.is_empty() => {
                (Columns::first(findings.report.weighted), 3)
            }
            _ => {
                let mut table = sample.profile();
                if declared.collection.is_none() && partitions.is_empty() {
                    part.settle_ends(&mut table, start, findings);
                }
                let mut columns = Columns::choose(&table, findings)?;
                columns.are_guessed &= declared.collection.is_none();
                census.get_or_insert_with(|| Census::new(&table, &columns, findings));
                let width = sample.width(&columns);
                (columns, width)
            }
        };
        let has_numeric_ends = |row: &&Row| columns.ends.iter().all(|&at| is_integer(row.cell(at)));
        let is_numeric = body.iter().filter(has_numeric_ends).count() * 2 > body.len();
        let mut targets = body.iter().chain(marked).map(|row| row.cell(columns.ends[1]));
        let has_marked_target = targets.any(|cell| LineKind::of(cell, None) == LineKind::Marked);
        let weight_cells = first_rows.iter().filter_map(|row| Some(row.cell(columns.weight?)));
        let is_doubtful = |header: &&Row| {
            options.header.is_none()
                && !has_wanted_names(header, &options.columns)
                && rows.iter().any(|row| row.line == header.line)
        };
        let doubtful = own_header.as_ref().filter(is_doubtful);
        let layout = TableLayout {
            doubtful_header: doubtful.map(|header| columns.ends.map(|at| header.cell(at).into())),
            weights: WeightParser::new(options.decimal, delimiter, weight_cells),
            has_marked_names: has_marked_target
                || !is_numeric && delimiter != Delimiter::Blanks && !rows.is_empty(),
            has_text_extras: width > 2
                && body.iter().any(|row| row.width() > 2 && !is_number(row.cell(2))),
            counts,
            delimiter,
            start,
            header: own_header,
            columns,
            width,
            is_numeric,
            partitions,
            own_width,
        };
        layout.check_decimal_mark(body, findings);
        if let ([only], Some(first)) = (marked, body.first())
            && layout.has_marked_names
            && !has_marked_target
            && only.line < first.line
            && layout.header.is_none()
            && options.header.is_none()
            && only.width() == layout.width
        {
            let text = "this line was taken as an edge; say `header=true` if it is a header, `comments=#%` if it is a comment, and else `comments=`";
            findings.warn("marked row", Location::Line(only.line), text);
        }
        lookalikes::check(&layout, body, findings)?;
        Ok((layout, declared))
    }

    fn check_decimal_mark(&self, body: &[Row], findings: &mut Findings) {
        if let Some(at) = self.columns.weight
            && let Some(row) = body.iter().find(|row| self.weights.is_doubtful(row.cell(at)))
        {
            let text = format_args!(
                "the point in {} was taken as the decimal mark; if it groups thousands, say `decimal=,`",
                excerpt(row.cell(at))
            );
            findings.warn("decimal", Location::Line(row.line), text);
        }
    }

    /// Whether a later part, with this `header` and `sample`, has this part's columns.
    fn also_describes(&self, header: Option<&Row>, sample: TableSample) -> bool {
        let is_as_wide = sample.usual_width() == self.width;
        match (&self.header, header) {
            (Some(ours), Some(theirs)) => theirs.repeats(ours) && is_as_wide,
            (Some(_), None) => true,
            (None, theirs) => theirs.is_none() && is_as_wide,
        }
    }
}

impl PartStart<'_> {
    /// The header, and how many of `rows` come before the edges.
    fn header(self, rows: &[Row], marked: &[Row], findings: &mut Findings) -> (Option<Row>, usize) {
        let options = findings.options;
        let mut top = self.top(rows, findings);
        let below = &rows[top.titles..];
        // With `header=true`, a header in a comment is the one that the user means.
        let has_own =
            top.has_header() && (options.header.is_none() || is_named(&below[0], options));
        let end = below.first().or(marked.get(1)).map_or(u64::MAX, |row| row.line);
        let commented = header_in_comment(self.head, below, end, self.delimiter, options)
            .filter(|_| !has_own && options.header != Some(false));
        if commented.is_some() {
            top.first = FirstRow::Edge;
        }
        announce(rows, top, self.head, findings);
        let header = commented.or_else(|| top.has_header().then(|| below[0].clone()));
        (header, top.titles + usize::from(top.has_header()))
    }

    fn top(self, rows: &[Row], findings: &Findings) -> Top {
        let ReadOptions { header, columns, .. } = findings.options;
        let names_ends = |row: &Row| {
            let keys = findings.partitions.iter().map(|partition| partition.key.as_str());
            let is_end = |name: &String| row.cells().any(|cell| cell == name) && !is_integer(name);
            find_ends(row.cells().chain(keys)).is_some() && !row.cells().any(is_number)
                || columns.iter().any(is_end)
        };
        let earlier = self.first_part.and_then(|first| first.header.as_ref());
        let is_header = |row: &Row| {
            earlier.is_some_and(|earlier| row.repeats(earlier))
                || header.is_none() && !findings.partitions.is_empty() && names_ends(row)
        };
        if rows.first().is_some_and(is_header) {
            return Top { titles: 0, first: FirstRow::Header };
        }
        if header.is_none() && CountRows::rows_alone(rows) > 0 {
            return Top { titles: 0, first: FirstRow::Edge };
        }
        // `split` leaves the header in the first part alone, so `header=true` does not bind the others.
        let header = header.filter(|has| !has || self.first_part.is_none());
        Top::of(rows, self.delimiter, header, columns)
    }

    /// Marks the columns that the rows from line `start` on show to be no ends, though they come early.
    fn settle_ends(self, table: &mut [ColumnProfile], start: u64, findings: &mut Findings) {
        let ReadOptions { columns, format, bipartite, .. } = findings.options;
        let twins = find_twins(names(table)).filter(|&twins| twins != [0, 1]);
        let is_left_open = columns.is_empty() && format.is_none() && bipartite.is_none();
        let is_by_place = find_ends(names(table)).is_none() && default_ends(table) == Some([0, 1]);
        // In a weighted read, a third column that is the last is the weight.
        let has_others = table.len() >= 3 + usize::from(findings.report.weighted)
            && (twins.is_some() || !table[..2].iter().all(|it| it.holds_numbers));
        if !(is_left_open && is_by_place && has_others && self.first_part.is_none()) {
            return;
        }
        let mut census = Census::new(table, &Columns::first(false), findings);
        let rows = self.look_ahead.rows_up_to(LOOK_AHEAD_ROWS, LineKind::Row, self.delimiter);
        let rows = &rows[rows.partition_point(|row| row.line < start)..];
        rows.iter().for_each(|row| census.see_cells(|at| row.cell(at)));
        let is_wide = nearly_all(rows, |row| row.width() > 2);
        if let Some(([first, second], reason)) = census.settle(twins).filter(|_| is_wide) {
            (0..second).filter(|&at| at != first).for_each(|at| table[at].is_filler = true);
            findings.notice("ends", Location::File, reason);
        }
    }
}

/// The delimiter of the part that starts with `head`, where neither the user nor the file has named one.
pub fn choose_delimiter(
    head: Head,
    earlier: Option<Delimiter>,
    findings: &mut Findings,
) -> Delimiter {
    // A partition's file may be left with one column, whose names may hold spaces.
    let is_one_cell = |line: &&str| !line.contains([' ', '\t', ',', ';', '|']);
    if let Some(name) = head.row_lines().next().filter(is_one_cell)
        && !needed_partitions([name].into_iter(), findings).is_empty()
    {
        return Delimiter::COMMA;
    }
    let (found, rival) = find_delimiter(head, earlier);
    if let Some(rival) = rival {
        let [theirs, ours] = [rival, found].map(|it| char::from(it.byte()));
        let text = format!(
            "the rows were split at {found}, though {rival} would split them too; if those are right, say `delimiter={theirs}`, and if not, `delimiter={ours}`"
        );
        findings.warn("delimiter", Location::File, text);
    }
    found
}

/// Appends the partitions that the table needs, and says how many cells come before them.
fn append_partitions(
    header: &mut Option<Row>,
    body: &mut [Row],
    part: PartStart,
    findings: &Findings,
) -> (Vec<Partition>, usize) {
    let named = header.as_ref().or(part.first_part.and_then(|first| first.header.as_ref()));
    let own_width = named.map_or_else(|| commonest(body, Row::width), Row::width);
    let names = (0..own_width).map(|at| named.map_or("", |header| header.cell(at)));
    let partitions = needed_partitions(names, findings);
    if !partitions.is_empty() {
        if let Some(header) = header {
            header.append(own_width, partitions.iter().map(|it| &*it.key));
        }
        for row in body {
            row.append(own_width, partitions.iter().map(|it| &*it.value));
        }
    }
    (partitions, own_width)
}

fn is_named(row: &Row, options: &ReadOptions) -> bool {
    find_ends(row.cells()).is_some() || has_wanted_names(row, &options.columns)
}

/// The last comment before line `end`, if it names the columns of `rows`.
pub fn header_in_comment(
    head: Head,
    rows: &[Row],
    end: u64,
    delimiter: Delimiter,
    options: &ReadOptions,
) -> Option<Row> {
    let fits = |row: &Row| {
        let is_usual = |width: fn(&Row) -> usize| width(row) == commonest(rows, width);
        rows.is_empty() || is_usual(Row::width) || is_usual(Row::full_width)
    };
    let comment = comments::last_as_row(head, end, delimiter).filter(fits)?;
    // Any sentence has spaces, but only a header has the table's own mark.
    let has_cells = delimiter != Delimiter::Blanks
        && comment.cells().all(|cell| LineKind::of(cell, head.markers) == LineKind::Row);
    let is_meant = options.header == Some(true)
        && !Top::of(rows, delimiter, None, &[]).has_header()
        && head.lines().any(|(line, text)| {
            line == comment.line && LineKind::of(text, None) == LineKind::Marked
        });
    let is_header = has_cells && (is_meant || find_twins(comment.cells()).is_some());
    // `# distance from to` may be a sentence. It is if words that it calls no end are the ends' names.
    let is_belied = find_ends(comment.cells()).is_some_and(|ends| {
        let is_name = |cell: &str| !is_number(cell) && rows.iter().any(|row| row.cell(1) == cell);
        ends.columns == [1, 2] && !has_cells && rows.iter().any(|row| is_name(row.cell(0)))
    });
    (is_header || is_named(&comment, options) && !is_belied).then_some(comment)
}

fn announce(rows: &[Row], top: Top, head: Head, findings: &mut Findings) {
    let text = |row: &Row| excerpt(head.lines().find(|it| it.0 == row.line).map_or("", |it| it.1));
    let Some(row) = rows.get(top.titles) else { return };
    if top.titles > 0 {
        let (title, line) = (text(&rows[0]), row.line);
        let notice = format!(
            "skipped {title} and all else above line {line} as a title; `header=false` reads from the first row"
        );
        findings.notice("title", Location::Line(rows[0].line), notice);
    }
    let (kind, verdict) = match top.first {
        FirstRow::LikelyHeader => ("header", "a header; if it is an edge, say `header=false`"),
        FirstRow::LikelyEdge => ("no header", "an edge; if it is a header, say `header=true`"),
        FirstRow::Header | FirstRow::Edge => return,
    };
    let notice = format!("{} was taken as {verdict}", text(row));
    findings.notice(kind, Location::Line(row.line), notice);
}
