//! Sweep: drops the entries that later ones have made redundant.
//!
//! It follows the last iteration. Where weights differ widely, each iteration replaces most of what the
//! one before has found, and sweeps between them keep the labels short.

use hopdb_formats::Result;
use hopdb_stages::iterate::inputs::Survivors;
use hopdb_stages::iterate::{bands, sweep};

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::growth::Growth;
use crate::store::state::State;
use crate::store::wave::Sweep;

impl StageTask for Sweep {
    type Outcome = Survivors;

    const IS_SHARED: bool = true;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth_mut() else { return Ok(None) };
        if !is_due(growth, planner.tuning.sweep_ratio) {
            return Ok(None);
        }
        let files = planner.context.files;
        let everyone = 0..growth.vertices();
        let mut tasks = Vec::new();
        for &side in growth.graph.sides() {
            let unsettled = growth.open(files, side, |layer| growth.is_to_sweep(layer))?;
            let labeling = growth.labeling(files, side, everyone.clone().into())?;
            let bands =
                bands::for_sweeping(planner.context, &labeling, &unsettled, growth.grown_pivots());
            let shares = planner.shares(everyone.end).of_each_band(
                &unsettled,
                unsettled.bytes(),
                bands.len(),
            );
            for pivots in bands {
                for owners in &shares {
                    tasks.push(Sweep { side, pivots: pivots.clone(), owners: owners.clone() });
                }
            }
        }
        Ok(Some(tasks))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let unsettled =
            growth.open(job.context.files, self.side, |layer| growth.is_to_sweep(layer))?;
        let labeling = growth.labeling(job.context.files, self.side, self.owners.clone())?;
        sweep(job.context, &labeling, &unsettled, self.pivots.clone())
    }

    fn absorb(&self, survivors: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.growth_mut()?.side_mut(self.side).add_survivors(self.pivots.start, survivors);
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        let growth = ledger.state.growth_mut()?;
        growth.close_sweep();
        ledger.record.swept = ledger.record.entries_found().saturating_sub(growth.swept_to);
        Ok(())
    }
}

/// Without a forecast, a finished label is taken to have at least so many entries.
const LEAST_LABEL: u64 = 16;

fn is_due(growth: &Growth, ratio: u64) -> bool {
    if !growth.is_growing() {
        return growth.layers().any(|layer| !layer.settled);
    }
    let labels = u64::from(growth.vertices()) * growth.sides.len() as u64;
    let expected = growth.expected_labels().map_or(LEAST_LABEL * labels, |it| it.grown_entries);
    let has_old = growth.layers().any(|layer| growth.is_to_sweep(layer));
    let entries = growth.entries(|_| true);
    has_old && entries > growth.swept_to && entries > ratio * expected.max(growth.swept_to)
}
