//! The graph's files, and whether they are still what an earlier process read.

use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use hopdb_formats::graph::input_files;
use hopdb_formats::os_path::OsPath;
use hopdb_formats::{Bytes, Error, IoContext, Result};
use hopdb_stages::prepare::rank::RankBy;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3Default;

use crate::request::{Options, Source};

/// What the manifest remembers of the inputs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Inputs {
    /// The paths that were given, made absolute. There are none for a program's edges.
    pub given: Vec<OsPath>,
    /// The files that they stand for.
    pub files: Vec<InputFile>,
    /// The hash of the rank file's bytes.
    pub rank_file: Option<u64>,
    /// The hash of the rows, once they are read.
    pub digest: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct InputFile {
    #[serde(with = "hopdb_formats::os_path")]
    pub path: PathBuf,
    /// None for a pipe.
    stamp: Option<Stamp>,
}

/// If none of this has changed, neither has the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Stamp {
    size: u64,
    inode: u64,
    modified: (i64, i64),
    changed: (i64, i64),
}

/// How the inputs of a resumed build compare with those that were read.
pub(crate) enum Likeness {
    Same,
    /// Only reading them again can tell. This is the first that may differ.
    Unsure(String),
    Different(String),
}

/// `path` as it can be found from any directory.
pub(crate) fn absolute(path: &Path) -> Result<PathBuf> {
    if path == Path::new("-") {
        Ok(path.into())
    } else {
        std::path::absolute(path).cannot("find", path)
    }
}

impl Inputs {
    pub fn look_at(source: &Source<'_>, options: &Options) -> Result<Self> {
        let paths = match source {
            Source::Files(paths) if paths.is_empty() => {
                return Err(Error::Usage("no graph file was given".into()));
            }
            Source::Files(paths) => &paths[..],
            Source::Edges(_) => &[],
        };
        let files = if paths.is_empty() { Vec::new() } else { input_files(paths)? };
        Ok(Inputs {
            given: paths.iter().map(|path| absolute(path).map(OsPath)).collect::<Result<_>>()?,
            files: files.iter().map(|path| InputFile::look_at(path)).collect::<Result<_>>()?,
            rank_file: rank_file_hash(options)?,
            digest: None,
        })
    }

    /// Whether the graph can be read a second time.
    pub fn can_be_reread(&self) -> bool {
        !self.files.is_empty() && self.files.iter().all(|file| file.stamp.is_some())
    }

    /// The graph, if it can be read a second time.
    pub fn source<'a>(&self) -> Option<Source<'a>> {
        let paths = self.given.iter().map(|path| path.0.clone());
        self.can_be_reread().then(|| Source::Files(paths.collect()))
    }

    /// About the memory that the list of files takes, with the copies made to record and to read it.
    pub fn resident_bytes(&self) -> Bytes {
        let paths =
            self.files.iter().map(|file| &file.path).chain(self.given.iter().map(|path| &path.0));
        Bytes(paths.map(|path| 500 + 5 * path.as_os_str().len() as u64).sum())
    }

    pub fn size(&self) -> Option<u64> {
        self.files
            .iter()
            .map(|file| file.stamp.map(|stamp| stamp.size))
            .sum::<Option<u64>>()
            .filter(|&size| size > 0)
    }

    /// Compares the graph's files with those that `earlier` were.
    pub fn compare(&self, earlier: &Inputs) -> Likeness {
        let name = |file: &InputFile| match file.path.to_str() {
            Some("-") => "the graph on standard input".into(),
            _ => file.path.display().to_string(),
        };
        let then: HashMap<_, _> =
            earlier.files.iter().map(|file| (&file.path, file.stamp)).collect();
        let size = |stamp: &Option<Stamp>| stamp.map(|stamp| stamp.size);
        let resized = |file: &&InputFile| {
            then.get(&file.path).is_some_and(|then| size(then) != size(&file.stamp))
        };
        if let Some(file) = self.files.iter().find(resized) {
            return Likeness::Different(name(file));
        }
        if self.can_be_reread() && self.files == earlier.files {
            return Likeness::Same;
        }
        let suspect = self
            .files
            .iter()
            .find(|file| file.stamp.is_none() || then.get(&file.path) != Some(&file.stamp));
        Likeness::Unsure(suspect.map_or("the input".into(), name))
    }
}

impl InputFile {
    fn look_at(path: &Path) -> Result<Self> {
        let stamp = regular_file(path)?.map(|file| Stamp {
            size: file.len(),
            inode: file.ino(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
        });
        Ok(InputFile { path: absolute(path)?, stamp })
    }
}

/// What the system knows of `path`, unless it is a stream.
fn regular_file(path: &Path) -> Result<Option<fs::Metadata>> {
    if path == Path::new("-") || path.starts_with("/dev/fd") || path == Path::new("/dev/stdin") {
        return Ok(None);
    }
    Ok(Some(fs::metadata(path).cannot("open", path)?).filter(fs::Metadata::is_file))
}

fn rank_file_hash(options: &Options) -> Result<Option<u64>> {
    let RankBy::File(path) = &options.rank else { return Ok(None) };
    if regular_file(path)?.is_none() {
        return Ok(None);
    }
    let mut file = fs::File::open(path).cannot("open", path)?;
    let mut hash = Xxh3Default::new();
    std::io::copy(&mut file, &mut hash).cannot("read", path)?;
    Ok(Some(hash.digest()))
}
