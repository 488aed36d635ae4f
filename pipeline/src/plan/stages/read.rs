//! Read: stores the input's rows.

use hopdb_formats::graph::read_graph;
use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::prepare::read::{Rows, read};

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::request::Source;
use crate::store::state::{Phase, State};
use crate::store::wave::Read;

impl StageTask for Read {
    type Outcome = Rows;

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(matches!(state.phase, Phase::Start).then(|| vec![Read]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let source = job.source.lock().ok().and_then(|mut source| source.take());
        let source = source.ok_or_else(|| Error::Internal("there is no graph to read".into()))?;
        let disk = job.context.files.disk();
        read(job.context, |sink, memory| match source {
            Source::Files(paths) => {
                read_graph(&paths, &job.options.read, Bytes(memory as u64), disk, sink)
            }
            Source::Edges(feed) => feed(sink, memory),
        })
    }

    fn absorb(&self, rows: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.phase = Phase::Read { rows };
        Ok(())
    }
}
