//! Rows of a source, a target and a distance or a path, and where they go: text or Parquet.
//!
//! Threads fill [`AnswerBatch`]es, and one [`AnswerWriter`] writes them in order.

#[cfg(feature = "parquet")]
mod columns;
mod destination;

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use hopdb::parallel::map_in_order;
use hopdb::{Distance, Index, NameRows, Vertex};

use super::rows::{ListedVertex, Missing, TextRows};
use destination::{Destination, OutputStream};

/// A thread answers as many sources at a time as can give this many rows.
const ROWS_A_BATCH: usize = 1 << 17;

/// Smaller batches than that share a short list of sources evenly between the threads.
const LEAST_BATCHES_A_THREAD: usize = 8;

/// A batch of paths is written once it is so large.
const FULL_BATCH_BYTES: usize = 1 << 20;

/// What a row has beside its source and its target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowKind {
    Distance,
    Path,
}

// The flags of `query`, `path`, `matrix`, `nearest` and `within`.
#[derive(clap::Args)]
pub struct AnswerFlags {
    /// What to do about a name that is not in the index
    #[arg(long, value_enum, default_value_t, value_name = "ANSWER")]
    pub missing: Missing,
    /// The columns of the lists: names, or numbers from 1. Of two, the first has the sources and the
    /// second the targets
    #[arg(long, value_name = "SRC[,DST]", value_parser = parse_columns)]
    columns: Option<[String; 2]>,
    /// The threads that answer a list [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Write the rows to this file. One that ends in .parquet gets the columns source, target and
    /// distance (null: unreachable), and of paths also path; any other gets text
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

fn parse_columns(text: &str) -> Result<[String; 2], &'static str> {
    match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
        [both] if !both.is_empty() => Ok([both; 2].map(String::from)),
        [source, target] if !source.is_empty() && !target.is_empty() => {
            Ok([source, target].map(String::from))
        }
        _ => Err("give one column or two, as in SOURCE,TARGET"),
    }
}

impl AnswerFlags {
    /// Opens a list of pairs.
    pub fn open_pairs<'a>(&self, index: &'a Index, file: &Path) -> anyhow::Result<NameRows<'a, 2>> {
        let mut rows = index.read_names(file)?;
        if self.missing == Missing::Inf {
            rows.expect_unknown_names();
        }
        if let Some([source, target]) = &self.columns {
            ensure!(source != target, "--pairs needs two different --columns, as in SOURCE,TARGET");
            rows.columns([source, target]);
        }
        Ok(rows)
    }

    /// The names in a file with one on each row, and their vertices.
    pub fn read_sources(&self, index: &Index, file: &Path) -> anyhow::Result<Vec<ListedVertex>> {
        let mut rows = index.read_names(file)?;
        self.columns.iter().for_each(|[source, _]| rows.columns([source]));
        self.missing.read_list(index, file, rows)
    }

    /// As [`Self::read_sources`], but of a table of pairs it reads the targets.
    pub fn read_targets(&self, index: &Index, file: &Path) -> anyhow::Result<Vec<ListedVertex>> {
        let mut rows = index.read_names(file)?;
        rows.prefer_targets();
        self.columns.iter().for_each(|[_, target]| rows.columns([target]));
        self.missing.read_list(index, file, rows)
    }

    /// Whether the targets in `file` are the sources again, because it is a pipe that gave those.
    pub fn shares_pipe(&self, file: &Path, sources: Option<&Path>) -> anyhow::Result<bool> {
        let is_shared = sources == Some(file) && !file.is_file();
        let has_two = self.columns.as_ref().is_some_and(|[source, target]| source != target);
        ensure!(!(is_shared && has_two), "a pipe is read once, so it cannot give two --columns");
        Ok(is_shared)
    }

    pub fn limit_threads(&self, index: Index) -> Index {
        match self.threads {
            Some(threads) => index.with_threads(threads),
            None => index,
        }
    }

    pub fn is_parquet(&self) -> bool {
        let extension = self.output.as_deref().and_then(Path::extension).unwrap_or_default();
        ["parquet", "parq", "pq"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    }

    /// `inputs` are the lists that the command reads. The rows may have `other_names` besides
    /// those of the index.
    pub fn create<'a>(
        &self,
        index: &Index,
        kind: RowKind,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        other_names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> anyhow::Result<AnswerWriter> {
        let (destination, stream) = Destination::open(self.output.as_deref(), inputs)?;
        let encoder = match self.is_parquet() {
            true => AnswerEncoder::parquet(stream, index, kind, other_names)
                .with_context(|| destination.cannot_write())?,
            false => AnswerEncoder::Text(stream),
        };
        Ok(AnswerWriter { encoder, destination })
    }
}

#[derive(Clone)]
pub enum AnswerBatch {
    Text(TextRows),
    #[cfg(feature = "parquet")]
    Columns(Box<columns::AnswerColumns>),
}

impl AnswerBatch {
    #[inline]
    pub fn push(
        &mut self,
        source: &str,
        target: &str,
        distance: Option<Distance>,
    ) -> anyhow::Result<()> {
        match self {
            AnswerBatch::Text(rows) => rows.push(&[source, target], distance),
            #[cfg(feature = "parquet")]
            AnswerBatch::Columns(columns) => columns.push(source, target, distance)?,
        }
        Ok(())
    }

    /// `path` has one vertex or more.
    pub fn push_path(&mut self, index: &Index, path: &[Vertex]) -> anyhow::Result<()> {
        let names =
            path.iter().map(|&vertex| index.name(vertex)).collect::<hopdb::Result<Vec<_>>>()?;
        match self {
            AnswerBatch::Text(rows) => rows.push_names(names),
            #[cfg(feature = "parquet")]
            AnswerBatch::Columns(columns) => {
                columns.push_path(&names, index.distance(path[0], path[path.len() - 1])?)?;
            }
        }
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        let bytes = match self {
            AnswerBatch::Text(rows) => rows.bytes(),
            #[cfg(feature = "parquet")]
            AnswerBatch::Columns(columns) => columns.bytes(),
        };
        bytes >= FULL_BATCH_BYTES
    }
}

enum AnswerEncoder {
    Text(OutputStream),
    #[cfg(feature = "parquet")]
    Parquet(Box<columns::ParquetWriter>),
}

impl AnswerEncoder {
    #[cfg(feature = "parquet")]
    fn parquet(
        stream: OutputStream,
        index: &Index,
        kind: RowKind,
        other_names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> anyhow::Result<Self> {
        let writer = columns::ParquetWriter::new(stream, index, kind, other_names)?;
        Ok(AnswerEncoder::Parquet(Box::new(writer)))
    }

    #[cfg(not(feature = "parquet"))]
    fn parquet(
        _: OutputStream,
        _: &Index,
        _: RowKind,
        _: impl IntoIterator,
    ) -> anyhow::Result<Self> {
        anyhow::bail!("this hopdb was compiled without its feature `parquet`")
    }
}

/// A file gets its name in [`AnswerWriter::finish`], so a failure leaves none.
pub struct AnswerWriter {
    encoder: AnswerEncoder,
    destination: Destination,
}

impl AnswerWriter {
    pub fn empty_batch(&self) -> AnswerBatch {
        match &self.encoder {
            AnswerEncoder::Text(_) => AnswerBatch::Text(TextRows::default()),
            #[cfg(feature = "parquet")]
            AnswerEncoder::Parquet(writer) => AnswerBatch::Columns(writer.empty_columns().into()),
        }
    }

    /// Writes a batch that began as [`Self::empty_batch`], and empties it.
    pub fn write(&mut self, batch: &mut AnswerBatch) -> anyhow::Result<()> {
        let written = match (&mut self.encoder, batch) {
            (AnswerEncoder::Text(stream), AnswerBatch::Text(rows)) => {
                rows.write_to(stream).map_err(anyhow::Error::from)
            }
            #[cfg(feature = "parquet")]
            (AnswerEncoder::Parquet(writer), AnswerBatch::Columns(columns)) => {
                writer.write(columns)
            }
            #[cfg(feature = "parquet")]
            _ => unreachable!("a batch has its writer's format"),
        };
        written.with_context(|| self.destination.cannot_write())
    }

    pub fn finish(self) -> anyhow::Result<()> {
        let finished = match self.encoder {
            AnswerEncoder::Text(mut stream) => stream.flush().map_err(anyhow::Error::from),
            #[cfg(feature = "parquet")]
            AnswerEncoder::Parquet(writer) => writer.finish(),
        };
        finished.with_context(|| self.destination.cannot_write())?;
        self.destination.commit()
    }

    /// Writes the rows that `answer` gives for each of so many sources, in order, and finishes.
    /// It runs on the index's threads. No source has more than `most_rows`.
    pub fn answer_sources(
        mut self,
        index: &Index,
        sources: usize,
        most_rows: usize,
        answer: impl Fn(usize, &mut AnswerBatch) -> anyhow::Result<()> + Sync,
    ) -> anyhow::Result<()> {
        let threads = index.thread_count();
        let even_share = sources / (threads * LEAST_BATCHES_A_THREAD);
        let sources_a_batch = even_share.min(ROWS_A_BATCH / most_rows.max(1));
        let empty = self.empty_batch();
        let fill = |mut places: Range<usize>| {
            let mut batch = empty.clone();
            places.try_for_each(|place| answer(place, &mut batch)).map(|()| batch)
        };
        map_in_order(0..sources, sources_a_batch, threads, fill, |batch| self.write(&mut batch?))?;
        self.finish()
    }
}
