//! Reading a graph: each file goes to the reader of its format.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::edge_list::{self, EdgeList};
use super::files::{self, Role};
use super::findings::{Findings, Location};
use super::output::Emitter;
use super::sample::SAMPLE_BYTES;
use super::text::{self, Form, Setup, Text, Wait};
use super::{Format, GraphSink, ReadOptions, ReadReport, detect, dimacs, matrix_market, metis};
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
    let files = files::with_roles(inputs)?;
    let parts = files.iter().filter(|(_, role)| *role == Role::Edges).count();
    let encoding =
        options.encoding.as_deref().map(text::encoding_name).transpose().map_err(Error::Usage)?;
    let open = |path: &Path| {
        let setup = Setup {
            memory,
            memory_advice: "raise `memory`, or decompress the file first",
            encoding: encoding.and_then(|name| encoding_rs::Encoding::for_label(name.as_bytes())),
            disk: disk.clone(),
        };
        Text::open(path, setup)
    };

    let mut output = Emitter::new(options, disk, sink);
    let mut edge_list = EdgeList::default();
    let mut formats = Vec::new();
    let mut form = Form::default();
    for (path, role) in &files {
        output.findings.enter(text::shown_path(path));
        match role {
            Role::Vertices => edge_list::read_vertices(&mut open(path)?, &mut output)?,
            Role::Properties => read_properties(&mut open(path)?, &mut output.findings)?,
            Role::Edges if is_parquet(path, options)? => {
                read_parquet(path, memory, &mut output)?;
                formats.push(Format::Parquet);
            }
            Role::Edges => {
                let mut text = open(path)?;
                formats.push(read_text(&mut text, parts, &mut edge_list, &mut output)?);
                form = text.form();
            }
        }
        formats.dedup();
    }

    let findings = &mut output.findings;
    findings.enter(text::shown_path(&inputs[0]));
    let mut words = vec![match formats[..] {
        [Format::EdgeList] => edge_list.finish(findings),
        [format] => format.title().into(),
        _ => "edge lists and Parquet".into(),
    }];
    words.extend(form.encoding.into_iter().chain(form.compression).map(String::from));
    words.extend((parts > 1).then(|| format!("{parts} parts")));
    words.extend(
        files.iter().any(|(_, role)| *role == Role::Vertices).then(|| "with its .v file".into()),
    );
    findings.report.format = words.join(", ");
    output.finish()
}

fn read_text(
    text: &mut Text,
    parts: usize,
    edge_list: &mut EdgeList,
    output: &mut Emitter<impl GraphSink>,
) -> Result<Format> {
    let options = output.findings.options;
    text.head(SAMPLE_BYTES, Wait::Forever)?;
    let head = text.unread();
    let end =
        (0..=SAMPLE_BYTES.min(head.len())).rfind(|&at| head.is_char_boundary(at)).unwrap_or(0);
    let format = match options.format {
        Some(format) => format,
        None if head.is_empty() => Format::EdgeList,
        None => detect::format(&head[..end], text.path())
            .map_err(|problem| text.error(None, problem))?,
    };
    if format != Format::EdgeList {
        let title = format.title();
        if parts > 1 {
            return Err(text.error(
                None,
                format!("a {title} file is a whole graph, and cannot be one of several parts"),
            ));
        }
        if options.delimiter.is_some() || options.header.is_some() || !options.columns.is_empty() {
            let text = format_args!(
                "`delimiter`, `header=true` and `columns` do not apply to {title}; `format=edge-list` reads the file as a table"
            );
            output.findings.notice("table flags", Location::File, text);
        }
    }
    match format {
        Format::EdgeList => edge_list.read_part(text, output)?,
        Format::MatrixMarket => matrix_market::read(text, output)?,
        Format::Dimacs => dimacs::read(text, output)?,
        Format::Metis => metis::read(text, output)?,
        Format::Parquet => {
            return Err(text.error(None, "Parquet is read from a file, not from a pipe"));
        }
    }
    if text.form().is_guess {
        let text = "the file is not UTF-8, and was read as Windows-1252; `encoding` names another";
        output.findings.notice("encoding", Location::File, text);
    }
    Ok(format)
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

fn is_parquet(path: &Path, options: &ReadOptions) -> Result<bool> {
    // Looking into a pipe would take its first bytes away.
    if path == Path::new("-") || !path.is_file() {
        return Ok(false);
    }
    if let Some(format) = options.format {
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
fn read_parquet(_: &Path, _: Bytes, output: &mut Emitter<impl GraphSink>) -> Result<()> {
    let problem = "this is Parquet, and hopdb was built without its `parquet` feature";
    Err(output.findings.error(Location::File, problem))
}
