//! What a stage may use: files, memory and threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hopdb_formats::Result;
use hopdb_formats::run::RunFiles;
use hopdb_formats::sort::Sorter;
use serde::{Deserialize, Serialize};

use crate::runtime::relay::relay_bytes;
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
    pub meter: &'a Meter,
}

impl<'a> Context<'a> {
    /// What is left for tables and sort buffers once `overhead` is set aside.
    pub(crate) fn spare(&self, overhead: usize) -> usize {
        self.memory.saturating_sub(overhead).min(self.limits.table_bytes)
    }

    /// One of `sharing` sorters that are alive together.
    pub(crate) fn sorter(&self, largest: [u64; 3], sharing: usize) -> Result<Sorter<'a>> {
        Sorter::new(self.files, largest, self.sort_bytes() / sharing, self.threads)
    }

    /// The memory for sorting, once a stage's relay and its few open runs are set aside.
    pub(crate) fn sort_bytes(&self) -> usize {
        self.spare((3 << 19) + relay_bytes(self))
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
    /// The most work in one band, counted in entries of `prev`.
    pub band_work: u64,
    /// Bitset rows are built for a band with this many entries on top pivots.
    pub rows_from: u64,
    /// Past the top pivots, rows are built for those whose labels have this many entries.
    pub long_label: u64,
    /// Whether every band takes the spilling plan.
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
            // About a minute on two cores, which is what a crash can cost.
            band_work: 2_000_000_000,
            rows_from: 20_000,
            long_label: 24,
            always_spill: false,
            isa: Isa::best(),
        }
    }
}

/// How far the running task is. Other threads read it.
#[derive(Default)]
pub struct Meter(AtomicU32);

impl Meter {
    /// The share that is done, from 0 to 1.
    pub fn fraction(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    /// Sets the share that is done.
    pub fn set(&self, fraction: f32) {
        self.0.store(fraction.min(1.0).to_bits(), Relaxed);
    }

    /// A loop over `items` items that makes up the part `span` of the task.
    pub(crate) fn pass(&self, span: Range<f32>, items: u64) -> Pass<'_> {
        Pass { meter: self, span, items, done: 0 }
    }
}

pub(crate) struct Pass<'a> {
    meter: &'a Meter,
    span: Range<f32>,
    items: u64,
    done: u64,
}

impl Pass<'_> {
    #[inline(always)]
    pub fn tick(&mut self) {
        self.done += 1;
        if self.done.is_multiple_of(1 << 16) {
            let share = self.done as f32 / self.items as f32;
            self.meter.set(self.span.start + share * (self.span.end - self.span.start));
        }
    }
}
