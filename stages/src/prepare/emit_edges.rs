//! Emit edges: the first iteration. An edge of the core becomes an entry of its lower end.
//!
//! If all lengths are small whole numbers from 1, the labels can be grown *by distance*: iteration
//! `d` finds the entries at the distance `d`. Only the edges of length 1 are entries at first then.
//! A longer one waits as a *seed* of its far end, and is a candidate when its distance comes.

use hopdb_formats::labels::{
    EntryEncoder, GroupEncoder, LONGEST_STEP, LabelRun, LabelWriter, TOP_WORDS,
};
use hopdb_formats::run::{Lifetime, Run, TupleEncoder, TupleWriter};
use hopdb_formats::{Length, Rank, Result, Side};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::ranking::Ranking;
use crate::prepare::reduce::Reduction;
use crate::prepare::relabel::{Arc, KeyedArcs, RankRuns, relabel};
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Reader};
use crate::runtime::relay::relay;

/// The graph by ranks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Edges {
    /// For each side, each core vertex's neighbours on that side.
    pub neighbours: Vec<LabelRun>,
    /// If the labels can be grown by distance: the longest link.
    pub longest_step: Option<u32>,
    /// For each side if that is over 1: a vertex as its own pivot, at the length of each link that
    /// leads to it.
    pub seeds: Vec<LabelRun>,
    /// The vertices that get no label.
    pub outside: Outside,
    /// Every arc of the graph, if they are to be stored and `neighbours` has not all of them.
    pub arcs: Option<LabelRun>,
}

/// What stands for the labels of the vertices that get none. Each run has an owner, another vertex,
/// a side and a length, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outside {
    /// There are no such vertices.
    Nothing,
    /// The entries of the rows, and then each twin's original, with the length of [`Reduction::twins`].
    Rows(Run),
    /// In a build that an earlier release began: the arcs of the leaves.
    Leaves {
        /// Each leaf's arcs to and from its anchor.
        arcs: Run,
        /// The number of leaves.
        count: Rank,
    },
}

/// What the stage is to do.
#[derive(Clone, Copy)]
pub struct EmitOptions {
    /// The labels are grown by distance only if no link is longer.
    pub longest_step: Length,
    /// Whether the index stores the arcs.
    pub paths: bool,
}

/// Runs the stage. Returns the edges, and each side's first entries.
pub fn emit_edges(
    context: &Context<'_>,
    graph: &Graph,
    reduction: Option<&Reduction>,
    ranking: &Ranking,
    options: EmitOptions,
) -> Result<(Edges, Vec<LabelRun>)> {
    let files = context.files;
    let ranks = RankRuns { vertices: &graph.degrees, ranks: &ranking.ranks, end: graph.vertices };
    let mut keyed = KeyedArcs::of(graph, reduction.map(|reduction| &reduction.core));
    let longest_step = longest_step(context, graph, &keyed, options.longest_step)?;
    if let Some(reduction) = reduction {
        keyed.runs.extend([reduction.finished_rows()?, &reduction.twins]);
        keyed.longest = keyed.longest.max(reduction.longest);
    }
    let has_arcs = options.paths && reduction.is_some();
    let share = if has_arcs { 0.5 } else { 1.0 };

    let sides = graph.sides().len();
    let seed_sides = if longest_step > Some(1) { sides } else { 0 };
    let writers = |kind, count| -> Result<Vec<_>> {
        (0..count).map(|_| LabelWriter::create(files, kind, Lifetime::Durable)).collect()
    };
    let mut neighbours = writers("edges", sides)?;
    let mut entries = writers("labels", sides)?;
    let mut seeds = writers("seeds", seed_sides)?;
    let rows = reduction.map(|_| TupleWriter::<4>::create(files, "rows", Lifetime::Durable));
    let mut rows = rows.transpose()?;
    let mut arcs = relabel(&context.during(0.0..share), graph, &keyed, ranks)?;
    let start = || Batch {
        neighbours: (0..sides).map(|_| EntryEncoder::new(files)).collect(),
        entries: (0..sides).map(|_| EntryEncoder::new(files)).collect(),
        seeds: (0..seed_sides).map(|_| GroupEncoder::new(files)).collect(),
        rows: TupleEncoder::new(files),
    };
    let split = |batch: &mut Batch, arcs: &[Arc]| {
        let (core, outside) = arcs.split_at(arcs.partition_point(|arc| arc.vertex < ranking.core));
        for arcs in core.chunk_by(|a, b| a.vertex == b.vertex) {
            batch.add_vertex(arcs, graph.directed, longest_step.is_some());
        }
        for arc in outside {
            batch.rows.push([arc.vertex.into(), arc.neighbour.into(), arc.side as u64, arc.length]);
        }
    };
    let store = |batch: &mut Batch| {
        for side in 0..sides {
            neighbours[side].append(batch.neighbours[side].take_all())?;
            entries[side].append(batch.entries[side].take_all())?;
        }
        for (seeds, encoder) in seeds.iter_mut().zip(&mut batch.seeds) {
            seeds.append(encoder.take_all())?;
        }
        rows.as_mut().map_or(Ok(()), |rows| rows.append(batch.rows.take_all()))
    };
    relay(context, || arcs.read(), start, split, store)?;
    drop(arcs);

    let finish = |writers: Vec<LabelWriter>| -> Result<Vec<_>> {
        writers.into_iter().map(LabelWriter::finish).collect()
    };
    let edges = Edges {
        neighbours: finish(neighbours)?,
        longest_step,
        seeds: finish(seeds)?,
        outside: rows.map(TupleWriter::finish).transpose()?.map_or(Outside::Nothing, Outside::Rows),
        arcs: has_arcs.then(|| all_arcs(&context.during(share..1.0), graph, ranks)).transpose()?,
    };
    Ok((edges, finish(entries)?))
}

/// The longest of `arcs`, if all are from 1 to `most` and can be steps.
fn longest_step(
    context: &Context<'_>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    most: Length,
) -> Result<Option<u32>> {
    if arcs.longest > most.clamp(1, LONGEST_STEP) {
        return Ok(None);
    }
    if graph.weighted {
        let mut neighbours = Reader::<Adjacent>::open(context.files, &graph.neighbours)?;
        while let Some(adjacent) = neighbours.read()? {
            if graph.scaled(adjacent).to == 0 {
                return Ok(None);
            }
        }
    }
    Ok(Some(arcs.longest.max(1) as u32))
}

fn all_arcs(context: &Context<'_>, graph: &Graph, ranks: RankRuns<'_>) -> Result<LabelRun> {
    let mut writer = LabelWriter::create(context.files, "arcs", Lifetime::Durable)?;
    let mut arcs = relabel(context, graph, &KeyedArcs::of(graph, None), ranks)?;
    while let Some(arc) = arcs.read()? {
        if arc.side == Side::Out {
            writer.push(arc.vertex, arc.neighbour, arc.length)?;
        }
    }
    writer.finish()
}

/// What one thread has made of some arcs. The encoders are by side.
struct Batch {
    neighbours: Vec<EntryEncoder>,
    entries: Vec<EntryEncoder>,
    seeds: Vec<GroupEncoder>,
    rows: TupleEncoder<4>,
}

impl Batch {
    /// Adds some arcs of one core vertex.
    #[inline(always)]
    fn add_vertex(&mut self, arcs: &[Arc], directed: bool, by_distance: bool) {
        // For each side, a bit for each length that needs a seed.
        let mut seed_lengths = [0u64; 2];
        for &Arc { vertex, neighbour, side, length } in arcs {
            self.neighbours[side as usize].push(vertex, neighbour, length);
            let is_entry = !by_distance || length == 1;
            if neighbour < vertex && is_entry {
                self.entries[side as usize].push(vertex, neighbour, length);
            } else if !is_entry {
                seed_lengths[side.opposite(directed) as usize] |= 1 << length;
            }
        }
        let vertex = arcs[0].vertex;
        for (seeds, mut lengths) in self.seeds.iter_mut().zip(seed_lengths) {
            while lengths != 0 {
                seeds.push_level(vertex, lengths.trailing_zeros() as u8, [0; TOP_WORDS], &[vertex]);
                lengths &= lengths - 1;
            }
        }
    }
}
