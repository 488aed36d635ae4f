//! One iteration on one side: the stages, and how they are joined.
//!
//! ```text
//! banded:    prev > sort-by-pivot > table \
//!                                  links  > generate > dedupe > prune-join > one run
//! spilling:  prev, links > merge-join > external sort > dedupe > prune-join > one run
//! ```
//!
//! A *link* joins an owner to a vertex whose `prev` entries it may extend: an edge while stepping,
//! any entry while doubling.

use std::collections::BTreeMap;
use std::ops::Range;

use hopdb_formats::labels::{BUCKETS, LabelRun, Labels, TOP_WORDS, bucket_range};
use hopdb_formats::{Length, Rank, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::iterate::bands::{Band, Plan, Sizes};
use crate::iterate::generate::{Source, spill_candidates};
use crate::iterate::prune::{Against, prune_join};
use crate::iterate::sort_by_pivot::{PrevTable, active_pivots};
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
    /// The side's entries from the last iteration.
    pub prev: Labels,
    /// Each owner's links.
    pub links: Labels,
    /// The distance of every candidate, if it is known: in unweighted stepping.
    pub level: Option<u8>,
    /// No shortest path is longer.
    pub longest_path: Length,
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
}

impl Iteration {
    /// Cuts `pivots` into bands that fit the memory, and chooses a plan for each.
    pub fn bands(&self, context: &Context<'_>, pivots: Range<Rank>) -> Vec<Band> {
        Sizes::new(context, &self.labeling, &self.prev, self.against(context))
            .cut(&self.links, pivots)
    }

    /// Finds the new entries whose pivots are in `pivots`.
    pub fn grow(&self, context: &Context<'_>, pivots: Range<Rank>) -> Result<Survivors> {
        let mut survivors = Survivors::default();
        let mut bands = self.bands(context, pivots);
        bands.reverse();
        while let Some(band) = bands.pop() {
            let (pivots, against) = (&band.pivots, self.against(context));
            let memory = self.labeling.table_bytes(context, &self.prev.and(&self.links), against);
            if band.plan == Plan::Spilling {
                let candidates = spill_candidates(context, self, pivots)?;
                let stored = Labels::open(context.files, [&candidates])?;
                self.labeling.prune_stored(context, &stored, pivots, against, &mut survivors)?;
                candidates.remove(context.files)?;
                survivors.spilled += 1;
            } else if let Some((table, active)) = PrevTable::load(context, self, pivots, memory)? {
                let source = Source::Links { links: &self.links, table: &table };
                let memory = memory.saturating_sub(table.bytes());
                prune_join(
                    context,
                    &self.labeling,
                    source,
                    &active,
                    against,
                    memory,
                    &mut survivors,
                )?;
                survivors.banded += 1;
            } else {
                bands.extend(band.after_overflow().into_iter().rev());
            }
        }
        Ok(survivors)
    }

    pub(crate) fn against(&self, context: &Context<'_>) -> Against {
        let longest = self.longest_path.min(self.prev.longest() + self.links.longest());
        let top_entries = self.prev.histogram().by_pivot[..TOP_WORDS].iter().sum();
        let labels = self.labeling.opposite.histogram().by_owner;
        let is_long = |bucket: &usize| {
            labels[*bucket] >= context.limits.long_label * bucket_range(*bucket).len() as u64
        };
        let core = (0..BUCKETS).rfind(is_long).map_or(0, |bucket| bucket_range(bucket).end);
        Against {
            core,
            top_entries,
            level: self.level,
            longest: self.level.map_or(longest, Length::from),
            known_entries: true,
        }
    }
}

impl Labeling {
    /// Cuts the closing sweep over `entries` into ranges of pivots.
    pub fn sweep_bands(&self, context: &Context<'_>, entries: &Labels) -> Vec<Range<Rank>> {
        Sizes::new(context, self, entries, Against::sweep(entries)).cut_stored(0..self.vertices)
    }

    /// The closing sweep: keeps those of `entries`, with pivots in `pivots`, that no entry found
    /// later has made redundant.
    pub fn sweep(
        &self,
        context: &Context<'_>,
        entries: &Labels,
        pivots: Range<Rank>,
    ) -> Result<Survivors> {
        let (mut survivors, against) = (Survivors::default(), Against::sweep(entries));
        for pivots in Sizes::new(context, self, entries, against).cut_stored(pivots) {
            self.prune_stored(
                context,
                &entries.with_pivots(&pivots),
                &pivots,
                against,
                &mut survivors,
            )?;
        }
        Ok(survivors)
    }

    fn prune_stored(
        &self,
        context: &Context<'_>,
        candidates: &Labels,
        pivots: &Range<Rank>,
        against: Against,
        survivors: &mut Survivors,
    ) -> Result<()> {
        let active = active_pivots(context, candidates, pivots, &self.owners)?;
        let memory = self.table_bytes(context, candidates, against);
        prune_join(context, self, Source::Stored(candidates), &active, against, memory, survivors)
    }
}
