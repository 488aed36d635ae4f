//! The iterations, which grow the labels. [`grow_band`] is the DAG of one.
//!
//! A *link* joins an owner to a vertex whose `prev` entries it may extend: an edge while stepping,
//! any entry while doubling. Generating never mixes pivots, so an iteration is cut into *bands* of
//! pivots that fit the memory, and each band goes through the stages by itself.
//!
//! The stages are streams. Generate and dedupe only describe their output, which the prune-join
//! then draws from them owner by owner, on all threads.

pub mod bands;
pub mod generate;
pub mod inputs;
pub mod merge;
pub mod stripes;

mod candidates;
mod dedupe;
mod distance;
mod external_sort;
mod prune;
mod sort_by_pivot;

use std::ops::Range;

use hopdb_formats::labels::Labels;
use hopdb_formats::{Rank, Result};

use crate::Context;
use bands::{Band, Plan};
use dedupe::dedupe;
use external_sort::external_sort;
use generate::{generate, generate_by_merge_join, stored};
use inputs::{Criteria, Iteration, Labeling, Survivors};
use prune::prune_join;
use sort_by_pivot::sort_by_pivot;

/// Finds the new entries whose pivots are in `pivots`.
pub fn grow(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: Range<Rank>,
) -> Result<Survivors> {
    let mut survivors = Survivors::default();
    let mut bands = bands::for_growing(context, iteration, pivots);
    bands.reverse();
    while let Some(band) = bands.pop() {
        match grow_band(context, iteration, &band)? {
            Some(found) => survivors.add(found),
            None => bands.extend(band.after_overflow().into_iter().rev()),
        }
    }
    Ok(survivors)
}

/// One band of one iteration. Gives nothing if the band turns out not to fit the memory.
pub fn grow_band(
    context: &Context<'_>,
    iteration: &Iteration,
    Band { pivots, plan }: &Band,
) -> Result<Option<Survivors>> {
    let labeling = &iteration.labeling;
    let criteria = iteration.criteria(context);
    match plan {
        Plan::Banded { .. } => {
            let memory = prune::table_bytes(context, labeling, &iteration.streamed(), criteria);
            let Some(prev) = sort_by_pivot(context, iteration, pivots, memory)? else {
                return Ok(None);
            };
            let candidates = generate(&iteration.links, &prev, memory);
            let survivors = prune_join(context, labeling, dedupe(candidates, criteria))?;
            Ok(Some(Survivors { banded: 1, ..survivors }))
        }
        Plan::Spilling => {
            let candidates = generate_by_merge_join(context, iteration, pivots)?;
            let run = external_sort(context, candidates)?;
            let sorted = Labels::open(context.files, [&run])?;
            let survivors = prune_stored(context, labeling, &sorted, pivots, criteria)?;
            run.remove(context.files)?;
            Ok(Some(Survivors { spilled: 1, ..survivors }))
        }
    }
}

/// The closing sweep: keeps those of `entries`, with pivots in `pivots`, that no entry found later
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
        survivors.add(prune_stored(context, labeling, &candidates, &pivots, criteria)?);
    }
    Ok(survivors)
}

/// Dedupe and prune-join, for candidates that are in runs.
fn prune_stored(
    context: &Context<'_>,
    labeling: &Labeling,
    runs: &Labels,
    pivots: &Range<Rank>,
    criteria: Criteria,
) -> Result<Survivors> {
    let memory = prune::table_bytes(context, labeling, runs, criteria);
    let active = sort_by_pivot::active_pivots(context, runs, pivots, &labeling.owners)?;
    prune_join(context, labeling, dedupe(stored(runs, &active, memory), criteria))
}
