//! Reading a graph: each file goes to the reader of its format.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::edge_list;
use super::files::{self, Part, Partition, Role, Skipped};
use super::findings::{Findings, Location};
use super::output::Emitter;
#[cfg(feature = "parquet")]
use super::parquet::{self, OpenTable, ParquetRows};
use super::place::{EarlierFiles, Inside, OpenText, Position, ReadPlace};
use super::sample::SAMPLE_BYTES;
use super::text::{self, Archive, ArchiveMember, Form, Setup, Text, Wait};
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
    let place = sink.take_earlier_place();
    let mut reading = GraphReading {
        setup: Setup {
            memory,
            memory_advice: "raise `memory`, or decompress the file first",
            encoding: encoding.and_then(|name| encoding_rs::Encoding::for_label(name.as_bytes())),
            disk: disk.clone(),
        },
        output: Emitter::new(options, disk, sink),
        position: Position::default(),
        earlier: EarlierFiles {
            parts: listing.parts.iter().filter(|part| part.role == Role::Edges).count(),
            skipped: listing.skipped,
            ..EarlierFiles::default()
        },
    };
    let mut inside = place.map(|place| reading.restore(place));
    for (number, part) in listing.parts.iter().enumerate().skip(reading.position.part) {
        let findings = &mut reading.output.findings;
        findings.partitions = Partition::all_of(&part.path, &listing.root);
        findings.enter(text::shown_path(&part.path));
        match inside.take() {
            Some(inside) => reading.go_on(part, inside)?,
            None => {
                reading.position = Position { part: number, member: None };
                reading.read_file(part)?;
            }
        }
    }
    reading.finish(text::shown_path(&inputs[0]))
}

/// What the files of one graph share.
struct GraphReading<'a, S> {
    setup: Setup,
    output: Emitter<'a, S>,
    position: Position,
    earlier: EarlierFiles,
}

impl<S: GraphSink> GraphReading<'_, S> {
    fn save_if_wanted(&mut self, inside: impl FnOnce() -> Inside) -> Result<()> {
        if !self.output.sink.wants_place() {
            return Ok(());
        }
        let (position, earlier, output) = (self.position, self.earlier.clone(), self.output.save());
        self.output.sink.save_place(ReadPlace { position, earlier, output, inside: inside() })
    }

    /// Takes up all that was known at `place`, and returns what is for its file's reader.
    fn restore(&mut self, place: ReadPlace) -> Inside {
        self.output.restore(place.output);
        (self.position, self.earlier) = (place.position, place.earlier);
        place.inside
    }

    fn read_file(&mut self, part: &Part) -> Result<()> {
        if part.inside.is_none() && is_parquet(&part.path, self.output.findings.options.format)? {
            self.earlier.add_format(Format::Parquet);
            if self.output.findings.options.names.is_some() {
                check_options(Format::Parquet, 1, &mut self.output.findings)?;
            }
            #[cfg(not(feature = "parquet"))]
            return Err(without_parquet(&part.path));
            #[cfg(feature = "parquet")]
            return parquet::begin(&part.path, self.setup.memory, &mut self.output)
                .and_then(|(rows, table)| self.read_table(rows, table));
        }
        let mut text = Text::open(&part.path, None, self.setup.clone())?;
        match (text.archive()?, &part.inside) {
            (Some(archive), _) => {
                let earlier = &mut self.earlier;
                let members = choose_members(part, archive, &self.setup, &mut earlier.skipped)?;
                earlier.parts +=
                    members.iter().filter(|(_, role)| *role == Role::Edges).count() - 1;
                self.read_members(part, members, 0)
            }
            (None, Some(inside)) => {
                Err(text.error(None, format!("this is no archive, so it holds no {inside:?}")))
            }
            (None, None) => self.read_text(&mut text, part.role),
        }
    }

    /// Reads the rest of `part`, in which an earlier read has stopped.
    fn go_on(&mut self, part: &Part, inside: Inside) -> Result<()> {
        let (place, open) = match inside {
            Inside::Text(place, open) => (place, open),
            #[cfg(feature = "parquet")]
            Inside::Parquet(table) => {
                let rows = table.reopen(&part.path, self.setup.memory, self.output.disk)?;
                return self.read_table(rows, table);
            }
        };
        let mut members = Vec::new();
        let number = self.position.member;
        if number.is_some()
            && let Some(archive) = Text::open(&part.path, None, self.setup.clone())?.archive()?
        {
            members = choose_members(part, archive, &self.setup, &mut Skipped::default())?;
        }
        let member = number.and_then(|number| members.get(number)).map(|(it, _)| it.clone());
        let mut text = Text::open_at(&part.path, member, self.setup.clone(), place)?;
        self.output.findings.enter(text.path());
        self.read_rest(&mut text, open)?;
        self.note_form(text.form());
        self.read_members(part, members, number.map_or(0, |number| number + 1))
    }

    fn read_rest(&mut self, text: &mut Text, open: OpenText) -> Result<()> {
        match open {
            OpenText::EdgeList(mut part) => {
                while text.fill_line(Wait::Forever)? {
                    edge_list::read_rows(text, &mut part.layout, &mut self.output)?;
                    let open = || OpenText::EdgeList(part.clone());
                    self.save_if_wanted(|| Inside::Text(text.place(), open()))?;
                }
                edge_list::end_part(*part, &mut self.earlier.edge_list, &mut self.output)
            }
            OpenText::MatrixMarket(mut matrix) => {
                while matrix_market::read_entries(text, &mut matrix, &mut self.output)? {
                    let open = OpenText::MatrixMarket(matrix);
                    self.save_if_wanted(|| Inside::Text(text.place(), open))?;
                }
                Ok(())
            }
        }
    }

    #[cfg(feature = "parquet")]
    fn read_table(&mut self, mut rows: ParquetRows, mut table: OpenTable) -> Result<()> {
        while parquet::read_group(&mut rows, &mut table, &mut self.output)? {
            self.save_if_wanted(|| Inside::Parquet(table.clone()))?;
        }
        Ok(())
    }

    fn read_members(&mut self, part: &Part, members: Members, first: usize) -> Result<()> {
        for (number, (member, role)) in members.into_iter().enumerate().skip(first) {
            self.position.member = Some(number);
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
                self.earlier.has_vertex_file = true;
                edge_list::read_vertices(text, &mut self.output)
            }
        }
    }

    fn read_edges(&mut self, text: &mut Text) -> Result<()> {
        let output = &mut self.output;
        text.head(SAMPLE_BYTES, Wait::Forever)?;
        let head = text.unread();
        let end = head.floor_char_boundary(SAMPLE_BYTES);
        let format = detect::format(&head[..end], text.path(), output.findings.options)
            .map_err(|problem| text.error(None, problem))?;
        check_options(format, self.earlier.parts, &mut output.findings)?;
        if !head.is_empty() {
            self.earlier.add_format(format);
        }
        match format {
            Format::EdgeList | Format::Triples => {
                let part = edge_list::begin_part(text, &mut self.earlier.edge_list, output)?;
                self.read_rest(text, OpenText::EdgeList(Box::new(part)))?;
            }
            Format::AdjacencyList | Format::Sif => adjacency::read(text, format, output)?,
            Format::NTriples => n_triples::read(text, output)?,
            Format::MatrixMarket => {
                let matrix = matrix_market::begin(text, &mut output.findings)?;
                self.read_rest(text, OpenText::MatrixMarket(matrix))?;
            }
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
        self.note_form(text.form());
        Ok(())
    }

    fn note_form(&mut self, Form { encoding, archive, compression, is_guess }: Form) {
        let wrappings = [encoding, archive.map(Archive::name), compression];
        self.earlier.wrappings = wrappings.into_iter().flatten().map(String::from).collect();
        if is_guess {
            let text =
                "the file is not UTF-8, and was read as Windows-1252; `encoding` names another";
            self.output.findings.notice("encoding", Location::File, text);
        }
    }

    fn finish(mut self, input: &Path) -> Result<ReadReport> {
        let EarlierFiles { edge_list, parts, skipped, formats, wrappings, has_vertex_file } =
            std::mem::take(&mut self.earlier);
        let findings = &mut self.output.findings;
        findings.enter(input);
        let edge_list = edge_list.finish(findings);
        let title =
            |format: Format| if format == Format::EdgeList { &*edge_list } else { format.title() };
        let mut words = vec![Vec::from_iter(formats.into_iter().map(title)).join(" and ")];
        words.extend(wrappings);
        words.extend((parts > 1).then(|| format!("{parts} parts")));
        words.extend(has_vertex_file.then(|| "with its .v file".into()));
        findings.report.format = words.join(", ");
        if let Some(notice) = skipped.notice() {
            findings.notice("side files", Location::File, notice);
        }
        self.output.finish()
    }
}

type Members = Vec<(ArchiveMember, Role)>;

/// What is to be read in the archive `part`.
fn choose_members(
    part: &Part,
    archive: Archive,
    setup: &Setup,
    skipped: &mut Skipped,
) -> Result<Members> {
    let all = text::members(&part.path, archive, setup.clone())?;
    files::choose_members(&all, &part.path, part.inside.as_deref(), skipped)
        .map_err(|problem| Error::input(&part.path, None, problem))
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
    if format.declares_vertices() && format != Format::MatrixMarket && findings.so_far.is_bipartite
    {
        return refuse(format!("a {title} file has one set of ids: leave out `bipartite=true`"));
    }
    let has_no_weights = matches!(format, Format::Sif | Format::NTriples);
    if has_no_weights && findings.report.weighted {
        return refuse(format!(
            "`weighted=true` was given, but the format ({title}) has no weights"
        ));
    }
    if options.names.is_some() && !matches!(format, Format::Graphml | Format::Gml) {
        return refuse(format!("`names` goes with GraphML and GML, and the format is {title}"));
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
    let is_so_named = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("parquet"));
    // Spark and Hive leave empty parts.
    Ok(text::starts_like_parquet(&start) || is_so_named && !start.is_empty())
}

#[cfg(not(feature = "parquet"))]
pub fn without_parquet(path: &Path) -> Error {
    Error::input(path, None, "this is Parquet, and hopdb was built without its `parquet` feature")
}
