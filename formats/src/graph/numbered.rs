//! What the formats with vertices 1 to `n` and declared counts have in common.

use super::GraphSink;
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::text::excerpt;
use super::weights::RowWeight;
use crate::{MAX_VERTICES, Name, Result};

/// The `N` whole numbers that are all of `words`.
pub fn numbers<'a, const N: usize>(mut words: impl Iterator<Item = &'a str>) -> Option<[u64; N]> {
    let mut numbers = [0; N];
    for number in &mut numbers {
        *number = words.next()?.parse().ok()?;
    }
    words.next().is_none().then_some(numbers)
}

/// The vertex from 1 to `count` that `word` names.
#[inline]
pub fn vertex(word: Option<&str>, count: u64) -> Result<u64, String> {
    let word = word.ok_or("a vertex is missing")?;
    let number = word.parse().ok().filter(|number| (1..=count).contains(number));
    number.ok_or_else(|| format!("{} is not a vertex from 1 to {count}", excerpt(word)))
}

/// The edge in `SOURCE TARGET [VALUE]`, whose ends go up to `counts`. `missing` is what to say if
/// the row must have a value even in an unweighted read.
#[inline]
pub fn edge<'a>(
    mut words: impl Iterator<Item = &'a str>,
    counts: [u64; 2],
    is_weighted: bool,
    missing: Option<&str>,
) -> Result<([Name<'static>; 2], RowWeight), String> {
    let ends = [vertex(words.next(), counts[0])?, vertex(words.next(), counts[1])?];
    let weight = match (words.next(), missing) {
        (None, Some(problem)) if !is_weighted => return Err(problem.into()),
        (value, _) => RowWeight::parse_if(is_weighted, value.unwrap_or(""))?,
    };
    Ok((ends.map(Name::Number), weight))
}

/// Refuses more vertices than an index holds, before any is read.
pub fn check_vertex_count(count: u64, line: u64, findings: &Findings) -> Result<()> {
    if count <= MAX_VERTICES {
        return Ok(());
    }
    let problem = format_args!("{count} vertices are more than the limit of {MAX_VERTICES}");
    Err(findings.error(Location::Line(line), problem))
}

/// Fails unless as many `things` were `found` as the file `declared` on `line`.
pub fn check_count(
    things: &str,
    declared: u64,
    found: u64,
    line: u64,
    findings: &Findings,
) -> Result<()> {
    if found == declared {
        return Ok(());
    }
    let cause = if found < declared { ": is the file cut short?" } else { "" };
    let problem = format_args!("the file declares {declared} {things} but holds {found}{cause}");
    Err(findings.error(Location::Line(line), problem))
}

/// Passes on the vertices 1 to `count`, so that the isolated ones are kept.
pub fn pass_vertices(count: u64, side: usize, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    (1..=count).try_for_each(|number| {
        output.disk.check_cancelled()?;
        output.vertex(Name::Number(number), side)
    })
}

/// Whether `line` is the ``` that stands round a file copied from a page.
pub fn is_fence(line: &str) -> bool {
    line.starts_with("```")
}
