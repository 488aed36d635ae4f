//! Turns the extent that the user asks for into the pivots to grow, and into a forecast.
//!
//! The forecast depends on the memory, so for a `max_index` it only says how many pivots are worth
//! growing. The fit stage chooses among those, and has more grown if they were too few.

use hopdb_formats::{Bytes, Error, Rank, Result};

use super::prospect::{Prospect, pivots_to_grow, round};
use crate::report::record::Record;
use crate::request::Extent;
use crate::store::growth::Growth;
use crate::store::layers::SideState;
use crate::store::limit::Fitting;
use crate::store::state::State;

/// Sets the pivots to grow for `extent`, and the forecast that goes with them.
pub(crate) fn aim(state: &mut State, record: &mut Record, extent: Extent) -> Result<()> {
    let growth = state.growth_mut()?;
    growth.limit.fitting = Fitting::Open;
    if extent != Extent::Pivots(0) {
        // A build that began without pivots has sampled no labels.
        let core = growth.vertices();
        growth.limit.outlook.take_if(|outlook| outlook.at(None).pivots < core);
    }
    set_pivots(growth, record, pivots_to_grow(growth, extent));
    record.forecast = Prospect::of(state).map(|prospect| prospect.estimate(extent));
    Ok(())
}

/// Has the labels cut to `pivots`. If they lack some of those, the iterations begin again. What an
/// unfinished wave has made is dropped.
pub(crate) fn set_pivots(growth: &mut Growth, record: &mut Record, pivots: Option<Rank>) {
    let held = growth.held_pivots();
    // Packing drops the labels to make room for the index.
    let are_gone = growth.is_packed() && growth.layers().next().is_none();
    let is_cutting = growth.limit.needs_cut && growth.limit.before_cut.is_none();
    growth.limit.pivots = pivots;
    let wanted = growth.grown_pivots().end;
    growth.limit.needs_cut = is_cutting || wanted < held;
    growth.limit.before_cut = (wanted < held && !is_cutting).then_some(held);
    growth.totals = None;
    growth.sides.iter_mut().for_each(SideState::keep_only_layers);
    record.under_way = None;
    if wanted > held || are_gone {
        growth.begin_again();
        record.forget_iterations();
    }
}

/// Fails if no index fits `cap`. The size without pivots is known once the arcs are listed, and
/// until then only a cap that is far too small is refused.
pub(crate) fn check_cap(state: &State, Bytes(cap): Bytes) -> Result<()> {
    let Ok(growth) = state.growth() else { return Ok(()) };
    let prospect = Prospect::of(state);
    let rules_out_full = growth.limit.fitting == Fitting::Partial
        || prospect.as_ref().is_some_and(|it| it.is_far_under(cap, None));
    let least = match (growth.limit.least_index, &prospect) {
        _ if !rules_out_full => return Ok(()),
        (Some(least), _) if least > cap => {
            format!("{least} bytes, which `max_index={}` allows", round(least, u64::div_ceil))
        }
        (None, Some(it)) if growth.iteration > 1 && it.is_far_under(cap, Some(0)) => {
            format!("about {}", Bytes(it.index_bytes(Some(0))))
        }
        _ => return Ok(()),
    };
    let smaller_full =
        prospect.filter(|it| it.index_bytes(None) < it.index_bytes(Some(0))).map(|it| {
            format!(
                "; the full index stores no arcs, and takes about {}",
                Bytes(it.index_bytes(None))
            )
        });
    Err(Error::Refused(format!(
        "no index of this graph fits {}: without any pivots it takes {least}{}",
        Bytes(cap),
        smaller_full.unwrap_or_default()
    )))
}
