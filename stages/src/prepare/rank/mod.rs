//! Rank: puts the vertices in order. From here on a vertex is its rank.

mod list;
mod sampled;

use std::path::PathBuf;

use hopdb_formats::run::{Lifetime, TupleReader, TupleWriter};
use hopdb_formats::{Bytes, Name, Rank, Result, Side};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::Context;
use crate::prepare::ranking::Ranking;
use crate::prepare::relabel::relabel;
use crate::prepare::simplify::Graph;
use list::RankList;

/// The seed of the sampled ranking. It is fixed, because the index's bytes depend on it.
const SAMPLING_SEED: u64 = 1;

/// How to rank.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RankBy {
    /// In-degree plus out-degree.
    Degree,
    /// In-degree times out-degree. In an undirected graph that is the order of the degrees.
    #[default]
    Product,
    /// How many sampled shortest paths a vertex covers.
    Sampled,
    /// The names in a file, highest first. The other vertices follow, by product.
    File(#[serde(with = "hopdb_formats::os_path")] PathBuf),
}

/// Runs the stage. Returns the ranking, and what the user should know about it.
pub fn rank(context: &Context<'_>, graph: &Graph, by: &RankBy) -> Result<(Ranking, Vec<String>)> {
    let mut list = match by {
        RankBy::Sampled => return Ok((rank_by_sampling(context, graph)?, Vec::new())),
        RankBy::File(path) => Some(RankList::read(context, path)?),
        RankBy::Degree | RankBy::Product => None,
    };
    let most = graph.most_neighbours;
    let score = |[out, into]: [u64; 2]| {
        if *by == RankBy::Degree || !graph.directed { out + into } else { out * into }
    };
    let unlisted = list.as_ref().map_or(0, |list| list.last_line + 1) + score([most; 2]);
    // Ties go to the larger degree, and then by a hash of the name: in the order of their numbers,
    // the vertices of a path or a grid would get labels of quadratic size.
    let tie =
        |degree: u64, hash: u32| (2 * most - degree).min(u32::MAX.into()) << 32 | u64::from(hash);
    let mut sorter = context.sorter([unlisted, tie(0, u32::MAX), graph.vertices.into()], 2)?;
    let mut position = 0;
    graph.for_each_vertex(context.files, |name, degrees| {
        let line = list.as_mut().map(|list| list.line_of(name)).transpose()?.flatten();
        let order = line.unwrap_or(unlisted - score(degrees));
        position += 1;
        sorter.push([order, tie(degrees[0] + degrees[1], hash(name)), position - 1])
    })?;
    let notices = list.map(|list| list.finish(graph.vertices)).transpose()?.unwrap_or_default();
    context.meter.set(0.3);
    let mut sorted = sorter.finish()?;
    Ok((store(context, graph, || Ok(sorted.read()?.map(|[.., position]| position)))?, notices))
}

fn hash(name: Name<'_>) -> u32 {
    match name {
        Name::Number(number) => xxh3_64(&number.to_le_bytes()) as u32,
        Name::Text(text) => xxh3_64(text.as_bytes()) as u32,
    }
}

/// Stores the ranking that `next_position` gives, highest first.
fn store(
    context: &Context<'_>,
    graph: &Graph,
    mut next_position: impl FnMut() -> Result<Option<u64>>,
) -> Result<Ranking> {
    let mut positions = TupleWriter::create(context.files, "positions", Lifetime::Durable)?;
    let mut by_position = context.sorter([graph.vertices.into(), graph.vertices.into(), 0], 2)?;
    let mut rank = 0;
    let mut pass = context.meter.pass(0.5..0.8, graph.vertices.into());
    while let Some(position) = next_position()? {
        positions.push([position])?;
        by_position.push([position, rank, 0])?;
        rank += 1;
        pass.tick();
    }
    let mut by_position = by_position.finish()?;
    let mut ranks = TupleWriter::create(context.files, "ranks", Lifetime::Durable)?;
    while let Some([_, rank, _]) = by_position.read()? {
        ranks.push([rank])?;
    }
    Ok(Ranking { ranks: ranks.finish()?, positions: positions.finish()? })
}

/// The memory that a stage needs to rank `graph` by sampling.
pub fn sampling_memory(graph: &Graph) -> Bytes {
    let sampler = sampled::memory_needed(graph.vertices.into(), graph.arcs, graph.weighted);
    Bytes(sampler.0 + SAMPLING_SORT_BYTES as u64)
}

const SAMPLING_SORT_BYTES: usize = 3 << 20;

/// The sampler gets the graph in the default order, which it uses to break ties.
fn rank_by_sampling(context: &Context<'_>, graph: &Graph) -> Result<Ranking> {
    let (by_degree, _) = rank(context, graph, &RankBy::Product)?;
    let context = &context.without(sampling_memory(graph).usize() - SAMPLING_SORT_BYTES);
    let mut in_memory = sampled::Graph::new(graph.vertices.into(), graph.arcs, graph.weighted);
    let mut arcs = relabel(context, graph, &by_degree)?;
    while let Some(arc) = arcs.read()? {
        if arc.side == Side::Out {
            in_memory.push(arc.vertex, arc.neighbour, arc.length);
        }
    }
    drop(arcs);
    let order = sampled::sampled_ranking(&in_memory, SAMPLING_SEED, context.files.disk())?;
    drop(in_memory);

    let mut positions = Vec::with_capacity(order.len());
    let mut reader = TupleReader::open(context.files, &by_degree.positions)?;
    while let Some([position]) = reader.read()? {
        positions.push(position as Rank);
    }
    context.files.remove(&by_degree.ranks)?;
    context.files.remove(&by_degree.positions)?;
    let mut order = order.into_iter().map(|vertex| positions[vertex as usize].into());
    store(context, graph, || Ok(order.next()))
}
