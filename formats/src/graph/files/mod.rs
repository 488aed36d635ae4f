//! From the paths that the user gave to the files that are read.
//!
//! A path may name a file, a folder of parts, or a file inside an archive: `network.zip/edges.csv`.

mod archive;
mod folder;
mod partitions;

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use archive::choose_members;
pub use partitions::Partition;

use crate::{Error, IoContext, Result};

const COMPRESSED: [&str; 7] = ["gz", "gzip", "zst", "zstd", "bz2", "xz", "lz4"];

/// The extensions of the files beside a Graphalytics `.e`.
const COMPANIONS: [(&str, Role); 2] = [("v", Role::Vertices), ("properties", Role::Properties)];

/// What a file is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Edges,
    /// The `.v` beside a Graphalytics `.e`.
    Vertices,
    /// The `.properties` beside it.
    Properties,
}

/// One file to read.
pub struct Part {
    pub path: PathBuf,
    pub role: Role,
    /// The file or folder inside it that the user named, if it is an archive.
    pub inside: Option<PathBuf>,
}

/// The files to read, and those that lay beside them.
#[derive(Default)]
pub struct InputFiles {
    pub parts: Vec<Part>,
    pub skipped: Skipped,
    /// The folder that all the inputs are in. Folders below it may be partitions.
    pub root: PathBuf,
}

/// Side files: how many there were, and the first few names.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Skipped {
    count: usize,
    names: Vec<String>,
}

impl Skipped {
    pub fn add(&mut self, path: &Path) {
        self.count += 1;
        let name = format!("{:?}", path.file_name().unwrap_or_default());
        if self.names.len() < 8 && !self.names.contains(&name) {
            self.names.push(name);
        }
    }

    pub fn notice(&self) -> Option<String> {
        let more = match self.count - self.names.len() {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        (self.count > 0).then(|| format!("left out as side files: {}{more}", self.names.join(", ")))
    }
}

/// Every file that a read of `inputs` opens, in a fixed order. `-`, for standard input, stays.
pub fn input_files(inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    Ok(list(inputs)?.parts.into_iter().map(|part| part.path).collect())
}

pub fn list(inputs: &[PathBuf]) -> Result<InputFiles> {
    if inputs.is_empty() {
        return Err(Error::Usage("no graph file was given".into()));
    }
    if inputs.iter().filter(|input| *input == Path::new("-")).count() > 1 {
        return Err(Error::Usage("standard input (-) can be read only once".into()));
    }
    let mut listing = InputFiles { root: common_root(inputs), ..InputFiles::default() };
    let edges = |path: PathBuf| Part { path, role: Role::Edges, inside: None };
    for input in inputs {
        if input == Path::new("-") {
            listing.parts.push(edges(input.clone()));
        } else if let Some(archive) = input.ancestors().skip(1).find(|path| path.is_file()) {
            let inside = input.strip_prefix(archive).ok().map(Path::to_owned);
            listing.parts.push(Part { inside, ..edges(archive.into()) });
        } else if fs::metadata(input).cannot("open", input)?.is_dir() {
            listing
                .parts
                .extend(folder::parts(input, &mut listing.skipped)?.into_iter().map(edges));
        } else {
            listing.parts.push(edges(input.clone()));
        }
    }
    let companions: Vec<Part> = listing.parts.iter().flat_map(|it| companions(&it.path)).collect();
    let taken: HashSet<&PathBuf> = companions.iter().map(|part| &part.path).collect();
    listing.parts.retain(|part| !taken.contains(&part.path));
    listing.parts.extend(companions);
    Ok(listing)
}

fn common_root(inputs: &[PathBuf]) -> PathBuf {
    let holds_all = |folder: &&Path| inputs.iter().all(|input| input.starts_with(folder));
    inputs[0].ancestors().find(holds_all).unwrap_or(Path::new("")).into()
}

/// A file's extension in lower case, beneath that of its compression.
pub fn extension(path: &Path) -> String {
    last_extension(&uncompressed(path))
}

fn last_extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn uncompressed(path: &Path) -> PathBuf {
    if COMPRESSED.contains(&last_extension(path).as_str()) {
        path.with_extension("")
    } else {
        path.into()
    }
}

fn companions(file: &Path) -> impl Iterator<Item = Part> {
    let beside = |extension: &str| {
        let plain = uncompressed(file).with_extension(extension);
        let compressed = COMPRESSED.map(|suffix| {
            PathBuf::from(OsString::from_iter([plain.as_os_str(), ".".as_ref(), suffix.as_ref()]))
        });
        std::iter::once(plain).chain(compressed).find(|path| path.is_file())
    };
    let is_graphalytics = extension(file) == "e";
    COMPANIONS
        .into_iter()
        .filter(move |_| is_graphalytics)
        .filter_map(move |(it, role)| Some(Part { path: beside(it)?, role, inside: None }))
}

/// A file's name in lower case.
fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Takes the side files out of `files`: markers, checksums, and the notes beside a download.
fn drop_side_files<T>(files: &mut Vec<T>, path: fn(&T) -> &Path, skipped: &mut Skipped) {
    const NOTES: [&str; 5] = ["readme", "license", "licence", "copying", "citation"];
    let may_be_side = |name: &str| {
        name.starts_with(['_', '.']) || NOTES.iter().any(|note| name.starts_with(note))
    };
    let is_konect = files.iter().any(|file| file_name(path(file)).starts_with("out."));
    let others = files.iter().map(path).filter(|file| !may_be_side(&file_name(file)));
    let kinds: HashSet<String> = others.map(extension).collect();
    files.retain(|file| {
        let name = file_name(path(file));
        let kind = extension(path(file));
        let is_table = ["csv", "tsv", "parquet"].contains(&kind.as_str());
        let is_note = match name.split('.').next().unwrap_or_default() {
            "citation" => !is_table,
            stem => NOTES.contains(&stem) || stem.starts_with("readme") && !is_table,
        };
        // `licensee_edges.csv` is a part, and so is `_2024.csv` among other tables.
        let is_like_a_part =
            is_table && kinds.is_empty() || kinds.contains(&kind) && !kind.is_empty() && !is_note;
        let is_side = name.starts_with('.')
            || may_be_side(&name) && !is_like_a_part
            || is_konect && ["meta.", "ent.", "rel."].iter().any(|it| name.starts_with(it));
        if is_side {
            skipped.add(path(file));
        }
        !is_side
    });
}
