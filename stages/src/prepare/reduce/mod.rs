//! Reduce: takes out the vertices that need no label of their own. What remains is the *core*.
//!
//! *Twins* go first: of the vertices with the same neighbours, one stands for all. Then the
//! *periphery* is peeled, as in Core-Tree labeling (Li et al., SIGMOD 2020). A vertex with few
//! neighbours is removed, and shortcuts between those keep their distances. In the end each peeled
//! vertex gets a *row*: its distances to the peeled vertices above it, and to the few core vertices
//! through which its paths leave the periphery.
//!
//! All of it works on sorted runs. A vertex reads only its own list of neighbours, and changes the
//! others' lists by sorted messages.

mod changes;
mod peel;
mod rows;
mod rule;
mod twins;

use hopdb_formats::run::{Run, RunFiles};
use hopdb_formats::{Error, Length, Rank, Result};
use serde::{Deserialize, Serialize};

pub(crate) use peel::Peeler;
pub use rule::PeelRule;

use crate::Context;
use crate::prepare::simplify::Graph;

/// A part of the graph, by its vertices' keys.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Subgraph {
    /// The `Degrees` of each of its vertices, in order.
    pub degrees: Run,
    /// An `Adjacent` for each vertex and neighbour, in order, with final lengths. After a vertex's
    /// neighbours may come the vertex itself, with the peeled vertices below it in place of lengths.
    pub neighbours: Run,
    /// The number of its vertices.
    pub vertices: Rank,
    /// The number of their neighbours, added up.
    pub adjacencies: u64,
    /// The longest arc.
    pub longest: Length,
}

impl Subgraph {
    pub(crate) fn remove(&self, files: &RunFiles) -> Result<()> {
        files.remove(&self.degrees).and_then(|()| files.remove(&self.neighbours))
    }
}

/// What the stage leaves, at its end or between two of its tasks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reduction {
    /// What has not been taken out. A vertex without neighbours counts as peeled.
    pub core: Subgraph,
    /// For each twin in order, an `Adjacent` to its original: `to` is 0 if there is no path between
    /// the two, and else the distance plus one.
    pub twins: Run,
    /// Until the rows are made: for each round, the lists of the vertices that it has peeled.
    pub rounds: Vec<Run>,
    /// For each peeled vertex in order, an `Adjacent` for each entry of its row.
    pub rows: Option<Run>,
    /// Nothing in `twins` or `rows` is longer.
    pub longest: Length,
}

impl Reduction {
    pub(crate) fn finished_rows(&self) -> Result<&Run> {
        self.rows.as_ref().ok_or_else(|| Error::Internal("the reduction is unfinished".into()))
    }
}

/// Runs the stage, from the start or from `earlier`. On a large graph it returns before the rows
/// are made, and is then to be run again.
pub fn reduce(
    context: &Context<'_>,
    graph: &Graph,
    rule: PeelRule,
    earlier: Option<&Reduction>,
) -> Result<Reduction> {
    let files = context.files;
    let (mut peeler, twins, mut longest) = match earlier {
        Some(earlier) => {
            let peeler =
                Peeler::resume(context, graph, rule, &earlier.core, earlier.rounds.clone())?;
            (peeler, earlier.twins.clone(), earlier.longest)
        }
        None => {
            let twins = twins::find(&context.during(0.0..0.2), graph)?;
            let peeler = Peeler::start(&context.during(0.2..0.35), graph, rule, twins.changes)?;
            files.make_durable(&twins.run)?;
            (peeler, twins.run, twins.longest)
        }
    };
    let inherited = peeler.rounds.len();
    let mut work = 0;
    let mut rows = None;
    // Rewriting a record costs about eight times what a band spends on an entry.
    while rows.is_none() && work <= context.limits.band_work / 8 {
        work += peeler.graph.adjacencies + 1;
        // Each round peels about half as much as the one before.
        let share = |rounds: usize| 0.85 - 0.5 * 0.7f32.powi(rounds as i32);
        let span = share(peeler.rounds.len())..share(peeler.rounds.len() + 1);
        if !peeler.peel(&context.during(span))? {
            let rounds = std::mem::take(&mut peeler.rounds);
            peeler.drop_bids(files)?;
            let (run, longest_entry) = rows::make(&context.during(0.85..1.0), graph, &rounds)?;
            rounds[inherited..].iter().try_for_each(|round| files.remove(round))?;
            longest = longest.max(longest_entry);
            rows = Some(run);
        }
    }
    peeler.drop_bids(files)?;
    let Peeler { graph: core, rounds, .. } = peeler;
    let new_runs = rounds.iter().skip(inherited).chain(&rows);
    new_runs
        .chain([&core.degrees, &core.neighbours])
        .try_for_each(|run| files.make_durable(run))?;
    Ok(Reduction { core, twins, rounds, rows, longest })
}
