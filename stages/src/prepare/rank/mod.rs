//! Rank: puts the vertices in order. From here on a vertex is its rank.

mod cover;
mod list;
mod order;
mod sampled;
mod sketch;

use std::path::PathBuf;

use hopdb_formats::run::{Lifetime, TupleWriter};
use hopdb_formats::{Rank, Result};
use serde::{Deserialize, Serialize};

use crate::prepare::ranking::Ranking;
use crate::prepare::reduce::Reduction;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Degrees, Reader};
use crate::runtime::lasting_sort::LastingSet;
use crate::{Context, Remarks};
use list::{RankList, SortedList};
use order::{Order, give_ranks};

/// How the vertices are ranked. A better ranking gives smaller labels and the same answers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RankBy {
    /// By in-degree plus out-degree.
    Degree,
    /// By in-degree times out-degree, which in an undirected graph is by degree.
    Product,
    /// By how many sampled shortest paths pass a vertex. It suits every kind of graph.
    #[default]
    Sampled,
    /// By a file of names, highest first. The vertices that it leaves out follow, by product.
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
        RankBy::Degree | RankBy::Product => Order::by_score(ordering, graph, core, by)?,
        RankBy::Sampled => {
            let (places, last) = sampled::places(&context.during(0.0..0.8), graph, core)?;
            let order = Order::new(ordering, graph, core, by, last)?;
            context.step("order by places", || {
                let mut places = places.within(0..=u64::MAX)?;
                let mut next = places.read()?;
                order.add_all(|_, key| {
                    let Some([_, place, _]) = next.filter(|next| next[0] == key) else {
                        return Ok(None);
                    };
                    next = places.read()?;
                    Ok(Some(place))
                })
            })?;
            drop(places);
            order.seal()?
        }
        RankBy::File(path) => {
            let list = context.step("sort the rank file", || SortedList::read(context, path))?;
            let order = Order::new(ordering, graph, core, by, list.last_line)?;
            remarks = context.step("order by the rank file", || {
                let mut list = RankList::open(context.files, path, list)?;
                order.add_all(|name, _| list.line_of(name))?;
                list.finish(graph.vertices)
            })?;
            order.seal()?
        }
    };
    Ok((store(&context.during(0.9..1.0), graph, reduction, order)?, remarks))
}

/// Stores the ranking: the core in its `order`, and then the other vertices.
fn store(
    context: &Context<'_>,
    graph: &Graph,
    reduction: Option<&Reduction>,
    order: LastingSet,
) -> Result<Ranking> {
    let files = context.files;
    let vertices = graph.vertices.into();
    let by_position = context.lasting_sorter([vertices, vertices, 0], 2)?;
    let mut pass = context.meter.pass(0.0..0.8, vertices);
    let mut append = |order: &LastingSet, positions: &mut TupleWriter<1>, next: Rank| {
        give_ranks(order, &by_position, next, |position| {
            pass.tick();
            positions.push([position])
        })
    };
    let (core, draft) = context.step("rank the core", || {
        let mut positions = TupleWriter::create(files, "positions", Lifetime::Durable)?;
        Ok((append(&order, &mut positions, 0)?, positions.draft()?))
    })?;
    drop(order);
    let outside = reduction.map(|reduction| order_outside_core(context, graph, reduction));
    let (others, twins) = outside.transpose()?.unzip();
    let positions = context.step("rank the others", || {
        let mut positions = TupleWriter::reopen(files, draft)?;
        others.as_ref().map(|others| append(others, &mut positions, core)).transpose()?;
        positions.finish()
    })?;
    drop(others);
    let ranks = by_position.store("ranks", Lifetime::Durable, |[_, rank, _]| [rank])?;
    Ok(Ranking { ranks, positions, core, twins: twins.unwrap_or(0) })
}

/// The order of the peeled vertices and the twins, with the position last, and the number of twins.
fn order_outside_core(
    context: &Context<'_>,
    graph: &Graph,
    reduction: &Reduction,
) -> Result<(LastingSet, Rank)> {
    /// No row has as many entries.
    const FIRST_TWIN: u64 = 1 << 8;
    let files = context.files;
    let largest = [FIRST_TWIN + graph.keys_end, 0, graph.vertices.into()];
    let by_row = context.lasting_sorter(largest, 2)?;
    let twins = context.step("order the others", || {
        let mut all = Reader::<Degrees>::open(files, &graph.degrees)?;
        let mut core = Reader::<Degrees>::open(files, &reduction.core.degrees)?;
        let mut twins = Reader::<Adjacent>::open(files, &reduction.twins)?;
        let mut rows = Reader::<Adjacent>::open(files, &reduction.rows)?;
        let mut sorter = by_row.feeder();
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
        sorter.finish().map(|()| twin_count)
    })?;
    Ok((by_row.seal()?, twins))
}
