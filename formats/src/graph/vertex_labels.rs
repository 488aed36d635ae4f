//! The labels of a file that numbers its vertices, and gives its edges by those numbers.
//!
//! Labels are the names that a user knows, so they name the vertices if no two are alike. Whether
//! they do must not depend on the memory, so the labels and their hash table move to temporary files
//! when they are large.

use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::GraphSink;
use super::cell::check_name;
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::text::excerpt;
use super::weights::RowWeight;
use crate::disk::Disk;
use crate::{IoContext, Name, Result};

/// What one temporary file holds in memory before it moves to the disk.
const SPOOL_BYTES: usize = 256 << 10;

// Ids and labels share the table, under different hashes.
const ID_SEED: u64 = 0;
const LABEL_SEED: u64 = 1;

fn in_temporary_file<T>(result: io::Result<T>) -> Result<T> {
    result.cannot("use a temporary file in", &std::env::temp_dir())
}

/// Records of `N` texts, to be read again in order.
pub struct Spool<const N: usize> {
    file: BufWriter<SpooledTempFile>,
    records: u64,
}

impl<const N: usize> Spool<N> {
    pub fn new() -> Self {
        Spool { file: BufWriter::new(SpooledTempFile::new(SPOOL_BYTES)), records: 0 }
    }

    pub fn push(&mut self, texts: [&str; N]) -> Result<()> {
        self.records += 1;
        in_temporary_file(texts.iter().try_for_each(|text| {
            self.file.write_all(&(text.len() as u32).to_le_bytes())?;
            self.file.write_all(text.as_bytes())
        }))
    }

    /// Calls `visit` with each record and its offset.
    pub fn replay(
        &mut self,
        disk: &Disk,
        mut visit: impl FnMut(&[String; N], u64) -> Result<()>,
    ) -> Result<()> {
        in_temporary_file(self.file.rewind())?;
        let mut reader = BufReader::new(self.file.get_mut());
        let mut texts = [const { String::new() }; N];
        let mut offset = 0;
        for _ in 0..self.records {
            disk.check_cancelled()?;
            in_temporary_file(texts.iter_mut().try_for_each(|it| read_text(&mut reader, it)))?;
            visit(&texts, offset)?;
            offset += texts.iter().map(|text| 4 + text.len() as u64).sum::<u64>();
        }
        Ok(())
    }
}

fn read_text(reader: &mut impl Read, text: &mut String) -> io::Result<()> {
    let mut length = [0; 4];
    reader.read_exact(&mut length)?;
    text.clear();
    reader.take(u32::from_le_bytes(length).into()).read_to_string(text).map(drop)
}

/// A hash table from texts to offsets. A text is known by its 128-bit hash alone.
struct OffsetTable {
    file: SpooledTempFile,
    slots: u64,
}

/// A hash in two halves, and an offset plus one. All zeros in an empty slot.
type Slot = [u64; 3];

impl OffsetTable {
    fn with_room_for(texts: u64) -> io::Result<Self> {
        let slots = 2 * texts + 1;
        let mut file = SpooledTempFile::new(SPOOL_BYTES);
        file.set_len(slots * size_of::<Slot>() as u64)?;
        Ok(OffsetTable { file, slots })
    }

    /// The offset that `text` has. If it has none, it gets `offered`.
    fn find(&mut self, text: &str, seed: u64, offered: Option<u64>) -> io::Result<Option<u64>> {
        let hash = xxh3_128_with_seed(text.as_bytes(), seed);
        let key = [hash as u64, (hash >> 64) as u64];
        let mut at = key[0] % self.slots;
        loop {
            let place = SeekFrom::Start(at * size_of::<Slot>() as u64);
            let mut slot = Slot::default();
            self.file.seek(place)?;
            self.file.read_exact(bytemuck::bytes_of_mut(&mut slot))?;
            match (slot[2].checked_sub(1), offered) {
                (Some(offset), _) if slot[..2] == key => return Ok(Some(offset)),
                (Some(_), _) => at = (at + 1) % self.slots,
                (None, None) => return Ok(None),
                (None, Some(offset)) => {
                    self.file.seek(place)?;
                    self.file.write_all(bytemuck::bytes_of(&[key[0], key[1], offset + 1]))?;
                    return Ok(None);
                }
            }
        }
    }
}

/// The names of the vertices, by their ids.
pub struct VertexLabels {
    /// Each vertex's id and label.
    vertices: Spool<2>,
    table: OffsetTable,
    are_names: bool,
    found: [String; 2],
}

impl VertexLabels {
    /// `vertices` has ids and labels. An id may come again, with its label or without any.
    pub fn new(mut vertices: Spool<2>, disk: &Disk, findings: &mut Findings) -> Result<Self> {
        let mut table = in_temporary_file(OffsetTable::with_room_for(2 * vertices.records))?;
        let mut are_names = true;
        vertices.replay(disk, |[id, label], offset| {
            let label_offset = Some(offset + 4 + id.len() as u64);
            let same_id = in_temporary_file(table.find(id, ID_SEED, label_offset))?;
            if same_id.is_some() && id == label {
                return Ok(());
            }
            let same_label = in_temporary_file(table.find(label, LABEL_SEED, label_offset))?;
            let refuse = |problem| Err(findings.error(Location::File, problem));
            let [id, label] = [id, label].map(|text| excerpt(text));
            match (same_id, same_label) {
                _ if same_id == same_label => {}
                (Some(_), _) => return refuse(format!("two vertices have the id {id}")),
                _ if findings.options.names.is_some() => {
                    return refuse(format!(
                        "two vertices have the name {label}: `names=id` names them by their ids"
                    ));
                }
                _ => {
                    are_names = false;
                    let text = format_args!(
                        "two vertices have the label {label}, so all are named by their ids"
                    );
                    findings.notice("labels", Location::File, text);
                }
            }
            Ok(())
        })?;
        let naming = match &findings.options.names {
            Some(attribute) => format!("attribute {}", excerpt(attribute)),
            None => if are_names { "labels" } else { "ids" }.into(),
        };
        findings.report.columns = format!("vertices named by their {naming}");
        Ok(VertexLabels { vertices, table, are_names, found: Default::default() })
    }

    /// The names of an edge's ends, unless one of the `ids` is no vertex's.
    pub fn names(&mut self, ids: [&str; 2]) -> Result<Option<[Name<'_>; 2]>> {
        for (id, name) in ids.into_iter().zip(&mut self.found) {
            let Some(offset) = in_temporary_file(self.table.find(id, ID_SEED, None))? else {
                return Ok(None);
            };
            if self.are_names {
                let file = self.vertices.file.get_mut();
                in_temporary_file(file.seek(SeekFrom::Start(offset)))?;
                in_temporary_file(read_text(&mut BufReader::with_capacity(128, file), name))?;
            } else {
                id.clone_into(name);
            }
        }
        Ok(Some(self.found.each_ref().map(|name| Name::parse(name))))
    }

    /// Calls `visit` with the name of every vertex.
    pub fn for_each(
        &mut self,
        disk: &Disk,
        mut visit: impl FnMut(Name) -> Result<()>,
    ) -> Result<()> {
        self.vertices.replay(disk, |[id, label], offset| {
            let first = in_temporary_file(self.table.find(id, ID_SEED, None))?;
            if first != Some(offset + 4 + id.len() as u64) {
                return Ok(());
            }
            visit(Name::parse(if self.are_names { label } else { id }))
        })
    }
}

/// Vertices and edges in any order. They wait until the last vertex has shown its label.
pub struct WaitingGraph {
    /// Each one's id and label.
    nodes: Spool<2>,
    /// Each one's line, source, target, weight, and whether it is directed, if it says.
    edges: Spool<5>,
    has_label: bool,
}

impl WaitingGraph {
    pub fn new() -> Self {
        WaitingGraph { nodes: Spool::new(), edges: Spool::new(), has_label: false }
    }

    /// Without a `label`, its id stands for one.
    pub fn add_vertex(&mut self, id: &str, label: &str, findings: &mut Findings) -> Result<()> {
        self.has_label |= !label.is_empty();
        let label = if label.is_empty() { id } else { label };
        match check_name(id).and(check_name(label)) {
            Ok(label) => self.nodes.push([id, label]),
            Err(why) => findings.bad_row(format_args!("a node's id or label {why}"), label),
        }
    }

    pub fn add_edge(
        &mut self,
        place: Location,
        [source, target]: [&str; 2],
        weight: &str,
        directed: Option<bool>,
    ) -> Result<()> {
        let line = if let Location::Line(line) = place { line.to_string() } else { String::new() };
        let directed = directed.map_or(String::new(), |directed| directed.to_string());
        self.edges.push([&line, source, target, weight, &directed])
    }

    /// Passes all on. An edge that does not say otherwise is as `usually_directed`, if that is given.
    pub fn emit(
        mut self,
        weight_key: Option<&str>,
        usually_directed: Option<bool>,
        output: &mut Emitter<impl GraphSink>,
    ) -> Result<()> {
        let findings = &mut output.findings;
        if let Some(attribute) = findings.options.names.as_deref().filter(|_| !self.has_label) {
            let problem = format_args!(
                "`names` asks for {}, but no node has that attribute",
                excerpt(attribute)
            );
            return Err(findings.error(Location::File, problem));
        }
        let mut labels = VertexLabels::new(self.nodes, output.disk, findings)?;
        findings.use_weight_attribute(weight_key)?;
        self.edges.replay(output.disk, |[line, source, target, weight, directed], _| {
            let findings = &mut output.findings;
            findings.place = line.parse().map_or(Location::File, Location::Line);
            let weight = RowWeight::parse_if(findings.report.weighted, weight);
            let directed = directed.parse().ok().or(usually_directed);
            let problem = match (labels.names([source, target])?, weight) {
                (Some(ends), Ok(weight)) => return output.typed_edge(ends, weight, directed),
                (None, _) => "the edge's source or target is no node's id".into(),
                (_, Err(problem)) => problem,
            };
            findings.bad_row(problem, &format!("source {source} target {target}"))
        })?;
        labels.for_each(output.disk, |name| output.vertex(name, 0))
    }
}
