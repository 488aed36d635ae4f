//! Cuts the pivots into bands that fit the memory.
//!
//! A band is as wide as its pivots' labels and its `prev` entries allow together, unless it is cheaper
//! to take a wider one whose candidates spill. The sizes here are estimates from histograms. The
//! stages that load a band count what they hold, and cope if an estimate was too low.

use std::ops::Range;

use hopdb_formats::Rank;
use hopdb_formats::labels::{BUCKETS, Histogram, Labels, NARROW, TOP, bucket_range};

use crate::Context;
use crate::iterate::external_sort::ExternalSort;
use crate::iterate::inputs::{Criteria, Iteration, Labeling};
use crate::iterate::prune;
use crate::runtime::rank_set::{RankSet, Slots};

/// Spilling the candidates of a byte of `prev` costs about as much as scanning this many bytes.
const SPILL_COST: f64 = 8.0;

/// The most of a band's `memory` that its `prev` entries may take.
pub(super) fn prev_room(context: &Context<'_>, memory: usize) -> usize {
    memory - ExternalSort::bytes(context).clamp(memory / 16, memory / 2)
}

/// Cuts `pivots` into bands.
pub fn for_growing(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: Range<Rank>,
) -> Vec<Range<Rank>> {
    let sizes =
        Sizes::new(context, &iteration.labeling, &iteration.prev, iteration.criteria(context));
    Sizes { steps: iteration.steps.len().max(1), ..sizes }.cut(&iteration.links, pivots)
}

/// About the memory that the labels of a band's `pivots` take.
pub(super) fn label_bytes(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: &Range<Rank>,
) -> usize {
    let sizes =
        Sizes::new(context, &iteration.labeling, &iteration.prev, iteration.criteria(context));
    sizes.estimate(pivots).label_bytes as usize
}

/// Cuts the closing sweep over `entries` into ranges of `pivots`. Its candidates are on disk, so only
/// the pivots' labels must fit.
pub fn for_sweeping(
    context: &Context<'_>,
    labeling: &Labeling,
    entries: &Labels,
    pivots: Range<Rank>,
) -> Vec<Range<Rank>> {
    let sizes = Sizes::new(context, labeling, entries, Criteria::for_sweep(entries));
    let memory = prune::table_bytes(context, labeling, entries, sizes.criteria);
    let holds_labels = |size: &Estimate| size.label_bytes <= memory as f64;
    sizes.ranges(pivots, |rest| sizes.widest(rest, memory, holds_labels))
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

    /// Bands for extending the entries along `links`.
    fn cut(&self, links: &Labels, pivots: Range<Rank>) -> Vec<Range<Rank>> {
        let streamed = self.entries.and(links);
        let memory = prune::table_bytes(self.context, self.labeling, &streamed, self.criteria);
        let room = prev_room(self.context, memory).max(1) as f64;
        let holds_labels = |size: &Estimate| size.label_bytes <= memory as f64;
        let holds_all =
            |size: &Estimate| size.prev_bytes <= room.min(memory as f64 - size.label_bytes);
        let scan = (streamed.bytes() + self.labeling.own.bytes()) as f64;
        self.ranges(pivots, |rest| {
            let narrow = self.widest(rest.clone(), memory, holds_all);
            let wide = self.widest(rest.clone(), memory, holds_labels);
            let prev_bytes = self.estimate(&(rest.start..wide)).prev_bytes;
            // Each part of a `prev` that spills takes a pass over the links.
            let spilling =
                SPILL_COST * prev_bytes + (prev_bytes / room).ceil() * links.bytes() as f64;
            // The narrow bands that the wide one would replace, but for the last.
            let mut end = narrow;
            let mut scanning = 0.0;
            while end < wide && scanning <= spilling + scan {
                end = self.widest(end..wide, memory, holds_all);
                scanning += scan;
            }
            let is_hopeless = self.estimate(&(rest.start..narrow)).prev_bytes > room;
            if is_hopeless || scanning > spilling + scan { wide } else { narrow }
        })
    }

    /// Cuts `pivots` into ranges, and leaves out those without entries. `first_end` gets the pivots
    /// that are left, and says where the first range of them ends.
    fn ranges(
        &self,
        pivots: Range<Rank>,
        first_end: impl Fn(Range<Rank>) -> Rank,
    ) -> Vec<Range<Rank>> {
        let end = pivots.end.min(self.counts.pivots().end).min(self.labeling.vertices);
        let mut start = pivots.start.max(self.counts.pivots().start);
        let mut ranges = Vec::new();
        while start < end {
            let range = start..first_end(start..end);
            start = range.end;
            if self.estimate(&range).entries > 0.0 {
                ranges.push(range);
            }
        }
        ranges
    }

    /// The end of the widest range that starts `pivots` and fits. It has at least one pivot.
    fn widest(&self, pivots: Range<Rank>, memory: usize, fits: impl Fn(&Estimate) -> bool) -> Rank {
        let fits = |range: Range<Rank>| {
            let estimate = self.estimate(&range);
            let bitmaps = RankSet::bytes(&range) + Slots::bytes(&range);
            fits(&estimate)
                && estimate.work <= self.context.task_work() as f64
                && bitmaps <= (memory / 4).max(64)
        };
        let mut fitting = pivots.start + 1;
        let mut too_far = pivots.end + 1;
        while fitting + 1 < too_far {
            let middle = fitting.midpoint(too_far);
            if fits(pivots.start..middle) {
                fitting = middle;
            } else {
                too_far = middle;
            }
        }
        // A run's pivots are known by bucket, so bands that end with one are read without slicing.
        let boundary = (0..BUCKETS)
            .map(|bucket| bucket_range(bucket).end)
            .rfind(|&boundary| boundary <= fitting);
        boundary
            .filter(|&boundary| boundary > pivots.start.midpoint(fitting) && fitting < pivots.end)
            .unwrap_or(fitting)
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
            sum.label_bytes += width.min(entries) * self.criteria.pivot_bytes(label_entries);
        }
        // A group's header, and where its owner starts.
        sum.prev_bytes += 11.0 * sum.entries.min(1.5 * owners)
            + (self.steps * Slots::bytes(&(0..vertices))) as f64;
        sum.label_bytes += (RankSet::bytes(pivots) + Slots::bytes(pivots)) as f64;
        sum.label_bytes += self.criteria.rows(self.context, pivots, usize::MAX).1 as f64;
        sum
    }
}

#[cfg(test)]
mod tests {
    use hopdb_formats::disk::Disk;
    use hopdb_formats::run::RunFiles;

    use super::*;
    use crate::{Limits, Meter};

    const VERTICES: Rank = 20_000_000;

    /// The bands of an iteration in which each vertex has 100 entries, and is the pivot of 10 new ones.
    fn count_bands(threads: usize, memory: usize, band_work: u64) -> usize {
        let files = RunFiles::new(Disk::default(), ".".as_ref(), String::new());
        let limits = &Limits { band_work, ..Limits::default() };
        let meter = &Meter::default();
        let journal = &crate::Journal::default();
        let context =
            Context { files: &files, memory, threads, limits, meter: meter.start(), journal };
        let no_runs = Labels::open(&files, []).unwrap();
        let labeling = Labeling {
            own: no_runs.clone(),
            opposite: no_runs.clone(),
            vertices: VERTICES,
            owners: (0..VERTICES).into(),
        };
        let each_has = |entries: u64| {
            let counts = std::array::from_fn(|bucket| {
                let ranks = bucket_range(bucket);
                entries * (ranks.start..ranks.end.min(VERTICES)).len() as u64
            });
            Histogram { by_pivot: counts, by_owner: counts, groups: VERTICES.into() }
        };
        let criteria = Criteria { level: Some(3), longest: 3, ..Criteria::for_sweep(&no_runs) };
        let sizes = Sizes {
            counts: each_has(10),
            pivot_labels: each_has(100),
            ..Sizes::new(&context, &labeling, &no_runs, criteria)
        };
        sizes.cut(&no_runs, 0..VERTICES).len()
    }

    #[test]
    fn many_threads_take_only_their_own_buffers_from_the_bands() {
        const MEMORY: usize = 1 << 30;
        // Its tables and lists, and the messages that wait for their turn.
        const WORKER_BUFFERS: usize = 3 << 20;
        let with_two = count_bands(2, MEMORY, u64::MAX);
        assert!(with_two >= 8, "{with_two}");
        let with_many = count_bands(64, MEMORY + 62 * WORKER_BUFFERS, u64::MAX);
        assert!(with_many <= with_two, "{with_many} against {with_two}");
    }

    #[test]
    fn a_band_is_as_much_work_for_each_thread() {
        let [with_two, with_many] = [2, 64].map(|threads| count_bands(threads, 1 << 40, 8_000_000));
        assert!(with_two >= 62 && with_many <= 3, "{with_two} and {with_many}");
    }
}
