//! Answers a stream of pairs on several threads, in order.
//!
//! Each thread takes the next batch of rows, answers it, and prints it when the batch before has
//! been printed. A batch ends early when a pipe has no more to give, so a program that writes one
//! pair and waits gets its answer.
//!
//! `map_in_order` and its `InOrder` have one thread that gives the jobs and takes the results. Here
//! that thread could not print an answer while it waits for the pipe, nor read while it prints.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{mem, thread};

use anyhow::{Context, anyhow, ensure};
use crossbeam_channel::{Receiver, Sender, bounded};
use hopdb::{Index, NameRows};

use super::answers::{AnswerBatch, AnswerFlags, AnswerWriter, RowKind};
use super::name_type::NameType;
use super::question::Question;
use super::rows::{Missing, notice, on_line, warning};
use super::unknown_names::UnknownNames;

/// The usual size of a row in a file of pairs.
const PAIR_ROW_BYTES: u64 = 16;

const BATCH_BYTES: usize = 1 << 20;

pub fn answer(
    index: Index,
    file: PathBuf,
    question: Question,
    flags: &AnswerFlags,
) -> anyhow::Result<()> {
    question.check(&index)?;
    let index = flags.limit_threads(index);
    let (missing, kind) = (flags.missing, question.row_kind());
    index.expect_pairs(file.metadata().map_or(0, |file| file.len() / PAIR_ROW_BYTES));
    let has_unknown_names = missing == Missing::Inf && kind == RowKind::Distance;
    let needs_scan = has_unknown_names && flags.is_parquet() && file.is_file();
    let names =
        if needs_scan { example_names(flags.open_pairs(&index, &file)?)? } else { Vec::new() };
    let writer = flags.create(&index, kind, [&file], names)?;

    // A thread may be waiting on a pipe when another fails. It cannot be joined, so what it borrows
    // has to last as long as the process.
    let index: &Index = Box::leak(Box::new(index));
    let (first_turn, next_turn) = bounded(1);
    first_turn.send(())?;
    let rows = flags.open_pairs(index, &file)?;
    let input = PairReader { rows, notices: 0, warnings: 0, has_ended: false, next_turn };
    let empty_batch = writer.empty_batch();
    let writer = Mutex::new(Some(writer));
    let stream: &PairStream = Box::leak(Box::new(PairStream {
        index,
        file,
        question,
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

/// One name of each type in a file of pairs. A Parquet file must know its types before any row.
fn example_names(mut rows: NameRows<'_, 2>) -> hopdb::Result<Vec<String>> {
    let mut examples = BTreeMap::new();
    while let Some((_, names)) = rows.next_row()? {
        for name in names {
            examples.entry(NameType::of(name)).or_insert_with(|| name.to_owned());
        }
    }
    Ok(examples.into_values().collect())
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
    question: Question,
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
    /// Refills `batch` with at most so many rows, and returns whether the input ends with it.
    fn fill(&mut self, batch: &mut PairBatch, most_rows: usize) -> hopdb::Result<bool> {
        batch.names.clear();
        batch.rows.clear();
        while let Some((line, names)) = self.rows.next_row()? {
            let ends = names.map(|name| {
                batch.names.push_str(name);
                batch.names.len()
            });
            batch.rows.push((line, ends));
            let is_full = batch.rows.len() == most_rows || batch.names.len() >= BATCH_BYTES;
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
            let has_turn = LazyCell::new(|| turn.recv().is_ok());
            let mut write = |rows: &mut AnswerBatch| {
                ensure!(*has_turn, "an earlier batch has failed");
                self.lock_writer().as_mut().map_or(Ok(()), |writer| writer.write(rows))
            };
            let answered = self.answer(&batch, &mut rows, &mut write);
            if !*has_turn {
                break;
            }
            write(&mut rows)?;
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
        let is_last = input.fill(batch, self.question.pairs_a_batch());
        input.has_ended = !matches!(is_last, Ok(false));
        input.rows.notices().iter().skip(input.notices).for_each(|line| notice(line));
        input.notices = input.rows.notices().len();
        input.rows.warnings().iter().skip(input.warnings).for_each(|line| warning(line));
        input.warnings = input.rows.warnings().len();
        let (pass_turn, next_turn) = bounded(1);
        Some((is_last, mem::replace(&mut input.next_turn, next_turn), pass_turn))
    }

    /// Answers the rows up to the first unknown vertex.
    fn answer(
        &self,
        batch: &PairBatch,
        rows: &mut AnswerBatch,
        write: impl FnMut(&mut AnswerBatch) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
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
            pairs.push(([source, target], find(source)?.zip(find(target)?)));
            Ok(())
        });
        self.question.answer(self.index, &pairs, rows, write)?;
        looked_up
    }
}
