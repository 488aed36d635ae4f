//! Matrix Market coordinate files: the entry in row `i` and column `j` is an arc from `i` to `j`.

use serde::{Deserialize, Serialize};

use super::GraphSink;
use super::findings::{Findings, Location};
use super::numbered::{check_count, check_vertex_count, edge, is_fence, numbers, pass_vertices};
use super::output::Emitter;
use super::text::{Text, Wait, excerpt, first_line};
use crate::Result;

/// The words after `%%MatrixMarket`, in lower case, if `line` is the banner.
pub fn banner_words(line: &str) -> Option<String> {
    let start: String = line
        .trim_start()
        .strip_prefix('%')?
        .trim_start_matches(['%', ' '])
        .chars()
        .take(200)
        .collect();
    start.to_ascii_lowercase().strip_prefix("matrixmarket").map(str::to_owned)
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Banner {
    /// How many numbers follow the two indices.
    values: usize,
    is_symmetric: bool,
}

/// A matrix whose entries are being read.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Matrix {
    banner: Banner,
    size_line: u64,
    /// Rows, columns and entries.
    size: [u64; 3],
    found: u64,
}

/// Reads up to the first entry.
pub fn begin(text: &mut Text, findings: &mut Findings) -> Result<Matrix> {
    let (banner, size_line, size @ [rows, columns, _]) = read_top(text, findings)?;
    let is_weighted = findings.report.weighted;
    findings.report.columns =
        format!("row to column{}", if is_weighted { ", value as weight" } else { "" });
    if rows != columns && banner.is_symmetric {
        let problem = format_args!("a symmetric matrix cannot be {rows} by {columns}");
        return Err(findings.error(Location::Line(size_line), problem));
    }
    check_vertex_count(
        if rows == columns { rows } else { rows.saturating_add(columns) },
        size_line,
        findings,
    )?;
    Ok(Matrix { banner, size_line, size, found: 0 })
}

/// Reads the entries that have arrived. Returns false once the matrix has ended.
pub fn read_entries(
    text: &mut Text,
    matrix: &mut Matrix,
    output: &mut Emitter<impl GraphSink>,
) -> Result<bool> {
    let Matrix { banner, size_line, size: [rows, columns, entries], .. } = *matrix;
    let findings = &output.findings;
    let is_weighted = findings.report.weighted;
    // Half of a symmetric matrix is left out of the file, and `directed=true` does not take it away.
    let is_mirrored = banner.is_symmetric && findings.options.directed == Some(true);
    let is_bipartite = findings.so_far.is_bipartite;
    let missing = (banner.values > 0).then_some("the entry's value is missing");
    while let Some((line, content)) = text.next_line()? {
        if is_skipped(content) {
            continue;
        }
        matrix.found += 1;
        output.findings.place = Location::Line(line);
        match edge(content.split_ascii_whitespace(), [rows, columns], is_weighted, missing) {
            Ok(([row, column], weight)) if is_bipartite && banner.is_symmetric && row != column => {
                output.edge([row, column], weight)?;
                output.edge([column, row], weight)?;
            }
            Ok((ends, weight)) if is_mirrored => output.edge_both_ways(ends, weight)?,
            Ok((ends, weight)) => output.edge(ends, weight)?,
            Err(problem) => output.findings.bad_row(problem, content)?,
        }
        if text.whole_lines().is_empty() {
            return Ok(true);
        }
    }
    check_count("entries", entries, matrix.found, size_line, &output.findings)?;
    pass_vertices(rows, 0, output)?;
    if rows != columns || is_bipartite {
        pass_vertices(columns, 1, output)?;
    }
    Ok(false)
}

fn is_skipped(line: &str) -> bool {
    matches!(line.trim_ascii_start().as_bytes(), [] | [b'%', ..]) || is_fence(line)
}

/// The banner, the size line's number, and the size.
fn read_top(text: &mut Text, findings: &mut Findings) -> Result<(Banner, u64, [u64; 3])> {
    let mut banner = None;
    let mut commented_size = None;
    while text.fill_line(Wait::Forever)? && is_skipped(first_line(text.whole_lines())) {
        let Some((line, content)) = text.next_line()? else { break };
        if let Some(words) = banner_words(content).filter(|_| banner.is_none()) {
            banner = Some((line, words));
        } else if let Some(size) =
            numbers(content.trim_start_matches([' ', '%']).split_ascii_whitespace())
        {
            commented_size = Some((line, size));
        }
    }
    let content = first_line(text.whole_lines());
    let size = numbers::<3>(content.split_ascii_whitespace()).map(|size| (text.line(), size));
    let is_square = |(_, size): (u64, [u64; 3])| size[0] == size[1];
    // Network Repository comments the size line out. The count of entries checks the choice.
    let size = size.filter(|&size| is_square(size) || !commented_size.is_some_and(is_square));
    let is_bipartite = size.or(commented_size).is_some_and(|size| !is_square(size));
    let banner = banner
        .map(|(line, words)| parse_banner(&words, line, is_bipartite, findings))
        .transpose()?;
    let Some((line, dimensions)) = size.or(commented_size) else {
        let problem = format_args!(
            "a Matrix Market size line (rows, columns, entries) is needed; found {} (`format=edge-list` reads plain edges)",
            excerpt(content)
        );
        return Err(findings.error(Location::Line(text.line()), problem));
    };
    if size.is_some() {
        text.next_line()?;
    }
    if is_bipartite {
        findings.declare_bipartite("the matrix is not square")?;
    }
    Ok((banner.unwrap_or_default(), line, dimensions))
}

fn parse_banner(
    words: &str,
    line: u64,
    is_bipartite: bool,
    findings: &mut Findings,
) -> Result<Banner> {
    let is_weighted = findings.report.weighted;
    let refuse = |problem: &str| Err(findings.error(Location::Line(line), problem));
    let (field, symmetry) = match words.split_ascii_whitespace().collect::<Vec<_>>()[..] {
        ["matrix", "coordinate", field, symmetry, ..] => (field, symmetry),
        ["matrix", "array", ..] => {
            return refuse("this is a dense Matrix Market array: write it in coordinate form");
        }
        _ => {
            return refuse(
                "the Matrix Market banner should go on `matrix coordinate FIELD SYMMETRY`",
            );
        }
    };
    let values = match field {
        "pattern" | "complex" if is_weighted => {
            return refuse(&format!(
                "`weighted=true` was given, but a {field} matrix holds no lengths"
            ));
        }
        "pattern" => 0,
        "real" | "double" | "integer" | "unsigned-integer" => 1,
        "complex" => 2,
        _ => return refuse(&format!("{} is no Matrix Market field", excerpt(field))),
    };
    let is_symmetric = match symmetry {
        "skew-symmetric" if is_weighted => {
            return refuse(
                "`weighted=true` was given, but half of a skew-symmetric matrix is negative",
            );
        }
        "general" => false,
        "symmetric" | "skew-symmetric" | "hermitian" => true,
        _ => return refuse(&format!("{} is no Matrix Market symmetry", excerpt(symmetry))),
    };
    if values == 1 {
        findings.ignore_weights("each entry's value");
    }
    if !is_bipartite {
        findings.declare(!is_symmetric, format!("the Matrix Market banner says {symmetry}"))?;
    }
    Ok(Banner { values, is_symmetric })
}
