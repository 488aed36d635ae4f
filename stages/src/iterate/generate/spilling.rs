//! Generates a band's candidates by a merge-join, when its `prev` entries do not fit the memory.

use std::ops::Range;

use hopdb_formats::sort::{Sorted, Sorter};
use hopdb_formats::{Rank, Result};

use crate::Context;
use crate::iterate::inputs::Iteration;

/// The candidates whose pivots are in `pivots`, as owner, pivot and distance.
pub(crate) fn generate_by_merge_join<'a>(
    context: &Context<'a>,
    iteration: &Iteration,
    pivots: &Range<Rank>,
) -> Result<Sorter<'a>> {
    let Iteration { labeling, prev, links, .. } = iteration;
    let context = &context
        .without(labeling.own.and(&labeling.opposite).and(prev).and(links).resident_bytes(1));
    let prev = prev.with_pivots(pivots);
    let longest = iteration.criteria(context).longest;
    let shortest = iteration.level.map_or(0, u64::from);
    let mut by_far_end = sort_by_far_end(context, iteration, pivots)?;

    let mut candidates =
        context.sorter([labeling.vertices.into(), pivots.end.into(), longest], 2)?;
    let mut cursor = prev.cursor(0)?;
    let mut piece = Vec::new();
    let mut last_vertex = None;
    let mut next = by_far_end.read()?;
    while let Some([vertex, ..]) = next {
        piece.clear();
        while let Some([_, owner, length]) =
            next.filter(|link| link[0] == vertex && piece.len() < context.limits.piece_entries)
        {
            piece.push((owner, length));
            next = by_far_end.read()?;
        }
        // Neither a hub's links nor its entries need fit: they are read again for each piece.
        if last_vertex.replace(vertex) == Some(vertex) {
            cursor = prev.cursor(vertex as Rank)?;
        }
        cursor.read_entries(vertex as Rank, |pivot, distance| {
            // A seed stands for its vertex itself.
            let distance = if u64::from(pivot) == vertex { 0 } else { distance };
            let reached = piece.iter().filter(|(owner, length)| {
                u64::from(pivot) < *owner && (shortest..=longest).contains(&(length + distance))
            });
            reached.take_while(|_| pivots.contains(&pivot)).try_for_each(|(owner, length)| {
                candidates.push([*owner, pivot.into(), length + distance])
            })
        })?;
    }
    Ok(candidates)
}

/// The links of the owners below `pivots`, as far end, owner and length.
fn sort_by_far_end(
    context: &Context<'_>,
    Iteration { labeling, links, .. }: &Iteration,
    pivots: &Range<Rank>,
) -> Result<Sorted> {
    let vertices = labeling.vertices.into();
    let mut sorter = context.sorter([vertices, vertices, links.longest()], 2)?;
    for (_, mut owners) in labeling.owners.below(pivots) {
        let mut cursor = links.cursor(owners.start)?;
        while let Some(owner) = cursor.next_owner(&owners)? {
            cursor.read_entries(owner, |vertex, length| {
                sorter.push([vertex.into(), owner.into(), length])
            })?;
            owners.start = owner + 1;
        }
    }
    sorter.finish()
}
