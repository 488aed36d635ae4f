//! The inputs and the output of an iteration, which its stages share.

use std::collections::BTreeMap;

use hopdb_formats::labels::{BUCKETS, LabelRun, Labels, TOP, TOP_WORDS, TopSet, bucket_range};
use hopdb_formats::{Length, Rank};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::iterate::candidates::BLOCKS;
use crate::iterate::stripes::Stripes;

/// The labels that one side's candidates are pruned against.
pub struct Labeling {
    /// The side's own labels.
    pub own: Labels,
    /// The other side's, or the same again in an undirected graph.
    pub opposite: Labels,
    /// The number of vertices.
    pub vertices: Rank,
    /// The owners whose candidates are wanted.
    pub owners: Stripes,
}

/// The inputs of one iteration on one side.
pub struct Iteration {
    /// All the entries so far.
    pub labeling: Labeling,
    /// The side's entries that may be extended: the last iteration's, or all those of `steps`.
    pub prev: Labels,
    /// Each owner's links.
    pub links: Labels,
    /// The distance of every candidate, while the labels grow by distance.
    pub level: Option<u8>,
    /// With a level: for each length from 1, what links of that length extend.
    pub steps: Vec<StepEntries>,
    /// No shortest path is longer.
    pub longest_path: Length,
}

/// The entries that links of one length bring to the level.
pub struct StepEntries {
    /// Runs that hold them, and maybe others.
    pub runs: Labels,
    /// The distance that they have there. A seed has the length itself.
    pub distance: u8,
    /// For a length over 1, that length and the seeds. They tell the few vertices that such a link
    /// leads to, and only those vertices' entries are needed.
    pub far_ends: Option<(u8, Labels)>,
}

/// The candidates that survived pruning.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Survivors {
    /// The survivors, by the start of their stripe, in runs of rising pivots. None is empty.
    pub runs: BTreeMap<Rank, Vec<LabelRun>>,
    /// How many entries were extended, for these owners or for any others.
    #[serde(default)]
    pub extended: u64,
    /// How many distinct candidates there were.
    pub candidates: u64,
    /// How many bands held their `prev` entries in memory.
    pub banded: u32,
    /// How many bands went through the external sort.
    pub spilled: u32,
}

impl Survivors {
    /// How many there are.
    pub fn entries(&self) -> u64 {
        self.runs.values().flatten().map(|run| run.entries).sum()
    }

    /// Adds those of a band of later pivots.
    pub(super) fn add(&mut self, later: Survivors) {
        for (stripe, runs) in later.runs {
            self.runs.entry(stripe).or_default().extend(runs);
        }
        self.extended += later.extended;
        self.candidates += later.candidates;
        self.banded += later.banded;
        self.spilled += later.spilled;
    }
}

/// What a band's candidates are like, and what prunes them.
#[derive(Clone, Copy)]
pub(super) struct Criteria {
    /// The distance of every candidate, if it is known.
    pub level: Option<u8>,
    /// Longer candidates are dropped unseen.
    pub longest: Length,
    /// Whether an entry that the owner already has prunes a candidate with its pivot. In the sweep it
    /// must not, since that entry is the candidate itself.
    pub known_entries: bool,
    /// The candidates on top pivots come from this many entries.
    pub top_entries: u64,
    /// The number of blocks of pivots that have enough candidates to pay for bitset rows.
    pub busy_blocks: usize,
}

impl Criteria {
    pub fn for_sweep(entries: &Labels) -> Self {
        Criteria {
            level: None,
            longest: entries.longest(),
            known_entries: false,
            top_entries: 0,
            busy_blocks: 0,
        }
    }
}

impl Iteration {
    /// The runs that a band reads besides the labels.
    pub(super) fn streamed(&self) -> Labels {
        self.prev.and(&self.links)
    }

    pub(super) fn criteria(&self, context: &Context<'_>) -> Criteria {
        let longest = self.longest_path.min(self.prev.longest() + self.links.longest());
        let top_entries = self.prev.histogram().by_pivot[..TOP_WORDS].iter().sum::<u64>();
        // Most links are short, and lead to only one of the steps' entries.
        let top_entries = top_entries / self.steps.len().max(1) as u64;
        Criteria {
            busy_blocks: self.busy_blocks(context),
            top_entries,
            level: self.level,
            longest: self.level.map_or(longest, Length::from),
            known_entries: true,
        }
    }

    fn busy_blocks(&self, context: &Context<'_>) -> usize {
        /// An entry of `prev` spares tests that cost as much as using so many rows.
        const ROWS_SPARED: u64 = 100;
        /// And as much as making so many bytes of them.
        const BYTES_SPARED: u64 = 32;
        /// Both hold for labels of up to so many entries.
        const USUAL_LABEL: u64 = 128;
        let (Some(level), Some(step)) = (self.level, self.steps.first()) else { return 0 };
        if level == 2 {
            // An owner has few entries yet, and a pivot in a dense core has thousands.
            let labels = self.labeling.opposite.histogram().by_owner;
            let is_long = |bucket: &usize| {
                labels[*bucket] >= context.limits.long_label * bucket_range(*bucket).len() as u64
            };
            let end = (0..BUCKETS).rfind(is_long).map_or(0, |bucket| bucket_range(bucket).end);
            return (end / TOP) as usize;
        }
        let mut by_block = [0; BLOCKS];
        for (bucket, entries) in step.runs.histogram().by_pivot.into_iter().enumerate() {
            if let Some(sum) = by_block.get_mut((bucket_range(bucket).start / TOP) as usize) {
                *sum += entries;
            }
        }
        let label_entries = self.labeling.own.histogram().entries();
        // Each test costs more where the labels are long, and less of a label takes rows.
        let dearness = (label_entries / u64::from(self.labeling.vertices) / USUAL_LABEL).max(1);
        let is_busy = |&(block, entries): &(u64, u64)| {
            let entries = entries * dearness;
            let rows = u64::from(level - 1) * (block + 1) * u64::from(TOP);
            entries * ROWS_SPARED >= label_entries
                && entries * BYTES_SPARED >= rows * size_of::<TopSet>() as u64
        };
        (0..).zip(by_block).take_while(is_busy).count()
    }
}
