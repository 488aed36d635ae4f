//! What a stage implements to take part in a build.

use std::path::Path;
use std::sync::Mutex;

use hopdb_formats::{Rank, Result};
use hopdb_stages::{Context, Remarks};

use super::shares::Shares;
use crate::report::record::Record;
use crate::request::{Options, Source, Tuning};
use crate::store::state::State;

/// A task of one stage. Its inputs are in the state, which the tasks of a wave do not change.
pub(crate) trait StageTask: Sized {
    /// What a task leaves.
    type Outcome;

    /// Whether a cluster's workers run the tasks. If not, the coordinator does.
    const IS_SHARED: bool = false;

    /// The tasks of the next wave, if it is this stage's turn. There may be none.
    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>>;

    /// Runs the task. It never changes a run that the state names, so it may run again after a
    /// failure, or on two workers at once. It does reopen the files of its own checkpoint.
    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome>;

    /// Takes in what the task has left.
    fn absorb(&self, outcome: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()>;

    /// Ends the wave after its last task, and drops what is no longer needed.
    fn close(_: &mut Ledger<'_>) -> Result<()> {
        Ok(())
    }
}

/// What planning may look at.
pub(crate) struct Planner<'a> {
    pub context: &'a Context<'a>,
    pub options: &'a Options,
    pub tuning: &'a Tuning,
    /// How many tasks a cluster can run at once.
    pub workers: Option<usize>,
}

impl Planner<'_> {
    pub(super) fn shares(&self, vertices: Rank) -> Shares {
        Shares { workers: self.workers, vertices, least_bytes: 4 * self.tuning.block_bytes as u64 }
    }
}

/// What a running task may look at.
pub(crate) struct Job<'a, 'source> {
    pub context: &'a Context<'a>,
    pub options: &'a Options,
    pub state: &'a State,
    /// The graph, for the task that reads it.
    pub source: Mutex<Option<Source<'source>>>,
    /// Where the index is drafted. A cluster's workers do not get it.
    pub draft: Option<&'a Path>,
}

/// What a finished task may change.
pub(crate) struct Ledger<'a> {
    pub state: &'a mut State,
    pub record: &'a mut Record,
    pub options: &'a Options,
    /// Whether the input can be read a second time.
    pub can_reread: bool,
    /// What the user should be told.
    pub remarks: Remarks,
}
