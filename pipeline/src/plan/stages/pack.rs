//! Pack: encodes the labels as records, where that is more than one task a side.

use hopdb_formats::Result;
use hopdb_stages::finish::pack::{PackedRecords, pack};

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::State;
use crate::store::wave::Pack;

impl StageTask for Pack {
    type Outcome = PackedRecords;

    const IS_SHARED: bool = true;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth_mut() else { return Ok(None) };
        if growth.is_packed() {
            return Ok(None);
        }
        let mut tasks = Vec::new();
        for &side in growth.graph.sides() {
            let labels = growth.open(planner.context.files, side, |_| true)?;
            let histogram = labels.histogram();
            let parts = histogram.entries().div_ceil(planner.tuning.pack_entries) as usize;
            let shares =
                planner.shares(growth.vertices()).by_entries(&histogram, labels.bytes(), parts);
            tasks.extend(shares.into_iter().map(|owners| Pack { side, owners }));
        }
        growth.totals = Some(growth.count_totals(planner.context.files, planner.options)?);
        // A side that is one task is packed on its way into the index, which saves writing it twice.
        let is_left_to_assemble = tasks.len() <= growth.sides.len() && planner.options.roots == 0;
        Ok((!is_left_to_assemble && !tasks.is_empty()).then_some(tasks))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let shape = growth.shape(job.context.files, job.options)?;
        let labels = growth.open(job.context.files, self.side, |_| true)?;
        pack(job.context, &shape, &labels, self.owners.clone())
    }

    fn absorb(&self, packed: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.growth_mut()?.side_mut(self.side).packed.insert(self.owners.start, packed);
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.growth_mut()?.sides.iter_mut().for_each(|side| side.layers.clear());
        Ok(())
    }
}
