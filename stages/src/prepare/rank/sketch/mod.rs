//! The sketch: ranks a graph with hubs by 32 shortest-path trees from random roots.
//!
//! A vertex with many descendants in those trees lies on many shortest paths. Its two best trees are
//! left out, because a root's neighbours lie on most paths of their own tree. The mean of the others
//! is weighted by the root of the degree, which decides among the many vertices that have hardly any.
//!
//! Only the vertices' state is in memory. The arcs stream past it, for 16 trees at a time.

mod arcs;
mod trees;

use hopdb_formats::run::{Run, RunWriter};
use hopdb_formats::{Length, Rank, Result};

use crate::Context;
use crate::prepare::relabel::{Arc, ArcSink, KeyedArcs, RankRuns, for_each_ranked};
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, NO_ARC, Reader};
use crate::runtime::fork::{both, map};
use crate::runtime::shards::{self, Input};
use arcs::{ArcWriter, degrees};
use trees::{Descendants, Forest, TREES};

/// The most vertices that are looked at. Their state fits the least memory.
pub(super) const MOST_VERTICES: Rank = 300_000;

/// The descendants that every vertex is credited with.
const BASELINE: f32 = 0.05;

/// The vertices of `sample`, highest first.
pub(super) fn order(
    context: &Context<'_>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    sample: RankRuns<'_>,
) -> Result<Vec<Rank>> {
    let vertices = sample.end as usize;
    let runs = store_arcs(&context.during(0.0..0.5), graph, arcs, sample)?;
    let sides = runs.iter().map(|run| context.files.open(run)).collect::<Result<Vec<_>>>()?;
    let other_side = sides.len() - 1;
    let mut scores: Vec<_> = {
        let degrees = map(context, &sides, |arcs| degrees(arcs, vertices))?;
        // Square roots, unlike other powers, are the same on every machine.
        let weight = |(&a, &b): (&u32, &u32)| (a as f32 * b as f32).sqrt().sqrt();
        degrees[0].iter().zip(&degrees[other_side]).map(weight).collect()
    };

    // In a directed graph one forest grows forwards, and the other backwards.
    let forests = [(0, 1), (other_side, 2)].map(|(side, seed)| Forest {
        arcs: &sides[side],
        vertices: sample.end,
        seed,
    });
    let descendants =
        count_descendants(&context.during(0.5..1.0).without(size_of_val(&scores[..])), forests)?;
    runs.iter().try_for_each(|run| context.files.remove(run))?;

    for (score, descendants) in scores.iter_mut().zip(descendants) {
        *score *= descendants.without_best_two() as f32 / (2 * TREES - 2) as f32 + BASELINE;
    }
    let mut order: Vec<_> = (0..sample.end).collect();
    order.sort_by(|&a, &b| scores[b as usize].total_cmp(&scores[a as usize]));
    Ok(order)
}

/// Grows the forests side by side if the memory and the threads allow it.
fn count_descendants(
    context: &Context<'_>,
    [first, second]: [Forest<'_>; 2],
) -> Result<Vec<Descendants>> {
    let memory = context.spare(1 << 20);
    let mut descendants = vec![Descendants::default(); first.vertices as usize];
    if context.threads < 2 || memory < 2 * first.ample_bytes() {
        first.count(&context.during(0.0..0.5), memory, &mut descendants)?;
        second.count(&context.during(0.5..1.0), memory, &mut descendants)?;
        return Ok(descendants);
    }
    let mut others = descendants.clone();
    both(
        context,
        || first.count(context, memory / 2, &mut descendants),
        || second.count(context, memory / 2, &mut others),
    )?;
    descendants.iter_mut().zip(others).for_each(|(all, more)| all.merge(more));
    Ok(descendants)
}

/// Each side's arcs within `sample`, in scratch runs.
fn store_arcs(
    context: &Context<'_>,
    graph: &Graph,
    keyed: &KeyedArcs<'_>,
    sample: RankRuns<'_>,
) -> Result<Vec<Run>> {
    let usual = if graph.weighted { usual_length(context, graph)? } else { 1 };
    for_each_ranked(context, "store the sample", graph, keyed, sample, || {
        let writers = graph.sides().iter().map(|_| ArcWriter::create(context.files));
        Ok(ScaledArcs { writers: writers.collect::<Result<_>>()?, shift: usual.ilog2() })
    })
}

/// Scales the lengths so that a usual one is about four, and a byte holds a path of some sixty arcs.
struct ScaledArcs {
    /// By side.
    writers: Vec<ArcWriter>,
    shift: u32,
}

impl ArcSink for ScaledArcs {
    type Output = Vec<RunWriter>;

    #[inline(always)]
    fn push(&mut self, arc: Arc) -> Result<()> {
        let length = (arc.length.saturating_mul(4) >> self.shift).clamp(1, 254);
        self.writers[arc.side as usize].push(arc.vertex, arc.neighbour, length as u8)
    }

    fn finish(self) -> Result<Self::Output> {
        self.writers.into_iter().map(ArcWriter::into_run).collect()
    }
}

/// The largest power of two up to the median length, or 1.
fn usual_length(context: &Context<'_>, graph: &Graph) -> Result<Length> {
    let by_octave =
        shards::run(context, "count lengths", Input::Run(&graph.neighbours), |shard| {
            let mut by_octave = vec![0u64; 64];
            let mut arcs = Reader::<Adjacent>::of_shard(context.files, &graph.neighbours, shard)?;
            while let Some(adjacent) = arcs.read()? {
                let length = graph.scaled(adjacent).to;
                by_octave[length.max(1).ilog2() as usize] += u64::from(length != NO_ARC);
            }
            Ok(by_octave)
        })?;
    let mut shorter = 0;
    let median = by_octave.iter().position(|count| {
        shorter += count;
        2 * shorter >= graph.arcs
    });
    Ok(1 << median.unwrap_or(0))
}
