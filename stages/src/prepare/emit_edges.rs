//! Emit edges: the first iteration. An edge of the core becomes an entry of its lower end.
//!
//! If all lengths are small whole numbers from 1, the labels can be grown *by distance*: iteration
//! `d` finds the entries at the distance `d`. Only the edges of length 1 are entries at first then.
//! A longer one waits as a *seed* of its far end, and is a candidate when its distance comes.

use hopdb_formats::labels::{LONGEST_STEP, LabelRun, LabelWriter, Labels};
use hopdb_formats::run::{Lifetime, RunFiles, RunWriter, TupleWriter};
use hopdb_formats::{Length, Rank, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::list_arcs::EncodedArcs;
use crate::prepare::outside::Outside;
use crate::prepare::ranking::Ranking;
use crate::prepare::reduce::Reduction;
use crate::prepare::relabel::{Arc, KeyedArcs, RankRuns, relabel};
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Reader};
use crate::prepare::zero_clusters::contract;
use crate::runtime::rewrite::rewrite;
use crate::runtime::shards::{self, Input};

/// The graph by ranks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Edges {
    /// For each side, each core vertex's neighbours on that side. Clusters of length 0 may be contracted.
    pub neighbours: Vec<LabelRun>,
    /// If the labels can be grown by distance: the longest link.
    pub longest_step: Option<u32>,
    /// For each side if that is over 1: a vertex as its own pivot, at the length of each link that
    /// leads to it.
    pub seeds: Vec<LabelRun>,
    /// The vertices that get no label.
    pub outside: Outside,
    /// For each side, the arcs as the index stores them. A later stage adds them if need be.
    #[serde(default)]
    pub lists: Vec<EncodedArcs>,
}

/// Runs the stage. Returns the edges, and each side's first entries. The labels are grown by distance
/// only if no link is longer than `most_step`.
pub fn emit_edges(
    context: &Context<'_>,
    graph: &Graph,
    reduction: Option<&Reduction>,
    ranking: &Ranking,
    most_step: Length,
) -> Result<(Edges, Vec<LabelRun>)> {
    let files = context.files;
    let ranks = RankRuns { vertices: &graph.degrees, ranks: &ranking.ranks, end: graph.vertices };
    let mut keyed = KeyedArcs::of(graph, reduction.map(|reduction| &reduction.core));
    let longest_step = longest_step(context, graph, &keyed, most_step)?;
    if let Some(reduction) = reduction {
        keyed.runs.extend([&reduction.rows, &reduction.twins]);
        keyed.longest = keyed.longest.max(reduction.longest);
    }

    let ranked = relabel(context, graph, &keyed, ranks)?;
    let ((neighbours, entries), (seeds, mut rows)) =
        shards::run(context, "write edges", Input::Sorted(&ranked.sorted), |shard| {
            let has_rows = reduction.is_some();
            let mut writers =
                Writers::create(files, shard.durable(), graph, longest_step, has_rows)?;
            let mut arcs = ranked.of_shard(shard)?;
            let mut next = arcs.read()?;
            while let Some(Arc { vertex, .. }) = next.filter(|arc| arc.vertex < ranking.core) {
                // For each side, a bit for each length that needs a seed.
                let mut seed_lengths = [0u64; 2];
                while let Some(arc) = next.filter(|arc| arc.vertex == vertex) {
                    let is_entry = longest_step.is_none() || arc.length == 1;
                    writers.add_edge(arc, is_entry)?;
                    if !is_entry {
                        seed_lengths[arc.side.opposite(graph.directed) as usize] |= 1 << arc.length;
                    }
                    next = arcs.read()?;
                }
                writers.add_seeds(vertex, seed_lengths)?;
            }
            while let Some(Arc { vertex, neighbour, side, length }) = next {
                writers.rows[0].push([vertex.into(), neighbour.into(), side as u64, length])?;
                next = arcs.read()?;
            }
            writers.finish()
        })?;
    drop(ranked);

    let mut edges = Edges {
        neighbours,
        longest_step,
        seeds,
        outside: rows.pop().map_or(Outside::Nothing, Outside::Rows),
        lists: Vec::new(),
    };
    if longest_step.is_none()
        && graph.weighted
        && let Some(contracted) = contract(context, &edges.neighbours, ranking.core)?
    {
        let whole = std::mem::replace(&mut edges.neighbours, contracted);
        whole.iter().chain(&entries).try_for_each(|run| run.remove(files))?;
        return first_entries(context, &edges).map(|entries| (edges, entries));
    }
    Ok((edges, entries))
}

/// Each side's first entries, from its neighbours.
pub fn first_entries(context: &Context<'_>, edges: &Edges) -> Result<Vec<LabelRun>> {
    let of_side = |neighbours| {
        let neighbours = &Labels::open(context.files, [neighbours])?;
        rewrite(context, "first entries", neighbours, |writer, vertex, group| {
            group.try_for_each(|neighbour, length| {
                let is_entry = neighbour < vertex && (edges.longest_step.is_none() || length == 1);
                if is_entry { writer.push(vertex, neighbour, length) } else { Ok(()) }
            })
        })
    };
    edges.neighbours.iter().map(of_side).collect()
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
    let has_zero = graph.weighted
        && shards::run(context, "find zero", Input::Run(&graph.neighbours), |shard| {
            let mut neighbours =
                Reader::<Adjacent>::of_shard(context.files, &graph.neighbours, shard)?;
            while let Some(adjacent) = neighbours.read()? {
                if graph.scaled(adjacent).to == 0 {
                    return Ok(true);
                }
            }
            Ok(false)
        })?;
    Ok((!has_zero).then_some(arcs.longest.max(1) as u32))
}

type BySide = Vec<LabelWriter>;

/// The fields of [`Writers`], as an output of a pass.
type OpenRuns = ((BySide, BySide), (BySide, Vec<RunWriter>));

/// The stage's runs.
struct Writers {
    neighbours: BySide,
    entries: BySide,
    /// None unless some steps are longer than 1.
    seeds: BySide,
    /// One, if the graph was reduced.
    rows: Vec<TupleWriter<4>>,
}

impl Writers {
    fn create(
        files: &RunFiles,
        lifetime: Lifetime,
        graph: &Graph,
        longest_step: Option<u32>,
        has_rows: bool,
    ) -> Result<Self> {
        let labels = |kind| -> Result<Vec<_>> {
            graph.sides().iter().map(|_| LabelWriter::create(files, kind, lifetime)).collect()
        };
        Ok(Writers {
            neighbours: labels("edges")?,
            entries: labels("labels")?,
            seeds: if longest_step > Some(1) { labels("seeds")? } else { Vec::new() },
            rows: if has_rows {
                vec![TupleWriter::create(files, "rows", lifetime)?]
            } else {
                Vec::new()
            },
        })
    }

    #[inline(always)]
    fn add_edge(
        &mut self,
        Arc { vertex, neighbour, side, length }: Arc,
        is_entry: bool,
    ) -> Result<()> {
        if is_entry && neighbour < vertex {
            self.entries[side as usize].push(vertex, neighbour, length)?;
        }
        self.neighbours[side as usize].push(vertex, neighbour, length)
    }

    #[inline(always)]
    fn add_seeds(&mut self, vertex: Rank, lengths: [u64; 2]) -> Result<()> {
        for (seeds, mut lengths) in self.seeds.iter_mut().zip(lengths) {
            while lengths != 0 {
                seeds.push_alone(vertex, vertex, lengths.trailing_zeros() as u8)?;
                lengths &= lengths - 1;
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<OpenRuns> {
        let rows = self.rows.into_iter().map(TupleWriter::into_run).collect::<Result<_>>()?;
        Ok(((self.neighbours, self.entries), (self.seeds, rows)))
    }
}
