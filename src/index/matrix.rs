//! Many-to-many distances.
//!
//! The targets' labels are inverted once, and each row is then one pass over its source's label.
//! Where that would not pay or not fit, or the labels are no cover, each row is computed by itself.

mod inverted;

use std::collections::VecDeque;
use std::convert::Infallible;
use std::fmt;
use std::ops::Range;

use hopdb_formats::Rank;

use super::{Index, Vertex};
use crate::parallel::map_in_order;
use crate::{Distance, Result};
use inverted::{InvertedLabels, invert};

/// With fewer sources or targets than this, single queries cost less than the inversion.
const LEAST_SIDE: usize = 48;

/// The fewest sources, if the targets are so many that a row would be cut from a one-to-all.
const LEAST_SOURCES_FOR_LONG_ROWS: usize = 200;

/// The most entries that are inverted, which take about 400 MB.
const MOST_ENTRIES: usize = 1 << 24;

/// The iterator has each thread compute about this many distances at a time.
const CELLS_A_THREAD: usize = 1 << 16;

type MatrixRow = Vec<Option<Distance>>;

/// The rows of [`Index::matrix`]. The iterator computes a few at a time, on all threads.
pub struct Matrix<'a> {
    index: &'a Index,
    sources: Vec<Rank>,
    targets: Vec<Rank>,
    inverted: Option<Box<dyn InvertedLabels>>,
    /// The rows that the iterator has computed and not yet given.
    ready: VecDeque<Result<MatrixRow>>,
    /// The numbers of the rows that come after those.
    pending: Range<usize>,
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
        self.matrix_inverting_at_most(sources, targets, MOST_ENTRIES)
    }

    fn matrix_inverting_at_most(
        &self,
        sources: &[Vertex],
        targets: &[Vertex],
        most_entries: usize,
    ) -> Result<Matrix<'_>> {
        let sources = self.ranks(sources)?;
        let targets = self.ranks(targets)?;
        let least_sources = if self.engine.is_worth_one_to_all(targets.len(), self.heading()) {
            LEAST_SOURCES_FOR_LONG_ROWS
        } else {
            LEAST_SIDE
        };
        let mut inverted = None;
        if self.engine.has_cover() && sources.len() >= least_sources && targets.len() >= LEAST_SIDE
        {
            let entries = self.target_entries(&targets, most_entries, self.thread_count())?;
            inverted = entries.map(|entries| invert(self, &entries, targets.len()));
        }
        let pending = 0..sources.len();
        Ok(Matrix { index: self, sources, targets, inverted, ready: VecDeque::new(), pending })
    }
}

impl Matrix<'_> {
    /// The row of the source at this place in the list, computed on the calling thread. Threads can
    /// share the matrix this way, and each turn its rows into what the program needs.
    ///
    /// # Panics
    ///
    /// If the list of sources has no such place.
    pub fn row(&self, place: usize) -> Result<Vec<Option<Distance>>> {
        let source = self.sources[place];
        if let Some(inverted) = &self.inverted {
            let mut label = Vec::new();
            self.index.engine.covering_label(source, self.index.side, &mut label)?;
            if let Some(row) = inverted.row(self.index, &label) {
                return Ok(row);
            }
        }
        let lengths = self.index.engine.one_to_many(source, &self.targets, self.index.heading())?;
        Ok(lengths.into_iter().map(|length| self.index.in_units(length)).collect())
    }

    fn compute_ahead(&mut self) {
        let rows_a_thread = (CELLS_A_THREAD / self.targets.len().max(1)).max(1);
        let threads =
            if self.pending.len() > rows_a_thread { self.index.thread_count() } else { 1 };
        let end = self.pending.end.min(self.pending.start + threads * rows_a_thread);
        let rows = |places: Range<usize>| places.map(|place| self.row(place)).collect::<Vec<_>>();
        let mut ready = VecDeque::new();
        let Ok(()) = map_in_order(self.pending.start..end, rows_a_thread, threads, rows, |rows| {
            ready.extend(rows);
            Ok::<_, Infallible>(())
        });
        self.ready = ready;
        self.pending.start = end;
    }
}

impl Iterator for Matrix<'_> {
    type Item = Result<Vec<Option<Distance>>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.compute_ahead();
        }
        self.ready.pop_front()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.ready.len() + self.pending.len();
        (left, Some(left))
    }
}

impl ExactSizeIterator for Matrix<'_> {}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Matrix");
        fields.field("rows_left", &self.len()).field("columns", &self.targets.len()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::tests::sample_index;

    #[test]
    #[ignore = "takes a while"]
    fn targets_with_more_entries_than_the_real_limit_get_right_rows() {
        let (index, all) = sample_index();
        let ranks = index.ranks(&all).unwrap();
        let entries = index.target_entries(&ranks, usize::MAX, 1).unwrap().unwrap().len();
        let repeats = MOST_ENTRIES / entries + 1;
        let matrix = index.matrix(&all, &all.repeat(repeats)).unwrap();
        assert!(matrix.inverted.is_none());
        for (row, &source) in matrix.zip(&all).take(4) {
            let pairs: Vec<_> = all.iter().map(|&target| (source, target)).collect();
            assert!(row.unwrap() == index.distances(&pairs).unwrap().repeat(repeats));
        }
    }

    #[test]
    fn rows_are_the_same_when_the_targets_have_too_many_entries_to_invert() {
        let (index, all) = sample_index();
        // A row of few targets is a batch of pairs, and one of many a one-to-all.
        for targets in [&all[..LEAST_SIDE], &all] {
            let pairwise = |&source: &Vertex| {
                let pairs: Vec<_> = targets.iter().map(|&target| (source, target)).collect();
                index.distances(&pairs).unwrap()
            };
            let expected: Vec<_> = all.iter().map(pairwise).collect();
            for (most_entries, is_inverted) in [(MOST_ENTRIES, true), (targets.len() + 1, false)] {
                let matrix = index.matrix_inverting_at_most(&all, targets, most_entries).unwrap();
                assert_eq!(matrix.inverted.is_some(), is_inverted);
                assert_eq!(matrix.len(), all.len());
                assert!(matrix.map(Result::unwrap).eq(expected.iter().cloned()));
            }
        }
    }
}
