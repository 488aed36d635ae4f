//! Answers a stream of pairs on several threads, in order.
//!
//! Each thread takes the next batch of rows, answers it, and prints it when the batch before has
//! been printed. A batch ends early when a pipe has no more to give, so a program that writes one
//! pair and waits gets its answer.
//!
//! `map_in_order` and its `InOrder` have one thread that gives the jobs and takes the results. Here
//! that thread could not print an answer while it waits for the pipe, nor read while it prints.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{mem, thread};

use anyhow::{Context, anyhow};
use crossbeam_channel::{Receiver, Sender, bounded};
use hopdb::{Index, NameRows};

use crate::cli::answers::{AnswerBatch, AnswerWriter};
use crate::cli::rows::{Missing, notice, on_line, warning};
use crate::cli::unknown_names::UnknownNames;

const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 1 << 20;

pub fn answer(
    index: Index,
    file: PathBuf,
    missing: Missing,
    writer: AnswerWriter,
) -> anyhow::Result<()> {
    // A thread may be waiting on a pipe when another fails. It cannot be joined, so what it borrows
    // has to last as long as the process.
    let index: &Index = Box::leak(Box::new(index));
    let (first_turn, next_turn) = bounded(1);
    first_turn.send(())?;
    let mut rows = index.read_names(&file)?;
    if missing == Missing::Inf {
        rows.expect_unknown_names();
    }
    let input = PairReader { rows, notices: 0, warnings: 0, has_ended: false, next_turn };
    let empty_batch = writer.empty_batch();
    let writer = Mutex::new(Some(writer));
    let stream: &PairStream = Box::leak(Box::new(PairStream {
        index,
        file,
        missing,
        unknown: UnknownNames::default(),
        input: Mutex::new(input),
        empty_batch,
        writer,
    }));

    let outcome = run_threads(stream);
    stream.unknown.report(index, &stream.file);
    // Taken even after a failure, to delete the unfinished file.
    let writer = stream.lock_writer().take();
    outcome.and_then(|()| writer.map_or(Ok(()), AnswerWriter::finish))
}

fn run_threads(stream: &'static PairStream) -> anyhow::Result<()> {
    let threads = stream.index.thread_count();
    let (report, outcomes) = bounded(threads);
    for _ in 0..threads {
        let report = report.clone();
        let work = move || stream.work().transpose().map(|outcome| report.send(outcome));
        thread::Builder::new().spawn(work).context("cannot start a thread")?;
    }
    drop(report);
    outcomes.recv().map_err(|_| anyhow!("internal error, please report it: a query panicked"))?
}

struct PairStream {
    index: &'static Index,
    file: PathBuf,
    missing: Missing,
    unknown: UnknownNames,
    input: Mutex<PairReader>,
    empty_batch: AnswerBatch,
    writer: Mutex<Option<AnswerWriter>>,
}

struct PairReader {
    rows: NameRows<'static, 2>,
    /// How many of the reader's notices and warnings have been printed.
    notices: usize,
    warnings: usize,
    has_ended: bool,
    /// Signalled when the last batch that was taken has been printed.
    next_turn: Receiver<()>,
}

#[derive(Default)]
struct PairBatch {
    names: String,
    /// Each row's line, and where its two names end.
    rows: Vec<(u64, [usize; 2])>,
}

impl PairBatch {
    fn rows(&self) -> impl Iterator<Item = (u64, [&str; 2])> {
        let mut start = 0;
        self.rows.iter().map(move |&(line, ends)| {
            (line, ends.map(|end| &self.names[mem::replace(&mut start, end)..end]))
        })
    }
}

impl PairReader {
    /// Refills `batch`, and returns whether the input ends with it.
    fn fill(&mut self, batch: &mut PairBatch) -> hopdb::Result<bool> {
        batch.names.clear();
        batch.rows.clear();
        while let Some((line, names)) = self.rows.next_row()? {
            let ends = names.map(|name| {
                batch.names.push_str(name);
                batch.names.len()
            });
            batch.rows.push((line, ends));
            let is_full = batch.rows.len() == BATCH_ROWS || batch.names.len() >= BATCH_BYTES;
            if is_full || !self.rows.is_ready() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl PairStream {
    /// Answers batches. The one thread that prints the last row, or meets the first error, returns
    /// `Some` or that error.
    fn work(&self) -> anyhow::Result<Option<()>> {
        let mut batch = PairBatch::default();
        let mut rows = self.empty_batch.clone();
        while let Some((is_last, turn, pass_turn)) = self.take(&mut batch) {
            let answered = self.answer(&batch, &mut rows);
            if turn.recv().is_err() {
                break;
            }
            if let Some(writer) = &mut *self.lock_writer() {
                writer.write(&mut rows)?;
            }
            answered?;
            if is_last? {
                return Ok(Some(()));
            }
            let _ = pass_turn.send(());
        }
        Ok(None)
    }

    fn lock_writer(&self) -> MutexGuard<'_, Option<AnswerWriter>> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(
        &self,
        batch: &mut PairBatch,
    ) -> Option<(hopdb::Result<bool>, Receiver<()>, Sender<()>)> {
        let mut input = self.input.lock().unwrap_or_else(PoisonError::into_inner);
        if mem::replace(&mut input.has_ended, true) {
            return None;
        }
        let is_last = input.fill(batch);
        input.has_ended = !matches!(is_last, Ok(false));
        input.rows.notices().iter().skip(input.notices).for_each(|line| notice(line));
        input.notices = input.rows.notices().len();
        input.rows.warnings().iter().skip(input.warnings).for_each(|line| warning(line));
        input.warnings = input.rows.warnings().len();
        let (pass_turn, next_turn) = bounded(1);
        Some((is_last, mem::replace(&mut input.next_turn, next_turn), pass_turn))
    }

    /// Answers the rows up to the first unknown vertex.
    fn answer(&self, batch: &PairBatch, rows: &mut AnswerBatch) -> anyhow::Result<()> {
        let mut pairs = Vec::with_capacity(batch.rows.len());
        let looked_up = batch.rows().try_for_each(|(line, [source, target])| {
            let find = |name| {
                self.missing
                    .find(self.index, name)
                    .inspect(|vertex| {
                        if vertex.is_none() {
                            self.unknown.add(line, name);
                        }
                    })
                    .map_err(|error| on_line(error, &self.file, line))
            };
            pairs.push(find(source)?.zip(find(target)?));
            Ok(())
        });
        let known: Vec<_> = pairs.iter().flatten().copied().collect();
        let mut distances = self.index.distances(&known)?.into_iter();
        for ((_, [source, target]), pair) in batch.rows().zip(pairs) {
            rows.push(source, target, pair.and_then(|_| distances.next()?))?;
        }
        looked_up
    }
}
