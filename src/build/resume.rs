//! Going on with a build from its work directory alone.

use std::path::{Path, PathBuf};

use hopdb_formats::Bytes;
use hopdb_pipeline::{Extent, Resources};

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
    extent: Option<Extent>,
    resources: Resources<'a>,
    listener: Listener<'a>,
}

impl<'a> Resume<'a> {
    /// The build in `work_dir`, which may have been moved.
    pub fn new(work_dir: impl AsRef<Path>) -> Self {
        Resume {
            work_dir: work_dir.as_ref().into(),
            extent: None,
            resources: Resources::default(),
            listener: Listener::default(),
        }
    }

    shared_setters! {
        default_memory: "what the build had",
        default_threads: "what the build had",
    }

    /// Goes on with no more than the pivots that it had. See [`Builder::pivots`](super::Builder::pivots).
    pub fn pivots(self, count: u64) -> Self {
        Resume { extent: Some(Extent::Pivots(count)), ..self }
    }

    /// Goes on with a cap on the index's size. See [`Builder::max_index`](super::Builder::max_index).
    pub fn max_index(self, bytes: u64) -> Self {
        Resume { extent: Some(Extent::MaxIndex(Bytes(bytes))), ..self }
    }

    /// Finishes the build.
    pub fn run(mut self) -> Result<BuildRecord> {
        let record =
            hopdb_pipeline::resume(&self.work_dir, self.extent, self.resources, &mut |event| {
                self.listener.tell(event)
            })?;
        Ok(BuildRecord::new(&record))
    }
}
