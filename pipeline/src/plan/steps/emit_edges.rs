//! Emit edges: the first iteration.

use hopdb_formats::Result;
use hopdb_formats::labels::LabelRun;
use hopdb_stages::prepare::emit_edges::{Edges, emit_edges};
use serde::{Deserialize, Serialize};

use super::grow::close_iteration;
use crate::Strategy;
use crate::plan::step::{Job, Ledger, Planner, Step};
use crate::store::growth::Growth;
use crate::store::state::{Phase, State, out_of_turn};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EmitEdges;

impl Step for EmitEdges {
    type Outcome = (Edges, Vec<LabelRun>);

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Ranked { .. }).then(|| vec![EmitEdges]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Ranked { graph, ranking } = &job.state.phase else { return Err(out_of_turn()) };
        emit_edges(job.context, graph, ranking, !job.options.no_reduce)
    }

    fn absorb(&self, (edges, entries): Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let Phase::Ranked { graph, ranking } = ledger.state.take_phase() else {
            return Err(out_of_turn());
        };
        ledger.record.count_edges(entries.iter().map(|run| run.entries).sum());
        let doubling = ledger.options.strategy == Strategy::Doubling;
        let growth = Growth::start(graph, ranking, edges, entries, doubling);
        ledger.state.phase = Phase::Labeling(Box::new(growth));
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        close_iteration(ledger)
    }
}
