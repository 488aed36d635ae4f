//! What a stage may use: files, memory and threads.

use std::ops::Range;

use hopdb_formats::Result;
use hopdb_formats::run::RunFiles;
use hopdb_formats::sort::Sorter;
use serde::{Deserialize, Serialize};

use crate::runtime::journal::Journal;
use crate::runtime::meter::Gauge;
use crate::runtime::shards::shard_bytes;
use crate::runtime::simd::Isa;

/// The resources of one task.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The work directory's runs.
    pub files: &'a RunFiles,
    /// The bytes that the stage may hold, its workers' included.
    pub memory: usize,
    /// How many workers it may start.
    pub threads: usize,
    /// Thresholds.
    pub limits: &'a Limits,
    /// Where it says how far it is.
    pub meter: Gauge<'a>,
    /// What it has done, for checkpoints.
    pub journal: &'a Journal<'a>,
}

impl Context<'_> {
    /// What is left for tables and sort buffers once `overhead` is set aside.
    pub(crate) fn spare(&self, overhead: usize) -> usize {
        self.memory.saturating_sub(overhead).min(self.limits.table_bytes)
    }

    /// The most work in a task that keeps all threads busy.
    pub(crate) fn task_work(&self) -> u64 {
        self.limits.band_work.saturating_mul(self.threads as u64)
    }

    /// One of `sharing` sorters that are alive together. Checkpoints know nothing of it.
    pub(crate) fn sorter(&self, largest: [u64; 3], sharing: usize) -> Result<Sorter> {
        Sorter::new(self.files, largest, self.sort_bytes() / sharing, self.threads)
    }

    /// The memory for sorting, once a stage's few open runs and its shards' are set aside.
    pub(crate) fn sort_bytes(&self) -> usize {
        self.spare((1 << 19) + self.threads * Sorter::THREAD_BYTES + shard_bytes(self))
    }

    /// The context of work that makes up the part `span` of this one's progress.
    pub(crate) fn during(&self, span: Range<f32>) -> Self {
        Context { meter: self.meter.part(span), ..*self }
    }

    /// The same context with `bytes` less memory.
    pub(crate) fn without(&self, bytes: usize) -> Self {
        Context { memory: self.memory.saturating_sub(bytes), ..*self }
    }
}

/// Thresholds that change how a result is reached, never the result. Tests lower them so that small
/// graphs take the paths of large ones.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Limits {
    /// The most memory for a band's tables or a sort's buffer.
    pub table_bytes: usize,
    /// An owner's label or links are read in pieces of about this many entries.
    pub piece_entries: usize,
    /// The most work in one band for each thread, counted in entries of `prev`.
    pub band_work: u64,
    /// What each thread reads of a pass between two chances of a checkpoint.
    pub round_bytes: u64,
    /// Bitset rows are built for a band with this many entries on top pivots.
    pub rows_from: u64,
    /// Such a band has rows for this many blocks of pivots, even if they have few candidates.
    pub least_row_blocks: usize,
    /// Past the top pivots, rows are built for those whose labels have this many entries.
    pub long_label: u64,
    /// Whether every band's candidates go through the external sort.
    pub always_spill: bool,
    /// The vector instructions to use. Another machine chooses its own.
    #[serde(skip, default = "Isa::best")]
    pub isa: Isa,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            table_bytes: usize::MAX,
            piece_entries: 4096,
            // About a minute, unless the core is dense. A worker of a cluster takes no checkpoints.
            band_work: 1_000_000_000,
            // A few seconds.
            round_bytes: 128 << 20,
            rows_from: 20_000,
            least_row_blocks: 1,
            long_label: 24,
            always_spill: false,
            isa: Isa::best(),
        }
    }
}
