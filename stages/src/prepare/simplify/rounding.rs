//! Whether the graph's weights are rounded, which must not depend on repeats that are dropped,
//! and what the rounding takes from them.

use hopdb_formats::graph::RoundingLoss;
use hopdb_formats::{Error, Result};

use super::sort_rows;
use crate::Context;
use crate::prepare::fixed_point::{Scale, Unit, is_exact_place};
use crate::prepare::name::Dictionary;
use crate::prepare::read::{Rows, StoredRow};
use crate::prepare::tuples::Reader;
use crate::runtime::output::Tally;
use crate::runtime::shards::{self, Input};

/// Whether `unit` rounds the shortest row of some edge. It takes a sort of its own, because the
/// main one sees the lengths only after rounding.
pub(super) fn rounds_a_kept_row(
    context: &Context<'_>,
    rows: &Rows,
    dictionary: &Dictionary,
    unit: &Unit,
) -> Result<bool> {
    let largest = 4 * unit.longest + 2;
    let sorted = sort_rows(context, rows, dictionary, largest, |sorter, mut ends, weight| {
        if !rows.report.directed {
            ends.sort_unstable();
        }
        weight.map_or(Ok(()), |weight| sorter.push([ends[0], ends[1], unit.place(weight)]))
    })?;
    shards::run(context, "find rounding", Input::Sorted(&sorted), |shard| {
        let mut sorted = sorted.within(shard.keys())?;
        let mut last = None;
        while let Some([source, target, place]) = sorted.read()? {
            if last.replace([source, target]) != Some([source, target]) && !is_exact_place(place) {
                return Ok(true);
            }
        }
        Ok(false)
    })
}

/// Fails if `scale` rounds most weights away, and gives a warning if it takes much from some.
pub(super) fn check_loss(
    context: &Context<'_>,
    rows: &Rows,
    scale: &Scale,
) -> Result<Option<String>> {
    if !scale.rounded {
        return Ok(None);
    }
    let loss = shards::run(context, "weigh rounding", Input::Pieces(&rows.rows), |shard| {
        let mut loss = RoundingLoss::new(scale.decimals);
        let mut reader = Reader::<StoredRow>::in_pieces(context.files, &rows.rows, shard)?;
        while let Some(row) = reader.read()? {
            if row.source != row.target {
                loss.include(row.weight);
            }
        }
        Ok(loss)
    })?;
    let Some(ruin) = loss.ruin() else { return Ok(loss.warning()) };
    let place = rows.report.heaviest_row.as_deref().unwrap_or("the edges");
    let problem = format!("{ruin}; if it stands for no edge, write inf in its place");
    Err(Error::input(place.as_ref(), None, problem))
}

impl Tally for RoundingLoss {
    fn add(&mut self, later: Self) {
        self.merge(later);
    }
}
