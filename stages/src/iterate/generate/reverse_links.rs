//! The links of rules 1 and 4 while doubling, whose owners come out of order.

use hopdb_formats::labels::{LabelRun, LabelWriter, Labels};
use hopdb_formats::{Rank, Result};

use crate::Context;
use crate::runtime::lasting_sort::LastingSorter;
use crate::runtime::shards::{self, Input};

/// Merge-joins one side's `prev` with the `opposite` labels: each vertex that has `prev` entries
/// becomes a link of the pivots in its opposite label. An external sort then orders them by owner.
pub fn reverse_links(
    context: &Context<'_>,
    prev: &Labels,
    opposite: &Labels,
    vertices: Rank,
) -> Result<LabelRun> {
    let context = &context.without(prev.and(opposite).resident_bytes(1));
    let largest = [vertices.into(), vertices.into(), opposite.longest()];
    let by_owner = context.lasting_sorter(largest, 1)?;
    turn_round(context, prev, opposite, vertices, &by_owner)?;
    let by_owner = by_owner.seal()?;
    shards::run(context, "write links", Input::Sorted(&by_owner), |shard| {
        let mut sorted = by_owner.within(shard.keys())?;
        let mut writer = LabelWriter::create(context.files, "links", shard.durable())?;
        while let Some([owner, vertex, length]) = sorted.read()? {
            writer.push(owner as Rank, vertex as Rank, length)?;
        }
        Ok(writer)
    })
}

fn turn_round(
    context: &Context<'_>,
    prev: &Labels,
    opposite: &Labels,
    vertices: Rank,
    by_owner: &LastingSorter<'_>,
) -> Result<()> {
    context.long_step("turn labels round", |next: Option<Rank>, mut bookmark| {
        let mut vertices = next.unwrap_or(0)..vertices;
        let mut prev = prev.cursor(vertices.start)?;
        let mut opposite = opposite.cursor(vertices.start)?;
        let mut feeder = by_owner.feeder();
        while let Some(vertex) = prev.next_owner(&vertices)? {
            if bookmark.tick() {
                feeder.flush()?;
                bookmark.save(&vertex)?;
            }
            let mut highest = vertex;
            prev.read_groups(vertex, |group, _| {
                group.for_each(|pivot, _| highest = highest.min(pivot));
                true
            })?;
            // The simplified rules: a link is of use only to an owner that some pivot outranks.
            opposite.read_entries(vertex, |owner, length| match highest < owner {
                true => feeder.push([owner.into(), vertex.into(), length]),
                false => Ok(()),
            })?;
            vertices.start = vertex + 1;
            context.meter.set(0.5 * vertex as f32 / vertices.end as f32);
        }
        feeder.finish()
    })
}
