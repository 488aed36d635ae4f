//! Rank: puts the vertices in order. From here on a vertex is its rank.

mod cover;
mod list;
mod order;
mod sampled;
mod sketch;

use std::path::PathBuf;

use hopdb_formats::run::{Lifetime, TupleWriter};
use hopdb_formats::sort::Sorted;
use hopdb_formats::{Rank, Result};
use serde::{Deserialize, Serialize};

use crate::prepare::ranking::Ranking;
use crate::prepare::reduce::Reduction;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Degrees, Reader};
use crate::{Context, Remarks};
use list::RankList;
use order::{Score, order};

/// How to rank.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RankBy {
    /// In-degree plus out-degree.
    Degree,
    /// In-degree times out-degree. In an undirected graph that is the order of the degrees.
    Product,
    /// How many sampled shortest paths pass a vertex.
    #[default]
    Sampled,
    /// The names in a file, highest first. The other vertices follow, by product.
    File(#[serde(with = "hopdb_formats::os_path")] PathBuf),
}

/// Runs the stage. Returns the ranking, and what the user should know about it.
pub fn rank(
    context: &Context<'_>,
    graph: &Graph,
    reduction: Option<&Reduction>,
    by: &RankBy,
) -> Result<(Ranking, Remarks)> {
    let core = reduction.map(|reduction| &reduction.core);
    let ordering = &context.during(0.8..0.9);
    let mut remarks = Remarks::default();
    let order = match by {
        RankBy::Degree => order(ordering, graph, core, Score::Sum, 0, |_, _| Ok(None))?,
        RankBy::Product => order(ordering, graph, core, Score::Product, 0, |_, _| Ok(None))?,
        RankBy::Sampled => {
            let mut places = sampled::places(&context.during(0.0..0.8), graph, core)?;
            order(ordering, graph, core, Score::Product, places.last, |_, key| places.of(key))?
        }
        RankBy::File(path) => {
            let mut list = RankList::read(context, path)?;
            let last = list.last_line;
            let order =
                order(ordering, graph, core, Score::Product, last, |name, _| list.line_of(name))?;
            remarks = list.finish(graph.vertices)?;
            order
        }
    };
    Ok((store(&context.during(0.9..1.0), graph, reduction, order)?, remarks))
}

/// Stores the ranking: the core in its `order`, and then the other vertices.
fn store(
    context: &Context<'_>,
    graph: &Graph,
    reduction: Option<&Reduction>,
    mut order: Sorted,
) -> Result<Ranking> {
    let vertices = graph.vertices.into();
    let mut positions = TupleWriter::create(context.files, "positions", Lifetime::Durable)?;
    let mut by_position = context.sorter([vertices, vertices, 0], 2)?;
    let mut ranked = 0;
    let mut pass = context.meter.pass(0.0..0.8, vertices);
    let mut append = |sorted: &mut Sorted| -> Result<Rank> {
        while let Some([.., position]) = sorted.read()? {
            positions.push([position])?;
            by_position.push([position, ranked, 0])?;
            ranked += 1;
            pass.tick();
        }
        Ok(ranked as Rank)
    };
    let core = append(&mut order)?;
    drop(order);
    let mut twins = 0;
    if let Some(reduction) = reduction {
        let mut others;
        (others, twins) = order_outside_core(context, graph, reduction)?;
        append(&mut others)?;
    }
    let mut by_position = by_position.finish()?;
    let mut ranks = TupleWriter::create(context.files, "ranks", Lifetime::Durable)?;
    while let Some([_, rank, _]) = by_position.read()? {
        ranks.push([rank])?;
    }
    Ok(Ranking { ranks: ranks.finish()?, positions: positions.finish()?, core, twins })
}

/// The order of the peeled vertices and the twins, with the position last, and the number of twins.
fn order_outside_core(
    context: &Context<'_>,
    graph: &Graph,
    reduction: &Reduction,
) -> Result<(Sorted, Rank)> {
    /// No row has as many entries.
    const FIRST_TWIN: u64 = 1 << 8;
    let files = context.files;
    let mut all = Reader::<Degrees>::open(files, &graph.degrees)?;
    let mut core = Reader::<Degrees>::open(files, &reduction.core.degrees)?;
    let mut twins = Reader::<Adjacent>::open(files, &reduction.twins)?;
    let mut rows = Reader::<Adjacent>::open(files, reduction.finished_rows()?)?;
    let mut sorter = context.sorter([FIRST_TWIN + graph.keys_end, 0, graph.vertices.into()], 2)?;
    let mut twin_count = 0;
    for position in 0..graph.vertices.into() {
        let Some(Degrees { vertex, .. }) = all.read()? else { break };
        if let Some(twin) = twins.read_if(|twin| twin.vertex == vertex)? {
            twin_count += 1;
            sorter.push([FIRST_TWIN + twin.neighbour, 0, position])?;
        } else if core.read_if(|next| next.vertex == vertex)?.is_none() {
            let mut entries = 0;
            while rows.read_if(|entry| entry.vertex == vertex)?.is_some() {
                entries += 1;
            }
            sorter.push([entries, 0, position])?;
        }
    }
    Ok((sorter.finish()?, twin_count))
}
