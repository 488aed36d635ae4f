//! The arcs of the sample, in a run that is quick to read many times: four bytes an arc.

use hopdb_formats::run::{BLOCK_BYTES, Cursor, Lifetime, Run, RunFiles, RunWriter};
use hopdb_formats::{Rank, Result};

pub(super) struct ArcWriter {
    run: RunWriter,
    vertex: Rank,
    record: Vec<u8>,
}

impl ArcWriter {
    pub fn create(files: &RunFiles) -> Result<Self> {
        Ok(ArcWriter {
            run: files.create("sample", Lifetime::Scratch)?,
            vertex: 0,
            record: Vec::new(),
        })
    }

    /// Arcs come by vertex. A neighbour's rank must fit 24 bits.
    #[inline(always)]
    pub fn push(&mut self, vertex: Rank, neighbour: Rank, length: u8) -> Result<()> {
        if vertex != self.vertex || self.record.len() == BLOCK_BYTES / 2 {
            self.run.push(self.vertex, &self.record)?;
            self.record.clear();
            self.vertex = vertex;
        }
        self.record.extend((neighbour << 8 | u32::from(length)).to_le_bytes());
        Ok(())
    }

    pub fn finish(mut self) -> Result<Run> {
        self.run.push(self.vertex, &self.record)?;
        self.run.finish(&[])
    }
}

/// The neighbours and lengths in the cursor's record, whose key is their vertex. A vertex may have
/// several records, or none.
#[inline(always)]
pub(super) fn arcs_at(cursor: &Cursor) -> impl Iterator<Item = (usize, u8)> {
    let arcs = cursor.payload().as_chunks().0.iter();
    arcs.map(|arc| (u32::from_le_bytes(*arc) as usize >> 8, arc[0]))
}
