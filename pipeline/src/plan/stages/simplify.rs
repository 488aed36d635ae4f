//! Simplify: makes a simple graph of the rows.

use hopdb_formats::Result;
use hopdb_stages::prepare::simplify::{Graph, simplify};

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::report::record::Summary;
use crate::store::state::{Phase, State, out_of_turn};
use crate::store::wave::Simplify;

impl StageTask for Simplify {
    type Outcome = Graph;

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Named { .. }).then(|| vec![Simplify]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Named { rows, dictionary } = &job.state.phase else { return Err(out_of_turn()) };
        let mut graph = simplify(job.context, rows, dictionary)?;
        // An arc that is added later must go one way, even if all so far have their reverses.
        graph.directed |= job.options.updatable && rows.report.directed;
        Ok(graph)
    }

    fn absorb(&self, graph: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let Phase::Named { rows, .. } = ledger.state.take_phase() else {
            return Err(out_of_turn());
        };
        ledger.record.graph = Some(Summary::new(&rows, &graph));
        ledger.state.spare_rows = (!ledger.can_reread).then_some(rows);
        ledger.state.phase = Phase::Simplified { graph, reduction: None };
        Ok(())
    }
}
