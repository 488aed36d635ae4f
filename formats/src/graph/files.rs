//! From the paths that the user gave to the files that are read.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, IoContext, Result};

const COMPRESSED: [&str; 7] = ["gz", "gzip", "zst", "zstd", "bz2", "xz", "lz4"];

/// How deep the partitions of a folder of parts may lie.
const MAX_DEPTH: usize = 16;

/// What a file is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Edges,
    /// The `.v` beside a Graphalytics `.e`.
    Vertices,
    /// The `.properties` beside it.
    Properties,
}

/// Every file that a read of `inputs` opens, in a fixed order. `-`, for standard input, stays.
pub fn input_files(inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    Ok(with_roles(inputs)?.into_iter().map(|(path, _)| path).collect())
}

pub fn with_roles(inputs: &[PathBuf]) -> Result<Vec<(PathBuf, Role)>> {
    if inputs.is_empty() {
        return Err(Error::Usage("no graph file was given".into()));
    }
    if inputs.iter().filter(|input| *input == Path::new("-")).count() > 1 {
        return Err(Error::Usage("standard input (-) can be read only once".into()));
    }
    let mut files = Vec::new();
    for input in inputs {
        if input != Path::new("-") && fs::metadata(input).cannot("open", input)?.is_dir() {
            files.extend(parts(input)?);
        } else {
            files.push(input.clone());
        }
    }
    let companions: Vec<_> = files.iter().flat_map(|file| companions(file)).collect();
    let taken: HashSet<&PathBuf> = companions.iter().map(|(path, _)| path).collect();
    files.retain(|file| !taken.contains(file));
    Ok(files.into_iter().map(|file| (file, Role::Edges)).chain(companions).collect())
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

fn companions(file: &Path) -> impl Iterator<Item = (PathBuf, Role)> {
    let beside = |extension: &str| {
        let plain = uncompressed(file).with_extension(extension);
        let compressed = COMPRESSED.map(|suffix| {
            PathBuf::from(OsString::from_iter([plain.as_os_str(), ".".as_ref(), suffix.as_ref()]))
        });
        std::iter::once(plain).chain(compressed).find(|path| path.is_file())
    };
    let wanted = [("v", Role::Vertices), ("properties", Role::Properties)];
    let is_graphalytics = extension(file) == "e";
    wanted
        .into_iter()
        .filter(move |_| is_graphalytics)
        .filter_map(move |(it, role)| Some((beside(it)?, role)))
}

/// The files of a folder, which must all be of one kind: a stray file would be read as edges.
fn parts(folder: &Path) -> Result<Vec<PathBuf>> {
    let refuse = |problem: String| Err(Error::input(folder, None, problem));
    if folder.join("_delta_log").exists() {
        return refuse(
            "this is a Delta table, whose files may hold deleted rows: export it as plain Parquet"
                .into(),
        );
    }
    let mut files = Vec::new();
    walk(folder, 0, &mut files)?;
    if files.iter().any(|file| file_name(file).starts_with("out.")) {
        files.retain(|file| {
            !["meta.", "ent."].iter().any(|konect| file_name(file).starts_with(konect))
        });
    }
    let kind = |file: &PathBuf| match extension(file) {
        it if ["v", "properties"].contains(&it.as_str()) => "e".into(),
        it if it.bytes().all(|byte| byte.is_ascii_digit()) => String::new(),
        it => it,
    };
    let Some(first) = files.first() else {
        return refuse("the folder holds no file to read".into());
    };
    match files.iter().find(|file| kind(file) != kind(first)) {
        Some(other) => refuse(format!(
            "the folder holds files of several kinds, such as {:?} and {:?}: name those of the edge list",
            first.file_name().unwrap_or_default(),
            other.file_name().unwrap_or_default()
        )),
        None => Ok(files),
    }
}

fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(Error::input(folder, None, format!("folders lie more than {MAX_DEPTH} deep")));
    }
    let entries =
        fs::read_dir(folder).and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.cannot("list", folder)?;
    entries.sort();
    for entry in entries {
        // Spark's markers and checksums, and the notes beside a download.
        let name = file_name(&entry);
        let extras = ["_", ".", "readme", "license", "licence"];
        if extras.iter().any(|it| name.starts_with(it)) || is_from_a_build(&name) {
            continue;
        }
        if entry.is_dir() { walk(&entry, depth + 1, files)? } else { files.push(entry) }
    }
    Ok(())
}

/// Whether a build wrote this, because its output or its work directory is among the parts.
fn is_from_a_build(name: &str) -> bool {
    let is_id = |id: &str| id.len() == 12 && id.bytes().all(|digit| digit.is_ascii_hexdigit());
    match name.split(['-', '.']).collect::<Vec<_>>()[..] {
        ["hopdb", "lock"] | ["hopdb", "manifest", _] | ["hopdb", "dry", "run", _] => true,
        ["hopdb", build, attempt, _, _] if is_id(build) && is_id(attempt) => true,
        _ => name.ends_with(".hop") || name.ends_with(".build.json"),
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}
