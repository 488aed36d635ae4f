//! Pack: encodes the finished labels as the index's records.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use hopdb_formats::index::{LabelEncoder, Shape};
use hopdb_formats::labels::{BUCKETS, LabelCursor, Labels, MAX_GROUP, bucket_range};
use hopdb_formats::run::{BLOCK_BYTES, Lifetime, Run, TupleReader, TupleWriter};
use hopdb_formats::{Entry, Rank, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::runtime::parallel::{Emit, MESSAGE_BYTES, OwnerPass};

/// What a worker holds beside its cursors.
const WORKER_BYTES: usize = 3 << 19;

/// What an entry takes of a record at most: a pivot and a distance at their widest.
const ENTRY_BYTES: usize = 12;

/// The records of some owners.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PackedRecords {
    /// Each owner's record, in pieces.
    pub records: Run,
    /// The entries in them.
    pub entries: u64,
}

/// Runs the stage on the `labels` of `owners`, into a run.
pub fn pack(
    context: &Context<'_>,
    shape: &Shape,
    labels: &Labels,
    owners: Range<Rank>,
) -> Result<PackedRecords> {
    let mut writer = context.files.create("records", Lifetime::Durable)?;
    let entries = encode(context, shape, labels, owners, |owner, bytes| {
        bytes.chunks(BLOCK_BYTES).try_for_each(|piece| writer.push(owner, piece))
    })?;
    Ok(PackedRecords { records: writer.finish(&[])?, entries })
}

/// Gives `sink` each owner's record in order, a long one in pieces. Returns the entries in them.
pub(crate) fn encode(
    context: &Context<'_>,
    shape: &Shape,
    labels: &Labels,
    owners: Range<Rank>,
    mut sink: impl FnMut(Rank, &[u8]) -> Result<()>,
) -> Result<u64> {
    let job_entries = (OwnerPass::job_bytes(context) / ENTRY_BYTES) as u64;
    let cuts = job_cuts(&labels.histogram().by_owner, shape.core as Rank, &owners, job_entries);
    let overhead = context.threads * WORKER_BYTES
        + size_of_val(&cuts[..])
        + labels.resident_bytes(context.threads)
        + OwnerPass::queue_bytes(context);
    let sorting = Mutex::new(context.without(overhead));
    let entries = AtomicU64::new(0);
    OwnerPass::new(context, owners, &[labels]).also_cut_at(cuts).metered().run(
        |owner| {
            let label = vec![Entry::default(); LabelEncoder::LONG_LABEL + MAX_GROUP];
            let cursor = labels.cursor(owner)?;
            let encoder = LabelEncoder::new(shape);
            Ok(Packer { cursor, encoder, label, label_len: 0, records: RecordBatch::default() })
        },
        |packer, mut owners, emit| {
            let mut stored = 0;
            while let Some(owner) = packer.cursor.next_owner(&owners)? {
                stored += if packer.read_short_label(owner)? {
                    packer.encoder.encode(
                        owner,
                        &mut packer.label[..packer.label_len],
                        &mut packer.records.bytes,
                    )
                } else {
                    packer.encode_long_label(&sorting, owner, shape, emit)?
                };
                packer.records.end_piece(owner, emit)?;
                owners.start = owner + 1;
            }
            entries.fetch_add(stored, Relaxed);
            emit(std::mem::take(&mut packer.records))
        },
        |records| {
            let mut start = 0;
            for &(owner, end) in &records.ends {
                sink(
                    owner,
                    &records.bytes[std::mem::replace(&mut start, end as usize)..end as usize],
                )?;
            }
            Ok(ControlFlow::Continue(()))
        },
    )?;
    Ok(entries.into_inner())
}

/// Cuts `owners` into pieces of at most about `job_entries`, taking the labels within a bucket to be
/// equally long. A run's own cuts are only so many: between two of them, a large index has more
/// records than a job's channel holds, and every worker but the first would wait.
fn job_cuts(
    by_owner: &[u64; BUCKETS],
    core: Rank,
    owners: &Range<Rank>,
    job_entries: u64,
) -> Vec<Rank> {
    let mut cuts = Vec::new();
    for (bucket, &entries) in by_owner.iter().enumerate().filter(|(_, entries)| **entries > 0) {
        let all = bucket_range(bucket).start..bucket_range(bucket).end.min(core);
        let stride = (all.len() as u64 * job_entries / entries).max(1);
        cuts.extend(
            (all.start.max(owners.start)..all.end.min(owners.end)).step_by(stride as usize),
        );
    }
    cuts
}

/// Some records, or pieces of them, on their way from a worker.
#[derive(Default)]
struct RecordBatch {
    ends: Vec<(Rank, u32)>,
    bytes: Vec<u8>,
}

impl RecordBatch {
    /// Gives `owner` the bytes since the last piece.
    fn end_piece(&mut self, owner: Rank, emit: Emit<'_, RecordBatch>) -> Result<()> {
        self.ends.push((owner, self.bytes.len() as u32));
        if self.bytes.len() + size_of_val(&self.ends[..]) >= MESSAGE_BYTES {
            emit(std::mem::take(self))
        } else {
            Ok(())
        }
    }
}

struct Packer {
    cursor: LabelCursor,
    encoder: LabelEncoder,
    /// Room for a short label and one more group.
    label: Vec<Entry>,
    label_len: usize,
    records: RecordBatch,
}

impl Packer {
    /// Reads `owner`'s label, or returns false after the start of a long one.
    fn read_short_label(&mut self, owner: Rank) -> Result<bool> {
        let label = &mut self.label[..];
        let mut len = 0;
        let is_whole = self.cursor.read_groups(
            owner,
            #[inline(always)]
            |group, _| {
                group.for_each(
                    #[inline(always)]
                    |pivot, distance| {
                        label[len] = Entry { pivot, distance };
                        len += 1;
                    },
                );
                len <= LabelEncoder::LONG_LABEL
            },
        );
        self.label_len = len;
        is_whole
    }

    fn encode_long_label(
        &mut self,
        sorting: &Mutex<Context<'_>>,
        owner: Rank,
        shape: &Shape,
        emit: Emit<'_, RecordBatch>,
    ) -> Result<u64> {
        // Long labels are rare, so they take turns with the memory for sorting. The turn ends before
        // anything is emitted, which may have to wait for a worker that wants the next.
        let (sorted, count, files) = {
            let context = sorting.lock().unwrap_or_else(PoisonError::into_inner);
            let (sorted, count) = self.sort_long_label(&context, owner, shape)?;
            (sorted, count, context.files)
        };
        let mut reader = TupleReader::open(files, &sorted)?;
        files.remove(&sorted)?;
        self.encoder.begin_long(owner, count, &mut self.records.bytes);
        while let Some([pivot, distance]) = reader.read()? {
            self.encoder
                .push_long(Entry { pivot: pivot as Rank, distance }, &mut self.records.bytes);
            if self.records.bytes.len() >= MESSAGE_BYTES {
                self.records.end_piece(owner, emit)?;
            }
        }
        Ok(self.encoder.end_long(&mut self.records.bytes))
    }

    /// The label's entries by pivot, in a scratch run, and their number.
    fn sort_long_label(
        &mut self,
        context: &Context<'_>,
        owner: Rank,
        shape: &Shape,
    ) -> Result<(Run, u64)> {
        let mut sorter = context.sorter([owner.into(), shape.longest_entry, 0], 1)?;
        let mut push = |pivot: Rank, distance| sorter.push([pivot.into(), distance, 0]);
        self.label[..self.label_len]
            .iter()
            .try_for_each(|entry| push(entry.pivot, entry.distance))?;
        self.cursor.read_entries(owner, push)?;

        let mut sorted = sorter.finish()?;
        let mut count = 0;
        let mut writer = TupleWriter::create(context.files, "label", Lifetime::Scratch)?;
        while let Some([pivot, distance, _]) = sorted.read()? {
            writer.push([pivot, distance])?;
            count += 1;
        }
        Ok((writer.finish()?, count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A hundred million labels of 500 to 1,500 entries, which is an index of some 200G.
    #[test]
    fn a_job_fits_its_channel_however_large_the_index() {
        const CORE: Rank = 100_000_000;
        let entries_before = |owner: Rank| {
            let owner = u64::from(owner.min(CORE));
            500 * owner + owner * owner / 200_000
        };
        let entries =
            |owners: Range<Rank>| entries_before(owners.end) - entries_before(owners.start);
        let by_owner = std::array::from_fn(|bucket| entries(bucket_range(bucket)));
        for job_entries in [12_000, 250_000] {
            for owners in [0..2_000_000, 98_765_432..CORE] {
                let mut cuts = job_cuts(&by_owner, CORE, &owners, job_entries);
                assert_eq!(cuts[0], owners.start);
                assert!(cuts.len() as u64 <= 2 * entries(owners.clone()) / job_entries);
                cuts.push(owners.end);
                let largest = cuts.windows(2).map(|job| entries(job[0]..job[1])).max().unwrap();
                assert!(largest <= job_entries * 21 / 20, "{largest} of {job_entries}");
            }
        }
    }
}
