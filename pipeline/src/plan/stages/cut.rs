//! Cut: drops the entries of the pivots that the index is not to have, a layer at a time.

use hopdb_formats::Result;
use hopdb_formats::labels::LabelRun;
use hopdb_stages::iterate::cut::cut;

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::State;
use crate::store::wave::Cut;

impl StageTask for Cut {
    type Outcome = LabelRun;

    const IS_SHARED: bool = true;

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Some(growth) = state.growth_mut().ok().filter(|growth| growth.limit.needs_cut) else {
            return Ok(None);
        };
        growth.limit.before_cut = None;
        let end = growth.grown_pivots().end;
        let mut tasks = Vec::new();
        for &side in growth.graph.sides() {
            let layers = growth.side(side).layers.iter().enumerate();
            let too_wide = layers.filter(|(_, layer)| layer.run.pivots.end > end);
            tasks.extend(too_wide.map(|(layer, _)| Cut { side, layer }));
        }
        // Those that go whole come first, which makes room for the others on a full disk.
        tasks.sort_by_key(|task| growth.side(task.side).layers[task.layer].run.pivots.start < end);
        Ok(Some(tasks))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let layer = growth.open_layers(job.context.files, self.side, self.layer..self.layer + 1)?;
        cut(job.context, &layer, growth.grown_pivots().end)
    }

    /// No other task of the wave reads the layer, so it is replaced at once.
    fn absorb(&self, run: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let layer = &mut ledger.state.growth_mut()?.side_mut(self.side).layers[self.layer];
        ledger.record.cut += layer.run.entries - run.entries;
        layer.run = run;
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        let growth = ledger.state.growth_mut()?;
        growth.sides.iter_mut().for_each(|side| side.layers.retain(|layer| layer.run.entries > 0));
        growth.limit.needs_cut = false;
        Ok(())
    }
}
