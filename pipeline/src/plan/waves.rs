//! The order of the stages, and the wave that is under way.
//!
//! ```text
//! read > name > simplify > reduce* > rank > emit edges > forecast
//!      > [ merge* > link? > grow ]* > sweep? > pack? > assemble
//! ```
//!
//! The next wave is that of the first stage in the list that finds it is its turn.

use hopdb_formats::{Error, Result};
use serde::{Deserialize, Serialize};

use super::stage::Stage;
use super::step::{Job, Ledger, Planner, Step};
use super::steps;
use crate::store::state::State;

/// Tasks of one stage that do not depend on each other.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wave {
    pub stage: Stage,
    /// The unfinished tasks. Without any, the wave is closed.
    pub pending: Vec<Task>,
    /// How many it began with.
    pub planned: usize,
}

/// Makes one type of the stages' tasks, and one of their outcomes.
macro_rules! stages {
    ($($stage:ident),*) => {
        /// The unit of work, of checkpoint and of distribution.
        #[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum Task {
            $($stage(steps::$stage)),*
        }

        /// What a task leaves.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum Outcome {
            $($stage(Box<<steps::$stage as Step>::Outcome>)),*
        }

        impl Wave {
            /// The wave that follows a closed one. It may have no tasks.
            pub fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Wave> {
                $(if let Some(tasks) = steps::$stage::plan(planner, state)? {
                    let pending: Vec<_> = tasks.into_iter().map(Task::$stage).collect();
                    return Ok(Wave { stage: Stage::$stage, planned: pending.len(), pending });
                })*
                Ok(Wave { stage: Stage::Done, ..Wave::default() })
            }

            pub fn close(&self, ledger: &mut Ledger<'_>) -> Result<()> {
                match self.stage {
                    $(Stage::$stage => steps::$stage::close(ledger),)*
                    Stage::Done => Ok(()),
                }
            }
        }

        impl Task {
            pub fn is_shared(&self) -> bool {
                match self {
                    $(Task::$stage(_) => steps::$stage::IS_SHARED),*
                }
            }

            pub fn run(&self, job: &Job<'_, '_>) -> Result<Outcome> {
                match self {
                    $(Task::$stage(task) => Ok(Outcome::$stage(Box::new(task.run(job)?)))),*
                }
            }

            pub fn absorb(&self, outcome: Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
                match (self, outcome) {
                    $((Task::$stage(task), Outcome::$stage(left)) => task.absorb(*left, ledger),)*
                    (task, outcome) => Err(Error::Internal(format!("{task:?} gave {outcome:?}"))),
                }
            }
        }
    };
}

stages!(
    Read, Name, Simplify, Reduce, Rank, EmitEdges, Forecast, Merge, Link, Grow, Sweep, Pack,
    Assemble
);

impl Wave {
    pub fn first() -> Self {
        Wave { stage: Stage::Read, pending: vec![Task::READ], planned: 1 }
    }
}

impl Task {
    pub const READ: Task = Task::Read(steps::Read);
}
