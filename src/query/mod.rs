//! The one engine that answers questions, in ranks and lengths.
//!
//! Each question starts by resolving a vertex to its *portals*, the labelled vertices that its paths
//! go through (`resolver`). `formats` supplies the bytes and the joins.
//!
//! | module | answers |
//! |---|---|
//! | `pairs` | the distance between two vertices, alone or in batches |
//! | `one_to_all` | the distances between one vertex and all |
//! | `cover` | a plain 2-hop label of any vertex |
//! | `ball`, `path` | what takes the graph's arcs |
//!
//! A direction is a [`Side`](hopdb_formats::Side): with `Out` the given vertex is the source of the
//! paths, and with `In` their target. A length of [`NO_PATH`] says that there is none.

mod ball;
mod cover;
mod one_to_all;
mod pairs;
mod path;
mod resolver;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::path::Path;
use std::sync::OnceLock;

use hopdb_formats::index::{Access, IndexFile, JoinScratch, Joiner};
use hopdb_formats::{Error, Result};
use thread_local::ThreadLocal;

pub use hopdb_formats::index::NO_PATH;

/// An open index. Threads can share it.
pub struct Engine {
    pub file: IndexFile,
    joiner: Joiner,
    scratch: ThreadLocal<Cell<Option<Box<Scratch>>>>,
    /// They are collected when a covering label first needs them.
    twin_classes: OnceLock<cover::TwinClasses>,
}

/// What one thread's queries reuse. It passes to a later thread when that one ends.
#[derive(Default)]
struct Scratch {
    join: JoinScratch,
}

impl Engine {
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let file = IndexFile::open(path, access)?;
        let joiner = Joiner::fastest(&file);
        Ok(Engine { file, joiner, scratch: ThreadLocal::new(), twin_classes: OnceLock::new() })
    }

    /// Lends `work` this thread's scratch space. Work that fails may leave it in any state, so then
    /// it is dropped.
    #[inline(always)]
    fn with_scratch<T>(&self, work: impl FnOnce(&mut Scratch) -> Result<T>) -> Result<T> {
        let slot = self.scratch.get_or_default();
        let mut scratch = slot.take().unwrap_or_default();
        let result = work(&mut scratch)?;
        slot.set(Some(scratch));
        Ok(result)
    }

    #[cold]
    fn damaged(&self, problem: &str) -> Error {
        Error::damaged(self.file.path(), problem)
    }
}
