//! Pajek networks: `*Vertices N` with the labels, and then sections of arcs and of edges.

use super::Decimal;
use super::GraphSink;
use super::cell::check_name;
use super::findings::{Findings, Location};
use super::numbered::{check_count, check_vertex_count, is_fence, pass_vertices, vertex};
use super::output::Emitter;
use super::text::{Text, excerpt, is_padding};
use super::vertex_labels::{Spool, VertexLabels};
use super::weights::RowWeight;
use crate::{Name, Result};

const BLANKS: &[u8] = b" \t";

/// What a project holds beside its network. Most have a `*Vertices` of their own.
const OTHER_OBJECTS: [&str; 5] =
    ["*partition", "*vector", "*permutation", "*cluster", "*hierarchy"];

/// The vertices of a network, and where its edges go.
struct Network<'n, 'a, S> {
    output: &'n mut Emitter<'a, S>,
    count: u64,
    /// In a two-mode network, how many are of the first mode.
    first_mode: Option<u64>,
    /// `None` if every vertex is named by its number.
    labels: Option<VertexLabels>,
}

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    output.findings.typed_by = "the Pajek file";
    let (count, first_mode) = read_counts(text, &output.findings)?;
    let labels = read_labels(text, count, output)?;
    let mut network = Network { output, count, first_mode, labels };
    while let Some((line, heading)) = text.next_line()? {
        match keyword(heading).as_str() {
            "*arcs" => network.read_pairs(text, true)?,
            "*edges" => network.read_pairs(text, false)?,
            "*arcslist" => network.read_lists(text, true)?,
            "*edgeslist" => network.read_lists(text, false)?,
            "*matrix" => network.read_matrix(text, line)?,
            other if other == "*vertices" || OTHER_OBJECTS.contains(&other) => {
                while has_row(text)? && text.next_line()?.is_some() {}
            }
            "*network" => {
                let problem =
                    "a second network starts here: save the one to read in a file of its own";
                return Err(network.output.findings.error(Location::Line(line), problem));
            }
            _ => {
                let problem = format_args!("{} starts no Pajek section", excerpt(heading));
                return Err(network.output.findings.error(Location::Line(line), problem));
            }
        }
    }
    match network.labels {
        Some(mut labels) => labels.for_each(output.disk, |name| output.vertex(name, 0)),
        None => pass_vertices(count, 0, output),
    }
}

fn keyword(line: &str) -> String {
    line.split(is_padding).find(|word| !word.is_empty()).unwrap_or_default().to_ascii_lowercase()
}

/// Moves to the next line that is neither blank nor a comment, and says if it is in this section.
fn has_row(text: &mut Text) -> Result<bool> {
    while text.fill_some()? {
        let rest = text.unread().trim_start_matches(|it| it != '\n' && is_padding(it));
        match rest.as_bytes().first() {
            None => text.consume(text.unread().len(), 0),
            Some(b'\n' | b'%' | b'#') => drop(text.next_line()?),
            Some(_) if is_fence(rest) || rest.starts_with("/*") => drop(text.next_line()?),
            Some(&first) => return Ok(first != b'*'),
        }
    }
    Ok(false)
}

fn read_labels(
    text: &mut Text,
    count: u64,
    output: &mut Emitter<impl GraphSink>,
) -> Result<Option<VertexLabels>> {
    let findings = &mut output.findings;
    let mut vertices = Spool::new();
    let mut in_order = 0;
    let mut has_labels = false;
    while has_row(text)? {
        let Some((line, content)) = text.next_line()? else { break };
        findings.place = Location::Line(line);
        match labelled_vertex(content, count) {
            Ok((number, label)) => {
                let id = number.to_string();
                in_order += u64::from(number == in_order + 1);
                has_labels |= label.is_some_and(|label| label != id);
                vertices.push([&id, &html_escape::decode_html_entities(label.unwrap_or(&id))])?;
            }
            Err(problem) => findings.bad_row(problem, content)?,
        }
    }
    findings.report.columns = "vertices named by their numbers".into();
    if !has_labels {
        return Ok(None);
    }
    // A vertex need not be listed. Its number is then its label.
    for number in in_order + 1..=count {
        output.disk.check_cancelled()?;
        let id = number.to_string();
        vertices.push([&id, &id])?;
    }
    VertexLabels::new(vertices, output.disk, findings).map(Some)
}

/// Reads `*Vertices ALL [FIRST_MODE]`.
fn read_counts(text: &mut Text, findings: &Findings) -> Result<(u64, Option<u64>)> {
    let mut is_in_other_object = false;
    while let Some((line, content)) = text.next_line()? {
        let mut counts = content.split_whitespace().skip(1).map(|word| word.parse::<u64>().ok());
        let keyword = keyword(content);
        is_in_other_object |= OTHER_OBJECTS.contains(&keyword.as_str());
        is_in_other_object &= keyword != "*network";
        if keyword == "*vertices"
            && !std::mem::take(&mut is_in_other_object)
            && let Some(count) = counts.next().flatten()
        {
            check_vertex_count(count, line, findings)?;
            return Ok((count, counts.next().flatten().filter(|first| (1..count).contains(first))));
        }
    }
    Err(findings.error(Location::File, "the Pajek line `*Vertices COUNT` is missing"))
}

/// Reads `NUMBER [LABEL] ...`, where a label with spaces is in quotes.
fn labelled_vertex(line: &str, count: u64) -> Result<(u64, Option<&str>), String> {
    let line = line.trim_matches(is_padding);
    let (number, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
    let label = match rest.trim_start().strip_prefix('"') {
        Some(quoted) => {
            // igraph once wrote a quote inside a label as `\"`, but a label may end in a backslash.
            let mut quotes = quoted.match_indices('"').map(|(at, _)| at);
            let unescaped = quotes.clone().find(|&at| !quoted[..at].ends_with('\\'));
            let ends_word = |&at: &usize| quoted[at + 1..].chars().next().is_none_or(is_padding);
            let end = unescaped.filter(ends_word).or(quotes.next());
            Some(&quoted[..end.ok_or("the label's quote is not closed")?])
        }
        None => rest.split_whitespace().next(),
    };
    let label = label.filter(|label| !label.is_empty()).map(check_name).transpose();
    Ok((vertex(Some(number), count)?, label.map_err(|why| format!("the label {why}"))?))
}

impl<S: GraphSink> Network<'_, '_, S> {
    fn edge(&mut self, ends: [u64; 2], weight: RowWeight, directed: bool) -> Result<()> {
        let labelled = match &mut self.labels {
            Some(labels) => {
                labels.names(ends.map(|end| end.to_string()).each_ref().map(|it| &**it))?
            }
            None => None,
        };
        self.output.typed_edge(labelled.unwrap_or(ends.map(Name::Number)), weight, Some(directed))
    }

    /// Reads lines of `SOURCE TARGET [VALUE]`.
    fn read_pairs(&mut self, text: &mut Text, directed: bool) -> Result<()> {
        while has_row(text)? {
            let Some((line, content)) = text.next_line()? else { break };
            let findings = &mut self.output.findings;
            findings.place = Location::Line(line);
            let words = content.split(is_padding).filter(|word| !word.is_empty());
            // In a network of several relations, a line may start with its relation: `2: 1 3`.
            let mut words = words.skip_while(|word| word.ends_with(':'));
            let source = vertex(words.next(), self.count);
            let target = vertex(words.next(), self.count);
            // Drawing parameters, such as `c Blue`, may stand where the value would.
            let value = words.next().filter(|word| {
                word.parse::<f64>().is_ok()
                    || !word.starts_with(|it: char| it.is_alphabetic() || it == '[')
            });
            match (source, target, weight(value, findings)) {
                (Ok(source), Ok(target), Ok(weight)) => {
                    self.edge([source, target], weight, directed)?;
                }
                (Err(problem), ..) | (_, Err(problem), _) | (.., Err(problem)) => {
                    findings.bad_row(problem, content)?;
                }
            }
        }
        Ok(())
    }

    /// Reads lines of `SOURCE TARGET...`.
    fn read_lists(&mut self, text: &mut Text, directed: bool) -> Result<()> {
        let weight = default_weight(&self.output.findings);
        let mut word = String::new();
        while has_row(text)? {
            self.output.findings.place = Location::Line(text.line());
            let mut owner = None;
            while text.next_word(&mut word, BLANKS)? {
                // A vertex in a list may have a minus sign, which is no part of its number.
                let number = vertex(Some(word.strip_prefix('-').unwrap_or(&word)), self.count);
                match (owner, &number) {
                    (_, Err(problem)) => self.output.findings.bad_row(problem, &word)?,
                    (Some(Some(owner)), &Ok(target)) => {
                        self.edge([owner, target], weight, directed)?;
                    }
                    _ => {}
                }
                owner.get_or_insert(number.ok());
            }
        }
        Ok(())
    }

    /// Reads a value for every pair, row by row. Zero is no arc.
    fn read_matrix(&mut self, text: &mut Text, heading_line: u64) -> Result<()> {
        // A two-mode matrix has the first mode's rows and the second's columns.
        let rows = self.first_mode.unwrap_or(self.count);
        let columns_before = self.first_mode.unwrap_or(0);
        let columns = self.count - columns_before;
        let mut word = String::new();
        let mut values = 0;
        while has_row(text)? {
            self.output.findings.place = Location::Line(text.line());
            while text.next_word(&mut word, BLANKS)? {
                if values < rows * columns && word.parse() != Ok(0.0) {
                    let ends = [values / columns + 1, columns_before + values % columns + 1];
                    let findings = &mut self.output.findings;
                    match weight(Some(&word), findings) {
                        Ok(weight) => self.edge(ends, weight, self.first_mode.is_none())?,
                        Err(problem) => findings.bad_row(problem, &word)?,
                    }
                }
                values += 1;
            }
        }
        check_count("matrix values", rows * columns, values, heading_line, &self.output.findings)
    }
}

/// A line without a value has the value 1.
fn default_weight(findings: &Findings) -> RowWeight {
    if findings.report.weighted { RowWeight::Length(Decimal::ONE) } else { RowWeight::Hop }
}

fn weight(value: Option<&str>, findings: &mut Findings) -> Result<RowWeight, String> {
    match value {
        Some(value) if findings.report.weighted => return RowWeight::parse(value),
        Some(value) if value.parse() != Ok(1.0) => findings.ignore_weights("each line's value"),
        _ => {}
    }
    Ok(default_weight(findings))
}
