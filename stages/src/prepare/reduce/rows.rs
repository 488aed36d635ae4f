//! Makes the rows of the peeled vertices, from the last round back to the first.
//!
//! When a vertex was peeled, each of its neighbours was in the core or went in a later round. So its
//! row is those neighbours, and their rows, each longer by the arc that leads there.
//!
//! In a directed graph an entry may have no way in either direction. It is kept only in *nested* rows.
//! Each of those is longer than the rows of the vertices in it, and so ranks its vertex below them.

use hopdb_formats::run::Run;
use hopdb_formats::{Length, Result};

use super::changes::{Change, Changes, Outbox};
use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, NO_ARC, Reader, Writer};
use crate::runtime::output::Largest;
use crate::runtime::shards::{self, Input};

/// Returns all rows in a scratch run, and their longest entry.
pub(super) fn make(
    context: &Context<'_>,
    graph: &Graph,
    rounds: &[Run],
    are_nested: bool,
) -> Result<(Run, Length)> {
    let mut rows = context.step("no rows", || context.files.store("rows", &[]))?;
    let mut longest = 0;
    let total: u64 = rounds.iter().map(|round| round.bytes).sum();
    let mut done = 0;
    for round in rounds.iter().rev() {
        let entries = inherit(context, graph, round, &rows, longest, are_nested)?;
        let (more, longest_new) = merge(context, graph, &rows, entries)?;
        longest = longest.max(longest_new);
        context.files.remove(&std::mem::replace(&mut rows, more))?;
        done += round.bytes;
        context.meter.set(done as f32 / total as f32);
    }
    Ok((rows, longest))
}

/// The entries of the rows of `round`, with repeats. `rows` has those of the later rounds.
fn inherit<'a>(
    context: &Context<'a>,
    graph: &Graph,
    round: &Run,
    rows: &Run,
    longest_entry: Length,
    are_nested: bool,
) -> Result<Changes<'a>> {
    let files = context.files;
    let send = |outbox: &mut Outbox<'_>, entry| match are_nested {
        true => outbox.join(entry),
        false => outbox.offer(entry).map(drop),
    };
    let Largest(longest_arc) = shards::run(context, "measure arcs", Input::Run(round), |shard| {
        let mut lists = Reader::<Adjacent>::of_shard(files, round, shard)?;
        let mut longest = 0;
        while let Some(adjacent) = lists.read()? {
            longest = longest.max(adjacent.longer_arc());
        }
        Ok(Largest(longest))
    })?;
    let by_neighbour = Changes::new(context, graph, longest_arc)?;
    shards::run(context, "turn arcs", Input::Run(round), |shard| {
        let mut lists = Reader::<Adjacent>::of_shard(files, round, shard)?;
        let mut outbox = by_neighbour.outbox();
        while let Some(adjacent) = lists.read()? {
            send(&mut outbox, adjacent.turned())?;
        }
        outbox.finish()
    })?;
    let by_neighbour = by_neighbour.deliver()?;

    let entries = Changes::new(context, graph, longest_arc + longest_entry)?;
    shards::run(context, "inherit rows", by_neighbour.as_input(), |shard| {
        let mut inbox = by_neighbour.inbox(shard)?;
        let mut outbox = entries.outbox();
        let mut rows = Reader::<Adjacent>::of_shard(files, rows, shard)?;
        let mut row = Vec::new();
        let mut owner = rows.read_list(&mut row)?;
        while let Some(pair) = inbox.new_pair_before((u64::MAX, 0)) {
            let Change::Joined(turned) = inbox.apply(pair)? else { continue };
            let arc = turned.turned();
            send(&mut outbox, arc)?;
            while owner.is_some_and(|owner| owner < arc.neighbour) {
                owner = rows.read_list(&mut row)?;
            }
            for entry in row.iter().filter(|_| owner == Some(arc.neighbour)) {
                send(
                    &mut outbox,
                    Adjacent {
                        vertex: arc.vertex,
                        neighbour: entry.neighbour,
                        to: arc.to.saturating_add(entry.to),
                        from: entry.from.saturating_add(arc.from),
                    },
                )?;
            }
        }
        outbox.finish()
    })?;
    Ok(entries)
}

/// Writes the old `rows` and the new ones into one run. Returns it, and the longest new entry.
fn merge(
    context: &Context<'_>,
    graph: &Graph,
    rows: &Run,
    new: Changes<'_>,
) -> Result<(Run, Length)> {
    let new = new.deliver()?;
    let (all, Largest(longest)) = shards::run(context, "merge rows", new.as_input(), |shard| {
        let mut new = new.inbox(shard)?;
        let mut old = Reader::<Adjacent>::of_shard(context.files, rows, shard)?;
        let mut all = Writer::create(context.files, "rows")?;
        let mut longest = 0;
        loop {
            let next = old.read()?;
            while let Some(pair) = new.new_pair_before((next.map_or(u64::MAX, |it| it.vertex), 0)) {
                let Change::Joined(mut entry) = new.apply(pair)? else { continue };
                if entry.to.min(entry.from) == NO_ARC {
                    entry.to = graph.no_way();
                }
                longest = longest.max(entry.longer_arc());
                all.push(entry)?;
            }
            match next {
                Some(entry) => all.push(entry)?,
                None => return Ok((all.into_run()?, Largest(longest))),
            }
        }
    })?;
    Ok((all, longest))
}
