//! Spreads a stream that can only be read in order across threads, a batch each.
//!
//! ```text
//! thread 1:  fill  work  drain       fill  work  drain
//! thread 2:        fill  work  drain       fill  work  drain
//! ```
//!
//! A batch stays with one thread, and so in one core's cache. What travels is the sink: each batch
//! gets it from the one before, through a bounded channel.

use std::panic::resume_unwind;
use std::sync::Mutex;

use crossbeam_channel::bounded;
use hopdb_formats::Result;

use crate::Context;

/// The most that an item and all that is made of it take.
const ITEM_BYTES: usize = 160;

/// The most memory in a relay's batches.
pub(crate) fn relay_bytes(context: &Context<'_>) -> usize {
    context.threads * batch_items(context) * ITEM_BYTES
}

fn batch_items(context: &Context<'_>) -> usize {
    let affordable = context.memory / 16 / (context.threads * ITEM_BYTES);
    affordable.max(1024).min(8 * context.limits.piece_entries)
}

/// Takes all the items of `next`, and has `work` turn each batch of them into its thread's `State`.
/// `drain` then gets those in order. An error or a panic in any of them stops all.
pub(crate) fn relay<Item, State>(
    context: &Context<'_>,
    mut next: impl FnMut() -> Result<Option<Item>> + Send,
    start: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, &[Item]) + Sync,
    drain: impl FnMut(&mut State) -> Result<()> + Send,
) -> Result<()> {
    let size = batch_items(context);
    let mut fill = move |batch: &mut Vec<Item>| -> Result<()> {
        batch.clear();
        while batch.len() < size {
            let Some(item) = next()? else { break };
            batch.push(item);
        }
        Ok(())
    };
    let (first, sink) = bounded(1);
    first.send(drain).expect("the channel has room");
    // The source, and where the next batch will get the sink from: nowhere once the source has ended.
    let source = Mutex::new((&mut fill, Some(sink)));

    // A thread that finds a lock poisoned or a channel closed just ends: another has the cause.
    let take_turns = || -> Result<()> {
        let mut state = start();
        let mut batch = Vec::with_capacity(size);
        loop {
            let Ok(mut source) = source.lock() else { return Ok(()) };
            let Some(sink) = source.1.take() else { return Ok(()) };
            (source.0)(&mut batch)?;
            let (pass_on, next_sink) = bounded(1);
            source.1 = (batch.len() == size).then_some(next_sink);
            drop(source);

            work(&mut state, &batch);
            let Ok(mut drain) = sink.recv() else { return Ok(()) };
            drain(&mut state)?;
            // After the last batch nobody listens.
            let _ = pass_on.send(drain);
        }
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..context.threads).map(|_| scope.spawn(take_turns)).collect();
        others.into_iter().fold(take_turns(), |result, other| {
            result.and(other.join().unwrap_or_else(|panic| resume_unwind(panic)))
        })
    })
}

#[cfg(test)]
mod tests {
    use hopdb_formats::Error;
    use hopdb_formats::disk::Disk;
    use hopdb_formats::run::RunFiles;

    use super::*;
    use crate::{Limits, Meter};

    /// Doubles the numbers below `count`, in batches of 8. The step `bad.0` fails at the item `bad.1`.
    fn doubled(threads: usize, count: u32, bad: (&str, u32)) -> Result<Vec<u32>> {
        let files = RunFiles::new(Disk::default(), ".".as_ref(), String::new());
        let limits = &Limits { piece_entries: 1, ..Limits::default() };
        let meter = &Meter::default();
        let context = Context { files: &files, memory: 0, threads, limits, meter: meter.start() };
        let check = |step, item| match bad == (step, item) {
            true => Err(Error::Refused("on purpose".into())),
            false => Ok(item),
        };
        let mut items = 0..count;
        let mut seen = Vec::new();
        relay(
            &context,
            || items.next().map(|item| check("fill", item)).transpose(),
            Vec::new,
            |out, batch| out.extend(batch.iter().map(|&item| 2 * check("work", item).unwrap())),
            |out| {
                seen.extend_from_slice(out);
                out.drain(..).try_for_each(|item| check("drain", item / 2).map(drop))
            },
        )?;
        Ok(seen)
    }

    #[test]
    fn batches_keep_their_order_and_any_failure_ends_every_thread() {
        for threads in [1, 2, 5] {
            for count in [0, 7, 8, 9, 800, 801] {
                let expected = Vec::from_iter((0..count).map(|item| 2 * item));
                assert_eq!(doubled(threads, count, ("", 0)).unwrap(), expected);
            }
            for at in [0, 333, 799] {
                for step in ["fill", "drain"] {
                    assert!(matches!(doubled(threads, 800, (step, at)), Err(Error::Refused(_))));
                }
                assert!(std::panic::catch_unwind(|| doubled(threads, 800, ("work", at))).is_err());
            }
        }
    }
}
