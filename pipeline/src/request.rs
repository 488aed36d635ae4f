//! What a caller asks for.

use std::path::PathBuf;
use std::time::Duration;

use hopdb_formats::disk::Disk;
use hopdb_formats::graph::{ReadOptions, ReadReport};
use hopdb_formats::index::{Recipe, Root};
use hopdb_formats::run::BLOCK_BYTES;
use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::Limits;
use hopdb_stages::prepare::rank::RankBy;
use hopdb_stages::prepare::read::RowSink;
use hopdb_stages::prepare::simplify::Graph;
use serde::{Deserialize, Serialize};

/// One build.
pub struct Request<'a> {
    /// Where the graph comes from.
    pub source: Source<'a>,
    /// Where the index goes.
    pub output: PathBuf,
    /// The work directory.
    pub work_dir: PathBuf,
    /// Whether to discard the progress in it.
    pub restart: bool,
    /// Whether to do nothing if the index was built from the same graph with the same options.
    pub if_changed: bool,
    /// If it is a rebuild, what it is of. The caller then holds the lock of the index.
    pub rebuild: Option<Rebuild>,
    /// What to build.
    pub options: Options,
    /// What to build it with.
    pub resources: Resources<'a>,
}

/// What a resumed build is to do differently.
#[derive(Default)]
pub struct Amendments {
    /// How many pivots the labels hold.
    pub extent: Option<Extent>,
    /// Where the index goes.
    pub output: Option<PathBuf>,
}

/// A build of the graph in the index that it will replace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rebuild {
    /// The digest of that index.
    pub index: u64,
    /// A hash of the changes that are made on the way.
    pub changes: u64,
}

/// Passes a caller's edges to the sink, within so many bytes of memory.
pub type Feed<'a> = Box<dyn FnOnce(&mut RowSink, usize) -> Result<ReadReport> + Send + 'a>;

/// Where a graph comes from.
pub enum Source<'a> {
    /// Files and folders. `-` is standard input.
    Files(Vec<PathBuf>),
    /// The calling program.
    Edges(Feed<'a>),
}

/// How candidates are generated. Every strategy writes the same index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Strategy {
    /// Hop-stepping while the labels grow fast, and then hop-doubling.
    #[default]
    Hybrid,
    /// Each iteration extends paths by one edge.
    Stepping,
    /// Every two iterations double the paths' hops.
    Doubling,
}

/// How many pivots the labels hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extent {
    /// All of them.
    #[default]
    All,
    /// So many of the top ones.
    Pivots(u64),
    /// The most with which the index is no larger than this.
    MaxIndex(Bytes),
}

/// The choices that a work directory remembers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    /// How to read the files.
    pub read: ReadOptions,
    /// How to rank.
    pub rank: RankBy,
    /// Whether every vertex gets a label of its own.
    pub no_reduce: bool,
    /// Whether the index is made as small as can be, for slower queries.
    pub compact: bool,
    /// The number of bit-parallel roots.
    pub roots: usize,
    /// Whether the index stores the arcs.
    pub paths: bool,
    /// Whether the index takes changes.
    pub updatable: bool,
    /// How many pivots the labels hold.
    pub extent: Extent,
    /// How candidates are generated.
    pub strategy: Strategy,
    /// The last iteration of stepping in a hybrid build. The planner chooses if it is not given.
    pub switch_after: Option<u32>,
}

/// The rankings by their numbers in a [`Recipe`].
const RANKINGS: [RankBy; 3] = [RankBy::Sampled, RankBy::Degree, RankBy::Product];

impl Options {
    /// Those that an updatable index was built with.
    pub fn of_recipe(recipe: &Recipe) -> Self {
        let max_index = recipe.max_index.map(|bytes| Extent::MaxIndex(Bytes(bytes)));
        Options {
            rank: RANKINGS[recipe.ranking as usize].clone(),
            no_reduce: recipe.no_reduce,
            compact: recipe.compact,
            updatable: true,
            extent: recipe.pivots.map(Extent::Pivots).or(max_index).unwrap_or_default(),
            ..Options::default()
        }
    }

    /// What the index of `graph` remembers, if it is updatable.
    pub(crate) fn recipe(&self, graph: &Graph) -> Option<Recipe> {
        let (pivots, max_index) = match self.extent {
            Extent::All => (None, None),
            Extent::Pivots(count) => (Some(count), None),
            Extent::MaxIndex(Bytes(cap)) => (None, Some(cap)),
        };
        self.updatable.then_some(Recipe {
            ranking: RANKINGS.iter().position(|rank| *rank == self.rank)? as u64,
            no_reduce: self.no_reduce,
            compact: self.compact,
            bipartite: graph.bipartite,
            pivots,
            max_index,
            spare_bits: Recipe::spare_bits_past(graph.scale.longest_path),
        })
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.roots > Root::MAX_ROOTS {
            return Err(Error::Usage(format!(
                "`bit_parallel` takes at most {} roots",
                Root::MAX_ROOTS
            )));
        }
        if self.compact && self.no_reduce {
            return Err(Error::Usage("`compact` does not go with `reduce=false`".into()));
        }
        if self.roots > 0 && self.extent != Extent::All {
            let problem = "`bit_parallel` does not go with `pivots` or `max_index`";
            return Err(Error::Usage(problem.into()));
        }
        if self.updatable && self.roots > 0 {
            return Err(Error::Usage("`updatable=true` does not go with `bit_parallel`".into()));
        }
        if self.updatable && matches!(self.rank, RankBy::File(_)) {
            let problem = "`updatable=true` does not go with `ranking=file`, since a rebuild would not have the list";
            return Err(Error::Usage(problem.into()));
        }
        if self.switch_after.is_some() && self.strategy != Strategy::Hybrid {
            return Err(Error::Usage("`switch_after` goes with `strategy=hybrid`".into()));
        }
        Ok(())
    }

    /// The first flag that would give another index under `other`. Rank files are compared by content
    /// elsewhere.
    pub(crate) fn difference(&self, other: &Options) -> Option<&'static str> {
        let rank = match (&self.rank, &other.rank) {
            (RankBy::File(_), RankBy::File(_)) => None,
            (RankBy::File(_), _) | (_, RankBy::File(_)) => Some("`ranking=file`"),
            (ours, theirs) => (ours != theirs).then_some("`ranking`"),
        };
        (self.read.difference(&other.read).or(rank))
            .or((self.no_reduce != other.no_reduce).then_some("`reduce=false`"))
            .or((self.compact != other.compact).then_some("`compact`"))
            .or((self.roots != other.roots).then_some("`bit_parallel`"))
            .or((self.updatable != other.updatable).then_some("`updatable=true`"))
            .or((self.paths != other.paths).then_some("`paths=true`"))
            .or((self.extent != other.extent).then_some("`pivots` or `max_index`"))
    }
}

/// What a build may use. None of it affects the index, and all of it may change on resuming.
#[derive(Default)]
pub struct Resources<'a> {
    /// The cap on the process's resident memory.
    pub memory: Option<Bytes>,
    /// The part of it that the process holds beyond an ordinary `hopdb`.
    pub host_memory: Bytes,
    /// The number of worker threads.
    pub threads: Option<usize>,
    /// The disk, with the cancel flag.
    pub disk: Disk,
    /// Where to run the tasks of the iterations and of packing, if not here.
    pub cluster: Option<Box<dyn Cluster + 'a>>,
    /// Thresholds.
    pub tuning: Tuning,
}

/// An engine that calls [`work`](crate::cluster::work) on its workers. It may run an order twice, and must run it again if
/// its worker is lost. An `Err` says what went wrong with the engine itself.
pub trait Cluster {
    /// How many orders it can run at once.
    fn slots(&mut self) -> Result<usize, String>;

    /// Runs `probe` on every worker, and returns each one's name and report.
    fn run_everywhere(&mut self, probe: &str) -> Result<Vec<(String, String)>, String>;

    /// Has `order` run on some worker. It may be held back until the next [`Self::wait`].
    fn submit(&mut self, order: String) -> Result<(), String>;

    /// The report of any submitted order that finishes within `timeout`.
    fn wait(&mut self, timeout: Duration) -> Result<Option<String>, String>;
}

/// Thresholds that tests lower, so that small graphs take the paths of large ones.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tuning {
    /// The stages' thresholds.
    pub limits: Limits,
    /// The size of a run's blocks.
    pub block_bytes: usize,
    /// One side has at most this many runs of `prev`, and as many older ones.
    pub most_runs: usize,
    /// A sweep comes early if there are so many times the entries that it is likely to leave.
    pub sweep_ratio: u64,
    /// A task packs about this many entries.
    pub pack_entries: u64,
    /// How long a task runs before it takes a checkpoint, and between two.
    pub checkpoint_interval: Duration,
    /// Whether a task waits for each commit, so that the disk sees its changes in one order.
    pub waits_for_commits: bool,
    /// How long a worker's failed task waits for its second attempt. Each further pause is tripled.
    pub retry_pause: Duration,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning {
            limits: Limits::default(),
            block_bytes: BLOCK_BYTES,
            most_runs: 24,
            sweep_ratio: 3,
            pack_entries: 1 << 31,
            // Half of the minute that a crash may cost: the rest is for getting to a place where a
            // checkpoint can be taken, and for syncing it.
            checkpoint_interval: Duration::from_secs(30),
            waits_for_commits: false,
            retry_pause: Duration::from_secs(1),
        }
    }
}
