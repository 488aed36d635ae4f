//! The targets' labels in the form that gives whole rows fastest.
//!
//! A pivot that reaches many targets is held as a full row of narrow numbers, which is added and
//! minimised with vector instructions. Any other pivot has a list.

use std::ops::Range;

use hopdb_formats::{Entry, Length, Rank};
use hopdb_stages::iterate::distance::Distance as Lane;

use crate::Distance;
use crate::index::Index;
use crate::index::target_entries::TargetEntry;
use crate::query::NO_PATH;

/// Inverted labels, with numbers of any width.
pub trait InvertedLabels: Send + Sync {
    /// The row of the source with this label, or `None` if a sum might not fit the numbers.
    fn row(&self, index: &Index, label: &[Entry]) -> Option<Vec<Option<Distance>>>;
}

pub fn invert(index: &Index, cells: &[TargetEntry], columns: usize) -> Box<dyn InvertedLabels> {
    let farthest = cells.iter().map(|cell| cell.distance).max().unwrap_or(0);
    // A source that stores no label of its own may be farther from a pivot than any entry says.
    let source_allowance = farthest.max(index.file().summary().longest_entry).saturating_mul(2);
    match farthest.saturating_add(source_allowance) {
        ..0xFF => Box::new(Inverted::<u8>::new(cells, columns, farthest)),
        0xFF..0xFFFF => Box::new(Inverted::<u16>::new(cells, columns, farthest)),
        0xFFFF..0xFFFF_FFFF => Box::new(Inverted::<u32>::new(cells, columns, farthest)),
        _ => Box::new(Inverted::<u64>::new(cells, columns, farthest)),
    }
}

/// Where a pivot's distances to the targets are.
enum PivotReach {
    Full(Range<usize>),
    Listed(Range<usize>),
}

/// The numbers are wide enough for the sums, and their largest value stands for no path.
struct Inverted<L> {
    /// Ascending, with each one's reach at the same place in `reaches`.
    pivots: Vec<Rank>,
    reaches: Vec<PivotReach>,
    full: Vec<L>,
    listed: Vec<(u32, L)>,
    columns: usize,
    /// The longest distance from a pivot to a target.
    farthest: Length,
}

impl<L: Lane> Inverted<L> {
    fn new(cells: &[TargetEntry], columns: usize, farthest: Length) -> Self {
        let mut pivots = Vec::new();
        let mut reaches = Vec::new();
        let mut full = Vec::new();
        let mut listed = Vec::new();
        for group in cells.chunk_by(|a, b| a.pivot == b.pivot) {
            pivots.push(group[0].pivot);
            // One vector of a full row costs about as much as one listed cell.
            if group.len() * 16 >= columns * size_of::<L>() {
                let start = full.len();
                full.resize(start + columns, L::FAR);
                for cell in group {
                    let lane = &mut full[start + cell.column as usize];
                    *lane = L::cut_off(cell.distance).min(*lane);
                }
                reaches.push(PivotReach::Full(start..full.len()));
            } else {
                reaches.push(PivotReach::Listed(listed.len()..listed.len() + group.len()));
                listed.extend(group.iter().map(|cell| (cell.column, L::cut_off(cell.distance))));
            }
        }
        Inverted { pivots, reaches, full, listed, columns, farthest }
    }

    fn relax(&self, entry: Entry, row: &mut [L]) {
        let Ok(found) = self.pivots.binary_search(&entry.pivot) else { return };
        let to_pivot = L::cut_off(entry.distance);
        match &self.reaches[found] {
            PivotReach::Full(lanes) => {
                for (best, &onward) in row.iter_mut().zip(&self.full[lanes.clone()]) {
                    *best = to_pivot.plus(onward).min(*best);
                }
            }
            PivotReach::Listed(cells) => {
                for &(column, onward) in &self.listed[cells.clone()] {
                    row[column as usize] = to_pivot.plus(onward).min(row[column as usize]);
                }
            }
        }
    }
}

impl<L: Lane> InvertedLabels for Inverted<L> {
    fn row(&self, index: &Index, label: &[Entry]) -> Option<Vec<Option<Distance>>> {
        let mut row = vec![L::FAR; self.columns];
        for &entry in label {
            if entry.distance.saturating_add(self.farthest) >= L::FAR.into() {
                return None;
            }
            self.relax(entry, &mut row);
        }
        let distance =
            |&lane: &L| index.in_units(if lane == L::FAR { NO_PATH } else { lane.into() });
        Some(row.iter().map(distance).collect())
    }
}
