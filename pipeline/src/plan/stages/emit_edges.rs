//! Emit edges: the first iteration.

use hopdb_formats::labels::LabelRun;
use hopdb_formats::{Length, Result};
use hopdb_stages::prepare::emit_edges::{Edges, emit_edges, first_entries};

use super::grow::close_iteration;
use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::request::Strategy;
use crate::store::growth::Growth;
use crate::store::state::{Phase, State};
use crate::store::wave::EmitEdges;

impl StageTask for EmitEdges {
    type Outcome = (Edges, Vec<LabelRun>);

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let begins_again = state.growth().is_ok_and(|growth| growth.iteration == 0);
        Ok((begins_again || matches!(state.phase, Phase::Ranked { .. })).then(|| vec![EmitEdges]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Ranked { graph, reduction, ranking } = &job.state.phase else {
            let edges = &job.state.growth()?.edges;
            return Ok((edges.clone(), first_entries(job.context, edges)?));
        };
        // Growing by distance cannot end before every link has had its turn.
        let longest_step = match job.options.strategy {
            Strategy::Doubling => 1,
            _ => job.options.switch_after.map_or(Length::MAX, Length::from),
        };
        emit_edges(job.context, graph, reduction.as_ref(), ranking, longest_step)
    }

    fn absorb(&self, (edges, entries): Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let doubling = ledger.options.strategy == Strategy::Doubling;
        ledger.state.phase = match ledger.state.take_phase() {
            Phase::Ranked { graph, ranking, .. } => {
                Phase::Labeling(Box::new(Growth::new(graph, ranking, edges, doubling)))
            }
            begun_again => begun_again,
        };
        ledger.record.count_edges(entries.iter().map(|run| run.entries).sum());
        for (side, run) in ledger.state.growth_mut()?.sides.iter_mut().zip(entries) {
            side.add_pieces(0..0, 0, 0, vec![run]);
        }
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        close_iteration(ledger)
    }
}
