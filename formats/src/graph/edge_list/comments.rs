//! What the comments above an edge list declare.

use crate::Result;
use crate::graph::findings::{Findings, Location};
use crate::graph::sample::{Head, LineKind, is_integer};
use crate::graph::text::{Delimiter, Row};

/// What a KONECT or SNAP header says besides the direction.
#[derive(Default)]
pub struct Declared {
    pub collection: Option<String>,
    pub edges: Option<u64>,
}

/// The comments before line `end`, without their markers.
fn above<'a>(head: Head<'a>, end: u64) -> impl Iterator<Item = (u64, &'a str)> {
    head.lines()
        .take_while(move |&(line, _)| line < end)
        .filter(move |(_, text)| LineKind::of(text, head.markers) != LineKind::Row)
        .map(|(line, text)| (line, text.trim_start_matches([' ', '#', '%', '/'])))
}

/// Reads the comments before line `end`, and declares the direction that they give.
pub fn read(head: Head, end: u64, findings: &mut Findings) -> Result<Declared> {
    let mut declared = Declared::default();
    let mut konect_line = None;
    for (line, comment) in above(head, end) {
        let comment = comment.to_ascii_lowercase();
        let pieces = comment.split(|it: char| !it.is_alphanumeric());
        let words: Vec<&str> = pieces.filter(|it| !it.is_empty()).take(32).collect();
        match words[..] {
            [kind @ ("sym" | "asym" | "bip"), ref weights @ ..]
                if declared.collection.is_none() && is_konect_header(weights) =>
            {
                declared.collection = Some("KONECT".into());
                konect_line = Some(line);
                let reason = format!("the KONECT header says {kind}");
                if kind == "bip" {
                    findings.declare_bipartite(&reason)?
                } else {
                    findings.declare(kind == "asym", reason)?
                }
                if weights.first() == Some(&"dynamic") {
                    let text = "this is a dynamic network, and the rows that remove an edge are read as edges";
                    findings.warn("dynamic", Location::Line(line), text);
                }
            }
            [edges, _, _] if konect_line == Some(line - 1) && is_integer(edges) => {
                declared.edges = edges.parse().ok()
            }
            [kind @ ("directed" | "undirected"), ref rest @ ..]
                if declared.collection.is_none()
                    && (rest.is_empty()
                        || rest.iter().take(2).any(|it| ["graph", "network"].contains(it))) =>
            {
                declared.collection = Some("SNAP".into());
                let reason = format!("the comment on line {line} says {kind}");
                findings.declare(kind == "directed", reason)?;
            }
            ["nodes", _, "edges", edges] => declared.edges = edges.parse().ok(),
            _ => {}
        }
    }
    // LGL puts a comment of one word above each vertex's rows.
    let lines: Vec<&str> = head.text.lines().take(200).collect();
    let is_heading = |line: &str| line.starts_with("# ") && line.split_whitespace().count() == 2;
    let lists = lines.windows(2).filter(|it| is_heading(it[0]) && !it[1].starts_with('#')).count();
    let is_lgl = lists > 1 && lines.iter().all(|line| is_heading(line) || !line.starts_with('#'));
    if is_lgl && findings.options.comments.is_none() {
        let text = "the lines that start with # were taken as comments; if this is LGL, where they name the sources, export its edges as CSV, and if not, say `comments=#%`";
        findings.warn("comments", Location::File, text);
    }
    Ok(declared)
}

/// Whether `words` are what follows `sym`, `asym` or `bip` in a KONECT header.
fn is_konect_header(words: &[&str]) -> bool {
    let kinds = ["weighted", "positive", "signed", "dynamic"];
    words.len() <= 2 && words.first().is_none_or(|word| kinds.iter().any(|it| word.ends_with(it)))
}

/// The last comment before line `end`, as a row: SNAP's `# FromNodeId ToNodeId` is a header.
pub fn last_as_row(head: Head, end: u64, delimiter: Delimiter) -> Option<Row> {
    let (first_line, text) = above(head, end).last()?;
    Head { text, first_line, markers: Some("") }.rows(LineKind::Row, delimiter).pop()
}
