//! Many-to-many distances.
//!
//! The targets' labels are turned inside out once: for each pivot, the targets that it reaches. A
//! source's row is then one pass over its own label. A pivot that reaches many targets is held as a
//! full row of narrow numbers, which is added and minimised with vector instructions.

use std::fmt;
use std::ops::Range;

use hopdb_formats::index::IndexFile;
use hopdb_formats::{Entry, Length, Rank, Side};

use super::{Index, Vertex};
use crate::{Distance, Result};

/// With fewer sources or targets than this, single queries cost less than the inversion.
const LEAST_SIDE: usize = 48;

/// The most entries that are inverted: about 400 MB. Past it, rows are batches of single queries.
const MOST_ENTRIES: usize = 1 << 24;

/// The rows of [`Index::matrix`], each computed when it is asked for.
pub struct Matrix<'a> {
    index: &'a Index,
    sources: std::vec::IntoIter<Rank>,
    targets: Vec<Rank>,
    inverted: Option<Box<dyn InvertedLabels + Send + Sync>>,
}

impl Index {
    /// The distance from each source to each target: one row for each source, in order.
    ///
    /// The work on each label is shared, so a pair costs far less than in [`Index::distances`].
    /// Memory grows with the targets' labels and not with the number of rows.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let all = index.vertices().collect::<hopdb::Result<Vec<_>>>()?;
    /// let mut reachable = 0;
    /// for row in index.matrix(&all, &all)? {
    ///     reachable += row?.iter().flatten().count();
    /// }
    /// assert_eq!(reachable, 6);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn matrix(&self, sources: &[Vertex], targets: &[Vertex]) -> Result<Matrix<'_>> {
        let sources = self.ranks(sources)?;
        let targets = self.ranks(targets)?;
        let is_worthwhile = sources.len().min(targets.len()) >= LEAST_SIDE;
        let inverted = if is_worthwhile { invert(&self.file, &targets)? } else { None };
        Ok(Matrix { index: self, sources: sources.into_iter(), targets, inverted })
    }
}

impl Iterator for Matrix<'_> {
    type Item = Result<Vec<Option<Distance>>>;

    fn next(&mut self) -> Option<Self::Item> {
        let source = self.sources.next()?;
        Some(match &self.inverted {
            Some(inverted) => inverted.row(self.index, source, &self.targets),
            None => self.index.batch(&self.targets, |&target| (source, target)),
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.sources.size_hint()
    }
}

impl ExactSizeIterator for Matrix<'_> {}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Matrix");
        fields.field("rows_left", &self.len()).field("columns", &self.targets.len()).finish()
    }
}

/// An entry of a target's label.
struct TargetEntry {
    pivot: Rank,
    column: u32,
    distance: Length,
}

fn invert(
    file: &IndexFile,
    targets: &[Rank],
) -> Result<Option<Box<dyn InvertedLabels + Send + Sync>>> {
    let mut cells = Vec::new();
    let mut entries = Vec::new();
    for (column, &target) in (0..).zip(targets) {
        let Some((stand_in, arc)) = file.stand_in(target, Side::In)? else { continue };
        file.joinable_entries(stand_in, file.target_side(), &mut entries)?;
        if cells.len() + entries.len() + targets.len() > MOST_ENTRIES {
            return Ok(None);
        }
        let cell = |entry: &Entry| TargetEntry {
            pivot: entry.pivot,
            column,
            distance: entry.distance + arc,
        };
        cells.extend(entries.iter().map(cell));
    }
    cells.sort_unstable_by_key(|cell| cell.pivot);
    let farthest = cells.iter().map(|cell| cell.distance).max().unwrap_or(0);
    let largest_sum = farthest + file.summary().longest_entry + 1;
    let columns = targets.len();
    Ok(Some(match largest_sum {
        ..0xFF => Box::new(Inverted::<u8>::new(&cells, columns)),
        0xFF..0xFFFF => Box::new(Inverted::<u16>::new(&cells, columns)),
        0xFFFF..0xFFFF_FFFF => Box::new(Inverted::<u32>::new(&cells, columns)),
        _ => Box::new(Inverted::<u64>::new(&cells, columns)),
    }))
}

/// A number type that holds every sum, and whose largest value stands for no path.
trait Lane: Copy + Ord + Into<Length> {
    const NO_PATH: Self;
    fn narrow(length: Length) -> Self;
    fn plus(self, other: Self) -> Self;
}

macro_rules! lanes {
    ($($lane:ty),*) => {$(
        impl Lane for $lane {
            const NO_PATH: Self = Self::MAX;
            fn narrow(length: Length) -> Self {
                length as Self
            }
            fn plus(self, other: Self) -> Self {
                self.saturating_add(other)
            }
        }
    )*};
}
lanes!(u8, u16, u32, u64);

/// Where a pivot's distances to the targets are.
enum Reach {
    Full(Range<usize>),
    Listed(Range<usize>),
}

struct Inverted<L> {
    /// Ascending, with each one's reach at the same place in `reaches`.
    pivots: Vec<Rank>,
    reaches: Vec<Reach>,
    full: Vec<L>,
    listed: Vec<(u32, L)>,
}

impl<L: Lane> Inverted<L> {
    fn new(cells: &[TargetEntry], columns: usize) -> Self {
        let mut pivots = Vec::new();
        let mut reaches = Vec::new();
        let mut full = Vec::new();
        let mut listed = Vec::new();
        for group in cells.chunk_by(|a, b| a.pivot == b.pivot) {
            pivots.push(group[0].pivot);
            // One vector of a full row costs about as much as one listed cell.
            if group.len() * 16 >= columns * size_of::<L>() {
                let start = full.len();
                full.resize(start + columns, L::NO_PATH);
                for cell in group {
                    let lane = &mut full[start + cell.column as usize];
                    *lane = L::narrow(cell.distance).min(*lane);
                }
                reaches.push(Reach::Full(start..full.len()));
            } else {
                reaches.push(Reach::Listed(listed.len()..listed.len() + group.len()));
                listed.extend(group.iter().map(|cell| (cell.column, L::narrow(cell.distance))));
            }
        }
        Inverted { pivots, reaches, full, listed }
    }

    fn relax(&self, entry: Entry, row: &mut [L]) {
        let Ok(found) = self.pivots.binary_search(&entry.pivot) else { return };
        let to_pivot = L::narrow(entry.distance);
        match &self.reaches[found] {
            Reach::Full(lanes) => {
                for (best, &onward) in row.iter_mut().zip(&self.full[lanes.clone()]) {
                    *best = to_pivot.plus(onward).min(*best);
                }
            }
            Reach::Listed(cells) => {
                for &(column, onward) in &self.listed[cells.clone()] {
                    row[column as usize] = to_pivot.plus(onward).min(row[column as usize]);
                }
            }
        }
    }
}

/// An [`Inverted`] of any lane.
trait InvertedLabels {
    fn row(&self, index: &Index, source: Rank, targets: &[Rank]) -> Result<Vec<Option<Distance>>>;
}

impl<L: Lane> InvertedLabels for Inverted<L> {
    fn row(&self, index: &Index, source: Rank, targets: &[Rank]) -> Result<Vec<Option<Distance>>> {
        let mut row = vec![L::NO_PATH; targets.len()];
        let mut entries = Vec::new();
        let mut first_arc = 0;
        if let Some((stand_in, arc)) = index.file.stand_in(source, Side::Out)? {
            index.file.joinable_entries(stand_in, Side::Out, &mut entries)?;
            entries.iter().for_each(|&entry| self.relax(entry, &mut row));
            first_arc = arc;
        }
        let length = |(&lane, &target): (&L, &Rank)| match target == source {
            true => Some(0),
            false => (lane != L::NO_PATH).then(|| lane.into().saturating_add(first_arc)),
        };
        Ok(row.iter().zip(targets).map(|cell| index.in_units(length(cell))).collect())
    }
}
