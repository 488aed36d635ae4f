//! The links of rules 1 and 4 while doubling, whose owners come out of order.

use hopdb_formats::labels::{LabelRun, LabelWriter, Labels};
use hopdb_formats::run::Lifetime;
use hopdb_formats::{Rank, Result};

use crate::Context;

/// Merge-joins one side's `prev` with the `opposite` labels: each vertex that has `prev` entries
/// becomes a link of the pivots in its opposite label. An external sort then orders them by owner.
pub fn reverse_links(
    context: &Context<'_>,
    prev: &Labels,
    opposite: &Labels,
    vertices: Rank,
) -> Result<LabelRun> {
    let context = &context.without(prev.and(opposite).resident_bytes(1));
    let mut sorter = context.sorter([vertices.into(), vertices.into(), opposite.longest()], 1)?;
    let mut prev = prev.cursor(0)?;
    let mut vertices = 0..vertices;
    let mut opposite = opposite.cursor(0)?;
    while let Some(vertex) = prev.next_owner(&vertices)? {
        let mut highest = vertex;
        prev.read_groups(vertex, |group, _| {
            group.for_each(|pivot, _| highest = highest.min(pivot));
            true
        })?;
        // The simplified rules: a link is of use only to an owner that some pivot outranks.
        opposite.read_entries(vertex, |owner, length| {
            if highest < owner {
                sorter.push([owner.into(), vertex.into(), length])
            } else {
                Ok(())
            }
        })?;
        vertices.start = vertex + 1;
        context.meter.set(0.5 * vertex as f32 / vertices.end as f32);
    }
    let mut sorted = sorter.finish()?;
    let mut writer = LabelWriter::create(context.files, "links", Lifetime::Durable)?;
    while let Some([owner, vertex, length]) = sorted.read()? {
        writer.push(owner as Rank, vertex as Rank, length)?;
    }
    writer.finish()
}
