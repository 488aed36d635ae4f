//! Spreads a pass over sorted records across threads, in *shards*: ranges of keys.
//!
//! A shard seeks to its keys in each input, feeds the pass's sorters, and writes runs of its own.
//! Those are then appended to the first shard's, so the output is what one thread would have written.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::sync::{Mutex, PoisonError};

use hopdb_formats::Result;
use hopdb_formats::labels::LabelWriter;
use hopdb_formats::run::{Lifetime, OpenRun, Run, TupleReader, TupleWriter};
use hopdb_formats::sort::SortedSet;

use super::fork::map;
use crate::Context;

/// A shard has up to eight files open, and a process may be allowed as few as 256.
const MOST_SHARDS: usize = 16;

/// The buffers of those files, and a stack.
const SHARD_BYTES: usize = 1 << 20;

/// Fewer blocks are not worth a thread and its files.
const LEAST_BLOCKS: u64 = 8;

/// Equal bytes are not equal work. So a thread gets up to this many shards, one after the other.
const SHARDS_A_THREAD: usize = 4;

/// Fewer blocks are not worth such a further shard.
const FURTHER_BLOCKS: u64 = 40;

/// The samples from which each shard's keys are chosen.
const SAMPLES: usize = 32;

/// The most memory that the shards of a pass hold.
pub(crate) fn shard_bytes(context: &Context<'_>) -> usize {
    most_shards(context) * SHARD_BYTES
}

fn most_shards(context: &Context<'_>) -> usize {
    let affordable = context.memory / 16 / SHARD_BYTES;
    affordable.clamp(context.threads, SHARDS_A_THREAD * context.threads).clamp(1, MOST_SHARDS)
}

/// The most shards that run at once.
pub(crate) fn most_running(context: &Context<'_>) -> usize {
    context.threads.min(MOST_SHARDS)
}

fn shards_for(context: &Context<'_>, bytes: u64) -> usize {
    let blocks = bytes / context.files.block_bytes() as u64;
    let threads = most_running(context) as u64;
    if threads < 2 {
        return 1;
    }
    let shards = (blocks / LEAST_BLOCKS).clamp(1, threads).max(blocks / FURTHER_BLOCKS);
    shards.min(most_shards(context) as u64) as usize
}

/// A part of a pass.
pub(crate) struct Shard(RangeInclusive<u64>);

impl Shard {
    pub const WHOLE: Shard = Shard(0..=u64::MAX);

    /// The first fields of its records.
    pub fn keys(&self) -> RangeInclusive<u64> {
        self.0.clone()
    }

    /// The lifetime of its part of a durable run.
    pub fn durable(&self) -> Lifetime {
        if *self.0.start() == 0 { Lifetime::Durable } else { Lifetime::Scratch }
    }
}

/// Shards that have about equally much of a sorted run of four columns.
pub(crate) fn of_run(context: &Context<'_>, run: &Run) -> Result<Vec<Shard>> {
    cut(shards_for(context, run.bytes), |count| {
        TupleReader::<4>::sample(&[context.files.open(run)?], count)
    })
}

/// Shards that have about equally much of `sorted`.
pub(crate) fn of_sorted(context: &Context<'_>, sorted: &SortedSet) -> Result<Vec<Shard>> {
    cut(shards_for(context, sorted.bytes()), |count| sorted.sample(count))
}

/// Ranges of a run's pieces, for records that are in no order.
pub(crate) fn of_pieces(context: &Context<'_>, run: &OpenRun) -> Vec<Range<usize>> {
    let shards = shards_for(context, run.bytes()) as u64;
    let start = |shard: u64| run.piece_at(run.bytes() * shard / shards);
    (0..shards).map(|shard| start(shard)..start(shard + 1)).collect()
}

fn cut(shards: usize, sample: impl FnOnce(usize) -> Result<Vec<u64>>) -> Result<Vec<Shard>> {
    let sample = if shards > 1 { sample(shards * SAMPLES)? } else { Vec::new() };
    let cuts = (1..shards).filter_map(|shard| sample.get(sample.len() * shard / shards).copied());
    let mut starts: Vec<_> = [0].into_iter().chain(cuts).collect();
    starts.dedup();
    let lasts = starts.iter().skip(1).map(|next| next - 1).chain([u64::MAX]);
    Ok(starts.iter().zip(lasts).map(|(&start, last)| Shard(start..=last)).collect())
}

/// Runs `work` on each of `shards`, of which there is at least one, and joins what they leave.
pub(crate) fn run<S: Sync, T: Output>(
    context: &Context<'_>,
    shards: &[S],
    work: impl Fn(&S) -> Result<T> + Sync,
) -> Result<T> {
    let joined = Mutex::new(Joined { all: None, count: 0, waiting: BTreeMap::new() });
    map(context, &Vec::from_iter(shards.iter().enumerate()), |&(place, shard)| {
        let output = work(shard)?;
        // A panic that has poisoned the lock ends the task anyway.
        joined.lock().unwrap_or_else(PoisonError::into_inner).add(place, output)
    })?;
    let joined = joined.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(joined.all.expect("a pass has a shard"))
}

/// What the first `count` shards have left, and what later ones have that came before their turn.
struct Joined<T> {
    all: Option<T>,
    count: usize,
    waiting: BTreeMap<usize, T>,
}

impl<T: Output> Joined<T> {
    fn add(&mut self, place: usize, output: T) -> Result<()> {
        self.waiting.insert(place, output);
        while let Some(later) = self.waiting.remove(&self.count) {
            match &mut self.all {
                Some(all) => all.followed_by(later)?,
                None => self.all = Some(later),
            }
            self.count += 1;
        }
        Ok(())
    }
}

/// What a shard leaves.
pub(crate) trait Output: Send + Sized {
    /// Adds what the next shard has left.
    fn followed_by(&mut self, later: Self) -> Result<()>;
}

impl Output for () {
    fn followed_by(&mut self, (): ()) -> Result<()> {
        Ok(())
    }
}

/// A count.
impl Output for u64 {
    fn followed_by(&mut self, later: u64) -> Result<()> {
        *self += later;
        Ok(())
    }
}

/// The largest of some numbers.
pub(crate) struct Largest(pub u64);

impl Output for Largest {
    fn followed_by(&mut self, later: Self) -> Result<()> {
        self.0 = self.0.max(later.0);
        Ok(())
    }
}

impl<const N: usize> Output for TupleWriter<N> {
    fn followed_by(&mut self, later: Self) -> Result<()> {
        TupleWriter::followed_by(self, later)
    }
}

impl Output for LabelWriter {
    fn followed_by(&mut self, later: Self) -> Result<()> {
        LabelWriter::followed_by(self, later)
    }
}

impl<A: Output, B: Output> Output for (A, B) {
    fn followed_by(&mut self, later: Self) -> Result<()> {
        self.0.followed_by(later.0)?;
        self.1.followed_by(later.1)
    }
}

/// Several outputs, as many from each shard.
impl<T: Output> Output for Vec<T> {
    fn followed_by(&mut self, later: Self) -> Result<()> {
        self.iter_mut().zip(later).try_for_each(|(own, later)| own.followed_by(later))
    }
}

#[cfg(test)]
mod tests {
    use hopdb_formats::disk::Disk;
    use hopdb_formats::run::RunFiles;

    use super::*;
    use crate::{Limits, Meter};

    #[test]
    fn a_pass_writes_the_same_run_on_any_number_of_threads() {
        let directory = tempfile::tempdir().unwrap();
        let files = &RunFiles::new(Disk::default(), directory.path(), "test".into());
        let mut rng = fastrand::Rng::with_seed(3);
        // A third of the records have one key, which no cut can part.
        let key = |rng: &mut fastrand::Rng| if rng.u8(..3) == 0 { 7 } else { rng.u64(..50_000) };
        let mut records =
            Vec::from_iter((0..300_000).map(|at| [key(&mut rng), at, rng.u64(..), 0]));
        records.sort_unstable();
        let mut writer = TupleWriter::create(files, "input", Lifetime::Scratch).unwrap();
        records.iter().for_each(|&record| writer.push(record).unwrap());
        let input = writer.finish().unwrap();

        let (limits, meter) = (&Limits::default(), Meter::default());
        for (threads, least_shards) in [(1, 1), (2, 2), (5, 4), (64, 11)] {
            let context = &Context { files, memory: 0, threads, limits, meter: meter.start() };
            let shards = of_run(context, &input).unwrap();
            assert!((least_shards..=most_shards(context)).contains(&shards.len()), "{threads}");
            let (copy, count) = run(context, &shards, |shard| {
                let mut reader = TupleReader::<4>::within(&files.open(&input)?, shard.keys())?;
                let mut copy = TupleWriter::create(files, "copy", shard.durable())?;
                let mut count = 0u64;
                while let Some(record) = reader.read()? {
                    copy.push(record)?;
                    count += 1;
                }
                Ok((copy, count))
            })
            .unwrap();
            let copy = copy.finish().unwrap();
            let mut reader = TupleReader::open(files, &copy).unwrap();
            assert!(std::iter::from_fn(|| reader.read().unwrap()).eq(records.iter().copied()));
            assert_eq!(count, records.len() as u64);
            files.remove(&copy).unwrap();
            assert_eq!(directory.path().read_dir().unwrap().count(), 1);
        }
    }
}
