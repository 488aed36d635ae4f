//! Files in, and the edges or the message out.

mod archives;
mod compressed;
mod documents;
mod edge_lists;
mod evidence;
mod headers;
mod mutations;
mod name_rows;
mod numbered;
#[cfg(feature = "parquet")]
mod parquet;
mod parsers;
mod parts;
mod resuming;
mod signs;
mod specifications;

use std::fs;
use std::path::PathBuf;

use super::{Decimal, GraphSink, ReadOptions, ReadReport, read_graph};
use crate::disk::Disk;
use crate::{Bytes, Error, Name, Result};

/// What a read gave: edges as `a>b` or `a>b:2.5`, lone vertices, and the report.
#[derive(Debug, Default)]
struct Collected {
    edges: Vec<String>,
    vertices: Vec<String>,
    report: ReadReport,
    parsers: usize,
}

impl GraphSink for Collected {
    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        self.vertices.push(name.to_string());
        // A mutated count may ask for billions.
        if self.vertices.len() < 10_000 { Ok(()) } else { Err(Error::Cancelled) }
    }

    fn edge(&mut self, source: Name<'_>, target: Name<'_>, length: Option<Decimal>) -> Result<()> {
        for name in [source, target] {
            assert_eq!(name, Name::parse(&name.to_string()), "a text has one `Name`");
        }
        let value = |it: Decimal| format!("{}e{}", it.digits, it.exponent).parse::<f64>().unwrap();
        let length = length.map_or(String::new(), |it| format!(":{}", value(it)));
        self.edges.push(format!("{source}>{target}{length}"));
        Ok(())
    }

    fn parsers(&self) -> usize {
        self.parsers
    }
}

impl Collected {
    fn edges(&self) -> String {
        self.edges.join(" ")
    }

    #[track_caller]
    fn assert_notice(&self, part: &str) {
        let notices = &self.report.notices;
        assert!(notices.iter().any(|it| it.contains(part)), "no {part:?} in {notices:?}");
    }
}

/// Options from flags, as in `"weighted columns=1,2"`.
fn options(flags: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    for flag in flags.split_whitespace() {
        match flag.split_once('=').unwrap_or((flag, "")) {
            ("directed" | "undirected", _) => options.directed = Some(flag == "directed"),
            ("weighted" | "unweighted", _) => options.weighted = Some(flag == "weighted"),
            ("header" | "no-header", _) => options.header = Some(flag == "header"),
            ("bipartite" | "no-bipartite", _) => options.bipartite = Some(flag == "bipartite"),
            ("skip", _) => options.skip_bad_rows = true,
            ("format", name) => options.format = Some(name.parse().unwrap()),
            ("columns", list) => options.columns = list.split(',').map(String::from).collect(),
            ("delimiter", mark) => options.delimiter = mark.parse().ok(),
            ("decimal", mark) => options.decimal = mark.parse().ok(),
            ("comments", markers) => options.comments = Some(markers.into()),
            ("names", attribute) => options.names = Some(attribute.into()),
            ("encoding", label) => options.encoding = Some(label.into()),
            _ => panic!("no flag {flag}"),
        }
    }
    options
}

fn read_paths(paths: &[PathBuf], flags: &str, memory: Bytes) -> Result<Collected> {
    let mut graph = Collected::default();
    graph.report = read_graph(paths, &options(flags), memory, &Disk::default(), &mut graph)?;
    let report = &graph.report;
    assert_eq!(graph.edges.len() as u64, report.rows - report.infinite_weights + report.mirrored);
    Ok(graph)
}

fn folder_of(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

/// Writes `files` into a new folder, and reads `input` in it.
fn read_among(files: &[(&str, &[u8])], input: &str, flags: &str) -> Result<Collected> {
    read_paths(&[folder_of(files).path().join(input)], flags, Bytes::mib(12))
}

fn read_named(name: &str, bytes: impl AsRef<[u8]>, flags: &str) -> Result<Collected> {
    read_among(&[(name, bytes.as_ref())], name, flags)
}

fn read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Collected> {
    read_named("graph", bytes, flags)
}

/// Checks rows of file, flags and outcome. An outcome is the edges, then perhaps ` // ` and part
/// of a notice, or ` ?? ` and part of a warning; or `! ` and part of the error.
#[track_caller]
fn check(name: &str, cases: &[(&str, &str, &str)]) {
    let mut faults = Vec::new();
    for (text, flags, expected) in cases {
        let found = read_named(name, text, flags);
        if found.is_ok() {
            resuming::assert_resumes(&[(name, text.as_bytes())], name, flags);
        }
        let (outcome, warning) = expected.split_once(" ?? ").unwrap_or((expected, ""));
        let (edges, notice) = outcome.split_once(" // ").unwrap_or((outcome, ""));
        let says = |lines: &[String], part: &str| match part {
            "" => lines.is_empty(),
            _ => lines.iter().any(|line| line.contains(part)),
        };
        let is_right = match (&found, expected.strip_prefix("! ")) {
            (Err(error), Some(part)) => error.to_string().contains(part),
            (Ok(graph), None) => {
                graph.edges() == edges
                    && says(&graph.report.warnings, warning)
                    && (says(&graph.report.notices, notice) || !warning.is_empty())
            }
            _ => false,
        };
        if !is_right {
            let found = found
                .map(|it| (it.edges(), it.report.notices, it.report.warnings))
                .map_err(|it| it.to_string());
            faults.push(format!("{text:?} {flags}\n  expected {expected}\n  found {found:?}"));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T>, part: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(part), "no {part:?} in {message:?}");
}
