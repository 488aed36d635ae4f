//! Checks of an index: against itself, and against its graph.
//!
//! A search would need the graph in memory. But distances from one vertex are those of a search
//! exactly if no arc leads to a vertex sooner, and each vertex has an arc that leads to it as soon.
//! That takes only passes over sorted runs: see `arcs` and `proof`.

mod arcs;
mod proof;
mod rows;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use hopdb_formats::disk::Disk;
use hopdb_formats::index::IndexFile;
use hopdb_formats::run::{Lifetime, Run, RunFiles, TupleWriter};
use hopdb_formats::{Bytes, Error as Inner, IoContext, Length, Rank};
use hopdb_pipeline::Budget;

use super::Index;
use crate::query::Engine;
use crate::{ReadOptions, Result};
use arcs::Arcs;
use proof::{Fault, find_fault};

/// The sources that share one pass over the index.
const SOURCES_A_PASS: usize = 16;

/// The cached tables of an index that is not mapped, and the buffers of a few runs.
const BUFFER_BYTES: usize = 6 << 20;

/// The least that reading and sorting a graph can work in.
const LEAST_BYTES: usize = 8 << 20;

impl Index {
    /// Reads the whole file, and checks every checksum and the structure.
    pub fn verify(&self) -> Result<()> {
        Ok(self.file().verify()?)
    }

    /// Checks that this is an index of the graph in `files`, and returns the number of distances
    /// that were compared. A difference is an [`ErrorKind::Input`](crate::ErrorKind::Input) error.
    ///
    /// The two must have the same vertices and as many edges. From each of `sources` vertices spread
    /// over the ranking, the index must give the distance to every vertex that a search would.
    /// Direction and weights are the index's, unless `options` says otherwise.
    ///
    /// It takes at most the memory that a build does by default, and sorts the graph in the
    /// system's temporary directory.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// # let graph = directory.path().join("graph.txt");
    /// std::fs::write(&graph, "a b\nb c\n")?;
    /// assert_eq!(index.verify_graph([&graph], &hopdb::ReadOptions::new(), 3)?, 9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify_graph(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
        sources: usize,
    ) -> Result<u64> {
        self.verify_graph_within(files, options, sources, Budget::new(None, None)?.memory.0)
    }

    /// As [`verify_graph`](Self::verify_graph), within `memory` bytes. That is a cap as in
    /// [`Builder::memory`](crate::Builder::memory).
    pub fn verify_graph_within(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
        sources: usize,
        memory: u64,
    ) -> Result<u64> {
        let budget = Budget::new(Some(Bytes(memory)), None)?;
        // A map's pages would count as resident. But if the file has been replaced, only it is left.
        let unmapped = Index::open_on_disk(self.file().path()).ok();
        let unmapped = unmapped.filter(|index| index.digest() == self.digest());
        let verifier = Verifier::new(unmapped.unwrap_or_else(|| self.share()), budget)?;
        verifier.check_graph(files, options, sources, |_| {})
    }
}

/// Checks an index file within a memory budget, as `hopdb verify` does.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let file = directory.path().join("graph.hop");
/// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
/// # let graph = directory.path().join("graph.txt");
/// # std::fs::write(&graph, "a b\nb c\n")?;
/// let verifier = hopdb::Verifier::open(&file, Some(64 << 20))?.scratch_in(directory.path());
/// verifier.check_file(true)?;
/// verifier.check_graph([&graph], &hopdb::ReadOptions::new(), 3, |warning| eprintln!("{warning}"))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Verifier {
    index: Index,
    budget: Budget,
    /// What every step may hold.
    held: usize,
    /// What is left for tables and sort buffers.
    memory: usize,
    scratch_parent: PathBuf,
    cancel: Arc<AtomicBool>,
}

impl Verifier {
    /// Opens an index. `memory` is a cap as in [`Builder::memory`](crate::Builder::memory), with the
    /// same default. One that is too low for this index is refused here.
    pub fn open(index: impl AsRef<Path>, memory: Option<u64>) -> Result<Self> {
        let budget = Budget::new(memory.map(Bytes), None)?;
        Verifier::new(Index::open_on_disk(index)?, budget)
    }

    fn new(index: Index, budget: Budget) -> Result<Self> {
        // No step holds more than two bits for each vertex.
        let held = BUFFER_BYTES + (index.vertex_count() / 4) as usize;
        let memory = budget.stage_memory().saturating_sub(held);
        let scratch_parent = std::env::temp_dir();
        let verifier =
            Verifier { index, budget, held, memory, scratch_parent, cancel: Arc::default() };
        verifier.require(LEAST_BYTES).map(|()| verifier)
    }

    /// Fails unless `bytes` are left.
    fn require(&self, bytes: usize) -> Result<()> {
        if bytes <= self.memory {
            return Ok(());
        }
        let needed = self.budget.cap_for(Bytes((self.held + bytes) as u64)).0 >> 20;
        let vertices = self.index.vertex_count();
        Err(Inner::Refused(format!("verifying {vertices} vertices needs `memory={needed}M`"))
            .into())
    }

    /// Sorts the graph under `directory`, and not under the system's temporary one.
    pub fn scratch_in(self, directory: impl AsRef<Path>) -> Self {
        Verifier { scratch_parent: directory.as_ref().into(), ..self }
    }

    /// Ends [`Self::check_graph`] with an [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) error
    /// soon after `flag` is set.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        Verifier { cancel: flag, ..self }
    }

    /// As [`Index::verify`]. With `may_map`, a file that fits the memory is mapped, which is faster.
    pub fn check_file(&self, may_map: bool) -> Result<()> {
        let file = self.index.file();
        if may_map && file.summary().bytes <= self.memory as u64 {
            return Index::open(file.path())?.verify();
        }
        self.index.verify()
    }

    /// As [`Index::verify_graph`], and tells `warn` if the index holds a weight as 0.
    pub fn check_graph(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
        sources: usize,
        mut warn: impl FnMut(&str),
    ) -> Result<u64> {
        self.require(self.index.engine.stream_bytes() as usize)?;
        let files: Vec<PathBuf> = files.into_iter().map(|file| file.as_ref().into()).collect();
        let parent = &self.scratch_parent;
        let scratch = tempfile::Builder::new().prefix("hopdb-verify-").tempdir_in(parent);
        let scratch = scratch.cannot("make scratch space in", parent)?;
        let runs = &RunFiles::new(Disk::new(self.cancel.clone()), scratch.path(), "verify".into());
        let file = self.index.file();
        let _scan = file.scan();
        let rows = rows::read(file, &files, options, runs, self.memory)?;
        let threads = self.budget.threads.min(self.memory / LEAST_BYTES);
        let arcs = Arcs::sort(&rows, runs, self.memory, threads)?;
        check_count(file, &arcs, rows.directed)?;
        if !arcs.is_exact && !file.summary().rounded {
            return Err(differs(file, "its weights have more decimals".into()).into());
        }
        let loss = file.summary().rounded.then_some(rows.loss);
        if let Some(ruin) = loss.and_then(|loss| loss.ruin()) {
            return Err(differs(file, ruin).into());
        }

        let vertices = self.index.vertex_count();
        let count = vertices.min(sources as u64);
        for first in (0..count).step_by(SOURCES_A_PASS) {
            let spread = |sample| ((sample * vertices + vertices / 2) / count) as Rank;
            let sources: Vec<_> = (first..count).take(SOURCES_A_PASS).map(spread).collect();
            let stored = store_distances(&self.index.engine, &sources, runs)?;
            for (&source, distances) in sources.iter().zip(stored) {
                if let Some(fault) = find_fault(&arcs, source, &distances, runs, self.memory)? {
                    return Err(differs(file, self.describe(source, fault)?).into());
                }
                runs.remove(&distances)?;
            }
        }
        loss.and_then(|loss| loss.warning()).iter().for_each(|text| warn(text));
        Ok(count * vertices)
    }

    fn describe(&self, source: Rank, fault: Fault) -> Result<String> {
        let index = &self.index;
        let in_units = |length: Length| {
            index.in_units(length).map_or("inf".into(), |distance| distance.to_string())
        };
        let from = index.name(index.handle(source))?;
        let to = index.name(index.handle(fault.target))?;
        let ours = in_units(fault.claimed);
        Ok(match fault.shorter.map(in_units) {
            Some(theirs) => {
                format!("from {from:?} to {to:?} a search finds {theirs} and the index {ours}")
            }
            None => format!("from {from:?} to {to:?} a search finds more than the index's {ours}"),
        })
    }
}

fn check_count(file: &IndexFile, arcs: &Arcs, is_graph_directed: bool) -> Result<(), Inner> {
    let summary = file.summary();
    let expected = summary.edges.saturating_mul(if summary.directed { 1 } else { 2 });
    if arcs.count == expected {
        return Ok(());
    }
    let are_edges = !summary.directed && !is_graph_directed;
    let (noun, ways) = if are_edges { ("edges", 2) } else { ("arcs", 1) };
    let ours = expected / ways;
    let theirs = arcs.count / ways;
    Err(differs(file, format!("the graph has {theirs} {noun} and the index {ours}")))
}

/// For each source, a run of the index's distances by rank, as [`find_fault`] takes them.
fn store_distances(engine: &Engine, sources: &[Rank], runs: &RunFiles) -> Result<Vec<Run>, Inner> {
    let create = |_| TupleWriter::create(runs, "distances", Lifetime::Scratch);
    let mut writers = sources.iter().map(create).collect::<Result<Vec<_>, _>>()?;
    engine.stream_to_all(sources, |lane, length| writers[lane].push([length.wrapping_add(1)]))?;
    writers.into_iter().map(TupleWriter::finish).collect()
}

fn differs(file: &IndexFile, difference: String) -> Inner {
    Inner::input(file.path(), None, format!("not an index of this graph: {difference}"))
}
