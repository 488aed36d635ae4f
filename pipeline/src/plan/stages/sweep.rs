//! Sweep: drops the entries that later ones have made redundant.

use hopdb_formats::Result;
use hopdb_stages::iterate::inputs::Survivors;
use hopdb_stages::iterate::{bands, sweep};

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::State;
use crate::store::wave::Sweep;

impl StageTask for Sweep {
    type Outcome = Survivors;

    const IS_SHARED: bool = true;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth_mut() else { return Ok(None) };
        if growth.layers().all(|layer| layer.settled) {
            return Ok(None);
        }
        let files = planner.context.files;
        let everyone = 0..growth.vertices();
        let mut tasks = Vec::new();
        for &side in growth.graph.sides() {
            let unsettled = growth.open(files, side, |layer| !layer.settled)?;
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
        let unsettled = growth.open(job.context.files, self.side, |layer| !layer.settled)?;
        let labeling = growth.labeling(job.context.files, self.side, self.owners.clone())?;
        sweep(job.context, &labeling, &unsettled, self.pivots.clone())
    }

    fn absorb(&self, survivors: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.growth_mut()?.side_mut(self.side).add_survivors(self.pivots.start, survivors);
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        let growth = ledger.state.growth_mut()?;
        let before = growth.entries(|_| true);
        growth.sides.iter_mut().for_each(|side| side.layers.retain(|layer| layer.settled));
        growth.add_layers(0, true);
        ledger.record.swept = before - growth.entries(|_| true);
        Ok(())
    }
}
