//! Edge lists: CSV and its relatives, SNAP, KONECT, Gephi, Graphalytics and triples.

mod comments;
mod counts;
mod delimiter;
mod header;
mod layout;
mod lookalikes;
mod rows;
mod table;

use serde::{Deserialize, Serialize};

pub use delimiter::find_delimiter;
pub use header::{FirstRow, Top, has_wanted_names};
pub use layout::header_in_comment;
use layout::{PartStart, TableLayout, choose_delimiter};
pub use lookalikes::is_adjacency_list;
pub use rows::read_rows;
pub use table::TableSample;

use super::GraphSink;
use super::cell::check_name;
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::sample::{Head, LineKind, SAMPLE_BYTES};
use super::text::{Delimiter, MAX_LINE, Text, Wait, first_line, is_padding};
use crate::{Bytes, Name, Result};

const LOOK_AHEAD_BYTES: usize = 256 << 10;

/// What the parts of one edge list have shown.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct EdgeList {
    first_part: Option<TableLayout>,
    collection: Option<String>,
    declared_edges: Option<u64>,
}

/// A part whose rows are being read.
#[derive(Clone, Serialize, Deserialize)]
pub struct OpenPart {
    pub layout: TableLayout,
    /// The rows of the parts before it.
    rows_before: u64,
}

/// Works out the layout of the next part of `list`, and reads up to its first row.
pub fn begin_part(
    text: &mut Text,
    list: &mut EdgeList,
    output: &mut Emitter<impl GraphSink>,
) -> Result<OpenPart> {
    let Emitter { findings, census, .. } = output;
    let markers = findings.options.comments.as_deref();
    text.fill_line(Wait::Forever)?;
    let declared_delimiter = Delimiter::declared_by(first_line(text.whole_lines()));
    if declared_delimiter.is_some() {
        text.next_line()?;
    }
    let head_bytes = sample(text, markers)?.text.len();
    let first_line = text.line();
    let long = text.head(head_bytes.max(LOOK_AHEAD_BYTES), Wait::Forever)?;
    let head = Head { text: &long[..head_bytes], first_line, markers };
    let first_part = list.first_part.as_ref();
    let named = findings.options.delimiter.and_then(Delimiter::of).or(declared_delimiter);
    let delimiter = named
        .unwrap_or_else(|| choose_delimiter(head, first_part.map(|it| it.delimiter), findings));
    let part = PartStart { head, look_ahead: Head { text: long, ..head }, delimiter, first_part };
    let (layout, declared) = TableLayout::of(part, census, findings)?;
    list.collection = list.collection.take().or(declared.collection);
    list.declared_edges = list.declared_edges.or(declared.edges);

    while text.line() < layout.start && text.next_line()?.is_some() {}
    Ok(OpenPart { layout, rows_before: findings.rows_seen() })
}

/// Passes on the row that was held back, if any, and adds what `part` has shown to `list`.
pub fn end_part(
    part: OpenPart,
    list: &mut EdgeList,
    output: &mut Emitter<impl GraphSink>,
) -> Result<()> {
    let OpenPart { mut layout, rows_before } = part;
    let rows = output.findings.rows_seen() - rows_before;
    if let Some(mut row) = layout.counts.take().and_then(|it| it.check(rows, &mut output.findings))
    {
        let found = row.cells().collect::<Vec<_>>().join(" ");
        rows::emit(&mut row, &found, &mut layout, output)?;
    }
    if layout.weights.found_comma() {
        let text = "the comma in weights was taken as the decimal mark";
        output.findings.notice("decimal", Location::File, text);
    }
    if rows > 0 || layout.header.is_some() {
        list.first_part.get_or_insert(layout);
    }
    Ok(())
}

impl EdgeList {
    /// Says what the format was, once all parts are read.
    pub fn finish(self, findings: &mut Findings) -> String {
        let rows = findings.rows_seen();
        // No error: publishers count in several ways, and people cut samples with `head`.
        if let Some(declared) = self.declared_edges.filter(|&declared| rows < declared) {
            let text = format_args!(
                "the header declares {declared} edges, but there are {rows} rows: is the file cut short?"
            );
            findings.warn("cut", Location::File, text);
        }
        let collection = self.collection.map_or(String::new(), |name| format!("{name} "));
        let split =
            self.first_part.map_or(String::new(), |it| format!(" split at {}", it.delimiter));
        format!("{collection}edge list{split}")
    }
}

/// The first lines: more of them if comments or long rows leave too few rows to judge by.
fn sample<'a>(text: &'a mut Text, markers: Option<&'a str>) -> Result<Head<'a>> {
    let first_line = text.line();
    let mut bytes = SAMPLE_BYTES;
    loop {
        let is_row =
            |line: &&str| !line.is_empty() && LineKind::of(line, markers) != LineKind::Comment;
        let rows = text.head(bytes, Wait::Forever)?.lines().filter(is_row).take(10).count();
        if rows == 10 || text.unread().len() < bytes || bytes > MAX_LINE && rows > 0 {
            return Ok(Head { text: text.head(bytes, Wait::Forever)?, first_line, markers });
        }
        if bytes > MAX_LINE {
            text.next_line()?;
            let limit = Bytes(MAX_LINE as u64);
            return Err(text.error(
                None,
                format!("no row ends within the file's first {limit}, which is the limit"),
            ));
        }
        bytes = (bytes * 4).min(MAX_LINE + 1);
    }
}

/// Reads a Graphalytics `.v` file: a vertex at the start of each line.
pub fn read_vertices(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    while let Some((line, content)) = text.next_line()? {
        let first = content.split(is_padding).find(|word| !word.is_empty());
        let Some(name) = first.filter(|_| LineKind::of(content, None) == LineKind::Row) else {
            continue;
        };
        output.findings.place = Location::Line(line);
        match check_name(name) {
            Ok(name) => output.vertex(Name::parse(name), 0)?,
            Err(why) => output.findings.bad_row(format_args!("the name {why}"), content)?,
        }
    }
    Ok(())
}
