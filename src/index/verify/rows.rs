//! Reads a graph, and stores its rows under the ranks of an index.
//!
//! Names are looked up a batch at a time and in order, so that a batch reads each block of the
//! index's dictionary once.

use std::path::PathBuf;

use hopdb_formats::arena::Arena;
use hopdb_formats::graph::{Decimal, GraphSink, RoundingLoss, read_graph};
use hopdb_formats::index::IndexFile;
use hopdb_formats::release_idle_memory;
use hopdb_formats::run::{Lifetime, Run, RunFiles, TupleWriter};
use hopdb_formats::{Bytes, Name, Rank, Result};
use hopdb_stages::runtime::rank_set::RankSet;

use super::differs;
use crate::ReadOptions;
use crate::index::scaled_weight::ScaledWeight;

/// Marks a name that is a text. Below it are the text's start, and 32 bits of its length.
const TEXT: u64 = 1 << 63;

/// What a batch holds for a row: the row and its two ends.
const ROW_BYTES: usize = 24 + 2 * 16;

const MOST_BATCH_BYTES: usize = 1 << 30;

pub struct Rows {
    /// Source, target and [`ScaledWeight`] of each row that is no loop.
    pub run: Run,
    pub vertices: u64,
    pub directed: bool,
    pub heaviest: ScaledWeight,
    pub loss: RoundingLoss,
}

/// Fails unless the graph has the vertices of the index, and weights if that has.
pub fn read(
    index: &IndexFile,
    files: &[PathBuf],
    options: &ReadOptions,
    runs: &RunFiles,
    memory: usize,
) -> Result<Rows> {
    let summary = index.summary();
    let mut options = options.inner().clone();
    options.directed.get_or_insert(summary.directed);
    options.weighted.get_or_insert(summary.weighted);
    // The reader gets most, since a decompressor may need as much as it had in the build.
    let batch_bytes = (memory / 8).min(MOST_BATCH_BYTES);
    let batch_rows = batch_bytes / 4 * 3 / ROW_BYTES;
    let mut sink = RowSink {
        index,
        rows: Arena::with_capacity(batch_rows)?,
        ends: Arena::with_capacity(2 * batch_rows)?,
        texts: String::new(),
        most_text_bytes: batch_bytes / 8,
        seen: RankSet::new(0..summary.vertices as Rank)?,
        writer: TupleWriter::create(runs, "rows", Lifetime::Scratch)?,
        heaviest: 0,
        loss: RoundingLoss::new(summary.decimals),
    };
    let for_reader = Bytes((memory - batch_bytes) as u64);
    let report = read_graph(files, &options, for_reader, runs.disk(), &mut sink)?;
    sink.store_batch()?;
    release_idle_memory();

    if report.weighted != summary.weighted {
        return Err(differs(index, "one has weights and the other has none".into()));
    }
    if let Some(rank) = (0..summary.vertices as Rank).find(|&rank| !sink.seen.contains(rank)) {
        let name = index.with_name(rank, |name| name.to_string())?;
        return Err(differs(index, format!("the graph has no vertex {name:?}")));
    }
    Ok(Rows {
        run: sink.writer.finish()?,
        vertices: summary.vertices,
        directed: report.directed,
        heaviest: ScaledWeight(sink.heaviest),
        loss: sink.loss,
    })
}

struct RowSink<'a> {
    index: &'a IndexFile,
    /// The batch's rows, whose ranks are still to be filled in.
    rows: Arena<[u64; 3]>,
    /// A name, and twice its row plus its column.
    ends: Arena<[u64; 2]>,
    texts: String,
    most_text_bytes: usize,
    seen: RankSet,
    writer: TupleWriter<3>,
    heaviest: u64,
    loss: RoundingLoss,
}

impl RowSink<'_> {
    fn push(&mut self, names: [Name<'_>; 2], weight: ScaledWeight) -> Result<()> {
        for name in names {
            let stored = match name {
                Name::Number(number) => number,
                Name::Text(text) => {
                    let start = self.texts.len() as u64;
                    self.texts.push_str(text);
                    TEXT | start << 32 | text.len() as u64
                }
            };
            self.ends.push([stored, self.ends.len() as u64]);
        }
        self.rows.push([0, 0, weight.0]);
        if self.rows.is_full() || self.texts.len() >= self.most_text_bytes {
            self.store_batch()?;
        }
        Ok(())
    }

    fn store_batch(&mut self) -> Result<()> {
        let text =
            |stored: u64| &self.texts[((stored ^ TEXT) >> 32) as usize..][..stored as u32 as usize];
        self.ends.sort_unstable_by_key(|&[stored, _]| stored);
        let numbers = self.ends.partition_point(|&[stored, _]| stored < TEXT);
        self.ends[numbers..].sort_unstable_by_key(|&[stored, _]| text(stored));

        let name = |&[stored, _]: &[u64; 2]| match stored {
            TEXT.. => Name::Text(text(stored)),
            number => Name::Number(number),
        };
        let rows = &mut self.rows[..];
        for ends in self.ends.chunk_by(|a, b| name(a) == name(b)) {
            let name = name(&ends[0]);
            let unknown =
                || differs(self.index, format!("the index has no vertex {:?}", name.to_string()));
            let rank = self.index.rank_of(name)?.ok_or_else(unknown)?;
            self.seen.insert(rank);
            for &[_, place] in ends {
                rows[place as usize / 2][place as usize % 2] = rank.into();
            }
        }
        for &row in rows.iter().filter(|[source, target, _]| source != target) {
            self.writer.push(row)?;
        }
        self.rows.truncate(0);
        self.ends.truncate(0);
        self.texts.clear();
        Ok(())
    }
}

impl GraphSink for RowSink<'_> {
    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        self.push([name, name], ScaledWeight::HOP)
    }

    fn edge(&mut self, from: Name<'_>, to: Name<'_>, length: Option<Decimal>) -> Result<()> {
        let mut weight = ScaledWeight::HOP;
        if let Some(length) = length.filter(|_| from != to) {
            self.loss.include(length);
            weight = ScaledWeight::new(length, self.index.summary().decimals);
        }
        self.heaviest = self.heaviest.max(weight.0);
        self.push([from, to], weight)
    }
}
