//! Reduce: takes out the twins and peels the periphery.

use hopdb_formats::Result;
use hopdb_stages::prepare::reduce::{PeelRule, Reduction, reduce};

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::{Phase, State, out_of_turn};
use crate::store::wave::Reduce;

impl StageTask for Reduce {
    type Outcome = Reduction;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let is_due = matches!(state.phase, Phase::Simplified { reduction: None, .. });
        Ok((is_due && !planner.options.no_reduce).then(|| vec![Reduce]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Simplified { graph, .. } = &job.state.phase else { return Err(out_of_turn()) };
        reduce(job.context, graph, PeelRule::new(graph, job.options.compact), job.options.updatable)
    }

    fn absorb(&self, made: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let Phase::Simplified { reduction, .. } = &mut ledger.state.phase else {
            return Err(out_of_turn());
        };
        *reduction = Some(made);
        Ok(())
    }
}
