//! Everything that the finished tasks have left.

use hopdb_formats::{Error, Result};
use hopdb_stages::prepare::name::Dictionary;
use hopdb_stages::prepare::ranking::Ranking;
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::prepare::reduce::Reduction;
use hopdb_stages::prepare::simplify::Graph;
use serde::{Deserialize, Serialize};

use super::growth::Growth;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    pub phase: Phase,
    /// The rows of an input that cannot be read again, kept for repairs once the graph is made.
    pub spare_rows: Option<Rows>,
}

/// How far a build is, with what the later stages need.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Phase {
    #[default]
    Start,
    Read {
        rows: Rows,
    },
    Named {
        rows: Rows,
        dictionary: Dictionary,
    },
    /// The reduction is there once it is made, unless it is turned off.
    Simplified {
        graph: Graph,
        reduction: Option<Reduction>,
    },
    Ranked {
        graph: Graph,
        reduction: Option<Reduction>,
        ranking: Ranking,
    },
    Labeling(Box<Growth>),
    Done {
        iterations: u32,
    },
}

/// The error of a task that meets another phase than it was planned in.
pub(crate) fn out_of_turn() -> Error {
    Error::Internal("a task does not fit the phase of the build".into())
}

impl State {
    /// Gives the phase away, to make the next one of it.
    pub fn take_phase(&mut self) -> Phase {
        std::mem::take(&mut self.phase)
    }

    pub fn graph(&self) -> Option<&Graph> {
        match &self.phase {
            Phase::Simplified { graph, .. } | Phase::Ranked { graph, .. } => Some(graph),
            Phase::Labeling(growth) => Some(&growth.graph),
            Phase::Start | Phase::Read { .. } | Phase::Named { .. } | Phase::Done { .. } => None,
        }
    }

    pub fn is_ranked(&self) -> bool {
        matches!(self.phase, Phase::Ranked { .. } | Phase::Labeling(_) | Phase::Done { .. })
    }

    pub fn growth(&self) -> Result<&Growth> {
        match &self.phase {
            Phase::Labeling(growth) => Ok(growth),
            _ => Err(out_of_turn()),
        }
    }

    pub fn growth_mut(&mut self) -> Result<&mut Growth> {
        match &mut self.phase {
            Phase::Labeling(growth) => Ok(growth),
            _ => Err(out_of_turn()),
        }
    }

    /// The last finished iteration, or 0.
    pub fn iteration(&self) -> u32 {
        match &self.phase {
            Phase::Labeling(growth) => growth.iteration,
            Phase::Done { iterations } => *iterations,
            _ => 0,
        }
    }
}
