//! TNTP road networks: `<KEY> value` lines, and then one directed link a row, mostly in fixed columns.

use super::GraphSink;
use super::columns::{ColumnProfile, Columns};
use super::findings::{Findings, Location};
use super::numbered::{check_count, check_vertex_count, is_fence, pass_vertices, vertex};
use super::output::Emitter;
use super::text::Text;
use super::vocabulary::plain;
use super::weights::RowWeight;
use crate::{MAX_VERTICES, Name, Result};

const COLUMNS: [&str; 10] = [
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
];

/// Whether `line` is one that a TNTP file starts with.
pub fn is_metadata(line: &str) -> bool {
    line.trim_start().starts_with("<NUMBER OF ")
}

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let (nodes, (links, links_line)) = read_metadata(text, &mut output.findings)?;
    output.findings.declare(true, "TNTP links are directed")?;
    let mut header = String::new();
    let mut layout = None;
    let mut found = 0;
    let mut highest = 0;
    while let Some((line, content)) = text.next_line()? {
        let row = content.split(['~', ';']).next().unwrap_or_default();
        if row.trim().is_empty() || is_fence(row) {
            if let Some(comment) = content.trim().strip_prefix('~').filter(|_| layout.is_none()) {
                comment.split(';').next().unwrap_or_default().clone_into(&mut header);
            }
            continue;
        }
        let layout = match layout {
            Some(ref layout) => layout,
            None => layout.insert(Layout::new(&header, row, &mut output.findings)?),
        };
        found += 1;
        output.findings.place = Location::Line(line);
        match layout.link(row) {
            Ok((ends, weight)) => {
                highest = ends.into_iter().fold(highest, u64::max);
                output.edge(ends.map(Name::Number), weight)?;
            }
            Err(problem) => output.findings.bad_row(problem, content)?,
        }
    }
    // People add links by hand and leave the count, so only too few are an error.
    check_count("links", links, links.min(found), links_line, &output.findings)?;
    // Some networks keep the numbers of a larger one.
    if highest <= nodes { pass_vertices(nodes, 0, output) } else { Ok(()) }
}

struct Layout {
    columns: Columns,
    width: usize,
}

impl Layout {
    /// The comment before the `first` row is its `header`, if it has a name for each cell.
    fn new(header: &str, first: &str, findings: &mut Findings) -> Result<Self> {
        let words = |text: &str| text.split_ascii_whitespace().count();
        let names: Vec<&str> = match header.trim().contains('\t') {
            true => header.split('\t').map(str::trim).filter(|name| !name.is_empty()).collect(),
            false => header.split_ascii_whitespace().collect(),
        };
        let fits = [words(first), first.trim().split('\t').count()].contains(&names.len());
        let names = if fits && names.len() > 2 { names } else { COLUMNS.into() };
        let column = |(at, name): (usize, &&str)| ColumnProfile {
            name: usual_name(at, name, &names).into(),
            holds_numbers: true,
            holds_lengths: true,
            ..ColumnProfile::default()
        };
        let table: Vec<_> = names.iter().enumerate().map(column).collect();
        Ok(Layout { columns: Columns::choose(&table, findings)?, width: table.len() })
    }

    fn link(&self, row: &str) -> Result<([u64; 2], RowWeight), String> {
        // Tabs also line columns up. Only in a row of the full width do two stand round an empty cell.
        let mut cells: Vec<&str> = row.trim().split('\t').map(str::trim).collect();
        if cells.len() != self.width || cells.iter().any(|cell| cell.contains(' ')) {
            cells = row.split_ascii_whitespace().collect();
        }
        let cell = |at: usize| cells.get(at).copied();
        let [source, target] = self.columns.ends.map(|at| vertex(cell(at), MAX_VERTICES));
        let weight = self.columns.weight.map(|at| RowWeight::parse(cell(at).unwrap_or("")));
        Ok(([source?, target?], weight.transpose()?.unwrap_or(RowWeight::Hop)))
    }
}

/// What the column `at` is usually called. Files spell the first five in many ways.
fn usual_name<'a>(at: usize, name: &'a str, all: &[&str]) -> &'a str {
    let spells = |name: &str, usual: &str| match usual {
        "b" => plain(name) == usual,
        _ => plain(name).starts_with(&plain(usual)),
    };
    let by_place = COLUMNS[..5].get(at).filter(|usual| !all.iter().any(|it| spells(it, usual)));
    COLUMNS.iter().find(|usual| spells(name, usual)).or(by_place).map_or(name, |usual| usual)
}

/// The number of nodes, and that of links with its line.
fn read_metadata(text: &mut Text, findings: &mut Findings) -> Result<(u64, (u64, u64))> {
    let mut nodes = 0;
    let mut links = None;
    while let Some((line, content)) = text.next_line()? {
        let Some((key, value)) = content.trim().split_once('>') else { continue };
        match (key, value.trim().parse::<u64>()) {
            ("<NUMBER OF NODES", Ok(count)) => {
                check_vertex_count(count, line, findings)?;
                nodes = count;
            }
            ("<NUMBER OF LINKS", Ok(count)) => links = Some((count, line)),
            ("<FIRST THRU NODE", Ok(first @ 2..)) => {
                let text = format_args!(
                    "traffic may not pass through the zones below node {first}, but paths here may"
                );
                findings.notice("zones", Location::Line(line), text);
            }
            ("<END OF METADATA", _) => {
                let problem = "this TNTP file declares no links: give the network, whose name ends in _net.tntp";
                return Ok((nodes, links.ok_or_else(|| findings.error(Location::File, problem))?));
            }
            _ => {}
        }
    }
    Err(findings.error(Location::File, "the TNTP line <END OF METADATA> is missing"))
}
