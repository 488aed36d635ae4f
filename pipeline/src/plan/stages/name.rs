//! Name: gives each vertex one integer key.

use hopdb_formats::Result;
use hopdb_stages::prepare::name::{Dictionary, name};

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::state::{Phase, State, out_of_turn};
use crate::store::wave::Name;

impl StageTask for Name {
    type Outcome = Dictionary;

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Read { .. }).then(|| vec![Name]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let Phase::Read { rows } = &job.state.phase else { return Err(out_of_turn()) };
        name(job.context, rows)
    }

    fn absorb(&self, dictionary: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let Phase::Read { rows } = ledger.state.take_phase() else { return Err(out_of_turn()) };
        ledger.state.phase = Phase::Named { rows, dictionary };
        Ok(())
    }
}
