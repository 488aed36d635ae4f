//! Spreads a pass over sorted records across threads, in *shards*: ranges of keys.
//!
//! A shard seeks to its keys in each input, feeds the pass's sorters, and writes runs of its own.
//! Those are then appended to the first shard's, so the output is what one thread would have written.
//! A long pass takes its shards in *rounds*, between which there may be a checkpoint.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::sync::{Mutex, PoisonError};

use hopdb_formats::Result;
use hopdb_formats::run::{Lifetime, Run, RunFiles, TupleReader};
use hopdb_formats::sort::SortedSet;

use super::fork::map;
use super::output::Output;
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

    /// Its keys, if they stand for [`Input::Pieces`].
    pub fn pieces(&self) -> Range<usize> {
        let piece = |key: u64| usize::try_from(key).unwrap_or(usize::MAX);
        piece(*self.0.start())..piece(self.0.end().saturating_add(1))
    }

    /// The lifetime of its part of a durable run.
    pub fn durable(&self) -> Lifetime {
        if *self.0.start() == 0 { Lifetime::Durable } else { Lifetime::Scratch }
    }
}

/// What the shards of a pass get about equally much of.
#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    /// A sorted run of four columns.
    Run(&'a Run),
    Sorted(&'a SortedSet),
    /// A run whose records are in no order. The numbers of its pieces stand for keys.
    Pieces(&'a Run),
}

impl Input<'_> {
    fn bytes(self) -> u64 {
        match self {
            Input::Run(run) | Input::Pieces(run) => run.bytes,
            Input::Sorted(sorted) => sorted.bytes(),
        }
    }

    /// About `count` evenly spread keys, in order.
    fn sample(self, files: &RunFiles, count: usize) -> Result<Vec<u64>> {
        match self {
            Input::Run(run) => TupleReader::<4>::sample(&[files.open(run)?], count),
            Input::Sorted(sorted) => sorted.sample(count),
            Input::Pieces(run) => {
                let run = files.open(run)?;
                let offset = |place: u64| run.bytes() / count as u64 * place;
                Ok((0..count as u64).map(|place| run.piece_at(offset(place)) as u64).collect())
            }
        }
    }

    /// Cuts the keys from `first` on, into shards of which `count` would cover all.
    fn cut(self, files: &RunFiles, count: usize, first: u64) -> Result<Vec<Shard>> {
        let sample = if count > 1 { self.sample(files, count)? } else { Vec::new() };
        let cuts = (1..count).filter_map(|shard| sample.get(sample.len() * shard / count).copied());
        let mut starts = Vec::from_iter([first].into_iter().chain(cuts.filter(|&cut| cut > first)));
        starts.dedup();
        let lasts = starts.iter().skip(1).map(|next| next - 1).chain([u64::MAX]);
        Ok(starts.iter().zip(lasts).map(|(&start, last)| Shard(start..=last)).collect())
    }
}

/// The step `name`: runs `work` on each shard of `input`, and joins what they leave.
pub(crate) fn run<T: Output>(
    context: &Context<'_>,
    name: &str,
    input: Input<'_>,
    work: impl Fn(&Shard) -> Result<T> + Sync,
) -> Result<T::Sealed> {
    context.long_step(name, |earlier: Option<(u64, T::Draft)>, bookmark| {
        let round_bytes = context.limits.round_bytes.saturating_mul(most_running(context) as u64);
        let rounds = input.bytes().div_ceil(round_bytes).max(1);
        let in_a_round = shards_for(context, input.bytes() / rounds);
        let (first, draft) = earlier.unzip();
        let shards = input.cut(context.files, rounds as usize * in_a_round, first.unwrap_or(0))?;
        let mut all = draft.map(|draft| T::reopen(context.files, draft)).transpose()?;
        for (done, round) in shards.chunks(in_a_round).enumerate() {
            if let Some(all) = all.as_mut().filter(|_| done > 0 && bookmark.is_due()) {
                bookmark.save(&(*round[0].0.start(), all.draft()?))?;
            }
            all = run_round(context, round, all, &work)?;
        }
        all.expect("a pass has a shard").seal()
    })
}

/// Adds what `shards` leave to `all`.
fn run_round<T: Output>(
    context: &Context<'_>,
    shards: &[Shard],
    all: Option<T>,
    work: impl Fn(&Shard) -> Result<T> + Sync,
) -> Result<Option<T>> {
    let joined = Mutex::new(Joined { all, count: 0, waiting: BTreeMap::new() });
    map(context, &Vec::from_iter(shards.iter().enumerate()), |&(place, shard)| {
        let output = work(shard)?;
        // A panic that has poisoned the lock ends the task anyway.
        joined.lock().unwrap_or_else(PoisonError::into_inner).add(place, output)
    })?;
    Ok(joined.into_inner().unwrap_or_else(PoisonError::into_inner).all)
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

#[cfg(test)]
mod tests {
    use hopdb_formats::disk::Disk;
    use hopdb_formats::run::TupleWriter;

    use super::*;
    use crate::{Journal, Limits, Meter};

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
        let journal = &Journal::default();
        for (threads, least_shards) in [(1, 1), (2, 2), (5, 4), (64, 11)] {
            let meter = meter.start();
            let context = &Context { files, memory: 0, threads, limits, meter, journal };
            let (copy, (count, shards)) = run(context, "copy", Input::Run(&input), |shard| {
                let mut reader = TupleReader::<4>::within(&files.open(&input)?, shard.keys())?;
                let mut copy = TupleWriter::create(files, "copy", shard.durable())?;
                let mut count = 0u64;
                while let Some(record) = reader.read()? {
                    copy.push(record)?;
                    count += 1;
                }
                Ok((copy.into_run()?, (count, 1u64)))
            })
            .unwrap();
            assert!((least_shards..=most_shards(context) as u64).contains(&shards), "{threads}");
            let mut reader = TupleReader::open(files, &copy).unwrap();
            assert!(std::iter::from_fn(|| reader.read().unwrap()).eq(records.iter().copied()));
            assert_eq!(count, records.len() as u64);
            files.remove(&copy).unwrap();
            assert_eq!(directory.path().read_dir().unwrap().count(), 1);
        }
    }
}
