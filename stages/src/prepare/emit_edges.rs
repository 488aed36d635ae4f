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
    /// For each side, each core vertex's neighbours on that side, maybe by length. Clusters of length 0 may be contracted.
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
                while let Some(arc) = next.filter(|arc| arc.vertex == vertex) {
                    writers.add_edge(arc)?;
                    next = arcs.read()?;
                }
                writers.end_vertex(vertex)?;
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

const MOST_HELD_STEPS: usize = 2048;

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
    /// The vertex's steps that are longer than 1: side, length and neighbour. Each length becomes a group
    /// of its own, which an iteration that has no use for it can skip.
    long_steps: Vec<(u8, u8, Rank)>,
    /// For each side, a bit for each length that needs a seed of the vertex.
    seed_lengths: [u64; 2],
    pivots: Vec<Rank>,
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
            long_steps: Vec::new(),
            seed_lengths: [0; 2],
            pivots: Vec::new(),
        })
    }

    #[inline(always)]
    fn add_edge(&mut self, Arc { vertex, neighbour, side, length }: Arc) -> Result<()> {
        if length > 1 && !self.seeds.is_empty() {
            self.seed_lengths[side.opposite(self.seeds.len() > 1) as usize] |= 1 << length;
            self.long_steps.push((side as u8, length as u8, neighbour));
            let is_full = self.long_steps.len() == MOST_HELD_STEPS;
            return if is_full { self.write_long_steps(vertex) } else { Ok(()) };
        }
        if neighbour < vertex {
            self.entries[side as usize].push(vertex, neighbour, length)?;
        }
        self.neighbours[side as usize].push(vertex, neighbour, length)
    }

    fn write_long_steps(&mut self, vertex: Rank) -> Result<()> {
        self.long_steps.sort_unstable();
        for steps in self.long_steps.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (side, length, _) = steps[0];
            self.pivots.clear();
            self.pivots.extend(steps.iter().map(|&(.., neighbour)| neighbour));
            self.neighbours[usize::from(side)].push_level(vertex, length, &self.pivots)?;
        }
        self.long_steps.clear();
        Ok(())
    }

    #[inline(always)]
    fn end_vertex(&mut self, vertex: Rank) -> Result<()> {
        self.write_long_steps(vertex)?;
        for (seeds, mut lengths) in
            self.seeds.iter_mut().zip(std::mem::take(&mut self.seed_lengths))
        {
            while lengths != 0 {
                seeds.push_level(vertex, lengths.trailing_zeros() as u8, &[vertex])?;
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
