//! The distances from one source to many vertices.
//!
//! A *sweep* passes over all the labels in the order in which they are stored. For each vertex that
//! costs a fraction of a pair's query, so it also serves a long list of targets.

use hopdb_formats::{Length, Rank};

use super::{Index, Vertex};
use crate::{Distance, Result};

/// A sweep passes about this many vertices in the time of one pair's query.
const VERTICES_A_PAIR: u64 = 4;

impl Index {
    /// The distance from `source` to every vertex, in the order of [`Index::vertices`].
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let distances = index.distances_from(index.vertex("b")?)?;
    /// let hops: Vec<_> = distances.iter().map(|found| found.map(f64::from)).collect();
    /// assert_eq!(hops, [None, Some(0.0), Some(1.0)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn distances_from(&self, source: Vertex) -> Result<Vec<Option<Distance>>> {
        let lengths = self.sweep(self.rank(source)?)?;
        let mut distances = Vec::with_capacity(lengths.len());
        for position in 0..self.vertex_count() {
            let rank = self.file.rank_at(position)?;
            distances.push(self.in_units(Some(lengths[rank as usize])));
        }
        Ok(distances)
    }

    /// The length of the path to each vertex, by rank. `Length::MAX` stands for no path.
    pub(super) fn sweep(&self, source: Rank) -> Result<Vec<Length>> {
        Ok(self.file.distances_from(source)?)
    }

    pub(super) fn is_worth_a_sweep(&self, targets: usize) -> bool {
        targets as u64 * VERTICES_A_PAIR >= self.vertex_count()
    }

    /// The distance to each target, with no work shared between sources.
    pub(super) fn distances_to(
        &self,
        source: Rank,
        targets: &[Rank],
    ) -> Result<Vec<Option<Distance>>> {
        if !self.is_worth_a_sweep(targets.len()) {
            return self.batch(targets, |&target| (source, target));
        }
        let lengths = self.sweep(source)?;
        Ok(targets.iter().map(|&target| self.in_units(Some(lengths[target as usize]))).collect())
    }
}
