//! Grow: one iteration, cut into bands of pivots.

use hopdb_formats::Result;
use hopdb_stages::iterate::inputs::Survivors;
use hopdb_stages::iterate::{bands, grow};

use crate::plan::revision::revise;
use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::State;
use crate::store::wave::Grow;

impl StageTask for Grow {
    type Outcome = Survivors;

    const IS_SHARED: bool = true;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth_mut() else { return Ok(None) };
        if !growth.is_growing() {
            return Ok(None);
        }
        let everyone = 0..growth.vertices();
        let mut tasks = Vec::new();
        for &side in growth.graph.sides() {
            let iteration =
                growth.next_iteration(planner.context.files, side, everyone.clone().into())?;
            let bands = bands::for_growing(planner.context, &iteration, growth.grown_pivots());
            let scanned = iteration.links.and(&iteration.labeling.own);
            let work = iteration.prev.bytes() * 8;
            let shares = planner.shares(everyone.end).of_each_band(&scanned, work, bands.len());
            for band in bands {
                for owners in &shares {
                    tasks.push(Grow { side, pivots: band.clone(), owners: owners.clone() });
                }
            }
        }
        Ok(Some(tasks))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let iteration = growth.next_iteration(job.context.files, self.side, self.owners.clone())?;
        grow(job.context, &iteration, self.pivots.clone())
    }

    fn absorb(&self, survivors: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.record.count_survivors(&survivors, self.owners.has_first());
        ledger.state.growth_mut()?.side_mut(self.side).add_survivors(self.pivots.start, survivors);
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        close_iteration(ledger)?;
        revise(ledger);
        Ok(())
    }
}

/// Makes the wave's survivors `prev`.
pub(super) fn close_iteration(ledger: &mut Ledger<'_>) -> Result<()> {
    let growth = ledger.state.growth_mut()?;
    growth.close_iteration();
    ledger.record.close_iteration(growth.doubling);
    Ok(())
}
