//! A graph's distinct arcs, in the order in which they are checked.
//!
//! The tails are cut into *blocks* whose distances fit the memory. A block's arcs are sorted by
//! head, so the heads' distances can stream past beside them.

use hopdb_formats::Result;
use hopdb_formats::run::{Lifetime, Run, RunFiles, TupleReader, TupleWriter};
use hopdb_formats::sort::Sorter;

use super::rows::Rows;
use crate::index::scaled_weight::ScaledWeight;

pub struct Arcs {
    /// The block times `vertices` plus the head, the tail's place in its block, and the weight.
    pub run: Run,
    pub vertices: u64,
    /// The tails of a block.
    pub block: u64,
    /// An undirected edge counts twice.
    pub count: u64,
    /// Whether each weight is a whole number of units.
    pub is_exact: bool,
}

impl Arcs {
    /// Sorts `rows`, and deletes them. Of parallel arcs the shortest is kept.
    pub fn sort(rows: &Rows, runs: &RunFiles, memory: usize, threads: usize) -> Result<Self> {
        let vertices = rows.vertices;
        let block = vertices.min(memory as u64 / 8).max(1);
        let largest = [vertices.div_ceil(block) * vertices, block - 1, rows.heaviest.0];
        let mut sorter = Sorter::new(runs, largest, memory, threads)?;
        let mut reader = TupleReader::open(runs, &rows.run)?;
        while let Some([source, target, weight]) = reader.read()? {
            let arc = |tail: u64, head: u64| [tail / block * vertices + head, tail % block, weight];
            sorter.push(arc(source, target))?;
            if !rows.directed {
                sorter.push(arc(target, source))?;
            }
        }
        drop(reader);
        runs.remove(&rows.run)?;

        let mut sorted = sorter.finish()?;
        let mut writer = TupleWriter::create(runs, "arcs", Lifetime::Scratch)?;
        let mut last = None;
        let mut count = 0;
        let mut is_exact = true;
        while let Some(arc @ [head, tail, weight]) = sorted.read()? {
            if last.replace([head, tail]) != Some([head, tail]) {
                writer.push(arc)?;
                count += 1;
                is_exact &= ScaledWeight(weight).floor() == ScaledWeight(weight).ceiling();
            }
        }
        Ok(Arcs { run: writer.finish()?, vertices, block, count, is_exact })
    }
}
