//! Rank: puts the vertices in order.

use hopdb_formats::Result;
use hopdb_stages::Remarks;
use hopdb_stages::prepare::rank::rank;
use hopdb_stages::prepare::ranking::Ranking;

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::{Phase, State, out_of_turn};
use crate::store::wave::Rank;

impl StageTask for Rank {
    type Outcome = (Ranking, Remarks);

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Simplified { .. }).then(|| vec![Rank]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Simplified { graph, reduction } = &job.state.phase else {
            return Err(out_of_turn());
        };
        rank(job.context, graph, reduction.as_ref(), &job.options.rank)
    }

    fn absorb(&self, (ranking, remarks): Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let Phase::Simplified { graph, reduction } = ledger.state.take_phase() else {
            return Err(out_of_turn());
        };
        ledger.state.phase = Phase::Ranked { graph, reduction, ranking };
        ledger.remarks = remarks;
        Ok(())
    }
}
