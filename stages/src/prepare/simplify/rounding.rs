//! Whether the graph's weights are rounded, which must not depend on repeats that are dropped.

use hopdb_formats::Result;

use super::sort_rows;
use crate::Context;
use crate::prepare::fixed_point::{Unit, is_exact_place};
use crate::prepare::name::Dictionary;
use crate::prepare::read::Rows;

/// Whether `unit` rounds the shortest row of some edge. It takes a sort of its own, because the
/// main one sees the lengths only after rounding.
pub(super) fn rounds_a_kept_row(
    context: &Context<'_>,
    rows: &Rows,
    dictionary: &Dictionary,
    unit: &Unit,
) -> Result<bool> {
    let largest = 4 * unit.longest + 2;
    let mut sorted = sort_rows(context, rows, dictionary, largest, |sorter, mut ends, weight| {
        if !rows.report.directed {
            ends.sort_unstable();
        }
        weight.map_or(Ok(()), |weight| sorter.push([ends[0], ends[1], unit.place(weight)]))
    })?;
    let mut last = None;
    while let Some([source, target, place]) = sorted.read()? {
        if last.replace([source, target]) != Some([source, target]) && !is_exact_place(place) {
            return Ok(true);
        }
    }
    Ok(false)
}
