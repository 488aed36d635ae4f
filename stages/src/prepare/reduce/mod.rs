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
use hopdb_formats::{Length, Rank, Result};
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

/// What the stage leaves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reduction {
    /// What has not been taken out. A vertex without neighbours counts as peeled.
    pub core: Subgraph,
    /// For each twin in order, an `Adjacent` to its original: `to` is 0 if there is no path between
    /// the two, and else the distance plus one.
    pub twins: Run,
    /// For each peeled vertex in order, an `Adjacent` for each entry of its row.
    pub rows: Run,
    /// Nothing in `twins` or `rows` is longer.
    pub longest: Length,
}

/// Runs the stage. An `updatable` index needs each vertex's label to have all its canonical entries,
/// so it gets no twins, and rows that are nested.
pub fn reduce(
    context: &Context<'_>,
    graph: &Graph,
    rule: PeelRule,
    updatable: bool,
) -> Result<Reduction> {
    let context = &Peeler::context(context);
    let hubs = Hubs::new(context, graph, rule)?;
    let twins = match updatable {
        true => twins::none(context, graph)?,
        false => twins::find(&context.during(0.0..0.2), graph, &hubs)?,
    };
    let origin = Origin { whole: graph, part: None, rule };
    let starting = &context.during(0.2..0.3);
    let mut peeler = Peeler::start_with(starting, origin, Vec::new(), hubs, twins.changes)?;
    // Each round peels about half as much as the one before.
    let share = |done: usize| 0.7 - 0.4 * 0.7f32.powi(done as i32);
    let round = |done: usize| context.during(share(done)..share(done + 1));
    while peeler.peel(&round(peeler.rounds.len()))? {}
    let rounds = std::mem::take(&mut peeler.rounds);
    let core = peeler.finish(&context.during(0.7..0.85))?;
    let (rows, longest_entry) = rows::make(&context.during(0.85..1.0), graph, &rounds, updatable)?;
    rounds.iter().try_for_each(|round| context.files.remove(round))?;
    Ok(Reduction { core, twins: twins.run, rows, longest: twins.longest.max(longest_entry) })
}
