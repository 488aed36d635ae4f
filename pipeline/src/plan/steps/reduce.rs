//! Reduce: takes out the twins and peels the periphery, a few rounds a task.

use hopdb_formats::Result;
use hopdb_stages::prepare::reduce::{PeelRule, Reduction, reduce};
use serde::{Deserialize, Serialize};

use crate::plan::step::{Job, Ledger, Planner, Step};
use crate::store::state::{Phase, State, out_of_turn};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Reduce;

impl Step for Reduce {
    type Outcome = Reduction;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Phase::Simplified { reduction, .. } = &state.phase else { return Ok(None) };
        let is_finished = reduction.as_ref().is_some_and(|reduction| reduction.rows.is_some());
        Ok((!planner.options.no_reduce && !is_finished).then(|| vec![Reduce]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Simplified { graph, reduction } = &job.state.phase else {
            return Err(out_of_turn());
        };
        reduce(job.context, graph, PeelRule::new(graph, job.options.compact), reduction.as_ref())
    }

    fn absorb(&self, further: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let Phase::Simplified { reduction, .. } = &mut ledger.state.phase else {
            return Err(out_of_turn());
        };
        *reduction = Some(further);
        Ok(())
    }
}
