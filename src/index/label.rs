//! The labels themselves.

use hopdb_formats::{Entry, Rank};

use super::{Index, Vertex};
use crate::query::Heading;
use crate::{Distance, Result};

/// Which of a vertex's two labels. In an undirected index they are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The distances from the vertex to its pivots.
    Out,
    /// The distances from its pivots to the vertex.
    In,
}

impl Index {
    /// The pivots in a vertex's label and their distances, from the highest pivot down. The trivial
    /// entry, the vertex itself at distance zero, is left out.
    ///
    /// A twin or a peeled vertex stores no label, and is given one made from those that stand for it.
    /// The labels of all vertices together are a 2-hop cover, unless the index is
    /// [partial](Index::pivots), or has had edges [removed](crate::Update).
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let label = index.label(index.vertex("a")?, hopdb::Side::Out)?;
    /// assert_eq!(index.name(label[0].0)?, "b");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn label(&self, vertex: Vertex, side: Side) -> Result<Vec<(Vertex, Distance)>> {
        let owner = self.rank(vertex)?;
        let heading = if side == Side::Out { self.heading() } else { self.heading().turned() };
        let mut entries = Vec::new();
        self.engine.covering_label(owner, heading.side, &mut entries)?;
        entries.retain(|entry| entry.pivot != owner);
        entries.sort_unstable();
        entries.dedup_by_key(|entry| entry.pivot);
        if self.file().is_changed() || !self.file().is_labelled(owner)? {
            self.drop_detours(owner, heading, &mut entries)?;
        }
        Ok(entries.iter().filter_map(|entry| self.answer(entry.pivot, entry.distance)).collect())
    }

    /// Drops the entries that are longer than the distance to their pivots.
    fn drop_detours(
        &self,
        owner: Rank,
        heading: Heading<'_>,
        entries: &mut Vec<Entry>,
    ) -> Result<()> {
        let pair = |entry: &Entry| heading.pair(owner, entry.pivot);
        let mut distances = Vec::with_capacity(entries.len());
        self.engine.distances(entries, pair, |distance| distances.push(distance))?;
        let mut distances = distances.into_iter();
        entries.retain(|entry| distances.next() == Some(entry.distance));
        Ok(())
    }
}
