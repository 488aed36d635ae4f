//! Makes the rows of the peeled vertices, from the last round back to the first.
//!
//! When a vertex was peeled, each of its neighbours was in the core or went in a later round. So its
//! row is those neighbours, and their rows, each longer by the arc that leads there.

use hopdb_formats::run::Run;
use hopdb_formats::{Length, Result};

use super::changes::{Change, Changes};
use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, NO_ARC, Reader, Writer};

/// Returns all rows in a scratch run, and their longest entry.
pub(super) fn make(context: &Context<'_>, graph: &Graph, rounds: &[Run]) -> Result<(Run, Length)> {
    let mut rows = Writer::<Adjacent>::create(context.files, "rows")?.finish()?;
    let mut longest = 0;
    let total: u64 = rounds.iter().map(|round| round.bytes).sum();
    let mut done = 0;
    for round in rounds.iter().rev() {
        let entries = inherit(context, graph, round, &rows, longest)?;
        let more = merge(context, &rows, entries, &mut longest)?;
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
) -> Result<Changes<'a>> {
    let mut lists = Reader::<Adjacent>::open(context.files, round)?;
    let mut longest_arc = 0;
    while let Some(Adjacent { to, from, .. }) = lists.read()? {
        let arcs = [to, from].into_iter().filter(|&length| length != NO_ARC);
        longest_arc = arcs.fold(longest_arc, Length::max);
    }
    let mut by_neighbour = Changes::new(context, graph, longest_arc)?;
    let mut lists = Reader::<Adjacent>::open(context.files, round)?;
    while let Some(adjacent) = lists.read()? {
        by_neighbour.offer(adjacent.turned())?;
    }
    let mut by_neighbour = by_neighbour.deliver()?;

    let mut entries = Changes::new(context, graph, longest_arc + longest_entry)?;
    let mut rows = Reader::<Adjacent>::open(context.files, rows)?;
    let mut row = Vec::new();
    let mut owner = rows.read_list(&mut row)?;
    while let Some(pair) = by_neighbour.new_pair_before((u64::MAX, 0)) {
        let Change::Joined(turned) = by_neighbour.apply(pair)? else { continue };
        let arc = turned.turned();
        entries.offer(arc)?;
        while owner.is_some_and(|owner| owner < arc.neighbour) {
            owner = rows.read_list(&mut row)?;
        }
        for entry in row.iter().filter(|_| owner == Some(arc.neighbour)) {
            entries.offer(Adjacent {
                vertex: arc.vertex,
                neighbour: entry.neighbour,
                to: arc.to.saturating_add(entry.to),
                from: entry.from.saturating_add(arc.from),
            })?;
        }
    }
    Ok(entries)
}

/// Writes the old `rows` and the new ones into one run, and raises `longest` to cover them.
fn merge(context: &Context<'_>, rows: &Run, new: Changes<'_>, longest: &mut Length) -> Result<Run> {
    let mut new = new.deliver()?;
    let mut old = Reader::<Adjacent>::open(context.files, rows)?;
    let mut all = Writer::create(context.files, "rows")?;
    loop {
        let next = old.read()?;
        while let Some(pair) = new.new_pair_before((next.map_or(u64::MAX, |next| next.vertex), 0)) {
            let Change::Joined(entry) = new.apply(pair)? else { continue };
            let lengths = [entry.to, entry.from].into_iter().filter(|&length| length != NO_ARC);
            *longest = lengths.fold(*longest, Length::max);
            all.push(entry)?;
        }
        match next {
            Some(entry) => all.push(entry)?,
            None => return all.finish(),
        }
    }
}
