//! Assemble: streams the names, the leaves and the packed records into the index file.

use hopdb_formats::disk::DiskFile;
use hopdb_formats::index::{IndexSource, Shape, write_index};
use hopdb_formats::labels::Labels;
use hopdb_formats::run::{END, TupleReader};
use hopdb_formats::{Error, Fold, Length, Name, Rank, Result, Side};

use crate::Context;
use crate::finish::pack::{Packed, encode};
use crate::prepare::emit_edges::Edges;
use crate::prepare::ranking::Ranking;
use crate::prepare::simplify::Graph;

/// Everything that goes into an index.
pub struct Contents<'a> {
    /// The task's resources.
    pub context: &'a Context<'a>,
    /// The names.
    pub graph: &'a Graph,
    /// The ranks.
    pub ranking: &'a Ranking,
    /// The leaves and the arcs.
    pub edges: &'a Edges,
    /// The layout.
    pub shape: &'a Shape,
    /// Each side's labels.
    pub sides: Vec<Records<'a>>,
}

/// One side's labels.
pub enum Records<'a> {
    /// Other tasks have packed them, by rising owners.
    Packed(Vec<&'a Packed>),
    /// They are packed as they are written. The shape must have no bit-parallel roots, since those
    /// change the number of entries, which the file's layout needs first.
    Unpacked(Labels),
}

/// The index writer's buffers, when it has no spare thread.
const WRITER_BYTES: usize = 4 << 20;

impl Contents<'_> {
    /// Runs the stage, and returns the file's size.
    pub fn assemble(&self, file: &DiskFile) -> Result<u64> {
        let entries = self.sides.iter().map(|side| match side {
            Records::Packed(parts) => parts.iter().map(|packed| packed.entries).sum(),
            Records::Unpacked(labels) => labels.histogram().entries(),
        });
        // Packing would keep all the threads busy.
        let only_copies = self.sides.iter().all(|side| matches!(side, Records::Packed(_)));
        write_index(file, self.shape, entries.sum(), self, only_copies && self.context.threads > 1)
    }

    /// The memory of the runs that are open throughout.
    fn resident_bytes(&self) -> usize {
        let bytes = |side: &Records<'_>| match side {
            Records::Packed(_) => 0,
            Records::Unpacked(labels) => labels.resident_bytes(0),
        };
        self.sides.iter().map(bytes).sum()
    }
}

impl IndexSource for Contents<'_> {
    fn names(&self, mut visit: impl FnMut(Name<'_>, Rank) -> Result<()>) -> Result<()> {
        let mut ranks = TupleReader::open(self.context.files, &self.ranking.ranks)?;
        self.graph.for_each_vertex(self.context.files, |name, _| {
            let [rank] =
                ranks.read()?.ok_or_else(|| Error::Internal("a vertex has no rank".into()))?;
            visit(name, rank as Rank)
        })
    }

    fn vertices(&self, mut visit: impl FnMut(u32, Option<Fold>) -> Result<()>) -> Result<()> {
        let mut positions = TupleReader::open(self.context.files, &self.ranking.positions)?;
        let mut leaves = TupleReader::open(self.context.files, &self.edges.leaves)?;
        let mut rank = 0;
        let mut arc = leaves.read()?;
        while let Some([position]) = positions.read()? {
            let mut fold = None;
            while let Some([_, anchor, side, length]) = arc.filter(|arc: &[u64; 4]| arc[0] == rank)
            {
                let fold = fold.get_or_insert(Fold {
                    anchor: anchor as Rank,
                    to_anchor: None,
                    from_anchor: None,
                });
                if side == Side::Out as u64 {
                    fold.to_anchor = Some(length);
                }
                if side == Side::In as u64 || !self.graph.directed {
                    fold.from_anchor = Some(length);
                }
                arc = leaves.read()?;
            }
            visit(position as u32, fold)?;
            rank += 1;
        }
        Ok(())
    }

    fn records(&self, side: Side, mut visit: impl FnMut(Rank, &[u8]) -> Result<()>) -> Result<()> {
        let parts = match &self.sides[side as usize] {
            Records::Packed(parts) => parts,
            Records::Unpacked(labels) => {
                let context = self.context.without(WRITER_BYTES + self.resident_bytes());
                return encode(&context, self.shape, labels, 0..self.graph.vertices, visit)
                    .map(drop);
            }
        };
        for packed in parts {
            let mut cursor = self.context.files.open(&packed.records)?.cursor(0)?;
            while cursor.key() != END {
                let share = cursor.key() as f32 / self.graph.vertices as f32;
                self.context.meter.set((side as u8 as f32 + share) / self.sides.len() as f32);
                visit(cursor.key(), cursor.payload())?;
                cursor.advance()?;
            }
        }
        Ok(())
    }

    fn arcs(&self, mut visit: impl FnMut(Rank, Rank, Length) -> Result<()>) -> Result<()> {
        let edges = Labels::open(self.context.files, [&self.edges.neighbours[Side::Out as usize]])?;
        let mut cursor = edges.cursor(0)?;
        let mut sources = 0..END;
        while let Some(source) = cursor.next_owner(&sources)? {
            cursor.read_entries(source, |target, length| visit(source, target, length))?;
            sources.start = source + 1;
        }
        Ok(())
    }
}
