//! RDF as N-Triples or N-Quads: a statement is an arc from its subject to its object.
//!
//! A vertex is named as the file spells it, `<http://a>` or `_:b`, with escapes resolved. A literal
//! is a value and no vertex: two people born in one year are not neighbours of that year.

use oxttl::NQuadsParser;

use super::GraphSink;
use super::cell::check_name;
use super::findings::Location;
use super::output::Emitter;
use super::text::{Text, is_padding};
use super::weights::RowWeight;
use crate::{Name, Result};

/// Whether `line` is an RDF statement.
pub fn is_statement(line: &str) -> bool {
    matches!(parse(line), Ok(Some(_)))
}

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    output.findings.report.columns = "subject to object".into();
    output.findings.declare(true, "RDF statements are directed")?;
    while let Some((line, content)) = text.next_line()? {
        output.findings.place = Location::Line(line);
        match parse(content) {
            Ok(None) => {}
            Ok(Some(Statement { subject, object: Some(object) })) => {
                output.edge([Name::Text(&subject), Name::Text(&object)], RowWeight::Hop)?;
            }
            Ok(Some(Statement { subject, object: None })) => pass_literal(&subject, output)?,
            Err(problem) => output.findings.bad_row(problem, content)?,
        }
    }
    Ok(())
}

/// Passes on what a statement gives whose object is a literal: its subject alone.
pub fn pass_literal(subject: &str, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let text = "a literal is no vertex, so statements such as this one give no edge";
    output.findings.notice("literal", output.findings.place, text);
    output.vertex(Name::Text(subject), 0)
}

struct Statement {
    subject: String,
    /// `None` for a literal.
    object: Option<String>,
}

/// `None` for a blank line or a comment.
fn parse(line: &str) -> Result<Option<Statement>, String> {
    // Crawled data is full of IRIs that are not valid, and still name one thing each.
    let mut quads = NQuadsParser::new().lenient().for_slice(line.trim_matches(is_padding));
    let Some(quad) = quads.next() else { return Ok(None) };
    let quad =
        quads.try_fold(quad, |first, more| more.map(|_| first)).flatten().map_err(|cause| {
            format!(
                "this is no N-Triples statement ({})",
                cause.message().replace(char::is_control, " ")
            )
        })?;
    let subject = quad.subject.to_string();
    let object = (!quad.object.is_literal()).then(|| quad.object.to_string());
    for name in object.iter().chain([&subject]) {
        check_name(name).map_err(|why| format!("a name {why}"))?;
    }
    Ok(Some(Statement { subject, object }))
}
