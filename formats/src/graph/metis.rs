//! METIS files: line `i` lists the neighbours of vertex `i`, so each edge is there twice.
//!
//! A hub's line can be longer than memory, so it is read a word at a time.

use xxhash_rust::xxh3::xxh3_64;

use super::GraphSink;
use super::findings::{Findings, Location};
use super::numbered::{check_count, check_vertex_count, is_fence, pass_vertices, vertex};
use super::output::Emitter;
use super::text::{Text, excerpt};
use super::weights::RowWeight;
use crate::{Name, Result};

const OTHER_FORMAT: &str = "`format=edge-list` reads one edge a row, and `format=adjacency-list` lines that start with their vertex";

const BLANKS: &[u8] = b" \t";

/// The first line: `n m [fmt [ncon]]`.
pub struct MetisHeader {
    pub vertices: u64,
    edges: u64,
    /// How many numbers describe the vertex itself, before its neighbours.
    vertex_words: u64,
    has_edge_weights: bool,
}

impl MetisHeader {
    pub fn parse(line: &str) -> Option<Self> {
        let words = line.split_ascii_whitespace().take(5);
        let numbers: Vec<u64> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let (vertices, edges, format, constraints) = match numbers[..] {
            [vertices, edges] => (vertices, edges, 0, 1),
            [vertices, edges, format] => (vertices, edges, format, 1),
            [vertices, edges, format, constraints] => (vertices, edges, format, constraints.max(1)),
            _ => return None,
        };
        let sizes = format / 100;
        let vertex_weights = format / 10 % 10;
        let edge_weights = format % 10;
        (sizes.max(vertex_weights).max(edge_weights) <= 1).then(|| MetisHeader {
            vertices,
            edges,
            vertex_words: sizes.saturating_add(vertex_weights * constraints),
            has_edge_weights: edge_weights == 1,
        })
    }
}

/// What the lines held, to check against the header.
#[derive(Default)]
struct ListTotals {
    lines: u64,
    neighbours: u64,
    loops: u64,
    /// Each arc's hash, added one way and taken away the other: zero if all have their reverse.
    imbalance: u64,
}

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let (header_line, header) = read_header(text, &mut output.findings)?;
    let mut totals = ListTotals::default();
    let mut word = String::new();
    while text.fill_some()? {
        if text.unread().starts_with(['%', '`']) {
            text.next_line()?;
        } else {
            read_vertex(text, &header, &mut word, &mut totals, output)?;
        }
    }

    check_totals(&header, header_line, &totals, &output.findings)?;
    pass_vertices(header.vertices, 0, output)
}

fn check_totals(
    header: &MetisHeader,
    line: u64,
    totals: &ListTotals,
    findings: &Findings,
) -> Result<()> {
    let as_arcs = findings.options.directed == Some(true);
    // Writers count a loop as half an edge or as one, and in a directed graph some count arcs.
    let counts = [
        Some(totals.neighbours),
        Some(totals.neighbours + totals.loops),
        as_arcs.then_some(2 * totals.neighbours),
    ];
    if !counts.contains(&Some(header.edges.saturating_mul(2))) {
        let advice =
            if totals.lines < header.vertices { "is the file cut short?" } else { OTHER_FORMAT };
        let problem = format_args!(
            "the METIS header declares {} edges, each listed twice, but the lists have {} entries: {advice}",
            header.edges, totals.neighbours
        );
        return Err(findings.error(Location::Line(line), problem));
    }
    if totals.imbalance != 0 && !as_arcs && findings.report.bad_rows == 0 {
        let problem = "some edge is not listed alike by both of its ends, as METIS requires \
                       (`directed=true` reads the lists as arcs)";
        return Err(findings.error(Location::File, problem));
    }
    // With every edge there, missing lines were blank ones that an editor stripped.
    if header.vertex_words > 0 || header.edges == 0 {
        check_count(
            "vertices",
            header.vertices,
            totals.lines.min(header.vertices),
            line,
            findings,
        )?;
    }
    Ok(())
}

fn read_header(text: &mut Text, findings: &mut Findings) -> Result<(u64, MetisHeader)> {
    while let Some((line, content)) = text.next_line()? {
        if content.trim_ascii().is_empty() || content.starts_with('%') || is_fence(content) {
            continue;
        }
        let Some(header) = MetisHeader::parse(content) else {
            let problem = format_args!(
                "a METIS file starts with `VERTICES EDGES [FORMAT]`; found {} ({OTHER_FORMAT})",
                excerpt(content)
            );
            return Err(findings.error(Location::Line(line), problem));
        };
        check_vertex_count(header.vertices, line, findings)?;
        if header.has_edge_weights {
            findings.ignore_weights("each edge's weight");
        } else if findings.report.weighted {
            return Err(findings.error(
                Location::Line(line),
                "`weighted=true` was given, but the METIS header declares no edge weights",
            ));
        }
        findings.declare(false, "METIS graphs are undirected")?;
        findings.report.columns = format!(
            "each vertex's neighbours{}",
            if findings.report.weighted { " and weights" } else { "" }
        );
        return Ok((line, header));
    }
    Err(findings.error(Location::File, "the METIS header (`VERTICES EDGES`) is missing"))
}

fn read_vertex(
    text: &mut Text,
    header: &MetisHeader,
    word: &mut String,
    totals: &mut ListTotals,
    output: &mut Emitter<impl GraphSink>,
) -> Result<()> {
    totals.lines += 1;
    let owner = totals.lines;
    let is_weighted = output.findings.report.weighted;
    let as_arcs = output.findings.options.directed == Some(true);
    output.findings.place = Location::Line(text.line());
    let mut skipped = 0;
    while text.next_word(word, BLANKS)? {
        if owner > header.vertices {
            let problem = format_args!(
                "the METIS header declares {} vertices, and this line is one more ({OTHER_FORMAT})",
                header.vertices
            );
            return Err(output.findings.error_here(problem));
        }
        if skipped < header.vertex_words {
            skipped += 1;
            continue;
        }
        totals.neighbours += 1;
        let neighbour = vertex(Some(word), header.vertices);
        let has_more = !header.has_edge_weights || text.next_word(word, BLANKS)?;
        let weight = RowWeight::parse_if(is_weighted || !has_more, word);
        match neighbour.and_then(|neighbour| Ok((neighbour, weight?))) {
            Ok((neighbour, weight)) => {
                totals.add(owner, neighbour, weight);
                if owner <= neighbour || as_arcs {
                    output.edge([owner, neighbour].map(Name::Number), weight)?;
                }
            }
            Err(why) => output
                .findings
                .bad_row(format_args!("in a METIS list, {why} ({OTHER_FORMAT})"), word)?,
        }
        if !has_more {
            break;
        }
    }
    Ok(())
}

impl ListTotals {
    fn add(&mut self, owner: u64, neighbour: u64, weight: RowWeight) {
        let [digits, exponent] = match weight {
            RowWeight::Length(length) => [length.digits, length.exponent as u64],
            _ => [0, 0],
        };
        let hash = xxh3_64(bytemuck::bytes_of(&[
            owner.min(neighbour),
            owner.max(neighbour),
            digits,
            exponent,
        ]));
        self.loops += u64::from(owner == neighbour);
        self.imbalance =
            self.imbalance.wrapping_add(hash.wrapping_mul(owner.cmp(&neighbour) as i64 as u64));
    }
}
