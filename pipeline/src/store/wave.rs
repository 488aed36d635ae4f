//! The wave that is under way and its tasks, as the manifest stores them. What a task does is in
//! `plan/stages/`.

use std::ops::Range;

use hopdb_formats::Side;
use hopdb_stages::iterate::stripes::Stripes;
use serde::{Deserialize, Serialize};

use crate::stage::Stage;

/// Tasks of one stage that do not depend on each other.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Wave {
    pub stage: Stage,
    /// The unfinished tasks. Without any, the wave is closed.
    pub pending: Vec<Task>,
    /// How many it began with.
    pub planned: usize,
}

/// Declares a struct for each stage's task, and [`Task`], which is any of them.
macro_rules! tasks {
    ($($stage:ident $fields:tt)*) => {
        $(
            #[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
            pub(crate) struct $stage $fields
        )*

        /// The unit of work, of checkpoint and of distribution.
        #[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum Task {
            $($stage($stage)),*
        }
    };
}

tasks! {
    Read;
    Name;
    Simplify;
    Reduce;
    Rank;
    EmitEdges;
    Forecast;
    ListArcs;
    Cut { pub side: Side, pub layer: usize }
    Merge { pub side: Side, pub layers: Range<usize>, pub owners: Ranks }
    Link { pub side: Side }
    Grow { pub side: Side, pub pivots: Ranks, pub owners: Stripes }
    Sweep { pub side: Side, pub pivots: Ranks, pub owners: Stripes }
    Fit;
    Pack { pub side: Side, pub owners: Ranks }
    Assemble;
}

type Ranks = Range<hopdb_formats::Rank>;

impl Wave {
    pub fn first() -> Self {
        Wave { stage: Stage::Read, pending: vec![Task::READ], planned: 1 }
    }
}

impl Task {
    pub const READ: Task = Task::Read(Read);
}
