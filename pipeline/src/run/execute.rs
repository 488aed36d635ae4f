//! Runs a task's stage on its inputs.

use std::path::Path;
use std::time::Instant;

use hopdb_formats::disk::Disk;
use hopdb_formats::{Error, Result, Side};
use hopdb_stages::Context;
use hopdb_stages::finish::assemble::{Contents, Records};
use hopdb_stages::finish::pack;
use hopdb_stages::iterate::generate;
use hopdb_stages::iterate::merge;
use hopdb_stages::prepare::emit_edges;
use hopdb_stages::prepare::name;
use hopdb_stages::prepare::rank;
use hopdb_stages::prepare::simplify;

use crate::Options;
use crate::plan::task::{Outcome, Task};
use crate::report::record::Cost;
use crate::store::state::{SideState, State, need};

/// Runs any task but the first and the last, which need the user's paths. It changes no file that
/// exists, so running it twice, or twice at once, is harmless.
pub(crate) fn execute(
    context: &Context<'_>,
    options: &Options,
    state: &State,
    task: &Task,
) -> Result<Outcome> {
    let (files, graph) = (context.files, need(&state.graph));
    Ok(match task {
        Task::Name => Outcome::Dictionary(name::name(context, need(&state.rows)?)?),
        Task::Simplify => Outcome::Graph(simplify::simplify(
            context,
            need(&state.rows)?,
            need(&state.dictionary)?,
        )?),
        Task::Rank => {
            let (ranking, notices) = rank::rank(context, graph?, &options.rank)?;
            Outcome::Ranking(ranking, notices)
        }
        Task::EmitEdges => {
            let (edges, entries) =
                emit_edges::emit_edges(context, graph?, need(&state.ranking)?, !options.no_reduce)?;
            Outcome::Edges(edges, entries)
        }
        Task::Merge { side, layers, owners } => {
            let inputs = state.open_layers(files, *side, layers.clone())?;
            Outcome::Run(merge::merge(context, &inputs, owners.clone())?)
        }
        Task::Link { side } => {
            let (graph, prev) = (graph?, state.open(files, *side, |layer| state.is_prev(layer))?);
            let opposite = state.open(files, side.opposite(graph.directed), |_| true)?;
            Outcome::Run(generate::reverse_links(context, &prev, &opposite, graph.vertices)?)
        }
        Task::Grow { side, pivots, owners } => Outcome::Survivors(
            state.next_iteration(files, *side, owners.clone())?.grow(context, pivots.clone())?,
        ),
        Task::Sweep { side, pivots, owners } => {
            let unsettled = state.open(files, *side, |layer| !layer.settled)?;
            Outcome::Survivors(state.labeling(files, *side, owners.clone())?.sweep(
                context,
                &unsettled,
                pivots.clone(),
            )?)
        }
        Task::Pack { side, owners } => {
            let (shape, labels) =
                (state.shape(files, options)?, state.open(files, *side, |_| true)?);
            Outcome::Packed(pack::pack(context, &shape, &labels, owners.clone())?)
        }
        Task::Read | Task::Assemble => {
            return Err(Error::Internal(format!("{task:?} is the coordinator's")));
        }
    })
}

/// Writes the index to `draft`, and syncs it.
pub(crate) fn assemble(
    context: &Context<'_>,
    options: &Options,
    state: &State,
    draft: &Path,
) -> Result<Outcome> {
    let graph = need(&state.graph)?;
    let side = |&side: &Side| match &state.sides[side as usize] {
        SideState { packed, .. } if !packed.is_empty() => {
            Ok(Records::Packed(packed.values().collect()))
        }
        _ => state.open(context.files, side, |_| true).map(Records::Unpacked),
    };
    let contents = Contents {
        context,
        graph,
        ranking: need(&state.ranking)?,
        edges: need(&state.edges)?,
        shape: &state.shape(context.files, options)?,
        sides: graph.sides().iter().map(side).collect::<Result<_>>()?,
    };
    let file = context.files.disk().create(draft)?;
    contents.assemble(&file)?;
    file.sync().map(|()| Outcome::Index)
}

/// Runs `work`, and turns a panic in it into an error.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(message.unwrap_or("a stage panicked").into()))
    })
}

/// Measures what a task costs.
pub(crate) struct Stopwatch<'a> {
    disk: &'a Disk,
    start: Instant,
    read: u64,
    written: u64,
}

impl<'a> Stopwatch<'a> {
    pub fn start(disk: &'a Disk) -> Self {
        Stopwatch {
            disk,
            start: Instant::now(),
            read: disk.bytes_read(),
            written: disk.bytes_written(),
        }
    }

    /// The cost so far.
    pub fn cost(&self) -> Cost {
        let (bytes_read, bytes_written) =
            (self.disk.bytes_read() - self.read, self.disk.bytes_written() - self.written);
        Cost { seconds: self.start.elapsed().as_secs_f64(), bytes_read, bytes_written }
    }
}
