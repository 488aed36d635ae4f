//! The order of the stages.
//!
//! ```text
//! read > name > simplify > reduce? > rank > emit edges > forecast > cut? > list arcs?
//!      > [ merge* > sweep? > link? > grow ]* > sweep? > [ fit > cut? ]* > pack? > assemble
//! ```
//!
//! To plan the next wave, the stages are asked in this order until one says that it is due. List
//! arcs is asked before cut, and goes first where its result may end the build.

use hopdb_formats::{Error, Result};
use serde::{Deserialize, Serialize};

use super::task::{Job, Ledger, Planner, StageTask};
use crate::stage::Stage;
use crate::store::state::State;
use crate::store::wave::{self, Task, Wave};

/// Passes each call on a wave or a task to its stage, and makes one type of the stages' outcomes.
macro_rules! stages {
    ($($stage:ident),*) => {
        /// What a task leaves.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum Outcome {
            $($stage(Box<<wave::$stage as StageTask>::Outcome>)),*
        }

        impl Wave {
            /// The wave that follows a closed one. It may have no tasks.
            pub fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Wave> {
                $(if let Some(tasks) = wave::$stage::plan(planner, state)? {
                    let pending: Vec<_> = tasks.into_iter().map(Task::$stage).collect();
                    return Ok(Wave { stage: Stage::$stage, planned: pending.len(), pending });
                })*
                Ok(Wave { stage: Stage::Done, ..Wave::default() })
            }

            pub fn close(&self, ledger: &mut Ledger<'_>) -> Result<()> {
                match self.stage {
                    $(Stage::$stage => wave::$stage::close(ledger),)*
                    Stage::Done => Ok(()),
                }
            }
        }

        impl Task {
            pub fn is_shared(&self) -> bool {
                match self {
                    $(Task::$stage(_) => wave::$stage::IS_SHARED),*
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
    Read, Name, Simplify, Reduce, Rank, EmitEdges, Forecast, ListArcs, Cut, Merge, Sweep, Link,
    Grow, Fit, Pack, Assemble
);
