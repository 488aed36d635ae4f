//! The labels themselves.

use hopdb_formats::{Entry, Rank};

use super::{Index, Vertex};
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
    /// A folded leaf stores no label. It is given its neighbour's, one edge longer.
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
        let side =
            if side == Side::Out { hopdb_formats::Side::Out } else { self.file.target_side() };
        let Some((stand_in, arc)) = self.file.stand_in(owner, side)? else { return Ok(Vec::new()) };
        let mut entries = Vec::new();
        self.file.entries(stand_in, side, &mut entries)?;
        if stand_in != owner {
            entries.push(Entry { pivot: stand_in, distance: 0 });
        }
        entries.sort_unstable();
        let spell = |entry: &Entry| {
            Some((self.handle(entry.pivot), self.in_units(Some(entry.distance + arc))?))
        };
        Ok(entries.iter().filter_map(spell).collect())
    }

    /// Replaces `label` with entries whose plain join gives every distance from a source (`Out`) or
    /// to a target (`In`). The trivial entry is among them, and a pivot may come twice.
    pub(super) fn covering_label(
        &self,
        owner: Rank,
        end: hopdb_formats::Side,
        label: &mut Vec<Entry>,
    ) -> Result<()> {
        let side = if end == hopdb_formats::Side::Out { end } else { self.file.target_side() };
        label.clear();
        if let Some((stand_in, arc)) = self.file.stand_in(owner, end)? {
            self.file.joinable_entries(stand_in, side, label)?;
            if stand_in == owner {
                return Ok(());
            }
            label.iter_mut().for_each(|entry| entry.distance += arc);
        }
        label.push(Entry { pivot: owner, distance: 0 });
        Ok(())
    }
}
