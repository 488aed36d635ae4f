//! The vertices outside the core, and what stands for their labels.

use hopdb_formats::run::{Run, RunFiles, TupleReader};
use hopdb_formats::{Fold, Rank, Result, RowEntry, Side, Standing, Twin};
use serde::{Deserialize, Serialize};

use crate::prepare::ranking::Ranking;
use crate::prepare::simplify::Graph;

/// Each run has an owner, another vertex, a side and a length, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outside {
    /// There are no such vertices.
    Nothing,
    /// The entries of the rows, and then each twin's original, with the length of
    /// [`Reduction::twins`](super::reduce::Reduction::twins).
    Rows(Run),
    /// In a work directory of format 1 or 2: the arcs of the leaves, whose ranks are the core's.
    Leaves {
        /// Each leaf's arcs to and from its anchor.
        arcs: Run,
        /// The number of leaves.
        count: Rank,
    },
}

impl Outside {
    /// The number of vertices that get a label.
    pub fn labelled(&self, ranking: &Ranking) -> Rank {
        match self {
            Outside::Leaves { count, .. } => ranking.core - count,
            _ => ranking.core,
        }
    }

    /// Visits each vertex by rank.
    pub(crate) fn for_each_standing(
        &self,
        files: &RunFiles,
        graph: &Graph,
        ranking: &Ranking,
        mut visit: impl FnMut(Standing<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut ways = match self {
            Outside::Nothing => None,
            Outside::Rows(run) | Outside::Leaves { arcs: run, .. } => {
                Some(TupleReader::open(files, run)?)
            }
        };
        let mut read = || ways.as_mut().map_or(Ok(None), TupleReader::read);
        let mut next = read()?;
        let mut row: Vec<RowEntry> = Vec::new();
        let first_twin = graph.vertices - ranking.twins;
        for rank in 0..graph.vertices {
            row.clear();
            while let Some([_, vertex, side, length]) = next.filter(|way| way[0] == u64::from(rank))
            {
                if row.last().is_none_or(|last| u64::from(last.vertex) != vertex) {
                    row.push(RowEntry { vertex: vertex as Rank, to: None, from: None });
                }
                let entry = row.last_mut().expect("an entry was just added");
                let is_peeled = (ranking.core..first_twin).contains(&rank);
                if side == Side::Out as u64 && !(is_peeled && length == graph.no_way()) {
                    entry.to = Some(length);
                }
                if side == Side::In as u64 || !graph.directed {
                    entry.from = Some(length);
                }
                next = read()?;
            }
            visit(match row[..] {
                [RowEntry { vertex, to: Some(stored), .. }] if rank >= first_twin => {
                    Standing::Twin(Twin { original: vertex, distance: stored.checked_sub(1) })
                }
                _ if rank >= ranking.core => Standing::Peeled(&row),
                [RowEntry { vertex, to, from }] => {
                    Standing::Leaf(Fold { anchor: vertex, to_anchor: to, from_anchor: from })
                }
                _ => Standing::Labelled,
            })?;
        }
        Ok(())
    }
}
