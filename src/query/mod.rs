//! The one engine that answers questions, in ranks and lengths.
//!
//! Each question starts by resolving a vertex to its *portals*, the labelled vertices that its paths
//! go through (`resolver`). `formats` supplies the bytes and the joins.
//!
//! | module | answers |
//! |---|---|
//! | `pairs` | the distance between two vertices, alone or in batches |
//! | `one_to_all`, `near_by_labels` | the distances between one vertex, or the closest of some, and all |
//! | `cover` | a plain 2-hop label of any vertex |
//! | `nearby`, `path`, `all_paths`, `without_arc` | what takes the graph's arcs |
//! | `diameter` | the longest distance of all |
//! | `patched` | the same joins in an index that has changed |
//! | `mend` | nothing: it works out what a changed edge does to the labels |
//!
//! In a partial index the labels give only a bound, and a `search` finishes the answer.
//!
//! A question about one vertex has a [`Heading`]. A length of [`NO_PATH`] says that there is none.

mod all_paths;
mod cover;
mod diameter;
mod heading;
mod mend;
mod near_by_labels;
mod nearby;
mod one_to_all;
mod pairs;
mod patched;
mod path;
mod resolver;
mod search;
#[cfg(test)]
pub(crate) mod tests;
mod without_arc;

use std::cell::Cell;
use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use hopdb_formats::index::{Access, IndexFile, JoinScratch, Joiner};
use hopdb_formats::{Entry, Rank, Result};
use thread_local::ThreadLocal;

pub use all_paths::PathWalk;
pub use heading::Heading;
pub use hopdb_formats::index::NO_PATH;
pub use mend::{Allowance, Halt, Mender};

/// An open index. Threads can share it.
pub struct Engine {
    pub file: IndexFile,
    joiner: Joiner,
    /// The labels miss the paths that have only these vertices. A twin is left out, since its original
    /// serves any path as well.
    uncovered: Range<Rank>,
    /// Whether the graph may differ from the built one.
    is_changed: bool,
    scratch: ThreadLocal<Cell<Option<Box<Scratch>>>>,
    /// They are collected when a covering label first needs them.
    twin_classes: OnceLock<cover::TwinClasses>,
}

/// What one thread's queries reuse. It passes to a later thread when that one ends.
#[derive(Default)]
struct Scratch {
    join: JoinScratch,
    search: search::SearchScratch,
    label: Vec<Entry>,
}

impl Engine {
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        IndexFile::open(path, access).map(Engine::new)
    }

    pub fn new(file: IndexFile) -> Self {
        let pivots = file.summary().pivots.filter(|&pivots| pivots < file.core());
        Engine {
            joiner: Joiner::fastest(&file),
            uncovered: pivots.map_or(0..0, |pivots| pivots..file.first_twin()),
            is_changed: file.is_changed(),
            scratch: ThreadLocal::new(),
            twin_classes: OnceLock::new(),
            file,
        }
    }

    /// Whether the labels hold all pivots.
    #[inline(always)]
    fn is_full(&self) -> bool {
        self.uncovered.is_empty()
    }

    /// Whether a plain join of the labels gives every distance.
    pub fn has_cover(&self) -> bool {
        self.is_full() && self.file.tally().is_none_or(|tally| tally.broken_entries == 0)
    }

    /// All ranks.
    fn everyone(&self) -> Range<Rank> {
        0..self.file.summary().vertices as Rank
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
}
