//! Read: stores the input's rows.

use hopdb_formats::{Error, Result};
use hopdb_stages::prepare::read::Rows;
use serde::{Deserialize, Serialize};

use crate::plan::step::{Job, Ledger, Planner, Step};
use crate::store::state::{Phase, State};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Read;

impl Step for Read {
    type Outcome = Rows;

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Start).then(|| vec![Read]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let source = job.source.lock().ok().and_then(|mut source| source.take());
        let source = source.ok_or_else(|| Error::Internal("there is no graph to read".into()))?;
        source.read(job.context, job.options)
    }

    fn absorb(&self, rows: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.phase = Phase::Read { rows };
        Ok(())
    }
}
