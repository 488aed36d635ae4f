//! Reading a graph: each file goes to the reader of its format.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::edge_list::{self, EdgeList};
use super::files::{self, Part, Partition, Role, Skipped};
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::sample::SAMPLE_BYTES;
use super::text::{self, Archive, Form, Setup, Text, Wait};
use super::{
    Format, GraphSink, ReadOptions, ReadReport, adjacency, detect, dimacs, gml, graphml,
    matrix_market, metis, n_triples, pajek, tntp,
};
use crate::disk::Disk;
use crate::{Bytes, Error, IoContext, Result};

/// Streams the graph in `inputs` into `sink`, holding no more than `memory`.
pub fn read_graph(
    inputs: &[PathBuf],
    options: &ReadOptions,
    memory: Bytes,
    disk: &Disk,
    sink: &mut impl GraphSink,
) -> Result<ReadReport> {
    let listing = files::list(inputs)?;
    let encoding =
        options.encoding.as_deref().map(text::encoding_name).transpose().map_err(Error::Usage)?;
    let mut reading = GraphReading {
        setup: Setup {
            memory,
            memory_advice: "raise `memory`, or decompress the file first",
            encoding: encoding.and_then(|name| encoding_rs::Encoding::for_label(name.as_bytes())),
            disk: disk.clone(),
        },
        output: Emitter::new(options, disk, sink),
        edge_list: EdgeList::default(),
        parts: listing.parts.iter().filter(|part| part.role == Role::Edges).count(),
        skipped: listing.skipped,
        formats: Vec::new(),
        form: Form::default(),
        has_vertex_file: false,
    };
    for part in &listing.parts {
        reading.output.findings.partitions = Partition::all_of(&part.path, &listing.root);
        reading.read_file(part)?;
    }
    reading.finish(text::shown_path(&inputs[0]))
}

/// What the files of one graph share.
struct GraphReading<'a, S> {
    setup: Setup,
    output: Emitter<'a, S>,
    edge_list: EdgeList,
    /// How many files hold edges.
    parts: usize,
    skipped: Skipped,
    formats: Vec<Format>,
    /// How the last text with edges was stored.
    form: Form,
    has_vertex_file: bool,
}

impl<S: GraphSink> GraphReading<'_, S> {
    fn read_file(&mut self, part: &Part) -> Result<()> {
        let findings = &mut self.output.findings;
        findings.enter(text::shown_path(&part.path));
        if part.inside.is_none() && is_parquet(&part.path, findings.options.format)? {
            self.formats.push(Format::Parquet);
            return read_parquet(&part.path, self.setup.memory, &mut self.output);
        }
        let mut text = Text::open(&part.path, None, self.setup.clone())?;
        match (text.archive()?, &part.inside) {
            (Some(archive), _) => self.read_archive(part, archive),
            (None, Some(inside)) => {
                Err(text.error(None, format!("this is no archive, so it holds no {inside:?}")))
            }
            (None, None) => self.read_text(&mut text, part.role),
        }
    }

    fn read_archive(&mut self, part: &Part, archive: Archive) -> Result<()> {
        let all = text::members(&part.path, archive, self.setup.clone())?;
        let chosen =
            files::choose_members(&all, &part.path, part.inside.as_deref(), &mut self.skipped)
                .map_err(|problem| Error::input(&part.path, None, problem))?;
        self.parts += chosen.iter().filter(|(_, role)| *role == Role::Edges).count() - 1;
        for (member, role) in chosen {
            let mut text = Text::open(&part.path, Some(member), self.setup.clone())?;
            self.output.findings.enter(text.path());
            self.read_text(&mut text, role)?;
        }
        Ok(())
    }

    fn read_text(&mut self, text: &mut Text, role: Role) -> Result<()> {
        match role {
            Role::Edges => self.read_edges(text),
            Role::Properties => read_properties(text, &mut self.output.findings),
            Role::Vertices => {
                self.has_vertex_file = true;
                edge_list::read_vertices(text, &mut self.output)
            }
        }
    }

    fn read_edges(&mut self, text: &mut Text) -> Result<()> {
        let output = &mut self.output;
        text.head(SAMPLE_BYTES, Wait::Forever)?;
        let head = text.unread();
        let end =
            (0..=SAMPLE_BYTES.min(head.len())).rfind(|&at| head.is_char_boundary(at)).unwrap_or(0);
        let format = detect::format(&head[..end], text.path(), output.findings.options)
            .map_err(|problem| text.error(None, problem))?;
        check_options(format, self.parts, &mut output.findings)?;
        if !head.is_empty() {
            self.formats.push(format);
        }
        match format {
            Format::EdgeList | Format::Triples => self.edge_list.read_part(text, output)?,
            Format::AdjacencyList | Format::Sif => adjacency::read(text, format, output)?,
            Format::NTriples => n_triples::read(text, output)?,
            Format::MatrixMarket => matrix_market::read(text, output)?,
            Format::Dimacs => dimacs::read(text, output)?,
            Format::Metis => metis::read(text, output)?,
            Format::Pajek => pajek::read(text, output)?,
            Format::Graphml => graphml::read(text, output)?,
            Format::Gml => gml::read(text, output)?,
            Format::Tntp => tntp::read(text, output)?,
            Format::Parquet => {
                return Err(text.error(None, "Parquet is read from a file, not from a pipe"));
            }
        }
        self.form = text.form();
        if self.form.is_guess {
            let text =
                "the file is not UTF-8, and was read as Windows-1252; `encoding` names another";
            output.findings.notice("encoding", Location::File, text);
        }
        Ok(())
    }

    fn finish(mut self, input: &Path) -> Result<ReadReport> {
        let findings = &mut self.output.findings;
        findings.enter(input);
        let mut titles: Vec<String> = Vec::new();
        let edge_list = self.edge_list.finish(findings);
        for format in self.formats {
            let title = if format == Format::EdgeList { &edge_list } else { format.title() };
            if !titles.iter().any(|other| other == title) {
                titles.push(title.into());
            }
        }
        let Form { encoding, archive, compression, .. } = self.form;
        let mut words = vec![titles.join(" and ")];
        let wrappings = [encoding, archive.map(Archive::name), compression];
        words.extend(wrappings.into_iter().flatten().map(String::from));
        words.extend((self.parts > 1).then(|| format!("{} parts", self.parts)));
        words.extend(self.has_vertex_file.then(|| "with its .v file".into()));
        findings.report.format = words.join(", ");
        if let Some(notice) = self.skipped.notice() {
            findings.notice("side files", Location::File, notice);
        }
        self.output.finish()
    }
}

/// Refuses what cannot be done with a file of this `format`, and points to options that do nothing.
fn check_options(format: Format, parts: usize, findings: &mut Findings) -> Result<()> {
    let options = findings.options;
    let title = format.title();
    let refuse = |problem: String| Err(findings.error(Location::File, problem));
    if format.declares_vertices() && parts > 1 {
        return refuse(format!(
            "a {title} file is a whole graph, and cannot be one of several parts"
        ));
    }
    if format.declares_vertices() && format != Format::MatrixMarket && findings.is_bipartite {
        return refuse(format!("a {title} file has one set of ids: leave out `bipartite=true`"));
    }
    let has_no_weights = matches!(format, Format::Sif | Format::NTriples);
    if has_no_weights && findings.report.weighted {
        return refuse(format!(
            "`weighted=true` was given, but the format ({title}) has no weights"
        ));
    }
    let has_delimiter = options.delimiter.is_some();
    let has_columns = !options.columns.is_empty();
    let is_unused = match format {
        Format::EdgeList | Format::Triples => false,
        Format::AdjacencyList | Format::Sif => has_columns,
        Format::Graphml | Format::Gml | Format::Tntp => has_delimiter || options.header.is_some(),
        _ => has_delimiter || options.header.is_some() || has_columns,
    };
    if is_unused {
        let text = format_args!(
            "`delimiter`, `header=true` and `columns` do not apply to {title}; `format=edge-list` reads the file as a table"
        );
        findings.notice("table options", Location::File, text);
    }
    Ok(())
}

/// Reads Graphalytics' `graph.NAME.directed = false`.
fn read_properties(text: &mut Text, findings: &mut Findings) -> Result<()> {
    while let Some((_, line)) = text.next_line()? {
        if let Some((key, value)) = line.split_once('=')
            && key.starts_with("graph.")
            && key.trim_end().ends_with(".directed")
            && let Ok(directed) = value.trim().parse()
        {
            findings
                .declare(directed, format!("the .properties file says directed = {directed}"))?;
        }
    }
    Ok(())
}

/// Whether `path` is a Parquet file. `format` is the user's word.
pub fn is_parquet(path: &Path, format: Option<Format>) -> Result<bool> {
    // Looking into a pipe would take its first bytes away.
    if path == Path::new("-") || !path.is_file() {
        return Ok(false);
    }
    if let Some(format) = format.filter(|&format| format != Format::Triples) {
        return Ok(format == Format::Parquet);
    }
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(5).read_to_end(&mut start)).cannot("open", path)?;
    Ok(text::starts_like_parquet(&start)
        || start.starts_with(b"PAR") && files::extension(path) == "parquet")
}

#[cfg(feature = "parquet")]
use super::parquet::read as read_parquet;

#[cfg(not(feature = "parquet"))]
fn read_parquet(path: &Path, _: Bytes, _: &mut Emitter<impl GraphSink>) -> Result<()> {
    Err(without_parquet(path))
}

#[cfg(not(feature = "parquet"))]
pub fn without_parquet(path: &Path) -> Error {
    Error::input(path, None, "this is Parquet, and hopdb was built without its `parquet` feature")
}
