//! What the labels look like: their sizes, and how few pivots carry them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use hopdb_formats::{Rank, Side};
use serde::Serialize;

use super::Index;
use crate::Result;

const TOP_HUBS: usize = 20;

/// The result of [`Index::stats`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct IndexStats {
    /// The number of vertices.
    pub vertices: u64,
    /// The number of distinct edges, or arcs, without loops.
    pub edges: u64,
    /// Whether each vertex has two labels.
    pub directed: bool,
    /// Whether distances add up weights.
    pub weighted: bool,
    /// Whether the weights were rounded to be held in fixed point.
    pub rounded: bool,
    /// Whether the index can give paths.
    pub paths: bool,
    /// The number of top pivots that the labels hold, unless they hold all.
    pub pivots: Option<u64>,
    /// Whether it takes an [`Update`](crate::Update).
    pub updatable: bool,
    /// The edges that updates have added, shortened or removed since the build.
    pub changes: u64,
    /// The entries that the build stored in labels and in rows, without the trivial ones. A
    /// bit-parallel tuple counts as one.
    pub label_entries: u64,
    /// The size of the file.
    pub index_bytes: u64,
    /// The vertices that store no label: the twins, the peeled ones, and those that updates have added.
    pub folded_vertices: u64,
    /// Those of them that are twins.
    pub twin_vertices: u64,
    /// Those of `label_entries` that are in the rows of peeled vertices. The figures below are of
    /// the others.
    pub row_entries: u64,
    /// The number of bit-parallel roots.
    pub bit_parallel_roots: u64,
    /// The sizes of the stored labels.
    pub label_sizes: LabelSizes,
    /// The fewest top vertices that are the pivots of 70%, of 80% and of 90% of the entries.
    pub coverage: Vec<CoveragePoint>,
    /// The same for ever more top vertices, up to all of them, in steps of about a quarter.
    pub coverage_curve: Vec<CoveragePoint>,
    /// The pivots of the most entries, from the most down.
    pub top_hubs: Vec<Hub>,
}

/// The entries in a stored label. An out-label and an in-label count as two labels, and a
/// bit-parallel tuple as the entries that it stands for.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LabelSizes {
    /// The mean.
    pub mean: f64,
    /// The median.
    pub median: u64,
    /// The 99th percentile.
    pub p99: u64,
    /// The largest.
    pub largest: u64,
    /// The labels of size 0, 1, 2 to 3, 4 to 7 and so on, up to the largest.
    pub histogram: Vec<SizeBin>,
}

/// One bar of [`LabelSizes::histogram`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SizeBin {
    /// The smallest size in the bin.
    pub from: u64,
    /// The largest size in the bin.
    pub to: u64,
    /// The labels of those sizes.
    pub labels: u64,
}

/// How much of the labeling the highest-ranked vertices carry.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CoveragePoint {
    /// A number of vertices, from the top of the ranking.
    pub top_vertices: u64,
    /// Their share of all vertices, from 0 to 1.
    pub vertex_share: f64,
    /// The share of all entries that they cover, from 0 to 1. In [`IndexStats::coverage`] it is
    /// the goal that they reach.
    pub entry_share: f64,
}

/// A vertex that is the pivot of many entries.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Hub {
    /// Its name.
    pub name: String,
    /// Its place in the ranking. 0 is the highest.
    pub rank: u64,
    /// The stored entries whose pivot it is.
    pub entries: u64,
}

impl Index {
    /// Describes the index, from one scan of its labels.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let stats = index.stats()?;
    /// assert_eq!((stats.vertices, stats.edges), (3, 2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stats(&self) -> Result<IndexStats> {
        let _scan = self.file().scan();
        let summary = self.file().summary();
        let mut by_pivot = vec![0u64; summary.vertices as usize];
        let mut by_size = BTreeMap::new();
        let mut folded_vertices = 0;
        let mut entries = Vec::new();
        for owner in 0..summary.vertices as Rank {
            if !self.file().is_labelled(owner)? {
                folded_vertices += 1;
                continue;
            }
            for &side in Side::all(summary.directed) {
                self.file().entries(owner, side, &mut entries)?;
                *by_size.entry(entries.len() as u64).or_insert(0) += 1;
                entries.iter().for_each(|entry| by_pivot[entry.pivot as usize] += 1);
            }
        }
        Ok(IndexStats {
            vertices: summary.vertices,
            edges: summary.edges,
            directed: summary.directed,
            weighted: summary.weighted,
            rounded: summary.rounded,
            paths: self.has_paths(),
            pivots: self.pivots(),
            updatable: summary.updatable,
            changes: self.file().tally().map_or(0, |tally| tally.changes),
            label_entries: self.entry_count(),
            index_bytes: summary.bytes,
            folded_vertices,
            twin_vertices: self.file().twins(),
            row_entries: self.file().row_entries(),
            bit_parallel_roots: self.file().roots() as u64,
            label_sizes: label_sizes(&by_size),
            coverage: [70, 80, 90].map(|percent| coverage(&by_pivot, percent)).into(),
            coverage_curve: coverage_curve(&by_pivot),
            top_hubs: self.top_hubs(&by_pivot)?,
        })
    }

    fn top_hubs(&self, by_pivot: &[u64]) -> Result<Vec<Hub>> {
        let mut top = BinaryHeap::new();
        for (rank, &entries) in (0..).zip(by_pivot).filter(|(_, entries)| **entries > 0) {
            top.push((Reverse(entries), rank));
            if top.len() > TOP_HUBS {
                top.pop();
            }
        }
        let hub = |(Reverse(entries), rank): (_, Rank)| {
            Ok(Hub { name: self.name(self.handle(rank))?, rank: rank.into(), entries })
        };
        top.into_sorted_vec().into_iter().map(hub).collect()
    }
}

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// `by_size` has the number of labels of each size.
fn label_sizes(by_size: &BTreeMap<u64, u64>) -> LabelSizes {
    let labels: u64 = by_size.values().sum();
    let percentile = |percent: u64| {
        let mut so_far = 0;
        let reached = by_size.iter().find(|(_, count)| {
            so_far += **count;
            so_far * 100 >= labels * percent
        });
        reached.map_or(0, |(size, _)| *size)
    };
    let largest = percentile(100);
    let bin = |bits: u32| {
        let from = (1 << bits) / 2;
        let to = (1 << bits) - 1;
        SizeBin { from, to, labels: by_size.range(from..=to).map(|(_, count)| count).sum() }
    };
    LabelSizes {
        mean: share(by_size.iter().map(|(size, count)| size * count).sum(), labels),
        median: percentile(50),
        p99: percentile(99),
        largest,
        histogram: (0..=u64::BITS - largest.leading_zeros()).map(bin).collect(),
    }
}

fn coverage(by_pivot: &[u64], percent: u64) -> CoveragePoint {
    let mut missing = (by_pivot.iter().sum::<u64>() * percent).div_ceil(100);
    let needed = by_pivot.iter().take_while(|&&entries| {
        let is_needed = missing > 0;
        missing = missing.saturating_sub(entries);
        is_needed
    });
    let top_vertices = needed.count() as u64;
    let vertex_share = share(top_vertices, by_pivot.len() as u64);
    CoveragePoint { top_vertices, vertex_share, entry_share: share(percent, 100) }
}

fn coverage_curve(by_pivot: &[u64]) -> Vec<CoveragePoint> {
    let total = by_pivot.iter().sum();
    let vertices = by_pivot.len();
    let mut curve = Vec::new();
    let mut top = 0;
    let mut covered = 0;
    while top < vertices {
        let next = (top + top / 4 + 1).min(vertices);
        covered += by_pivot[top..next].iter().sum::<u64>();
        top = next;
        curve.push(CoveragePoint {
            top_vertices: top as u64,
            vertex_share: share(top as u64, vertices as u64),
            entry_share: share(covered, total),
        });
    }
    curve
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_summarised_by_nearest_rank() {
        let sizes = label_sizes(&BTreeMap::from([(0, 1), (2, 49), (3, 49), (9, 1)]));
        assert_eq!((sizes.mean, sizes.median, sizes.p99, sizes.largest), (2.54, 2, 3, 9));
        let bins: Vec<_> =
            sizes.histogram.iter().map(|bin| (bin.from, bin.to, bin.labels)).collect();
        assert_eq!(bins, [(0, 0, 1), (1, 1, 0), (2, 3, 98), (4, 7, 0), (8, 15, 1)]);
    }

    #[test]
    fn coverage_counts_the_fewest_top_vertices() {
        let by_pivot = [70, 9, 1, 20, 0];
        assert_eq!([70, 80, 90].map(|goal| coverage(&by_pivot, goal).top_vertices), [1, 3, 4]);
        assert_eq!(coverage(&[0, 0], 90).top_vertices, 0);
        let shares: Vec<_> = coverage_curve(&by_pivot).iter().map(|at| at.entry_share).collect();
        assert_eq!(shares, [0.7, 0.79, 0.8, 1.0, 1.0]);
    }
}
