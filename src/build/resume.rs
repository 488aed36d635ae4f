//! Going on with a build from its work directory alone.

use std::path::{Path, PathBuf};

use hopdb_formats::Bytes;
use hopdb_pipeline::{Amendments, Extent, Resources};

use super::BuildRecord;
use super::event::Listener;
use super::setters::shared_setters;
use crate::Result;

/// Finishes a stopped build, with the input, options and output that its work directory remembers.
///
/// ```
/// # use std::sync::{Arc, atomic::{AtomicBool, Ordering}};
/// # let directory = tempfile::tempdir()?;
/// # let (file, work) = (directory.path().join("path.hop"), directory.path().join("work"));
/// let stop = Arc::new(AtomicBool::new(false));
/// let stopped = hopdb::Builder::from_edges((0..50).map(|vertex| (vertex, vertex + 1)))
///     .work_dir(&work)
///     .cancel_on(stop.clone())
///     .on_event(|event| {
///         if let hopdb::Event::Iteration(_) = event {
///             stop.store(true, Ordering::Relaxed);
///         }
///     })
///     .build(&file);
/// assert_eq!(stopped.unwrap_err().kind(), hopdb::ErrorKind::Cancelled);
///
/// assert_eq!(hopdb::Resume::new(&work).threads(1).run()?.resumes, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing happens until `run` is called"]
pub struct Resume<'a> {
    work_dir: PathBuf,
    amendments: Amendments,
    resources: Resources<'a>,
    listener: Listener<'a>,
}

impl<'a> Resume<'a> {
    /// The build in `work_dir`, which may have been moved.
    pub fn new(work_dir: impl AsRef<Path>) -> Self {
        Resume {
            work_dir: work_dir.as_ref().into(),
            amendments: Amendments::default(),
            resources: Resources::default(),
            listener: Listener::default(),
        }
    }

    shared_setters! {
        default_memory: "what the build had",
        default_threads: "what the build had",
    }

    /// Goes on with no more than the pivots that it had. See [`Builder::pivots`](super::Builder::pivots).
    pub fn pivots(mut self, count: u64) -> Self {
        self.amendments.extent = Some(Extent::Pivots(count));
        self
    }

    /// Goes on with a cap on the index's size. See [`Builder::max_index`](super::Builder::max_index).
    pub fn max_index(mut self, bytes: u64) -> Self {
        self.amendments.extent = Some(Extent::MaxIndex(Bytes(bytes)));
        self
    }

    /// Writes the index to another path than the build had, which may be on another disk.
    pub fn output(mut self, index: impl AsRef<Path>) -> Self {
        self.amendments.output = Some(index.as_ref().into());
        self
    }

    /// Finishes the build.
    pub fn run(mut self) -> Result<BuildRecord> {
        let record = hopdb_pipeline::resume(
            &self.work_dir,
            self.amendments,
            self.resources,
            &mut |event| self.listener.tell(event),
        )?;
        Ok(BuildRecord::new(&record))
    }
}
