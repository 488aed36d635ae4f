//! Emit edges: the first iteration.

use hopdb_formats::labels::LabelRun;
use hopdb_formats::{Length, Result};
use hopdb_stages::prepare::emit_edges::{Edges, EmitOptions, emit_edges};

use super::grow::close_iteration;
use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::request::Strategy;
use crate::store::growth::Growth;
use crate::store::state::{Phase, State, out_of_turn};
use crate::store::wave::EmitEdges;

impl StageTask for EmitEdges {
    type Outcome = (Edges, Vec<LabelRun>);

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Ranked { .. }).then(|| vec![EmitEdges]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Ranked { graph, reduction, ranking } = &job.state.phase else {
            return Err(out_of_turn());
        };
        // Growing by distance cannot end before every link has had its turn.
        let longest_step = match job.options.strategy {
            Strategy::Doubling => 1,
            _ => job.options.switch_after.map_or(Length::MAX, Length::from),
        };
        let options = EmitOptions { longest_step, paths: job.options.paths };
        emit_edges(job.context, graph, reduction.as_ref(), ranking, options)
    }

    fn absorb(&self, (edges, entries): Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let Phase::Ranked { graph, ranking, .. } = ledger.state.take_phase() else {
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
