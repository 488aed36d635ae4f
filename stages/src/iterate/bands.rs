//! Cuts the pivots into bands that fit the memory, and chooses each band's plan by cost.
//!
//! The sizes here are estimates from histograms. The stages that load a band count what they hold,
//! and cut it further if an estimate was too low.

use std::ops::Range;

use hopdb_formats::Rank;
use hopdb_formats::labels::{BUCKETS, Histogram, Labels, NARROW, TOP, bucket_range};

use crate::Context;
use crate::iterate::inputs::{Criteria, Iteration, Labeling};
use crate::iterate::prune;
use crate::runtime::rank_set::{RankSet, Slots};

/// Sorting one record costs about as much as scanning this many bytes of a run.
const SORT_COST: f64 = 60.0;

/// A range of pivots that is worked on at one time.
#[derive(Clone, Debug)]
pub struct Band {
    /// The pivots.
    pub pivots: Range<Rank>,
    pub(crate) plan: Plan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plan {
    /// Hold the band's `prev` entries in memory. If they overflow it, it can be halved so often.
    Banded { halvings_left: u8 },
    /// Put the candidates through the external sort.
    Spilling,
}

impl Band {
    /// What to try when the band's `prev` entries did not fit.
    pub(crate) fn after_overflow(self) -> Vec<Band> {
        let Range { start, end } = self.pivots;
        match self.plan {
            Plan::Banded { halvings_left: left @ 1.. } if end - start > 1 => {
                let middle = start.midpoint(end);
                let plan = Plan::Banded { halvings_left: left - 1 };
                vec![Band { pivots: start..middle, plan }, Band { pivots: middle..end, plan }]
            }
            _ => vec![Band { plan: Plan::Spilling, ..self }],
        }
    }
}

/// Cuts `pivots` into bands that fit the memory, and chooses a plan for each.
pub fn for_growing(context: &Context<'_>, iteration: &Iteration, pivots: Range<Rank>) -> Vec<Band> {
    let sizes =
        Sizes::new(context, &iteration.labeling, &iteration.prev, iteration.criteria(context));
    Sizes { steps: iteration.steps.len().max(1), ..sizes }.cut(&iteration.links, pivots)
}

/// Cuts the closing sweep over `entries` into ranges of `pivots`.
pub fn for_sweeping(
    context: &Context<'_>,
    labeling: &Labeling,
    entries: &Labels,
    pivots: Range<Rank>,
) -> Vec<Range<Rank>> {
    Sizes::new(context, labeling, entries, Criteria::for_sweep(entries)).cut_stored(pivots)
}

/// What is known about the entries that are to be cut into bands.
struct Sizes<'a> {
    context: &'a Context<'a>,
    labeling: &'a Labeling,
    entries: &'a Labels,
    criteria: Criteria,
    counts: Histogram,
    pivot_labels: Histogram,
    /// An owner may be in a `prev` table this many times.
    steps: usize,
}

/// What a range of pivots needs.
#[derive(Default)]
struct Estimate {
    entries: f64,
    work: f64,
    prev_bytes: f64,
    label_bytes: f64,
}

impl<'a> Sizes<'a> {
    fn new(
        context: &'a Context<'a>,
        labeling: &'a Labeling,
        entries: &'a Labels,
        criteria: Criteria,
    ) -> Self {
        let counts = entries.histogram();
        let pivot_labels = labeling.opposite.histogram();
        Sizes { context, labeling, entries, criteria, counts, pivot_labels, steps: 1 }
    }

    /// Bands for extending the entries along `links`, by the cheaper plan.
    fn cut(&self, links: &Labels, pivots: Range<Rank>) -> Vec<Band> {
        let memory = prune::table_bytes(
            self.context,
            self.labeling,
            &self.entries.and(links),
            self.criteria,
        );
        let spill = |pivots| {
            self.cut_stored(pivots).into_iter().map(|pivots| Band { pivots, plan: Plan::Spilling })
        };
        let spilling: Vec<_> = spill(pivots.clone()).collect();
        if self.context.limits.always_spill
            || self.steps * Slots::bytes(&(0..self.labeling.vertices)) > memory / 2
        {
            return spilling;
        }
        let fits =
            |estimate: &Estimate| estimate.prev_bytes + estimate.label_bytes <= memory as f64;
        let banded: Vec<_> = (self.ranges(pivots, memory, fits).into_iter())
            .map(|pivots| {
                let hopeless = self.estimate(&pivots).prev_bytes > memory as f64;
                Band {
                    pivots,
                    plan: if hopeless { Plan::Spilling } else { Plan::Banded { halvings_left: 3 } },
                }
            })
            .collect();

        let scan = (links.bytes() + self.entries.bytes() + self.labeling.own.bytes()) as f64;
        let link_count = links.histogram().entries() as f64;
        let cost = |band: &Band| match band.plan {
            Plan::Banded { .. } => scan,
            Plan::Spilling => {
                let candidates = self.estimate(&band.pivots).entries * link_count
                    / f64::from(self.labeling.vertices);
                scan + SORT_COST * (link_count + candidates)
            }
        };
        let total = |bands: &[Band]| bands.iter().map(cost).sum::<f64>();
        if total(&banded) <= total(&spilling) { banded } else { spilling }
    }

    /// Ranges for pruning candidates that are on disk: only the pivots' labels must fit.
    fn cut_stored(&self, pivots: Range<Rank>) -> Vec<Range<Rank>> {
        let memory = prune::table_bytes(self.context, self.labeling, self.entries, self.criteria);
        self.ranges(pivots, memory, |estimate| estimate.label_bytes <= memory as f64)
    }

    /// Cuts `pivots` greedily into ranges that fit, and leaves out those without entries.
    fn ranges(
        &self,
        pivots: Range<Rank>,
        memory: usize,
        fits: impl Fn(&Estimate) -> bool,
    ) -> Vec<Range<Rank>> {
        let fits = |range: Range<Rank>| {
            let estimate = self.estimate(&range);
            let bitmaps = RankSet::bytes(&range) + Slots::bytes(&range);
            fits(&estimate)
                && estimate.work <= self.context.limits.band_work as f64
                && bitmaps <= (memory / 4).max(64)
        };
        let end = pivots.end.min(self.counts.pivots().end).min(self.labeling.vertices);
        let mut ranges = Vec::new();
        let mut start = pivots.start.max(self.counts.pivots().start);
        while start < end {
            let mut fitting = start + 1;
            let mut too_far = end + 1;
            while fitting + 1 < too_far {
                let middle = fitting.midpoint(too_far);
                if fits(start..middle) {
                    fitting = middle;
                } else {
                    too_far = middle;
                }
            }
            // A run's pivots are known by bucket, so bands that end with one are read without slicing.
            let boundary = (0..BUCKETS)
                .map(|bucket| bucket_range(bucket).end)
                .rfind(|&boundary| boundary <= fitting);
            let cut = boundary
                .filter(|&boundary| boundary > start.midpoint(fitting) && fitting < end)
                .unwrap_or(fitting);
            if self.estimate(&(start..cut)).entries > 0.0 {
                ranges.push(start..cut);
            }
            start = cut;
        }
        ranges
    }

    fn estimate(&self, pivots: &Range<Rank>) -> Estimate {
        let vertices = self.labeling.vertices;
        let owners = self.counts.groups.min(self.steps as u64 * u64::from(vertices)) as f64;
        let mut sum = Estimate::default();
        for (bucket, ranks) in (0..BUCKETS)
            .map(|bucket| (bucket, bucket_range(bucket)))
            .take_while(|(_, ranks)| ranks.start < pivots.end)
        {
            let width = (ranks.start.max(pivots.start)..ranks.end.min(pivots.end)).len() as f64;
            let bucket_width = (ranks.start..ranks.end.min(vertices)).len() as f64;
            let entries = self.counts.by_pivot[bucket] as f64 * width / bucket_width;
            let pivot_bytes = if ranks.start < NARROW { 2.0 } else { 4.0 };
            let has_bitsets = self.criteria.level.is_some() && ranks.start < TOP;
            sum.entries += entries;
            sum.work += if has_bitsets { entries } else { 5.0 * entries };
            sum.prev_bytes += match self.criteria.level {
                Some(_) if has_bitsets => (2.2 * entries).min(8.0 * owners),
                Some(_) => pivot_bytes * entries,
                None if self.criteria.distance_bytes() <= 2 => (pivot_bytes + 2.0) * entries,
                None => (4 + self.criteria.distance_bytes()) as f64 * entries,
            };
            let label_entries = self.pivot_labels.by_owner[bucket] as f64 / bucket_width;
            sum.label_bytes +=
                width.min(entries) * self.criteria.pivot_bytes(self.context, label_entries);
        }
        // A group's header, and where its owner starts.
        sum.prev_bytes += 11.0 * sum.entries.min(1.5 * owners)
            + (self.steps * Slots::bytes(&(0..vertices))) as f64;
        sum.label_bytes += (RankSet::bytes(pivots) + Slots::bytes(pivots)) as f64;
        sum.label_bytes += self.criteria.rows(self.context, pivots).1 as f64;
        sum
    }
}
