//! What `query` and `path` ask of each pair.

use hopdb::{Distance, Index, Vertex};

use super::answers::{AnswerBatch, RowKind};

/// The names of a pair, and its vertices if the index has both.
pub type NamedPair<'a> = ([&'a str; 2], Option<(Vertex, Vertex)>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Distance,
    DistanceWithoutEdge,
    OnePath,
    AllPaths { limit: usize },
}

impl Question {
    pub fn row_kind(self) -> RowKind {
        match self {
            Question::Distance | Question::DistanceWithoutEdge => RowKind::Distance,
            Question::OnePath | Question::AllPaths { .. } => RowKind::Path,
        }
    }

    /// So many pairs are a thread's work at a time.
    pub fn pairs_a_batch(self) -> usize {
        if self.row_kind() == RowKind::Path { 128 } else { 4096 }
    }

    /// Fails if `index` could not answer it for any pair.
    pub fn check(self, index: &Index) -> hopdb::Result<()> {
        if self == Question::Distance { Ok(()) } else { index.require_arcs() }
    }

    /// The distance of each pair.
    pub fn distances(
        self,
        index: &Index,
        pairs: &[(Vertex, Vertex)],
    ) -> hopdb::Result<Vec<Option<Distance>>> {
        match self {
            Question::DistanceWithoutEdge => index.distances_without_edge(pairs),
            _ => index.distances(pairs),
        }
    }

    /// Adds the answers to `rows`. One pair can have any number of paths, so `write` must empty the rows
    /// whenever they are full.
    pub fn answer(
        self,
        index: &Index,
        pairs: &[NamedPair<'_>],
        rows: &mut AnswerBatch,
        mut write: impl FnMut(&mut AnswerBatch) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let known: Vec<_> = pairs.iter().filter_map(|&(_, vertices)| vertices).collect();
        let mut push_path = |path: hopdb::Result<Vec<Vertex>>| {
            rows.push_path(index, &path?)?;
            if rows.is_full() { write(rows) } else { Ok(()) }
        };
        match self {
            Question::OnePath => {
                let paths = known.into_iter().map(|(source, target)| index.path(source, target));
                paths.filter_map(Result::transpose).try_for_each(push_path)
            }
            Question::AllPaths { limit } => known.into_iter().try_for_each(|(source, target)| {
                index.paths(source, target)?.take(limit).try_for_each(&mut push_path)
            }),
            Question::Distance | Question::DistanceWithoutEdge => {
                let mut distances = self.distances(index, &known)?.into_iter();
                pairs.iter().try_for_each(|&([source, target], vertices)| {
                    rows.push(source, target, vertices.and_then(|_| distances.next()?))
                })
            }
        }
    }
}
