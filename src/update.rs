//! Changing an index.
//!
//! The changes are first read into a `batch`. They are then made `in_place`, or else by a `rebuild`.

mod batch;
mod in_place;
mod rebuild;
mod spool;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use hopdb_formats::Error as Inner;
use hopdb_formats::index::{Access, IndexFile, IndexLock, Recipe};
use hopdb_pipeline::{self as pipeline, Budget, Progress, Resources};

use crate::build::edges::CallerEdges;
use crate::build::event::Listener;
use crate::build::setters::shared_setters;
use crate::query::{Engine, Halt};
use crate::{ReadOptions, Result};
use batch::{Batch, Edges};
use in_place::Limits;

/// Adds and removes edges in an index that was built as [updatable](crate::Builder::updatable).
///
/// Removals come first, and all of an update happens or nothing, whatever stops it. An [`Index`](crate::Index)
/// that is open goes on answering for the graph that it opened. A second update waits for the first.
///
/// A new name is a new vertex, and no vertex ever goes. Of parallel edges the shortest counts, so a
/// length is raised by removing the edge and adding it.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let file = directory.path().join("friends.hop");
/// let friends = [("ann", "bo"), ("bo", "cy"), ("ann", "cy")];
/// hopdb::Builder::from_edges(friends).directed(false).updatable(true).build(&file)?;
/// hopdb::Update::new(&file).remove_edges([("cy", "ann")]).add_edges([("cy", "di")]).run()?;
///
/// let index = hopdb::Index::open(&file)?;
/// let distance = index.distance(index.vertex("ann")?, index.vertex("di")?)?;
/// assert_eq!(distance.unwrap().to_u64(), Some(3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing happens until `run` is called"]
pub struct Update<'a> {
    index: PathBuf,
    removals: Vec<Edges<'a>>,
    additions: Vec<Edges<'a>>,
    read: ReadOptions,
    rebuild: bool,
    work_dir: Option<PathBuf>,
    resources: Resources<'a>,
    listener: Listener<'a>,
    /// Tests lower them, so that small changes take the paths of large ones.
    limits: Option<Limits>,
}

/// What an [`Update`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UpdateSummary {
    /// The edges that it added, without those that were there.
    pub added: u64,
    /// The edges that it removed.
    pub removed: u64,
    /// The edges to be removed that were not there.
    pub absent: u64,
    /// Whether it built the index again.
    pub rebuilt: bool,
    /// Whether the changes so far make queries slow or the file large.
    pub is_rebuild_due: bool,
}

impl<'a> Update<'a> {
    /// An update of the index at this path, so far without changes.
    pub fn new(index: impl AsRef<Path>) -> Self {
        Update {
            index: index.as_ref().into(),
            removals: Vec::new(),
            additions: Vec::new(),
            read: ReadOptions::new(),
            rebuild: false,
            work_dir: None,
            resources: Resources::default(),
            listener: Listener::default(),
            limits: None,
        }
    }

    /// Adds the graph in a file or in a folder of parts, with the index's direction and weights. `-` is
    /// standard input.
    pub fn add_file(mut self, path: impl AsRef<Path>) -> Self {
        self.additions.push(Edges::File(path.as_ref().into()));
        self
    }

    /// Removes the edges in a file. It needs no weights.
    pub fn remove_file(mut self, path: impl AsRef<Path>) -> Self {
        self.removals.push(Edges::File(path.as_ref().into()));
        self
    }

    /// Adds edges to an index without weights. They are given as to
    /// [`Builder::from_edges`](crate::Builder::from_edges).
    pub fn add_edges<S: Display, T: Display>(
        mut self,
        edges: impl IntoIterator<Item = (S, T), IntoIter: Send + 'a>,
    ) -> Self {
        self.additions.push(Edges::Given(CallerEdges::unweighted(edges)));
        self
    }

    /// Adds edges to an index with weights. They are given as to
    /// [`Builder::from_weighted_edges`](crate::Builder::from_weighted_edges).
    pub fn add_weighted_edges<S: Display, T: Display, W: Display>(
        mut self,
        edges: impl IntoIterator<Item = (S, T, W), IntoIter: Send + 'a>,
    ) -> Self {
        self.additions.push(Edges::Given(CallerEdges::weighted(edges)));
        self
    }

    /// Removes edges, whatever their weights.
    pub fn remove_edges<S: Display, T: Display>(
        mut self,
        edges: impl IntoIterator<Item = (S, T), IntoIter: Send + 'a>,
    ) -> Self {
        self.removals.push(Edges::Given(CallerEdges::unweighted(edges)));
        self
    }

    /// How to read the files. It cannot give them another direction, weights or sides than the index has.
    pub fn read_options(self, options: &ReadOptions) -> Self {
        Update { read: options.clone(), ..self }
    }

    /// Whether to fold all changes in, by building the changed graph from the index alone. An update
    /// also does that by itself where it is quicker, or where a weight does not fit the index's unit.
    ///
    /// If a rebuild stops, the same update goes on with it, and so does a [`Resume`](crate::Resume).
    pub fn rebuild(self, rebuild: bool) -> Self {
        Update { rebuild, ..self }
    }

    /// Where a rebuild keeps its work. The default is the index's path with `.work` added.
    pub fn work_dir(self, path: impl AsRef<Path>) -> Self {
        Update { work_dir: Some(path.as_ref().into()), ..self }
    }

    shared_setters! {
        default_memory: "half of the machine's or the cgroup's",
        default_threads: "one for each core, for a rebuild",
    }

    /// Makes the changes. They are durable when it returns.
    pub fn run(self) -> Result<UpdateSummary> {
        let Update { index: path, removals, additions, read, resources, mut listener, .. } = self;
        let tell = &mut |event: pipeline::Event<'_>| listener.tell(event);
        let disk = &resources.disk;
        let budget = Budget::new(resources.memory, resources.threads)?;
        let memory = Budget { host: resources.host_memory, ..budget }.stage_memory();
        // Before the lock, which could fail for a reason that would not be the point.
        recipe_of(&IndexFile::open(&path, Access::Within(0))?)?;
        let mut notice = Some(pipeline::Event::Notice(IndexLock::WAITING));
        let lock = &IndexLock::take(&path, disk, || {
            tell(
                notice
                    .take()
                    .unwrap_or(pipeline::Event::Progress(Progress::of_update("wait", None))),
            );
        })?;
        let engine = Engine::new(lock.open(&path, Access::Within(memory / 3))?);
        let recipe = recipe_of(&engine.file)?;
        let reading =
            batch::Reading { index: &engine.file, recipe, options: read.inner(), memory, disk };
        let mut batch = Batch::read(&reading, removals, additions, tell)?;

        let mut summary = None;
        if !self.rebuild {
            let limits =
                self.limits.map_or_else(|| Limits::of(&engine.file, budget, memory), Ok)?;
            match in_place::apply(&engine, lock, recipe, &mut batch, limits, disk, tell) {
                Ok(done) => summary = Some(done),
                Err(Halt::Failed(error)) => return Err(error.into()),
                Err(Halt::Outgrown(why)) => {
                    tell(pipeline::Event::Notice(&format!("rebuilding the index: {why}")));
                }
            }
        }
        drop(engine);
        let summary = match summary {
            Some(summary) => summary,
            None => {
                let work_dir = self.work_dir.unwrap_or_else(|| pipeline::default_work_dir(&path));
                rebuild::run(lock, recipe, batch, work_dir, resources, tell)?
            }
        };
        if summary.absent > 0 {
            let edges = if summary.absent == 1 { "edge" } else { "edges" };
            let were = if summary.absent == 1 { "was" } else { "were" };
            let warning = format!("{} {edges} to be removed {were} not there", summary.absent);
            tell(pipeline::Event::Warning(&warning));
        }
        if summary.is_rebuild_due {
            let notice = "a rebuild is due: the changes so far make queries slower and the file larger, and `rebuild=true` folds them in";
            tell(pipeline::Event::Notice(notice));
        }
        Ok(summary)
    }
}

fn recipe_of(index: &IndexFile) -> Result<Recipe, Inner> {
    index.recipe()?.ok_or_else(|| {
        let path = index.path().display();
        Inner::Refused(format!("{path} takes no changes; build it again with `updatable=true`"))
    })
}
