//! GML: nested lists of keys and values, of which `graph`, its `node`s and its `edge`s are read.
//!
//! The keys of a list may come in any order, so an edge may come before its nodes and their labels.
//! The edges therefore wait in a spool until the graph's list is closed.

use std::mem::take;

use super::GraphSink;
use super::findings::{Findings, Location};
use super::numbered::is_fence;
use super::output::Emitter;
use super::text::{MAX_LINE, Text, Wait, excerpt, is_padding};
use super::vertex_labels::WaitingGraph;
use super::weights::weight_preference;
use crate::{Bytes, Error, Result};

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let mut tokens = GmlTokens { text, value: String::new() };
    let mut graph = None;
    let mut key = String::new();
    while let Some(token) = tokens.next_pair(&mut key, Token::End)? {
        match token {
            Token::Open if key == "graph" && graph.is_some() => {
                return Err(tokens.error(
                    "a second graph starts here: save the one to read in a file of its own",
                ));
            }
            Token::Open if key == "graph" => {
                graph = Some(GmlGraph::read(&mut tokens, &mut output.findings)?);
            }
            Token::Open => tokens.skip_list()?,
            _ => {}
        }
    }
    let missing = || output.findings.error(Location::File, "the GML list `graph [` is missing");
    graph.ok_or_else(missing)?.emit(output)
}

struct GmlGraph {
    waiting: WaitingGraph,
    directed: Option<bool>,
    /// Whether some edge says of itself whether it is directed.
    has_typed_edge: bool,
    /// The first edge with a key that may be the weight decides for all.
    weight_key: Option<String>,
}

impl GmlGraph {
    fn read(tokens: &mut GmlTokens, findings: &mut Findings) -> Result<Self> {
        let mut graph = GmlGraph {
            waiting: WaitingGraph::new(),
            directed: None,
            has_typed_edge: false,
            weight_key: None,
        };
        let mut key = String::new();
        while let Some(token) = tokens.next_pair(&mut key, Token::Close)? {
            match (key.as_str(), token) {
                ("node", Token::Open) => graph.read_node(tokens, findings)?,
                ("edge", Token::Open) => graph.read_edge(tokens, findings)?,
                (_, Token::Open) => tokens.skip_list()?,
                ("directed", _) => graph.directed = Some(is_true(&tokens.value)),
                _ => {}
            }
        }
        Ok(graph)
    }

    fn read_node(&mut self, tokens: &mut GmlTokens, findings: &mut Findings) -> Result<()> {
        findings.place = Location::Line(tokens.text.line());
        let [mut id, mut label, mut name] = [const { String::new() }; 3];
        let wanted = findings.options.names.as_deref();
        tokens.for_each_value(|key, value| {
            if key == "id" {
                id.clone_from(value);
            }
            match key {
                _ if key == wanted.unwrap_or("label") => label = take(value),
                // igraph's word for a label.
                "name" if wanted.is_none() => name = take(value),
                _ => {}
            }
        })?;
        self.waiting.add_vertex(&id, if label.is_empty() { &name } else { &label }, findings)
    }

    fn read_edge(&mut self, tokens: &mut GmlTokens, findings: &Findings) -> Result<()> {
        let place = Location::Line(tokens.text.line());
        let [mut source, mut target, mut weight] = [const { String::new() }; 3];
        let mut directed = None;
        let is_decided = self.weight_key.is_some();
        let mut best = usize::MAX;
        tokens.for_each_value(|key, value| match key {
            "source" => source = take(value),
            "target" => target = take(value),
            "directed" => directed = Some(is_true(value)),
            _ if is_decided && self.weight_key.as_deref() == Some(key) => weight = take(value),
            _ if is_decided => {}
            _ => {
                if let Some(rank) = weight_preference(key, findings.options).filter(|&it| it < best)
                {
                    best = rank;
                    self.weight_key = Some(key.into());
                    weight = take(value);
                }
            }
        })?;
        self.has_typed_edge |= directed.is_some();
        self.waiting.add_edge(place, [&source, &target], &weight, directed)
    }

    fn emit(self, output: &mut Emitter<impl GraphSink>) -> Result<()> {
        let findings = &mut output.findings;
        match self.directed {
            Some(directed) => {
                findings
                    .declare(directed, format!("the GML says directed {}", u8::from(directed)))?;
            }
            None => findings.declare(false, "GML is undirected unless it says `directed 1`")?,
        }
        findings.typed_by = "the GML";
        let usually_directed = self.has_typed_edge.then_some(self.directed == Some(true));
        self.waiting.emit(self.weight_key.as_deref(), usually_directed, output)
    }
}

fn is_true(value: &str) -> bool {
    value != "0" && !value.eq_ignore_ascii_case("false")
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    Open,
    Close,
    /// A key, a number or a string, whose text is in [`GmlTokens::value`].
    Value,
    End,
}

struct GmlTokens<'a> {
    text: &'a mut Text,
    value: String,
}

impl GmlTokens<'_> {
    /// Reads a key and the first token of its value. `None` at `last`, which ends the list.
    fn next_pair(&mut self, key: &mut String, last: Token) -> Result<Option<Token>> {
        match self.next()? {
            token if token == last => return Ok(None),
            Token::Value => std::mem::swap(key, &mut self.value),
            Token::End => return Err(self.cut_short()),
            _ => return Err(self.error("a bracket stands where GML has a key")),
        }
        match self.next()? {
            Token::End => Err(self.cut_short()),
            Token::Close => Err(self.error(&format!("the key {} has no value", excerpt(key)))),
            token => Ok(Some(token)),
        }
    }

    /// Reads the rest of a list, and calls `visit` with each key whose value is no list.
    fn for_each_value(&mut self, mut visit: impl FnMut(&str, &mut String)) -> Result<()> {
        let mut key = String::new();
        while let Some(token) = self.next_pair(&mut key, Token::Close)? {
            if token == Token::Open { self.skip_list()? } else { visit(&key, &mut self.value) }
        }
        Ok(())
    }

    fn skip_list(&mut self) -> Result<()> {
        let mut depth = 1u64;
        while depth > 0 {
            match self.next()? {
                Token::Open => depth += 1,
                Token::Close => depth -= 1,
                Token::Value => {}
                Token::End => return Err(self.cut_short()),
            }
        }
        Ok(())
    }

    fn next(&mut self) -> Result<Token> {
        while self.text.fill_some()? {
            let unread = self.text.unread();
            let rest = unread.trim_start_matches(is_padding);
            let (token, length) = match rest.as_bytes().first() {
                _ if rest.len() < unread.len() => {
                    self.text.skip(unread.len() - rest.len());
                    continue;
                }
                Some(b'[') => (Token::Open, Some(1)),
                Some(b']') => (Token::Close, Some(1)),
                Some(b'"') => (Token::Value, rest[1..].find('"').map(|at| at + 2)),
                _ if rest.starts_with('#') || is_fence(rest) => {
                    self.text.next_line()?;
                    continue;
                }
                _ => {
                    (Token::Value, rest.find(|it| is_padding(it) || matches!(it, '[' | ']' | '"')))
                }
            };
            if let Some(length) = length {
                // Strings spell `"`, `&` and what is not ASCII as HTML does.
                let value = rest[..length].trim_matches('"');
                self.value.clear();
                self.value.push_str(&html_escape::decode_html_entities(value));
                self.text.skip(length);
                return Ok(token);
            }
            if rest.len() > MAX_LINE {
                let limit = Bytes(MAX_LINE as u64);
                return Err(self.error(&format!("a value is longer than the limit of {limit}")));
            }
            if !self.text.refill(Wait::Forever)? {
                return Err(self.cut_short());
            }
        }
        Ok(Token::End)
    }

    fn error(&self, problem: &str) -> Error {
        self.text.error(Some(self.text.line()), problem)
    }

    fn cut_short(&self) -> Error {
        self.error("the GML ends inside a list or a string: is the file cut short?")
    }
}
