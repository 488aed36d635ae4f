//! Assemble: writes the draft of the index, and syncs it.

use hopdb_formats::Result;

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::{Phase, State, out_of_turn};
use crate::store::wave::Assemble;

impl StageTask for Assemble {
    type Outcome = ();

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Labeling(_)).then(|| vec![Assemble]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let files = job.context.files;
        let shape = growth.shape(files, job.options)?;
        let contents = growth.contents(job.context, &shape, growth.records(files)?);
        contents.assemble(job.draft.ok_or_else(out_of_turn)?)
    }

    fn absorb(&self, (): Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let iterations = ledger.state.iteration();
        *ledger.state = State { phase: Phase::Done { iterations }, spare_rows: None };
        Ok(())
    }
}
