//! The arcs of the sample, in a run that is quick to read many times: four bytes an arc.
//!
//! A record is a vertex and some of its arcs. All records of a vertex follow each other.

use hopdb_formats::run::{BLOCK_BYTES, Cursor, Lifetime, OpenRun, RunFiles, RunWriter};
use hopdb_formats::{Rank, Result};

pub(super) struct ArcWriter {
    run: RunWriter,
    vertex: Option<Rank>,
    record: Vec<u8>,
}

impl ArcWriter {
    pub fn create(files: &RunFiles) -> Result<Self> {
        let mut run = files.create("sample", Lifetime::Scratch)?;
        run.stop_compressing();
        Ok(ArcWriter { run, vertex: None, record: Vec::new() })
    }

    /// A neighbour's rank must fit 24 bits.
    #[inline(always)]
    pub fn push(&mut self, vertex: Rank, neighbour: Rank, length: u8) -> Result<()> {
        if Some(vertex) != self.vertex || self.record.len() == BLOCK_BYTES / 2 {
            self.end_record()?;
            self.vertex = Some(vertex);
            self.record.extend(vertex.to_le_bytes());
        }
        self.record.extend((neighbour << 8 | u32::from(length)).to_le_bytes());
        Ok(())
    }

    pub fn into_run(mut self) -> Result<RunWriter> {
        self.end_record().map(|()| self.run)
    }

    fn end_record(&mut self) -> Result<()> {
        if !self.record.is_empty() {
            self.run.push(0, &self.record)?;
            self.record.clear();
        }
        Ok(())
    }
}

/// The vertex of the record at `cursor`, unless that is at the end.
#[inline(always)]
fn vertex_at(cursor: &Cursor) -> Option<usize> {
    cursor.payload().first_chunk().map(|vertex| u32::from_le_bytes(*vertex) as usize)
}

/// How many arcs each of the first `vertices` has.
pub(super) fn degrees(arcs: &OpenRun, vertices: usize) -> Result<Vec<u32>> {
    let mut degrees = vec![0; vertices];
    let mut cursor = arcs.cursor(0)?;
    while let Some(vertex) = vertex_at(&cursor) {
        degrees[vertex] += cursor.payload().len() as u32 / 4 - 1;
        cursor.advance()?;
    }
    Ok(degrees)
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
        while let Some(vertex) = vertex_at(&cursor) {
            let mut state = self.begin(vertex);
            while vertex_at(&cursor) == Some(vertex) {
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
