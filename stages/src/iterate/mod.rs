//! The iterations, which grow the labels. `grow_band` is the DAG of one.
//!
//! A *link* joins an owner to a vertex whose `prev` entries it may extend: an edge while stepping,
//! any entry while doubling. Generating never mixes pivots, so an iteration is cut into *bands* of
//! pivots that fit the memory, and each band goes through the stages by itself.
//!
//! The stages are streams. Generate and dedupe only describe their output, which the external sort
//! or the prune-join then draws from them owner by owner, on all threads.

pub mod bands;
pub mod cut;
pub mod distance;
pub mod generate;
pub mod inputs;
pub mod merge;
pub mod stripes;

mod candidates;
mod dedupe;
mod external_sort;
mod prune;
mod sort_by_pivot;

use std::ops::Range;

use hopdb_formats::labels::Labels;
use hopdb_formats::{Rank, Result};

use crate::Context;
use crate::runtime::rank_set::RankSet;

use dedupe::dedupe;
use external_sort::ExternalSort;
use generate::{generate, stored};
use inputs::{Criteria, Iteration, Labeling, Survivors};
use prune::prune_join;
use sort_by_pivot::{active_pivots, sort_by_pivot};

/// Finds the new entries whose pivots are in `pivots`.
pub fn grow(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: Range<Rank>,
) -> Result<Survivors> {
    let mut survivors = Survivors::default();
    for band in bands::for_growing(context, iteration, pivots) {
        survivors.add(grow_band(context, iteration, &band)?);
    }
    Ok(survivors)
}

/// One band of one iteration.
fn grow_band(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: &Range<Rank>,
) -> Result<Survivors> {
    let Iteration { labeling, links, .. } = iteration;
    let criteria = iteration.criteria(context);
    let memory = prune::table_bytes(context, labeling, &iteration.streamed(), criteria);
    let room = bands::prev_room(context, memory);

    let mut sort = ExternalSort::new(context, &labeling.owners);
    let prev = sort_by_pivot(&context.during(0.0..0.5), iteration, pivots, room, |part| {
        sort.add(dedupe(generate(links, part, memory), criteria))
    })?;
    let extended = prev.entries;
    let candidates = dedupe(generate(links, &prev, memory), criteria);
    // Labels that find little room beside `prev` would take many passes, each generating anew.
    let leaves_room =
        prev.bytes() + bands::label_bytes(context, iteration, pivots).min(memory) / 2 <= memory;
    if sort.is_empty() && leaves_room && !context.limits.always_spill {
        return Ok(Survivors { extended, banded: 1, ..prune_join(context, labeling, candidates)? });
    }
    sort.add(candidates)?;
    let active = prev.into_active();
    let survivors =
        prune_stored(&context.during(0.5..1.0), labeling, &sort.finish()?, &active, criteria)?;
    Ok(Survivors { extended, spilled: 1, ..survivors })
}

/// A sweep: keeps those of `entries`, with pivots in `pivots`, that no entry found later
/// has made redundant.
pub fn sweep(
    context: &Context<'_>,
    labeling: &Labeling,
    entries: &Labels,
    pivots: Range<Rank>,
) -> Result<Survivors> {
    let criteria = Criteria::for_sweep(entries);
    let mut survivors = Survivors::default();
    for pivots in bands::for_sweeping(context, labeling, entries, pivots) {
        let candidates = entries.with_pivots(&pivots);
        let active = active_pivots(context, &candidates, &pivots, &labeling.owners)?;
        survivors.add(prune_stored(context, labeling, &candidates, &active, criteria)?);
    }
    Ok(survivors)
}

/// Dedupe and prune-join, for candidates that are in runs.
fn prune_stored(
    context: &Context<'_>,
    labeling: &Labeling,
    runs: &Labels,
    active: &RankSet,
    criteria: Criteria,
) -> Result<Survivors> {
    let memory = prune::table_bytes(context, labeling, runs, criteria);

    prune_join(context, labeling, dedupe(stored(runs, active, memory), criteria))
}
