//! Adjacency lists, `VERTEX NEIGHBOUR...`, and Cytoscape's SIF, `VERTEX RELATION NEIGHBOUR...`.
//!
//! A vertex alone on its line has no edge there. A hub's line can be longer than memory, so lines
//! are read a word at a time. Neither format has a header, and SIF has no comments.

mod syntax;

use super::findings::{Findings, Location};
use super::output::Emitter;
use super::sample::{Head, LineKind, SAMPLE_BYTES};
use super::text::{Text, Wait, excerpt, first_line};
use super::vocabulary::{find_ends, names_neighbours, names_relation};
use super::weights::RowWeight;
use super::{Format, GraphSink};
use crate::{Name, Result};
use syntax::{BLANKS, ListSyntax, checked, words};

pub fn read(text: &mut Text, format: Format, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let findings = &mut output.findings;
    let markers = findings.options.comments.as_deref();
    text.head(SAMPLE_BYTES, Wait::Forever)?;
    let head = Head { text: text.unread(), first_line: 1, markers };
    let is_sif = format == Format::Sif;
    let syntax = if is_sif {
        ListSyntax::of_sif(head, findings)
    } else {
        ListSyntax::of_lists(head, findings)
    };
    if findings.report.weighted && !syntax.has_weights {
        let problem = "`weighted=true` was given, but these lists of neighbours have no weights";
        return Err(findings.error(Location::File, problem));
    }
    if syntax.has_weights && !findings.report.weighted {
        findings.ignore_weights("the number after each neighbour");
    }
    findings.report.columns = "each line's vertex and its neighbours".into();

    let mut lists = Lists { syntax, is_sif, owner: String::new(), word: String::new() };
    let mut skips_header =
        findings.options.header.unwrap_or_else(|| lists.has_header(head, findings));
    let rows_before = findings.report.rows;
    while text.fill_some()? {
        output.findings.place = Location::Line(text.line());
        if lists.skip_comment(text, &mut output.findings)? {
            continue;
        }
        if skips_header {
            skips_header = text.next_line()?.is_some_and(|(_, line)| line.trim().is_empty());
            continue;
        }
        if is_sif
            && lists.syntax.separators == BLANKS
            && output.findings.options.delimiter.is_none()
        {
            lists.look_for_tab(
                text,
                output.findings.report.rows > rows_before,
                &mut output.findings,
            )?;
        }
        lists.read_line(text, output)?;
    }
    Ok(())
}

struct Lists {
    syntax: ListSyntax,
    is_sif: bool,
    owner: String,
    word: String,
}

impl Lists {
    /// Whether the first line is words such as `node neighbours`. It says so if it could be either.
    fn has_header(&self, head: Head, findings: &mut Findings) -> bool {
        let first = head.row_lines().next().unwrap_or_default();
        let mut words = words(first, &self.syntax.separators);
        let ends = find_ends(words.clone());
        let names_ends = ends.is_some();
        let names_lists = !self.is_sif && words.clone().take(3).any(names_neighbours);
        let first = excerpt(first);
        if self.syntax.is_numeric && (names_ends || names_lists) {
            findings.notice(
                "header",
                Location::File,
                format_args!("{first} was taken as a header"),
            );
            return true;
        }
        let is_like_one = if self.is_sif {
            names_ends && words.nth(1).is_some_and(names_relation)
        } else {
            ends.is_some_and(|ends| ends.is_sure)
        };
        if names_lists || is_like_one {
            let taken = if names_lists { "a header" } else { "edges" };
            let text =
                format_args!("{first} was taken as {taken}; say `header=true` or `header=false`");
            findings.warn("header", Location::File, text);
        }
        names_lists
    }

    /// Skips the next line if it is a comment, and says so if it could have been edges.
    fn skip_comment(&self, text: &mut Text, findings: &mut Findings) -> Result<bool> {
        let markers = findings.options.comments.as_deref();
        let kind = LineKind::of(text.unread(), markers);
        let is_strict = self.is_sif && markers.is_none();
        if kind == LineKind::Row || is_strict && kind == LineKind::Marked {
            return Ok(false);
        }
        text.fill_line(Wait::Forever)?;
        if is_strict && words(first_line(text.unread()), b"\t").count() > 2 {
            return Ok(false);
        }
        let line = text.next_line()?.map_or(String::new(), |(_, line)| line.into());
        text.fill_some()?;
        // NetworkX begins with the command that wrote the file, and then the time.
        let is_doubtful = kind == LineKind::Marked
            && !self.syntax.is_numeric
            && !text.unread().starts_with("# GMT");
        if is_doubtful || is_strict && words(&line, &self.syntax.separators).count() > 2 {
            warn_of_comment(&line, findings);
        }
        Ok(true)
    }

    /// A tab anywhere says that only tabs part the names. What was read before cannot be taken back.
    fn look_for_tab(
        &mut self,
        text: &mut Text,
        is_late: bool,
        findings: &mut Findings,
    ) -> Result<()> {
        while !text.unread().contains('\n')
            && text.unread().len() < SAMPLE_BYTES
            && text.refill(Wait::Forever)?
        {}
        if !first_line(text.unread()).trim().contains('\t') {
            return Ok(());
        }
        if is_late {
            let text = "this line has a tab, but all were split at spaces too; say `delimiter=\t` or `delimiter= `";
            findings.warn("delimiter", findings.place, text);
        } else {
            self.syntax.separators = b"\t".into();
        }
        Ok(())
    }

    fn read_line(&mut self, text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
        let Lists { syntax, is_sif, owner, word } = self;
        let markers = output.findings.options.comments.as_deref();
        let has_comments = !*is_sif && syntax.separators.contains(&b' ');
        let mut count = 0;
        let mut skips_rest = false;
        let mut has_owner = false;
        while text.next_word(word, &syntax.separators)? {
            let name = syntax.name(word, count == 0);
            if name.is_empty() || skips_rest {
                continue;
            }
            if has_comments
                && count > 0
                && word.starts_with(|it| markers.unwrap_or("#").contains(it))
            {
                if word.len() > 1 && !syntax.is_numeric && markers.is_none() {
                    warn_of_comment(word, &mut output.findings);
                }
                skips_rest = true;
                continue;
            }
            count += 1;
            let item = match count {
                1 => checked(name).map(|name| (name, RowWeight::Hop)),
                2 if *is_sif => continue,
                _ => syntax.neighbour(name, output.findings.report.weighted),
            };
            match item {
                Ok((name, _)) if count == 1 => {
                    name.clone_into(owner);
                    has_owner = true;
                }
                Ok((name, weight)) => output.edge([&**owner, name].map(Name::parse), weight)?,
                Err(problem) => {
                    skips_rest = count == 1;
                    output.findings.bad_row(problem, word)?;
                }
            }
        }
        match count {
            1 if has_owner => output.vertex(Name::parse(owner), 0),
            2 if *is_sif => {
                let problem = "a SIF line has a source, a relation and targets, and this one has no target (`format=edge-list` reads two columns)";
                output.findings.bad_row(problem, owner)
            }
            _ => Ok(()),
        }
    }
}

fn warn_of_comment(comment: &str, findings: &mut Findings) {
    let text = format_args!(
        "{} was taken as a comment; if such words are names, say `comments=`, and if not, `comments=#%`",
        excerpt(comment)
    );
    findings.warn("marked comment", findings.place, text);
}
