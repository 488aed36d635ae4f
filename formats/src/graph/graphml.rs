//! GraphML: `<node>`s, named by their ids, and `<edge>`s, with a weight among their `<data>`.
//!
//! Nested graphs are flattened, and ports are ignored. Only XML's five entities and numeric
//! references are expanded. A document type is skipped unread, so nothing is ever fetched.

use std::io::{self, BufRead, Read};

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event as XmlEvent};
use quick_xml::{Reader, XmlVersion};

use super::GraphSink;
use super::cell::check_name;
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::text::{MAX_LINE, Text, excerpt};
use super::weights::{RowWeight, weight_preference};
use crate::{Bytes, Error, Name, Result};

/// The parser holds the name of every open element, so both their number and their length are limited.
const MAX_DEPTH: usize = 256;
const MAX_TAG_NAME: usize = 1024;

/// More than any number needs.
const MAX_WEIGHT_BYTES: usize = 1024;

/// NetworkX declares one key for each type that an attribute's values have.
const MAX_WEIGHT_KEYS: usize = 8;

/// An open element.
enum Element {
    Root,
    /// A `<key>`, and whether it is the weight's.
    Key {
        is_weight: bool,
    },
    Graph {
        directed: bool,
    },
    Node,
    Edge(OpenEdge),
    /// The `<default>` or `<data>` whose text is a weight.
    Weight,
    Other,
}

struct OpenEdge {
    place: Location,
    ends: [String; 2],
    directed: bool,
    weight: Option<String>,
}

/// The edge attribute that is most likely the weight.
struct WeightKey {
    rank: usize,
    name: String,
    ids: Vec<String>,
    default: Option<String>,
}

#[derive(Default)]
struct Document {
    open: Vec<Element>,
    weight_key: Option<WeightKey>,
    /// The text of the open [`Element::Weight`].
    weight: String,
    has_graph: bool,
}

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    output.findings.typed_by = "the GraphML file";
    output.findings.report.columns = "vertices named by their ids".into();
    let mut reader = Reader::from_reader(XmlInput { text, taken: 0, inside_character: 0 });
    reader.config_mut().expand_empty_elements = true;
    let mut document = Document::default();
    let mut buffer = Vec::new();
    let mut is_after_tag = false;
    loop {
        let is_weight = matches!(document.open.last(), Some(Element::Weight));
        let input = reader.get_mut();
        if is_after_tag && !is_weight {
            input.skip_text()?;
        }
        input.taken = 0;
        output.findings.place = Location::Line(input.text.line());
        buffer.clear();
        let event = reader.read_event_into(&mut buffer);
        let event = event.map_err(|cause| malformed(cause, &output.findings))?;
        is_after_tag = matches!(event, XmlEvent::Start(_) | XmlEvent::End(_));
        match event {
            XmlEvent::Start(tag) => document.start(&tag, output)?,
            XmlEvent::End(_) => document.end(output)?,
            XmlEvent::Text(text) if is_weight => document.weight.push_str(&text),
            XmlEvent::CData(text) if is_weight => document.weight.push_str(&text),
            XmlEvent::GeneralRef(name) if is_weight => {
                document.weight.push(name.resolve_char_ref().ok().flatten().unwrap_or('&'));
            }
            XmlEvent::Eof => break,
            _ => {}
        }
        if document.weight.len() > MAX_WEIGHT_BYTES {
            return Err(output.findings.error_here("the weight is too long to be a number"));
        }
    }
    match (document.open.is_empty(), document.has_graph) {
        (true, true) => Ok(()),
        (true, false) => Err(output.findings.error(Location::File, "the GraphML has no <graph>")),
        (false, _) => Err(output
            .findings
            .error_here("the XML ends inside an element: is the file cut short?")),
    }
}

impl Document {
    fn start(&mut self, tag: &BytesStart, output: &mut Emitter<impl GraphSink>) -> Result<()> {
        let findings = &mut output.findings;
        if self.open.len() == MAX_DEPTH || tag.name().as_ref().len() > MAX_TAG_NAME {
            let problem = "the XML is nested too deeply, or an element's name is too long";
            return Err(findings.error_here(problem));
        }
        let element = match (self.open.last(), tag.local_name().as_ref()) {
            (None, "graphml") => Element::Root,
            (Some(Element::Root), "key") => {
                Element::Key { is_weight: self.declare_key(tag, findings)? }
            }
            (Some(Element::Key { is_weight: true }), "default") => Element::Weight,
            (Some(parent @ (Element::Root | Element::Node | Element::Edge(_))), "graph") => {
                if matches!(parent, Element::Root) {
                    self.start_top_graph(findings)?;
                }
                Element::Graph {
                    directed: attribute(tag, "edgedefault", findings)? != "undirected",
                }
            }
            (Some(Element::Graph { .. }), "node") => {
                let id = attribute(tag, "id", findings)?;
                match check_name(&id) {
                    Ok(id) => output.vertex(Name::parse(id), 0)?,
                    Err(why) => findings.bad_row(format_args!("the id {why}"), tag)?,
                }
                Element::Node
            }
            (Some(&Element::Graph { directed }), "edge") => Element::Edge(OpenEdge {
                place: findings.place,
                ends: [attribute(tag, "source", findings)?, attribute(tag, "target", findings)?],
                directed: match attribute(tag, "directed", findings)?.as_str() {
                    "" => directed,
                    word => word == "true" || word == "1",
                },
                weight: None,
            }),
            (Some(Element::Edge(_)), "data") if findings.report.weighted => {
                let key = attribute(tag, "key", findings)?;
                let is_weight = self.weight_key.as_ref().is_some_and(|it| it.ids.contains(&key));
                if is_weight { Element::Weight } else { Element::Other }
            }
            (Some(Element::Graph { .. } | Element::Node), "hyperedge" | "locator") => {
                let problem = "hyperedges and graphs in other files are not read";
                findings.bad_row(problem, tag)?;
                Element::Other
            }
            _ => Element::Other,
        };
        self.open.push(element);
        Ok(())
    }

    fn start_top_graph(&mut self, findings: &mut Findings) -> Result<()> {
        if std::mem::replace(&mut self.has_graph, true) {
            let problem = "a second graph starts here: save the one to read in a file of its own";
            return Err(findings.error_here(problem));
        }
        findings.use_weight_attribute(self.weight_key.as_ref().map(|key| key.name.as_str()))
    }

    /// Says whether the key is, so far, the likeliest to be the weight's.
    fn declare_key(&mut self, tag: &BytesStart, findings: &Findings) -> Result<bool> {
        let id = attribute(tag, "id", findings)?;
        let name = Some(attribute(tag, "attr.name", findings)?).filter(|name| !name.is_empty());
        let name = name.unwrap_or_else(|| id.clone());
        let is_for_edges = ["", "edge", "all"].contains(&attribute(tag, "for", findings)?.as_str());
        let Some(rank) = weight_preference(&name, findings.options).filter(|_| is_for_edges) else {
            return Ok(false);
        };
        match &mut self.weight_key {
            Some(key) if key.name == name && key.ids.len() < MAX_WEIGHT_KEYS => key.ids.push(id),
            Some(key) if key.rank <= rank => return Ok(false),
            _ => self.weight_key = Some(WeightKey { rank, name, ids: vec![id], default: None }),
        }
        Ok(true)
    }

    fn end(&mut self, output: &mut Emitter<impl GraphSink>) -> Result<()> {
        match self.open.pop() {
            Some(Element::Weight) => {
                let weight = Some(std::mem::take(&mut self.weight));
                match (self.open.last_mut(), &mut self.weight_key) {
                    (Some(Element::Edge(edge)), _) => edge.weight = weight,
                    (_, Some(key)) => key.default = weight,
                    _ => {}
                }
                Ok(())
            }
            Some(Element::Edge(edge)) => self.emit(&edge, output),
            _ => Ok(()),
        }
    }

    fn emit(&self, edge: &OpenEdge, output: &mut Emitter<impl GraphSink>) -> Result<()> {
        let findings = &mut output.findings;
        findings.place = edge.place;
        let default = self.weight_key.as_ref().and_then(|key| key.default.as_deref());
        let weight = edge.weight.as_deref().or(default).unwrap_or("").trim();
        let weight = RowWeight::parse_if(findings.report.weighted, weight);
        let problem = match (check_name(&edge.ends[0]), check_name(&edge.ends[1]), weight) {
            (Ok(source), Ok(target), Ok(weight)) => {
                let ends = [source, target].map(Name::parse);
                return output.typed_edge(ends, weight, Some(edge.directed));
            }
            (Err(why), ..) => format!("the source {why}"),
            (_, Err(why), _) => format!("the target {why}"),
            (.., Err(problem)) => problem,
        };
        findings.bad_row(problem, &edge.ends.join(" to "))
    }
}

/// An attribute's value: empty if `tag` has none of that name.
fn attribute(tag: &BytesStart, name: &str, findings: &Findings) -> Result<String> {
    let found = tag.try_get_attribute(name).map_err(|cause| malformed(cause.into(), findings))?;
    let Some(attribute) = found else { return Ok(String::new()) };
    let value = attribute.normalized_value_with(XmlVersion::Implicit1_0, 1, resolve_xml_entity);
    Ok(value.map_err(|cause| malformed(cause, findings))?.into())
}

fn malformed(cause: quick_xml::Error, findings: &Findings) -> Error {
    match cause {
        quick_xml::Error::Io(shared) => {
            let own = std::sync::Arc::into_inner(shared).and_then(|it| it.downcast::<Error>().ok());
            own.unwrap_or_else(|| findings.error_here("the XML cannot be read"))
        }
        cause => {
            let words = cause.to_string();
            findings
                .error_here(format_args!("the XML is malformed: {}", excerpt(&words)))
                .caused_by(cause)
        }
    }
}

/// The text as the XML parser reads it. It holds a whole tag, so a tag's length is limited.
struct XmlInput<'a> {
    text: &'a mut Text,
    /// The bytes that the parser has taken for the current event.
    taken: usize,
    /// How many bytes of the next character it has taken.
    inside_character: usize,
}

impl XmlInput<'_> {
    /// Moves to the next tag, past text of any length, such as an image that yEd has embedded.
    fn skip_text(&mut self) -> Result<()> {
        while self.text.fill_some()? {
            let unread = self.text.unread();
            let tag = unread.find('<');
            self.text.skip(tag.unwrap_or(unread.len()));
            if tag.is_some() {
                break;
            }
        }
        Ok(())
    }
}

impl BufRead for XmlInput<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken > MAX_LINE {
            let problem = format!("a tag is longer than the limit of {}", Bytes(MAX_LINE as u64));
            return Err(io::Error::other(self.text.error(Some(self.text.line()), problem)));
        }
        self.text.fill_some().map_err(io::Error::other)?;
        Ok(&self.text.unread().as_bytes()[self.inside_character..])
    }

    fn consume(&mut self, bytes: usize) {
        self.taken += bytes;
        let end = self.inside_character + bytes;
        let whole = self.text.unread().floor_char_boundary(end);
        self.text.skip(whole);
        self.inside_character = end - whole;
    }
}

impl Read for XmlInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
