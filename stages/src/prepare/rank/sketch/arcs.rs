//! The arcs of the sample, in a run that is quick to read many times: four bytes an arc.
//!
//! A record is a vertex and some of its arcs. All records of a vertex follow each other.

use hopdb_formats::run::{BLOCK_BYTES, END, Lifetime, OpenRun, Run, RunFiles, RunWriter};
use hopdb_formats::{Rank, Result};

pub(super) struct ArcWriter {
    run: RunWriter,
    /// The key of the record: a count of the vertices so far.
    key: u32,
    vertex: Option<Rank>,
    record: Vec<u8>,
}

impl ArcWriter {
    pub fn create(files: &RunFiles) -> Result<Self> {
        let run = files.create("sample", Lifetime::Scratch)?;
        Ok(ArcWriter { run, key: 0, vertex: None, record: Vec::new() })
    }

    /// A neighbour's rank must fit 24 bits.
    #[inline(always)]
    pub fn push(&mut self, vertex: Rank, neighbour: Rank, length: u8) -> Result<()> {
        if Some(vertex) != self.vertex || self.record.len() == BLOCK_BYTES / 2 {
            self.end_record()?;
            self.key += u32::from(self.vertex.replace(vertex) != Some(vertex));
            self.record.extend(vertex.to_le_bytes());
        }
        self.record.extend((neighbour << 8 | u32::from(length)).to_le_bytes());
        Ok(())
    }

    pub fn finish(mut self) -> Result<Run> {
        self.end_record()?;
        self.run.finish(&[])
    }

    fn end_record(&mut self) -> Result<()> {
        if !self.record.is_empty() {
            self.run.push(self.key, &self.record)?;
            self.record.clear();
        }
        Ok(())
    }
}

/// A pass over the arcs, which folds those of each vertex into a state.
pub(super) trait ArcFold {
    type State;

    fn begin(&self, vertex: usize) -> Self::State;
    fn add(&self, state: &mut Self::State, neighbour: usize, length: u8);
    fn end(&mut self, vertex: usize, state: Self::State);

    /// Runs the pass, over the vertices that have arcs.
    #[inline(always)]
    fn run(&mut self, arcs: &OpenRun) -> Result<()> {
        let mut cursor = arcs.cursor(0)?;
        while cursor.key() != END {
            let key = cursor.key();
            let vertex = u32::from_le_bytes(cursor.payload().as_chunks().0[0]) as usize;
            let mut state = self.begin(vertex);
            while cursor.key() == key {
                for arc in &cursor.payload().as_chunks().0[1..] {
                    self.add(&mut state, u32::from_le_bytes(*arc) as usize >> 8, arc[0]);
                }
                cursor.advance()?;
            }
            self.end(vertex, state);
        }
        Ok(())
    }
}
