//! The parts of an edge list in a folder.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Skipped, drop_side_files, extension, file_name};
use crate::{Error, IoContext, Result};

/// How deep the partitions of a folder of parts may lie.
const MAX_DEPTH: usize = 16;

/// The files of a folder, which must all be of one kind: a stray file would be read as edges.
pub fn parts(folder: &Path, skipped: &mut Skipped) -> Result<Vec<PathBuf>> {
    let refuse = |problem: String| Err(Error::input(folder, None, problem));
    let mut files = Vec::new();
    walk(folder, 0, &mut files, skipped)?;
    drop_side_files(&mut files, PathBuf::as_path, skipped);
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

fn walk(
    folder: &Path,
    depth: usize,
    files: &mut Vec<PathBuf>,
    skipped: &mut Skipped,
) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(Error::input(folder, None, format!("folders lie more than {MAX_DEPTH} deep")));
    }
    if let Some(table) = table_format(folder) {
        let problem = format!(
            "this is {table} table, whose files may hold deleted rows: export it as plain Parquet"
        );
        return Err(Error::input(folder, None, problem));
    }
    let entries =
        fs::read_dir(folder).and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.cannot("list", folder)?;
    entries.sort();
    for entry in entries {
        let name = file_name(&entry);
        if is_from_a_build(&name, entry.is_dir()) {
            continue;
        }
        if !entry.is_dir() {
            files.push(entry);
        } else if name.starts_with(['_', '.']) && !name.contains('=') {
            skipped.add(&entry);
        } else {
            walk(&entry, depth + 1, files, skipped)?;
        }
    }
    Ok(())
}

/// The kind of table that `folder` is, if a log decides which of its files count.
fn table_format(folder: &Path) -> Option<&'static str> {
    let mut metadata = fs::read_dir(folder.join("metadata")).into_iter().flatten().flatten();
    if folder.join("_delta_log").exists() {
        Some("a Delta")
    } else if folder.join(".hoodie").exists() {
        Some("a Hudi")
    } else {
        metadata.any(|it| file_name(&it.path()).contains(".metadata.json")).then_some("an Iceberg")
    }
}

/// Whether a build wrote this, because its output or its work directory is among the parts.
fn is_from_a_build(name: &str, is_folder: bool) -> bool {
    let is_id = |id: &str| id.len() == 12 && id.bytes().all(|digit| digit.is_ascii_hexdigit());
    match name.split(['-', '.']).collect::<Vec<_>>()[..] {
        ["hopdb", "lock"] | ["hopdb", "manifest", _] | ["hopdb", "dry", "run", _] => true,
        ["hopdb", build, attempt, _, _] if is_id(build) && is_id(attempt) => true,
        _ => !is_folder && [".hop", ".build.json"].iter().any(|end| name.ends_with(end)),
    }
}
