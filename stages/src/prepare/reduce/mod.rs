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
mod hubs;
mod peel;
mod rewrite;
mod rows;
mod rule;
mod twins;

use hopdb_formats::run::{Run, RunFiles};
use hopdb_formats::{Error, Length, Rank, Result};
use serde::{Deserialize, Serialize};

pub(crate) use peel::{Origin, Peeler};
pub use rule::PeelRule;

use crate::Context;
use crate::prepare::simplify::Graph;
use hubs::Hubs;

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
    let context = &Peeler::context(context);
    let origin = Origin { whole: graph, part: earlier.map(|earlier| &earlier.core), rule };
    let (mut peeler, twins, longest) = match earlier {
        Some(earlier) => {
            let peeler = Peeler::start(&context.during(0.0..0.3), origin, earlier.rounds.clone())?;
            (peeler, earlier.twins.clone(), earlier.longest)
        }
        None => {
            let hubs = Hubs::new(context, graph, rule)?;
            let twins = twins::find(&context.during(0.0..0.2), graph, &hubs)?;
            let context = &context.during(0.2..0.3);
            let peeler = Peeler::start_with(context, origin, Vec::new(), hubs, twins.changes)?;
            (peeler, twins.run, twins.longest)
        }
    };
    let inherited = peeler.rounds.len();
    let mut work = 0;
    let mut goes_on = true;
    // Rewriting a record costs several times what a band spends on an entry.
    while goes_on && work <= context.limits.band_work / 4 {
        work += peeler.graph.adjacencies + 1;
        // Each round peels about half as much as the one before.
        let share = |done: usize| 0.7 - 0.4 * 0.7f32.powi(done as i32);
        let done = peeler.rounds.len() - inherited;
        goes_on = peeler.peel(&context.during(share(done)..share(done + 1)))?;
    }
    let mut rounds = std::mem::take(&mut peeler.rounds);
    let core = peeler.finish(&context.during(0.7..0.85))?;
    let rows = (!goes_on).then(|| rows::make(&context.during(0.85..1.0), graph, &rounds));
    let rows = rows.transpose()?;
    if rows.is_some() {
        rounds.drain(..).skip(inherited).try_for_each(|round| files.remove(&round))?;
    }
    let longest = rows.as_ref().map_or(longest, |(_, longest_entry)| longest.max(*longest_entry));
    let rows = rows.map(|(run, _)| run);
    Ok(Reduction { core, twins, rounds, rows, longest })
}
