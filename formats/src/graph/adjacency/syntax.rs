//! How the names on the lines of an adjacency list or of SIF are set apart.

use std::collections::HashSet;

use crate::graph::cell::check_name;
use crate::graph::findings::{Findings, Location};
use crate::graph::sample::{Head, is_integer};
use crate::graph::text::{Delimiter, is_padding};
use crate::graph::vocabulary::is_attributes;
use crate::graph::weights::RowWeight;

pub const BLANKS: &[u8] = b" \t";

/// What parts a neighbour from its weight.
const WEIGHT_MARKS: [char; 2] = [',', ':'];

#[derive(Default)]
pub struct ListSyntax {
    pub separators: Vec<u8>,
    /// Whether all names are whole numbers.
    pub is_numeric: bool,
    /// Whether neighbours look like `2,80` or `2:80`, where 80 is the weight.
    pub has_weights: bool,
    /// Whether lines look like `1 -> 2 3`.
    has_arrow: bool,
    /// Whether lines look like `1: 2 3`.
    has_colon: bool,
    /// Whether lists look like `[2, 3]`.
    has_brackets: bool,
}

impl ListSyntax {
    /// In SIF, any tab says that only tabs part the names.
    pub fn of_sif(head: Head, findings: &Findings) -> Self {
        let found =
            if head.row_lines().any(|line| line.trim().contains('\t')) { b"\t" } else { BLANKS };
        ListSyntax { separators: given(findings).unwrap_or(found.into()), ..Self::default() }
    }

    pub fn of_lists(head: Head, findings: &mut Findings) -> Self {
        let without_comment = |line| str::split(line, " # ").next().unwrap_or_default();
        let lines: Vec<&str> = head.row_lines().take(100).map(without_comment).collect();
        let has_weights = findings.options.delimiter.is_none() && lists_weights(&lines);
        let is_numeric = lines[lines.len() / 2..].iter().all(|line| {
            let mut words = line.split([' ', '\t', ',', ';', '|', ':', '[', ']', '"']);
            words.all(|it| it.is_empty() || it == "->" || is_integer(it))
        });
        let every_line = |test: fn(&str) -> bool| lines.iter().all(|line| test(line));
        let has_colon = every_line(|line| line.contains(": ") || line.trim_end().ends_with(':'));
        let has_arrow = every_line(|line| line.contains(" ->"));
        let has_brackets = every_line(|line| line.trim_end().ends_with(']'));
        let mut separators = given(findings).unwrap_or_else(|| match marks_in(&lines) {
            _ if has_weights => BLANKS.into(),
            _ if is_numeric => b" \t,;|:[]\"".into(),
            marks if marks.is_empty() => BLANKS.into(),
            marks if has_colon || has_arrow => marks,
            marks => by_evidence(&lines, marks, findings),
        });
        if has_colon && !separators.contains(&b' ') {
            separators.push(b':');
        }
        if has_arrow {
            separators.push(b'>');
        }
        ListSyntax { separators, is_numeric, has_weights, has_arrow, has_colon, has_brackets }
    }

    /// `word` without the punctuation round it.
    pub fn name<'a>(&self, word: &'a str, is_first: bool) -> &'a str {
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
    pub fn neighbour<'a>(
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

pub fn words<'a>(line: &'a str, separators: &'a [u8]) -> impl Iterator<Item = &'a str> + Clone {
    let words = line.split(|it: char| it.is_ascii() && separators.contains(&(it as u8)));
    words.map(str::trim).filter(|word| !word.is_empty())
}

fn given(findings: &Findings) -> Option<Vec<u8>> {
    Some(match findings.options.delimiter.and_then(Delimiter::of)? {
        Delimiter::Mark(mark) => vec![mark],
        _ => BLANKS.into(),
    })
}

fn marks_in(lines: &[&str]) -> Vec<u8> {
    let is_used = |mark: &u8| lines.iter().any(|line| line.as_bytes().contains(mark));
    b"\t,;|".iter().copied().filter(is_used).collect()
}

/// The `marks` may be parts of names. The right separators make the most neighbours that have lines.
fn by_evidence(lines: &[&str], marks: Vec<u8>, findings: &mut Findings) -> Vec<u8> {
    let listed = |separators: &[u8]| {
        let owners: HashSet<_> = lines.iter().flat_map(|it| words(it, separators).next()).collect();
        let neighbours = lines.iter().flat_map(|line| {
            let owner = words(line, separators).next();
            words(line, separators).filter(move |word| Some(*word) != owner)
        });
        neighbours.filter(|word| owners.contains(word)).collect::<HashSet<_>>().len()
    };
    let blanks = if marks[0] == b'\t' { b"\t" } else { BLANKS };
    // `New York, Boston` has a space beside its mark.
    let is_bare = |word: &str| !word.bytes().last().is_some_and(|last| marks.contains(&last));
    let blanks_fit = lines.iter().any(|line| words(line, blanks).count() > 1)
        && lines.iter().flat_map(|line| words(line, blanks)).all(is_bare);
    if !blanks_fit || marks == blanks {
        return marks;
    }
    let [by_marks, by_blanks] = [&marks[..], blanks].map(listed);
    if by_marks == 0 && by_blanks == 0 {
        let [mark, blank] = [marks[marks.len() - 1], blanks[0]].map(char::from);
        let text = format_args!(
            "the names were split at {mark:?}; if it is a part of them, say `delimiter={blank}`"
        );
        findings.warn("delimiter", Location::File, text);
    }
    if by_blanks > by_marks { blanks.into() } else { marks }
}

/// Whether each neighbour is two numbers. `1 2,3` alone is rather two neighbours.
fn lists_weights(lines: &[&str]) -> bool {
    let is_weighted = |item: &str| {
        item.split_once(WEIGHT_MARKS)
            .is_some_and(|(name, weight)| is_integer(name) && weight.parse::<f64>().is_ok())
    };
    let shows_it = |line: &&str| {
        let mut items = line.split_whitespace().skip(1);
        items.next().is_some_and(|item| item.contains(':')) || items.next().is_some()
    };
    lines.iter().any(shows_it)
        && lines.iter().all(|line| line.split_whitespace().skip(1).all(is_weighted))
}

pub fn checked(name: &str) -> Result<&str, String> {
    let why = match check_name(name) {
        Err(why) => return Err(format!("a name {why}")),
        Ok(name) if name.starts_with('"') && name.matches('"').count() == 1 => {
            "a name is cut inside its quotes: part the names with tabs, and say `delimiter`"
        }
        Ok(name) if is_attributes(name) => {
            "these are an edge's attributes, and no name: save the graph with NetworkX's `nx.write_edgelist(G, FILE)`"
        }
        Ok(name) => return Ok(name),
    };
    Err(why.into())
}
