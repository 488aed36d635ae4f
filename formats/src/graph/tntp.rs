//! TNTP road networks: `<KEY> value` lines, and then one directed link a row, in fixed columns.

use super::GraphSink;
use super::columns::{ColumnProfile, Columns};
use super::findings::{Findings, Location};
use super::numbered::{check_count, check_vertex_count, is_fence, pass_vertices, vertex};
use super::output::Emitter;
use super::text::Text;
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
    let table = COLUMNS.map(|name| ColumnProfile {
        name: Some(name.into()),
        holds_numbers: true,
        ..ColumnProfile::default()
    });
    let columns = Columns::choose(&table, &mut output.findings)?;
    output.findings.declare(true, "TNTP links are directed")?;
    let mut found = 0;
    let mut highest = 0;
    while let Some((line, content)) = text.next_line()? {
        let row = content.split(['~', ';']).next().unwrap_or_default();
        if row.trim().is_empty() || is_fence(row) {
            continue;
        }
        found += 1;
        output.findings.place = Location::Line(line);
        match link(row, &columns) {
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

fn link(row: &str, columns: &Columns) -> Result<([u64; 2], RowWeight), String> {
    let cell = |at: usize| row.split_ascii_whitespace().nth(at);
    let [source, target] = columns.ends.map(|at| vertex(cell(at), MAX_VERTICES));
    let weight = columns.weight.map(|at| RowWeight::parse(cell(at).unwrap_or("")));
    Ok(([source?, target?], weight.transpose()?.unwrap_or(RowWeight::Hop)))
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
