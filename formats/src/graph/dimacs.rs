//! DIMACS files: shortest-path problems (`p sp`), and plain graphs (`p edge`, PACE's `p tw`).

use super::GraphSink;
use super::findings::{Findings, Location};
use super::numbered::{check_count, check_vertex_count, edge, is_fence, numbers, pass_vertices};
use super::output::Emitter;
use super::text::{Text, excerpt};
use crate::Result;

/// Whether `line` is blank or a comment.
pub fn is_skipped(line: &str) -> bool {
    matches!(line.trim_ascii_start().as_bytes(), [] | [b'c', ..]) || is_fence(line)
}

/// Whether `line` is the problem line of some DIMACS format.
pub fn is_problem_line(line: &str) -> bool {
    let kinds = ["sp", "edge", "edges", "col", "tw", "max", "min", "asn", "aux", "cnf"];
    let mut words = line.split_ascii_whitespace();
    words.next() == Some("p")
        && words.next().is_some_and(|kind| kinds.contains(&kind))
        && words.count() >= 2
}

struct Problem {
    line: u64,
    /// The word that an edge's line starts with.
    tag: Option<&'static str>,
    vertices: u64,
    edges: u64,
}

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let problem = read_problem(text, &mut output.findings)?;
    let is_weighted = output.findings.report.weighted;
    let missing = (problem.tag == Some("a")).then_some("the arc's length is missing");
    let mut found = 0;
    while let Some((line, content)) = text.next_line()? {
        // An `n` line gives a vertex's weight in a `p edge` file.
        if is_skipped(content) || problem.tag == Some("e") && content.starts_with("n ") {
            continue;
        }
        output.findings.place = Location::Line(line);
        let mut words = content.split_ascii_whitespace();
        if let Some(tag) = problem.tag.filter(|&tag| words.next() != Some(tag)) {
            let why = format_args!("the line should start with `{tag}` or `c`");
            output.findings.bad_row(why, content)?;
            continue;
        }
        found += 1;
        match edge(words, [problem.vertices; 2], is_weighted, missing) {
            Ok((ends, weight)) => output.edge(ends, weight)?,
            Err(why) => output.findings.bad_row(why, content)?,
        }
    }
    check_count("edges", problem.edges, found, problem.line, &output.findings)?;
    pass_vertices(problem.vertices, 0, output)
}

fn read_problem(text: &mut Text, findings: &mut Findings) -> Result<Problem> {
    while let Some((line, content)) = text.next_line()? {
        if is_skipped(content) {
            continue;
        }
        let mut words = content.split_ascii_whitespace();
        let (kind, tag, [vertices, edges]) = match (words.next(), words.next(), numbers(words)) {
            (Some("p"), Some(kind @ "sp"), Some(counts)) => (kind, Some("a"), counts),
            (Some("p"), Some(kind @ ("edge" | "edges" | "col")), Some(counts)) => {
                (kind, Some("e"), counts)
            }
            (Some("p"), Some(kind @ "tw"), Some(counts)) => (kind, None, counts),
            _ => {
                let problem = format_args!(
                    "a DIMACS graph starts with `p sp VERTICES ARCS` or `p edge VERTICES EDGES`; found {} (`format` names another format)",
                    excerpt(content)
                );
                return Err(findings.error(Location::Line(line), problem));
            }
        };
        check_vertex_count(vertices, line, findings)?;
        let has_arcs = kind == "sp";
        findings.declare(has_arcs, format!("the DIMACS problem line says {kind}"))?;
        findings.report.weighted = findings.options.weighted.unwrap_or(has_arcs);
        findings.report.columns =
            if findings.report.weighted { "source, target, length" } else { "source, target" }
                .into();
        return Ok(Problem { line, tag, vertices, edges });
    }
    Err(findings.error(Location::File, "the DIMACS problem line (`p sp VERTICES ARCS`) is missing"))
}
