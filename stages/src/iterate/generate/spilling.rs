//! Generates a band's candidates by a merge-join, and sorts them externally.

use std::ops::Range;

use hopdb_formats::labels::{LabelRun, LabelWriter};
use hopdb_formats::run::Lifetime;
use hopdb_formats::sort::Sorted;
use hopdb_formats::{Rank, Result};

use crate::Context;
use crate::iterate::iteration::Iteration;

/// The distinct candidates whose pivots are in `pivots`, in a scratch run.
pub(crate) fn spill_candidates(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: &Range<Rank>,
) -> Result<LabelRun> {
    let Iteration { labeling, prev, links, .. } = iteration;
    let context = &context
        .without(labeling.own.and(&labeling.opposite).and(prev).and(links).resident_bytes(1));
    let (prev, longest) = (prev.with_pivots(pivots), iteration.against(context).longest);
    let mut by_far_end = sort_by_far_end(context, iteration, pivots)?;

    let mut candidates =
        context.sorter([labeling.vertices.into(), pivots.end.into(), longest], 2)?;
    let (mut cursor, mut piece, mut last_vertex) = (prev.cursor(0)?, Vec::new(), None);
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
            let reached = piece.iter().filter(|(owner, length)| {
                u64::from(pivot) < *owner && length + distance <= longest
            });
            reached.take_while(|_| pivots.contains(&pivot)).try_for_each(|(owner, length)| {
                candidates.push([*owner, pivot.into(), length + distance])
            })
        })?;
    }
    drop(by_far_end);
    write_sorted(context, candidates.finish()?, "candidates", Lifetime::Scratch)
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

/// Stores triples of owner, pivot and distance, and of each pair's only the shortest.
pub(super) fn write_sorted(
    context: &Context<'_>,
    mut sorted: Sorted,
    kind: &str,
    lifetime: Lifetime,
) -> Result<LabelRun> {
    let mut writer = LabelWriter::create(context.files, kind, lifetime)?;
    while let Some([owner, pivot, distance]) = sorted.read()? {
        writer.push(owner as Rank, pivot as Rank, distance)?;
    }
    writer.finish()
}
