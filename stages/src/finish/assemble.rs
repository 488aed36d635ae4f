//! Assemble: streams the names, the rows and the packed records into the index file.

use std::ops::Range;
use std::path::Path;

use hopdb_formats::index::{CHECKSUM, IndexSource, Shape, SpareThreads, table_sizes, write_index};
use hopdb_formats::labels::Labels;
use hopdb_formats::run::{END, Run, TupleReader};
use hopdb_formats::{Error, Name, Rank, Result, Side, Standing};

use crate::Context;
use crate::finish::checkpoints::{DraftCheckpoints, open_draft};
use crate::finish::pack::{PackedRecords, encode};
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
    /// The vertices outside the core, and the arcs.
    pub edges: &'a Edges,
    /// The layout.
    pub shape: &'a Shape,
    /// Each side's labels. Without any, only the tables can be measured.
    pub sides: Vec<Records<'a>>,
}

/// One side's labels.
pub enum Records<'a> {
    /// Other tasks have packed them, by rising owners.
    Packed(Vec<&'a PackedRecords>),
    /// They are packed as they are written. The shape must have no bit-parallel roots, since those
    /// change the number of entries, which the file's layout needs first.
    Unpacked(Labels),
}

/// The index writer's buffers, when no thread is spare for its records.
const WRITER_BYTES: usize = 4 << 20;

impl Contents<'_> {
    /// Runs the stage: writes the index to `draft`, and syncs it.
    pub fn assemble(&self, draft: &Path) -> Result<()> {
        let for_tables = self.context.threads > 1;
        // Packing would keep all the threads busy.
        let only_copies = self.sides.iter().all(|side| matches!(side, Records::Packed(_)));
        let threads = SpareThreads { for_tables, for_records: for_tables && only_copies };
        let context = self.context;
        context.last_step("write the index", |earlier, bookmark| {
            let file = &open_draft(context, draft, earlier.as_ref())?;
            let mut checkpoints = DraftCheckpoints::new(context.files, file, earlier, bookmark);
            write_index(file, self.shape, self.entries(), self, threads, &mut checkpoints)?;
            checkpoints.remove()?;
            file.sync()
        })
    }

    /// The exact size of the index. It takes about as long as writing it.
    pub fn size(&self) -> Result<u64> {
        let mut bytes = table_sizes(self.shape, self.entries(), self)?.bytes;
        for &side in &Side::all(self.shape.directed)[..self.sides.len()] {
            let mut last = None;
            self.records(side, 0, |owner, piece| {
                let is_new = !piece.is_empty() && last.replace(owner) != Some(owner);
                bytes += (piece.len() + if is_new { CHECKSUM } else { 0 }) as u64;
                Ok(())
            })?;
        }
        Ok(bytes)
    }

    fn entries(&self) -> u64 {
        let of_side = |side: &Records<'_>| match side {
            Records::Packed(parts) => parts.iter().map(|packed| packed.entries).sum(),
            Records::Unpacked(labels) => labels.histogram().entries(),
        };
        self.sides.iter().map(of_side).sum()
    }

    /// Visits the pieces in `run` from the key `first` on.
    fn copy(
        &self,
        run: &Run,
        first: Rank,
        mut visit: impl FnMut(Rank, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut cursor = self.context.files.open(run)?.cursor(first)?;
        while cursor.key() != END {
            visit(cursor.key(), cursor.payload())?;
            cursor.advance()?;
        }
        Ok(())
    }

    /// The part of the task that writing the records of `side` is.
    fn progress_of(&self, side: Side) -> Range<f32> {
        let width = 0.9 / self.sides.len() as f32;
        width * f32::from(side as u8)..width * f32::from(side as u8 + 1)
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

    fn vertices(&self, mut visit: impl FnMut(u32, Standing<'_>) -> Result<()>) -> Result<()> {
        let files = self.context.files;
        let mut positions = TupleReader::open(files, &self.ranking.positions)?;
        self.edges.outside.for_each_standing(files, self.graph, self.ranking, |standing| {
            let no_position = || Error::Internal("a rank has no position".into());
            let [position] = positions.read()?.ok_or_else(no_position)?;
            visit(position as u32, standing)
        })
    }

    fn records(
        &self,
        side: Side,
        first: Rank,
        mut visit: impl FnMut(Rank, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let parts = match &self.sides[side as usize] {
            Records::Packed(parts) => parts,
            Records::Unpacked(labels) => {
                let context = self.context.without(WRITER_BYTES + self.resident_bytes());
                let context = context.during(self.progress_of(side));
                return encode(&context, self.shape, labels, first..self.ranking.core, visit)
                    .map(drop);
            }
        };
        let meter = self.context.meter.part(self.progress_of(side));
        parts.iter().try_for_each(|packed| {
            self.copy(&packed.records, first, |owner, piece| {
                meter.set(owner as f32 / self.ranking.core as f32);
                visit(owner, piece)
            })
        })
    }

    fn arc_lists(&self, side: Side, visit: impl FnMut(Rank, &[u8]) -> Result<()>) -> Result<()> {
        self.copy(&self.edges.lists[side as usize].lists, 0, visit)
    }
}
