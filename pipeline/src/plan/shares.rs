//! Cuts a wave's owners into tasks of even cost, enough of them to keep a cluster's workers busy.

use std::ops::Range;

use hopdb_formats::Rank;
use hopdb_formats::labels::{BUCKETS, Histogram, Labels, bucket_range};
use hopdb_stages::iterate::stripes::Stripes;

/// Bands and ranges are not quite even, and a second task for each worker fills the gaps.
const TASKS_PER_WORKER: usize = 2;

/// Each stripe writes a file, which all later tasks open.
const STRIPES_PER_TASK: usize = 8;

/// Packing an owner costs about as much as this many of its entries.
const OWNER_ENTRIES: f64 = 24.0;

pub(crate) struct Shares {
    /// How many tasks a cluster can run at once.
    pub workers: Option<usize>,
    pub vertices: Rank,
    /// Work on fewer bytes of runs is not worth cutting.
    pub least_bytes: u64,
}

impl Shares {
    /// The owners of each task of a band. Each of the `bands` streams `scanned`, and all of them
    /// together work on `bytes`.
    ///
    /// Every task of a band loads all of the band, so no worker should have to take two.
    pub fn of_each_band(&self, scanned: &Labels, bytes: u64, bands: usize) -> Vec<Stripes> {
        let bands = bands.max(1);
        let tasks = self.tasks_for(bytes).div_ceil(bands).min(self.workers.unwrap_or(1));
        if tasks == 1 {
            return vec![(0..self.vertices).into()];
        }
        let stripes = (self.worthwhile(bytes) / bands / tasks).clamp(1, STRIPES_PER_TASK);
        Stripes::deal(self.even_in_bytes(scanned, tasks * stripes), tasks)
    }

    /// For work that copies `labels`.
    pub fn by_bytes(&self, labels: &Labels) -> Vec<Range<Rank>> {
        self.even_in_bytes(labels, self.tasks_for(labels.bytes()))
    }

    /// For work that decodes `bytes` of labels, in at least `parts` tasks if there are that many
    /// owners. An entry takes from a bit to many bytes, so the cuts follow the labels' `histogram`.
    pub fn by_entries(&self, histogram: &Histogram, bytes: u64, parts: usize) -> Vec<Range<Rank>> {
        let parts = parts.max(self.tasks_for(bytes));
        self.between(cuts_by_entries(&histogram.by_owner, self.vertices, parts))
    }

    fn worthwhile(&self, bytes: u64) -> usize {
        bytes.div_ceil(self.least_bytes).max(1) as usize
    }

    fn tasks_for(&self, bytes: u64) -> usize {
        self.worthwhile(bytes).min(self.workers.map_or(1, |workers| TASKS_PER_WORKER * workers))
    }

    fn even_in_bytes(&self, labels: &Labels, parts: usize) -> Vec<Range<Rank>> {
        let mut cuts = if parts > 1 { labels.cuts(8192) } else { Vec::new() };
        cuts.sort_unstable();
        self.between((1..parts).filter_map(|part| cuts.get(part * cuts.len() / parts).copied()))
    }

    /// The ranges that rising `cuts` make of the vertices.
    fn between(&self, cuts: impl IntoIterator<Item = Rank>) -> Vec<Range<Rank>> {
        let mut bounds: Vec<_> = [0].into_iter().chain(cuts).chain([self.vertices]).collect();
        bounds.dedup();
        bounds.windows(2).map(|bounds| bounds[0]..bounds[1]).collect()
    }
}

/// The owners at which to cut, taking the labels within a bucket to be equally long.
fn cuts_by_entries(by_owner: &[u64; BUCKETS], vertices: Rank, parts: usize) -> Vec<Rank> {
    let buckets = (0..BUCKETS).filter(|&bucket| by_owner[bucket] > 0).map(|bucket| {
        let owners = bucket_range(bucket).start..bucket_range(bucket).end.min(vertices);
        let entries = by_owner[bucket] as f64;
        (entries + OWNER_ENTRIES * entries.min(owners.len() as f64), owners)
    });
    let share = buckets.clone().map(|(cost, _)| cost).sum::<f64>() / parts as f64;
    let mut cuts = Vec::new();
    let mut passed = 0.0;
    for (cost, owners) in buckets {
        for part in cuts.len() + 1..parts {
            let within = (part as f64 * share - passed) / cost;
            if within >= 1.0 {
                break;
            }
            cuts.push(owners.start + (within * owners.len() as f64) as Rank);
        }
        passed += cost;
    }
    cuts
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The histogram of owners whose labels have `length` entries.
    fn by_owner(vertices: Rank, length: fn(Rank) -> u64) -> [u64; BUCKETS] {
        std::array::from_fn(|bucket| {
            bucket_range(bucket).take_while(|&owner| owner < vertices).map(length).sum()
        })
    }

    fn ranges(vertices: Rank, length: fn(Rank) -> u64, parts: usize) -> Vec<Range<Rank>> {
        let shares = Shares { workers: Some(parts), vertices, least_bytes: 1 };
        shares.between(cuts_by_entries(&by_owner(vertices, length), vertices, parts))
    }

    #[test]
    fn cuts_by_entries_are_even_however_the_labels_grow() {
        let lengths: [fn(Rank) -> u64; 3] = [
            |_| 40,
            |owner| 1 + u64::from(owner) / 200,
            |owner| 1 + 2_000_000 / (u64::from(owner) + 1000),
        ];
        for (length, parts) in lengths.into_iter().flat_map(|it| [(it, 2), (it, 7), (it, 32)]) {
            let cost = |owners: Range<Rank>| -> f64 {
                owners.map(|owner| length(owner) as f64 + OWNER_ENTRIES).sum()
            };
            let ranges = ranges(100_000, length, parts);
            let share = cost(0..100_000) / parts as f64;
            assert_eq!(ranges.len(), parts);
            for owners in ranges {
                assert!((cost(owners.clone()) / share - 1.0).abs() < 0.02, "{owners:?} of {parts}");
            }
        }
    }

    #[test]
    fn more_parts_than_owners_still_hold_each_owner_once() {
        for (vertices, length) in [(1, (|_| 0) as fn(Rank) -> u64), (3, |_| 2), (70, u64::from)] {
            let ranges = ranges(vertices, length, 128);
            assert!(ranges.iter().all(|owners| !owners.is_empty()));
            assert_eq!(Vec::from_iter(ranges.into_iter().flatten()), Vec::from_iter(0..vertices));
        }
    }
}
