//! The sketch: ranks a graph with hubs by 32 shortest-path trees from random roots.
//!
//! A vertex with many descendants in those trees lies on many shortest paths. Its two best trees are
//! left out, because a root's neighbours lie on most paths of their own tree. The mean of the others
//! is weighted by the root of the degree, which decides among the many vertices that have hardly any.
//!
//! Only the vertices' state is in memory. The arcs stream past it, for 16 trees at a time.

mod trees;

use hopdb_formats::labels::{LabelRun, LabelWriter, Labels};
use hopdb_formats::run::Lifetime;
use hopdb_formats::{Length, Rank, Result};

use crate::Context;
use crate::prepare::relabel::{KeyedArcs, RankRuns, relabel};
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, NO_ARC, Reader};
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
    let runs = store_arcs(&context.during(0.0..0.4), graph, arcs, sample)?;
    let open = |run| Labels::open(context.files, [run]);
    let sides = runs.iter().map(open).collect::<Result<Vec<_>>>()?;
    // In a directed graph one forest grows forwards, and the other backwards.
    let forests = [(1, &sides[0]), (2, &sides[sides.len() - 1])].map(|(seed, arcs)| Forest {
        arcs,
        vertices: sample.end,
        seed,
    });
    let descendants = count_descendants(&context.during(0.4..1.0), forests)?;

    let mut degrees = vec![1.0f32; vertices];
    for side in [&sides[0], &sides[sides.len() - 1]] {
        let mut cursor = side.cursor(0)?;
        for (vertex, product) in (0..).zip(&mut degrees) {
            let mut degree = 0.0;
            cursor.read_groups(vertex, |group, _| {
                group.for_each(|_, _| degree += 1.0);
                true
            })?;
            *product *= degree;
        }
    }
    runs.iter().try_for_each(|run| run.remove(context.files))?;

    let score = |(descendants, product): (Descendants, f32)| {
        let mean = descendants.without_best_two() as f32 / (2 * TREES - 2) as f32;
        (mean + BASELINE) * product.sqrt().sqrt()
    };
    let scores: Vec<_> = descendants.into_iter().zip(degrees).map(score).collect();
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
    std::thread::scope(|scope| {
        let other = scope.spawn(|| second.count(context, memory / 2, &mut others));
        let counted = first.count(context, memory / 2, &mut descendants);
        other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(counted)
    })?;
    descendants.iter_mut().zip(others).for_each(|(all, more)| all.merge(more));
    Ok(descendants)
}

/// Each side's arcs within `sample`, in scratch runs. Their lengths are scaled so that a usual one
/// is about four, and a byte holds a path of some sixty arcs.
fn store_arcs(
    context: &Context<'_>,
    graph: &Graph,
    keyed: &KeyedArcs<'_>,
    sample: RankRuns<'_>,
) -> Result<Vec<LabelRun>> {
    let usual = if graph.weighted { usual_length(context, graph)? } else { 1 };
    let create = |_| LabelWriter::create(context.files, "sample", Lifetime::Scratch);
    let mut writers = graph.sides().iter().map(create).collect::<Result<Vec<_>>>()?;
    let mut arcs = relabel(context, graph, keyed, sample)?;
    while let Some(arc) = arcs.read()? {
        let length = (arc.length.saturating_mul(4) >> usual.ilog2()).clamp(1, 254);
        writers[arc.side as usize].push(arc.vertex, arc.neighbour, length)?;
    }
    writers.into_iter().map(LabelWriter::finish).collect()
}

/// The largest power of two up to the median length, or 1.
fn usual_length(context: &Context<'_>, graph: &Graph) -> Result<Length> {
    let mut by_octave = [0u64; 64];
    let mut arcs = Reader::<Adjacent>::open(context.files, &graph.neighbours)?;
    while let Some(adjacent) = arcs.read()? {
        let length = graph.scaled(adjacent).to;
        by_octave[length.max(1).ilog2() as usize] += u64::from(length != NO_ARC);
    }
    let mut shorter = 0;
    let median = by_octave.iter().position(|count| {
        shorter += count;
        2 * shorter >= graph.arcs
    });
    Ok(1 << median.unwrap_or(0))
}
