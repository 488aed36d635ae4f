//! GraphML: `<node>`s, named by their ids or by some `<data>`, and `<edge>`s, with a weight among theirs.
//!
//! Nested graphs are flattened, and ports are ignored. Only XML's five entities and numeric
//! references are expanded. A document type is skipped unread, so nothing is ever fetched.

mod keys;
mod xml;

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event as XmlEvent};

use super::GraphSink;
use super::cell::check_name;
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::text::{Text, excerpt};
use super::vertex_labels::WaitingGraph;
use super::vocabulary::is_among;
use super::weights::RowWeight;
use crate::{Name, Result};
use keys::{Keys, Role};
use xml::{XmlInput, attribute, malformed};

/// The parser holds the name of every open element, so both their number and their length are limited.
const MAX_DEPTH: usize = 256;
const MAX_TAG_NAME: usize = 1024;

/// What the addresses of GraphML's namespace have in common.
const NAMESPACE: &str = "graphml.graphdrawing.org";

/// An open element.
enum Element {
    Root,
    /// A `<key>`, with its role if it has one.
    Key(Option<Role>),
    Graph {
        directed: Option<bool>,
    },
    Node {
        id: String,
        name: Option<String>,
    },
    Edge(OpenEdge),
    /// A `<default>` or `<data>` whose text is a weight or a name.
    Value,
    Other,
}

struct OpenEdge {
    place: Location,
    ends: [String; 2],
    directed: Option<bool>,
    weight: Option<String>,
}

#[derive(Default)]
struct Document {
    open: Vec<Element>,
    keys: Keys,
    /// The text of the open [`Element::Value`].
    value: String,
    has_graph: bool,
    /// The prefixes that stand for GraphML's namespace.
    prefixes: Vec<String>,
    /// All that was read, if an attribute names the vertices.
    waiting: Option<WaitingGraph>,
}

pub fn read(text: &mut Text, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    output.findings.typed_by = "the GraphML file";
    output.findings.report.columns = "vertices named by their ids".into();
    let mut reader = Reader::from_reader(XmlInput::new(text));
    reader.config_mut().expand_empty_elements = true;
    let mut document = Document::default();
    let mut buffer = Vec::new();
    let mut is_after_tag = false;
    loop {
        let is_value = matches!(document.open.last(), Some(Element::Value));
        let input = reader.get_mut();
        if is_after_tag && !is_value {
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
            XmlEvent::Text(text) if is_value => document.value.push_str(&text),
            XmlEvent::CData(text) if is_value => document.value.push_str(&text),
            XmlEvent::GeneralRef(name) if is_value => match name.resolve_char_ref() {
                Ok(Some(character)) => document.value.push(character),
                _ => document.value.push_str(resolve_xml_entity(&name).unwrap_or("&")),
            },
            XmlEvent::Eof => break,
            _ => {}
        }
        if document.value.len() > Name::MAX_BYTES {
            return Err(output.findings.error_here("the value is too long for a weight or a name"));
        }
    }
    let findings = &output.findings;
    if !document.open.is_empty() {
        return Err(findings.error_here("the XML ends inside an element: is the file cut short?"));
    }
    if !document.has_graph {
        return Err(findings.error(Location::File, "the GraphML has no <graph>"));
    }
    document
        .waiting
        .map_or(Ok(()), |graph| graph.emit(document.keys.name_of(Role::Weight), None, output))
}

impl Document {
    fn start(&mut self, tag: &BytesStart, output: &mut Emitter<impl GraphSink>) -> Result<()> {
        let findings = &mut output.findings;
        if self.open.len() == MAX_DEPTH || tag.name().as_ref().len() > MAX_TAG_NAME {
            let problem = "the XML is nested too deeply, or an element's name is too long";
            return Err(findings.error_here(problem));
        }
        let element = match (self.open.last(), tag.local_name().as_ref()) {
            (None, "graphml") => {
                self.prefixes = own_prefixes(tag);
                Element::Root
            }
            (Some(Element::Other), _) => Element::Other,
            _ if self.is_foreign(tag, findings)? => Element::Other,
            (Some(Element::Root), "key") => Element::Key(self.keys.declare(tag, findings)?),
            (Some(Element::Key(Some(_))), "default") => Element::Value,
            (Some(parent @ (Element::Root | Element::Node { .. } | Element::Edge(_))), "graph") => {
                if matches!(parent, Element::Root) {
                    self.start_top_graph(findings)?;
                }
                let usual = attribute(tag, "edgedefault", findings)?;
                Element::Graph { directed: choice(&usual, ["directed"], ["undirected"], findings) }
            }
            (Some(Element::Graph { .. }), "node") => {
                let id = attribute(tag, "id", findings)?;
                match check_name(&id) {
                    _ if self.waiting.is_some() => {}
                    Ok(id) => output.vertex(Name::parse(id), 0)?,
                    Err(why) => findings.bad_row(format_args!("the id {why}"), tag)?,
                }
                Element::Node { id, name: None }
            }
            (Some(&Element::Graph { directed }), "edge") => {
                let own = attribute(tag, "directed", findings)?;
                Element::Edge(OpenEdge {
                    place: findings.place,
                    ends: [
                        attribute(tag, "source", findings)?,
                        attribute(tag, "target", findings)?,
                    ],
                    directed: choice(&own, ["true", "1"], ["false", "0"], findings).or(directed),
                    weight: None,
                })
            }
            (Some(Element::Edge(_)), "data") if findings.report.weighted => {
                self.data(Role::Weight, tag, findings)?
            }
            (Some(Element::Node { .. }), "data") if self.waiting.is_some() => {
                self.data(Role::Name, tag, findings)?
            }
            (Some(Element::Graph { .. } | Element::Node { .. }), "hyperedge" | "locator") => {
                let problem = "hyperedges and graphs in other files are not read";
                findings.bad_row(problem, tag)?;
                Element::Other
            }
            _ => Element::Other,
        };
        self.open.push(element);
        Ok(())
    }

    /// Whether the element is of another namespace, whatever it is called.
    fn is_foreign(&self, tag: &BytesStart, findings: &Findings) -> Result<bool> {
        let name = tag.name();
        let prefix = name.as_ref().split_once(':').map(|(prefix, _)| prefix);
        if tag.contains("xmlns") {
            let declaration = prefix.map_or("xmlns".into(), |prefix| format!("xmlns:{prefix}"));
            let namespace = attribute(tag, &declaration, findings)?;
            if !namespace.is_empty() {
                return Ok(!namespace.contains(NAMESPACE));
            }
        }
        Ok(prefix.is_some_and(|prefix| !self.prefixes.iter().any(|own| own == prefix)))
    }

    fn data(&self, role: Role, tag: &BytesStart, findings: &Findings) -> Result<Element> {
        let has_role = self.keys.has(role, &attribute(tag, "key", findings)?);
        Ok(if has_role { Element::Value } else { Element::Other })
    }

    fn start_top_graph(&mut self, findings: &mut Findings) -> Result<()> {
        if std::mem::replace(&mut self.has_graph, true) {
            let problem = "a second graph starts here: save the one to read in a file of its own";
            return Err(findings.error_here(problem));
        }
        if findings.options.names.as_deref().is_some_and(|names| names != "id") {
            self.waiting = Some(WaitingGraph::new());
            return Ok(());
        }
        findings.use_weight_attribute(self.keys.name_of(Role::Weight))
    }

    fn end(&mut self, output: &mut Emitter<impl GraphSink>) -> Result<()> {
        match (self.open.pop(), &mut self.waiting) {
            (Some(Element::Value), _) => {
                let value = std::mem::take(&mut self.value);
                match self.open.last_mut() {
                    Some(Element::Edge(edge)) => edge.weight = Some(value),
                    Some(Element::Node { name, .. }) => *name = Some(value),
                    Some(Element::Key(Some(role))) => self.keys.set_default(*role, value),
                    _ => {}
                }
                Ok(())
            }
            (Some(Element::Node { id, name }), Some(graph)) => {
                graph.add_vertex(&id, self.keys.value(Role::Name, &name), &mut output.findings)
            }
            (Some(Element::Edge(edge)), waiting) => {
                let weight = self.keys.value(Role::Weight, &edge.weight);
                let ends = edge.ends.each_ref().map(String::as_str);
                match waiting {
                    Some(graph) => graph.add_edge(edge.place, ends, weight, edge.directed),
                    None => emit(&edge, weight, output),
                }
            }
            _ => Ok(()),
        }
    }
}

fn emit(edge: &OpenEdge, weight: &str, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let findings = &mut output.findings;
    findings.place = edge.place;
    let weight = RowWeight::parse_if(findings.report.weighted, weight);
    let problem = match (check_name(&edge.ends[0]), check_name(&edge.ends[1]), weight) {
        (Ok(source), Ok(target), Ok(weight)) => {
            return output.typed_edge([source, target].map(Name::parse), weight, edge.directed);
        }
        (Err(why), ..) => format!("the source {why}"),
        (_, Err(why), _) => format!("the target {why}"),
        (.., Err(problem)) => problem,
    };
    findings.bad_row(problem, &edge.ends.join(" to "))
}

/// Whether `word` is one of `yes` or of `no`, in any case. Any other is warned of, and says nothing.
fn choice<const N: usize>(
    word: &str,
    yes: [&str; N],
    no: [&str; N],
    findings: &mut Findings,
) -> Option<bool> {
    let [is_yes, is_no] = [yes, no].map(|words| is_among(word.trim(), &words));
    if is_yes || is_no {
        return Some(is_yes);
    }
    if !word.is_empty() && findings.options.directed.is_none() {
        let text = format_args!(
            "{} is no direction, and was ignored; say `directed=true` or `directed=false`",
            excerpt(word)
        );
        findings.warn("direction", findings.place, text);
    }
    None
}

/// The prefix of the `root`, and those that it binds to GraphML's namespace.
fn own_prefixes(root: &BytesStart) -> Vec<String> {
    let bindings = root.attributes().flatten().filter(|it| it.value.contains(NAMESPACE));
    let bound = bindings.filter_map(|it| Some(it.key.as_ref().strip_prefix("xmlns:")?.to_owned()));
    bound.take(8).chain(root.name().as_ref().split_once(':').map(|it| it.0.into())).collect()
}
