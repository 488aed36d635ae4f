//! Assemble: writes the draft of the index, and syncs it.

use hopdb_formats::{Result, Side};
use hopdb_stages::finish::assemble::{Contents, Records};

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
        let records = |&side: &Side| match &growth.side(side).packed {
            packed if packed.is_empty() => {
                growth.open(files, side, |_| true).map(Records::Unpacked)
            }
            packed => Ok(Records::Packed(packed.values().collect())),
        };
        let contents = Contents {
            context: job.context,
            graph: &growth.graph,
            ranking: &growth.ranking,
            edges: &growth.edges,
            shape: &growth.shape(files, job.options)?,
            sides: growth.graph.sides().iter().map(records).collect::<Result<_>>()?,
        };
        contents.assemble(job.draft.ok_or_else(out_of_turn)?)
    }

    fn absorb(&self, (): Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let iterations = ledger.state.iteration();
        *ledger.state = State { phase: Phase::Done { iterations }, spare_rows: None };
        Ok(())
    }
}
