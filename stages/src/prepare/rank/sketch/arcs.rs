//! The arcs of the sample, in a run that is quick to read many times: four bytes an arc.
//!
//! A word is a rank and a length. With the length 0 it names a vertex, whose arcs follow.

use hopdb_formats::run::{BLOCK_BYTES, END, Lifetime, OpenRun, RunFiles, RunWriter};
use hopdb_formats::{Rank, Result};

/// A neighbour's state is asked for this many words before its turn.
const WORDS_AHEAD: usize = 24;

pub(super) struct ArcWriter {
    run: RunWriter,
    vertex: Option<Rank>,
    record: Vec<[u8; 4]>,
}

impl ArcWriter {
    pub fn create(files: &RunFiles) -> Result<Self> {
        let mut run = files.create("sample", Lifetime::Scratch)?;
        run.stop_compressing();
        Ok(ArcWriter { run, vertex: None, record: Vec::new() })
    }

    /// The ranks must fit 24 bits, and the length must not be 0.
    #[inline(always)]
    pub fn push(&mut self, vertex: Rank, neighbour: Rank, length: u8) -> Result<()> {
        if self.vertex.replace(vertex) != Some(vertex) {
            self.record.push((vertex << 8).to_le_bytes());
        }
        self.record.push((neighbour << 8 | u32::from(length)).to_le_bytes());
        if 4 * (self.record.len() + 1) >= BLOCK_BYTES { self.end_record() } else { Ok(()) }
    }

    pub fn into_run(mut self) -> Result<RunWriter> {
        self.end_record().map(|()| self.run)
    }

    fn end_record(&mut self) -> Result<()> {
        if !self.record.is_empty() {
            self.run.push(0, self.record.as_flattened())?;
            self.record.clear();
        }
        Ok(())
    }
}

/// A pass over the arcs, which folds those of each vertex into a state.
pub(super) trait ArcFold {
    type State;

    /// Asks the cache for what is read of `vertex`.
    fn prefetch(&self, vertex: usize);
    fn begin(&self, vertex: usize) -> Self::State;
    fn add(&self, state: &mut Self::State, neighbour: usize, length: u8);
    fn end(&mut self, vertex: usize, state: Self::State);

    /// Runs the pass, over the vertices that have arcs.
    #[inline(always)]
    fn run(&mut self, arcs: &OpenRun) -> Result<()> {
        let rank = |word: &[u8; 4]| u32::from_le_bytes(*word) as usize >> 8;
        let mut cursor = arcs.cursor(0)?;
        let Some(mut vertex) = cursor.payload().first_chunk().map(rank) else { return Ok(()) };
        let mut state = self.begin(vertex);
        let mut first = 1;
        while cursor.key() != END {
            let words = &cursor.payload().as_chunks().0[std::mem::take(&mut first)..];
            for (at, word) in words.iter().enumerate() {
                if let Some(ahead) = words.get(at + WORDS_AHEAD) {
                    self.prefetch(rank(ahead));
                }
                if word[0] == 0 {
                    self.end(std::mem::replace(&mut vertex, rank(word)), state);
                    state = self.begin(vertex);
                } else {
                    self.add(&mut state, rank(word), word[0]);
                }
            }
            cursor.advance()?;
        }
        self.end(vertex, state);
        Ok(())
    }
}

/// How many arcs each of the first `vertices` has.
pub(super) fn degrees(arcs: &OpenRun, vertices: usize) -> Result<Vec<u32>> {
    let mut degrees = Degrees(vec![0; vertices]);
    degrees.run(arcs).map(|()| degrees.0)
}

struct Degrees(Vec<u32>);

impl ArcFold for Degrees {
    type State = u32;

    fn prefetch(&self, _: usize) {}

    fn begin(&self, _: usize) -> u32 {
        0
    }

    fn add(&self, count: &mut u32, _: usize, _: u8) {
        *count += 1;
    }

    fn end(&mut self, vertex: usize, count: u32) {
        self.0[vertex] = count;
    }
}
