//! Adjacency lists, `VERTEX NEIGHBOUR...`, and Cytoscape's SIF, `VERTEX RELATION NEIGHBOUR...`.
//!
//! A vertex alone on its line has no edge there. A hub's line can be longer than memory, so lines
//! are read a word at a time.

use super::cell::check_name;
use super::findings::Location;
use super::output::Emitter;
use super::sample::{Head, LineKind, SAMPLE_BYTES, is_integer};
use super::text::{Delimiter, Text, Wait, is_padding};
use super::vocabulary::{find_ends, names_neighbours};
use super::weights::RowWeight;
use super::{Format, GraphSink, ReadOptions};
use crate::{Name, Result};

/// What parts a neighbour from its weight.
const WEIGHT_MARKS: [char; 2] = [',', ':'];

pub fn read(text: &mut Text, format: Format, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let options = output.findings.options;
    let markers = options.comments.as_deref();
    text.head(SAMPLE_BYTES, Wait::Forever)?;
    let head = Head { text: text.unread(), first_line: 1, markers };
    let syntax = ListSyntax::of(head, format, options);
    let mut skips_header = options.header.unwrap_or_else(|| syntax.has_header(head));
    if output.findings.report.weighted && !syntax.has_weights {
        let problem = "`weighted=true` was given, but these lists of neighbours have no weights";
        return Err(output.findings.error(Location::File, problem));
    }
    if syntax.has_weights && !output.findings.report.weighted {
        output.findings.ignore_weights("the number after each neighbour");
    }
    output.findings.report.columns = "each line's vertex and its neighbours".into();

    let mut owner = String::new();
    let mut word = String::new();
    while text.fill_some()? {
        if LineKind::of(text.unread(), markers) != LineKind::Row {
            text.next_line()?;
            continue;
        }
        output.findings.place = Location::Line(text.line());
        let mut words = 0;
        let mut has_bad_owner = false;
        while text.next_word(&mut word, &syntax.separators)? {
            let name = syntax.name(&word, words == 0);
            if name.is_empty() || skips_header {
                words += usize::from(!name.is_empty());
                continue;
            }
            words += 1;
            let item = match words {
                1 => checked(name).map(|name| (name, RowWeight::Hop)),
                _ => syntax.neighbour(name, output.findings.report.weighted),
            };
            match item {
                _ if has_bad_owner || words == 2 && format == Format::Sif => {}
                Ok((name, _)) if words == 1 => name.clone_into(&mut owner),
                Ok((name, weight)) => output.edge([&*owner, name].map(Name::parse), weight)?,
                Err(problem) => {
                    has_bad_owner = words == 1;
                    output.findings.bad_row(problem, &word)?;
                }
            }
        }
        match words {
            0 => {}
            _ if std::mem::take(&mut skips_header) || has_bad_owner => {}
            1 => output.vertex(Name::parse(&owner), 0)?,
            2 if format == Format::Sif => {
                let problem = "a SIF line has a source, a relation and targets, and this one has no target (`format=edge-list` reads two columns)";
                output.findings.bad_row(problem, &owner)?;
            }
            _ => {}
        }
    }
    Ok(())
}

/// How the names on a line are set apart.
struct ListSyntax {
    separators: Vec<u8>,
    /// Whether neighbours look like `2,80` or `2:80`, where 80 is the weight.
    has_weights: bool,
    /// Whether lines look like `1 -> 2 3`.
    has_arrow: bool,
    /// Whether lines look like `1: 2 3`.
    has_colon: bool,
    /// Whether lists look like `[2, 3]`.
    has_brackets: bool,
}

impl ListSyntax {
    fn of(head: Head, format: Format, options: &ReadOptions) -> Self {
        let lines: Vec<&str> = head.row_lines().take(100).collect();
        let is_list = format == Format::AdjacencyList;
        let marks: &[u8] = if is_list { b"\t,;|" } else { b"\t" };
        let is_used = |mark: &u8| lines.iter().any(|line| line.as_bytes().contains(mark));
        let mut separators: Vec<u8> = marks.iter().copied().filter(is_used).collect();
        let has_weights = is_list && options.delimiter.is_none() && lists_weights(&lines);
        let is_numeric = |line: &&str| {
            line.split([' ', '\t', ',', ';', '|', ':', '[', ']', '"'])
                .all(|it| it.is_empty() || it == "->" || is_integer(it))
        };
        let is_numeric = is_list && lines[lines.len() / 2..].iter().all(is_numeric);
        match options.delimiter.and_then(Delimiter::of) {
            Some(Delimiter::Mark(mark)) => separators = vec![mark],
            Some(_) => separators = b" \t".into(),
            None if has_weights => separators = b" \t".into(),
            None if is_numeric => separators = b" \t,;|:[]\"".into(),
            // A name may hold a space only where something else parts the names.
            None if separators.is_empty() => separators = b" \t".into(),
            None => {}
        }
        let every_line = |test: fn(&str) -> bool| is_list && lines.iter().all(|line| test(line));
        let has_colon = every_line(|line| line.contains(": ") || line.trim_end().ends_with(':'));
        if has_colon && !separators.contains(&b' ') {
            separators.push(b':');
        }
        let has_arrow = every_line(|line| line.contains(" ->"));
        if has_arrow {
            separators.push(b'>');
        }
        let has_brackets = every_line(|line| line.trim_end().ends_with(']'));
        ListSyntax { separators, has_weights, has_arrow, has_colon, has_brackets }
    }

    /// Whether the first line is words such as `node neighbours`.
    fn has_header(&self, head: Head) -> bool {
        let first = head.row_lines().next().unwrap_or_default();
        let words = first.split(|it: char| it.is_ascii() && self.separators.contains(&(it as u8)));
        find_ends(words.clone()).is_some_and(|ends| ends.is_sure)
            || words.take(3).any(names_neighbours)
    }

    /// `word` without the punctuation round it.
    fn name<'a>(&self, word: &'a str, is_first: bool) -> &'a str {
        let mut name = word.trim_matches(is_padding);
        if self.has_colon && is_first {
            name = name.strip_suffix(':').unwrap_or(name);
        }
        // The arrow's head is a separator, which leaves its shaft.
        if self.has_arrow && (is_first || name == "-") {
            name = name.strip_suffix('-').unwrap_or(name).trim_end();
        }
        if self.has_brackets && !is_first {
            name = name.trim_start_matches('[').trim_end_matches(']');
        }
        name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(name)
    }

    /// The name and the weight of one item of a list.
    fn neighbour<'a>(
        &self,
        item: &'a str,
        is_weighted: bool,
    ) -> Result<(&'a str, RowWeight), String> {
        if !self.has_weights {
            return Ok((checked(item)?, RowWeight::Hop));
        }
        let (name, weight) = item.split_once(WEIGHT_MARKS).ok_or("the weight is missing")?;
        let weight = RowWeight::parse_if(is_weighted, weight)?;
        Ok((checked(name)?, weight))
    }
}

/// Whether blanks part several neighbours on a line, and each is two numbers.
fn lists_weights(lines: &[&str]) -> bool {
    let is_weighted = |item: &str| {
        item.split_once(WEIGHT_MARKS)
            .is_some_and(|(name, weight)| is_integer(name) && weight.parse::<f64>().is_ok())
    };
    lines.iter().any(|line| line.split_whitespace().count() > 2)
        && lines.iter().all(|line| line.split_whitespace().skip(1).all(is_weighted))
}

fn checked(name: &str) -> Result<&str, String> {
    let why = match check_name(name) {
        Err(why) => return Err(format!("a name {why}")),
        Ok(name) if name.starts_with('"') && name.matches('"').count() == 1 => {
            "a name is cut inside its quotes: part the names with tabs, and say `delimiter`"
        }
        Ok(name) if name == "{}" || name.starts_with("{'") => {
            "these are an edge's attributes, and no name: save the graph with NetworkX's `nx.write_edgelist(G, FILE)`"
        }
        Ok(name) => return Ok(name),
    };
    Err(why.into())
}
