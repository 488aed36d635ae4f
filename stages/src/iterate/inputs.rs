//! The nouns that the stages of an iteration share: what goes in, and what comes out.

use std::collections::BTreeMap;

use hopdb_formats::labels::{BUCKETS, LabelRun, Labels, TOP_WORDS, bucket_range};
use hopdb_formats::{Length, Rank};
use serde::{Deserialize, Serialize};

use crate::Context;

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
    /// The pivots before this one have long labels.
    pub long_labels_end: Rank,
}

impl Criteria {
    pub fn for_sweep(entries: &Labels) -> Self {
        Criteria {
            level: None,
            longest: entries.longest(),
            known_entries: false,
            top_entries: 0,
            long_labels_end: 0,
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
        let labels = self.labeling.opposite.histogram().by_owner;
        let is_long = |bucket: &usize| {
            labels[*bucket] >= context.limits.long_label * bucket_range(*bucket).len() as u64
        };
        let long_labels_end =
            (0..BUCKETS).rfind(is_long).map_or(0, |bucket| bucket_range(bucket).end);
        Criteria {
            long_labels_end,
            top_entries,
            level: self.level,
            longest: self.level.map_or(longest, Length::from),
            known_entries: true,
        }
    }
}
