//! The ranking by sampled shortest paths: chooses the method, and gives it a graph that it can hold.
//!
//! A graph with hubs gets the [`sketch`](super::sketch), and one without the greedy
//! [`cover`](super::cover). Both hold only as many vertices as fit the least memory, whatever
//! the memory is, so the result never depends on it. The sketch looks at the vertices of the highest
//! degrees. For the cover the graph is peeled until it is small enough, and what was peeled ranks
//! below the rest, the last round first.

use hopdb_formats::run::{Lifetime, Run, TupleReader};
use hopdb_formats::{Rank, Result, Side};

use super::order::{Order, give_ranks};
use super::{RankBy, cover, sketch};
use crate::Context;
use crate::prepare::reduce::{Origin, PeelRule, Peeler, Subgraph};
use crate::prepare::relabel::{KeyedArcs, RankRuns, relabel};
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Degrees, Reader};
use crate::runtime::lasting_sort::LastingSet;
use crate::runtime::shards::Shard;

/// The widths at which a graph without hubs is peeled, one after the other.
const CONTRACTING_WIDTHS: [usize; 6] = [4, 8, 12, 18, 28, 44];

/// Places the vertices of `core`, or else of the whole graph. Returns the key and the place of each
/// that has one, and the last place.
pub(super) fn places(
    context: &Context<'_>,
    graph: &Graph,
    core: Option<&Subgraph>,
) -> Result<(LastingSet, u64)> {
    let files = context.files;
    let (contracted, rounds) = contract(&context.during(0.0..0.3), graph, core)?;
    let context = &context.during(if rounds.is_empty() { 0.0..1.0 } else { 0.3..1.0 });
    let top = contracted.as_ref().or(core);
    let vertices = top.map_or(&graph.degrees, |top| &top.degrees);
    let ranks = ranks_by_degree(&context.during(0.0..0.1), graph, top)?;

    let count = size_of_part(graph, top).0;
    let sorting = context.without(size_of::<Rank>() * count.min(sketch::MOST_VERTICES) as usize);
    let largest = [graph.keys_end, u64::from(count) + rounds.len() as u64, 0];
    let all_by_key = sorting.lasting_sorter(largest, 2)?;
    let last = context.step("place", || {
        let new_ranks = reorder(&context.during(0.1..0.95), graph, top, vertices, &ranks)?;
        let last = (new_ranks.len() + rounds.len()) as u64;
        let mut by_key = all_by_key.feeder();
        let mut keys = Reader::<Degrees>::open(files, vertices)?;
        let mut old_ranks = TupleReader::open(files, &ranks)?;
        while let Some((Degrees { vertex, .. }, [rank])) = keys.read()?.zip(old_ranks.read()?) {
            if let Some(&place) = new_ranks.get(rank as usize) {
                by_key.push([vertex, place.into(), 0])?;
            } else if contracted.is_some() {
                by_key.push([vertex, new_ranks.len() as u64, 0])?;
            }
        }
        let mut list = Vec::new();
        for (age, round) in (0..).zip(&rounds) {
            let mut peeled = Reader::<Adjacent>::open(files, round)?;
            while let Some(vertex) = peeled.read_list(&mut list)? {
                by_key.push([vertex, last - age, 0])?;
            }
        }
        by_key.finish().map(|()| last)
    })?;
    rounds.iter().chain([&ranks]).try_for_each(|run| files.remove(run))?;
    contracted.map_or(Ok(()), |part| part.remove(files))?;
    Ok((all_by_key.seal()?, last))
}

fn size_of_part(graph: &Graph, part: Option<&Subgraph>) -> (Rank, u64) {
    part.map_or((graph.vertices, graph.adjacencies), |part| (part.vertices, part.adjacencies))
}

fn suits_the_cover(graph: &Graph, part: Option<&Subgraph>) -> bool {
    let (vertices, arcs) = size_of_part(graph, part);
    graph.lacks_hubs() && vertices <= cover::MOST_VERTICES && arcs <= cover::MOST_ARCS
}

/// Peels a graph without hubs until it suits the cover, or will not shrink. Returns what is left,
/// if anything was done, and the rounds.
fn contract(
    context: &Context<'_>,
    graph: &Graph,
    core: Option<&Subgraph>,
) -> Result<(Option<Subgraph>, Vec<Run>)> {
    let mut left = None;
    let mut rounds = Vec::new();
    for (done, width) in CONTRACTING_WIDTHS.into_iter().enumerate() {
        let part = left.as_ref().or(core);
        let (vertices, arcs) = size_of_part(graph, part);
        // Shortcuts that make the graph larger show that it has no small separators.
        let is_dense =
            arcs > (width as u64 * 3 / 2 * u64::from(vertices)).min(2 * graph.adjacencies);
        if !graph.lacks_hubs() || suits_the_cover(graph, part) {
            break;
        } else if is_dense {
            continue;
        }
        context.meter.set(done as f32 / CONTRACTING_WIDTHS.len() as f32);
        let context = &Peeler::context(context).during(0.0..0.0);
        let origin = Origin { whole: graph, part, rule: PeelRule::contracting(width) };
        let mut peeler = Peeler::start(context, origin, rounds)?;
        while !suits_the_cover(graph, Some(&peeler.graph)) && peeler.peel(context)? {}
        rounds = std::mem::take(&mut peeler.rounds);
        let smaller = peeler.finish(context)?;
        left.replace(smaller).map_or(Ok(()), |part| part.remove(context.files))?;
    }
    Ok((left, rounds))
}

/// For each vertex of `part` in order, its rank among them by degree.
fn ranks_by_degree(context: &Context<'_>, graph: &Graph, part: Option<&Subgraph>) -> Result<Run> {
    let order = Order::by_score(context, graph, part, &RankBy::Product)?;
    let vertices = graph.vertices.into();
    let by_position = context.lasting_sorter([vertices, vertices, 0], 2)?;
    context.step("rank by degree", || give_ranks(&order, &by_position, 0, |_| Ok(())).map(drop))?;
    drop(order);
    by_position.store("ranks", Lifetime::Scratch, |[_, rank, _]| [rank])
}

/// For each of the first ranks by degree, the rank that it should have.
fn reorder(
    context: &Context<'_>,
    graph: &Graph,
    part: Option<&Subgraph>,
    vertices: &Run,
    ranks: &Run,
) -> Result<Vec<Rank>> {
    let (count, adjacencies) = size_of_part(graph, part);
    let sample = RankRuns { vertices, ranks, end: count.min(sketch::MOST_VERTICES) };
    let keyed = KeyedArcs::of(graph, part);
    let order = if suits_the_cover(graph, part) {
        let sorting = &context.during(0.0..0.05).without(cover::Graph::MOST_BYTES);
        let mut arcs = relabel(sorting, graph, &keyed, sample)?.of_shard(&Shard::WHOLE)?;
        let mut held = cover::Graph::new(count.into(), adjacencies);
        while let Some(arc) = arcs.read()? {
            if arc.side == Side::Out {
                held.push(arc.vertex, arc.neighbour, arc.length);
            }
        }
        drop(arcs);
        cover::order(&held, context.files.disk(), context.meter.part(0.05..1.0))?
    } else {
        sketch::order(context, graph, &keyed, sample)?
    };
    let mut new_ranks = vec![0; order.len()];
    (0..).zip(order).for_each(|(new, old)| new_ranks[old as usize] = new);
    Ok(new_ranks)
}
