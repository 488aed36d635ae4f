//! Follows the file that has the index's name.
//!
//! An update appends to the file, and a build renames another over it. Opening reads only the header,
//! and the digest then shows either. A file's size and times would not do: an update's last write
//! keeps the size, and may come within the same tick of the clock as the one before.
//!
//! Most damage shows only when the damaged part is read. So another file is read whole before it is
//! served, while the earlier one goes on answering.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use hopdb::{ErrorKind, Index};

use super::Reword;
use super::current::{Current, Served};
use super::metrics::Metrics;

pub struct IndexSource {
    pub path: PathBuf,
    pub is_mapped: bool,
    /// Whether each new file is read whole before it is served.
    pub verifies: bool,
}

pub struct Follower {
    pub source: IndexSource,
    pub current: Arc<Current>,
    pub metrics: Arc<Metrics>,
    pub reword: Reword,
    /// The file of the current snapshot. That keeps it open, so no other can take its inode.
    accepted: Option<Stamp>,
    /// The last file that failed its check. It is not read again until it changes.
    refused: Option<Stamp>,
}

/// Who may have changed the file since the last look.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    Anyone,
    /// This server, whose own copies and rebuilds need no check.
    Server,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    /// The device and the inode.
    file: (u64, u64),
    size: u64,
    modified: (i64, i64),
}

impl Stamp {
    fn of(file: Metadata) -> Self {
        let modified = (file.mtime(), file.mtime_nsec());
        Stamp { file: (file.dev(), file.ino()), size: file.size(), modified }
    }
}

impl IndexSource {
    /// The index, and the file that it is in, if there is one.
    fn open(&self) -> (hopdb::Result<Index>, Option<Stamp>) {
        let stamp = || fs::metadata(&self.path).ok().map(Stamp::of);
        loop {
            let before = stamp();
            let open = if self.is_mapped { Index::open } else { Index::open_on_disk };
            let index = open(&self.path);
            if stamp().map(|after| after.file) == before.map(|before| before.file) {
                return (index, before);
            }
        }
    }
}

impl Follower {
    pub fn open(
        source: IndexSource,
        metrics: Arc<Metrics>,
        reword: Reword,
    ) -> anyhow::Result<Self> {
        let (index, stamp) = source.open();
        let index = index?;
        if source.verifies {
            index.verify().context("the index is not served")?;
        }
        announce(&index);
        let current = Arc::new(Current::new(Served::sound(index)));
        Ok(Follower { source, current, metrics, reword, accepted: stamp, refused: None })
    }

    /// Serves the file as it is now, or else notes why not.
    pub fn look(&mut self, writer: Writer) {
        let (opened, stamp) = self.source.open();
        if stamp.is_some() && stamp == self.refused {
            return;
        }
        self.refused = None;
        let same_file = stamp.zip(self.accepted).filter(|(now, then)| now.file == then.file);
        let index = match opened {
            Ok(index) => index,
            Err(error) => return self.refuse(&error, same_file.is_some()),
        };
        let Served { snapshot, problem } = self.current.get();
        let shares = |fact: fn(&Index) -> u64| {
            snapshot.as_ref().is_some_and(|served| fact(&served.index) == fact(&index))
        };
        // An update makes the file longer, and leaves the built entries as they are.
        let is_intact = shares(Index::entry_count)
            && same_file.is_some_and(|(now, then)| now == then || now.size > then.size);
        if is_intact && shares(Index::digest) && problem.is_none() {
            return;
        }
        if writer == Writer::Anyone {
            if self.source.verifies
                && !is_intact
                && let Err(error) = index.verify()
            {
                self.refused = stamp.filter(|_| error.kind() != ErrorKind::Io);
                return self.refuse(&error, same_file.is_some());
            }
            announce(&index);
            self.metrics.reloads.add(1);
        }
        let index = match snapshot.filter(|_| is_intact && writer == Writer::Server) {
            Some(earlier) => index.carrying_on_from(&earlier.index),
            None => index,
        };
        self.accepted = stamp;
        self.current.set(Served::sound(index));
    }

    fn refuse(&mut self, error: &hopdb::Error, is_same_file: bool) {
        let problem = Arc::from((self.reword)(&error.to_string()));
        let mut served = self.current.get();
        // The snapshot's own bytes are gone. To read the map of a file that was cut kills the process.
        if is_same_file && error.kind() != ErrorKind::Io {
            self.accepted = None;
            served.snapshot = None;
        }
        if served.problem.as_ref() != Some(&problem) {
            let outcome = match served.snapshot {
                Some(_) => "the earlier index is still served",
                None => "nothing is served, since the index was overwritten in place",
            };
            tracing::warn!(event = "warning", "{problem}; {outcome}");
        }
        self.current.set(Served { problem: Some(problem), ..served });
    }
}

fn announce(index: &Index) {
    let (vertices, edges) = (index.vertex_count(), index.edge_count());
    let digest = format!("{:016x}", index.digest());
    let message =
        format!("serving {vertices} vertices and {edges} edges, with the digest {digest}");
    tracing::info!(event = "serving", vertices, edges, digest, "{message}");
}
