//! Puts vertices in order: first those that a rank file or the sampling has given a *place*, by that
//! place, and then the others by their degrees.

use hopdb_formats::{Name, Rank, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::RankBy;
use crate::Context;
use crate::prepare::reduce::Subgraph;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Degrees, Reader};
use crate::runtime::lasting_sort::{LastingSet, LastingSorter};

/// Sorts the vertices of `part`, or else all. The degrees are those in the whole graph.
pub(super) struct Order<'a> {
    context: Context<'a>,
    graph: &'a Graph,
    part: Option<&'a Subgraph>,
    /// Whether a vertex's score is the product of its degrees.
    multiplies: bool,
    /// The place of a vertex that was given none and has no score.
    unplaced: u64,
    sorter: LastingSorter<'a>,
}

impl<'a> Order<'a> {
    pub fn new(
        context: &Context<'a>,
        graph: &'a Graph,
        part: Option<&'a Subgraph>,
        by: &RankBy,
        last_place: u64,
    ) -> Result<Self> {
        let most = graph.most_neighbours;
        let multiplies = *by != RankBy::Degree && graph.directed;
        let unplaced = last_place + 1 + if multiplies { most * most } else { 2 * most };
        let largest = [unplaced, tie(graph, 0, u32::MAX), graph.vertices.into()];
        let sorter = context.lasting_sorter(largest, 2)?;
        Ok(Order { context: *context, graph, part, multiplies, unplaced, sorter })
    }

    /// The order when no vertex is given a place.
    pub fn by_score(
        context: &Context<'a>,
        graph: &'a Graph,
        part: Option<&'a Subgraph>,
        by: &RankBy,
    ) -> Result<LastingSet> {
        let order = Order::new(context, graph, part, by, 0)?;
        context.step("order by score", || order.add_all(|_, _| Ok(None)))?;
        order.seal()
    }

    /// To be called in a step. `place_of` is asked about every vertex of the graph in order, by name
    /// and key. It gives at most the last place.
    pub fn add_all(
        &self,
        mut place_of: impl FnMut(Name<'_>, u64) -> Result<Option<u64>>,
    ) -> Result<()> {
        let Order { context, graph, part, multiplies, unplaced, .. } = *self;
        let mut sorter = self.sorter.feeder();
        let mut members =
            Reader::<Degrees>::open(context.files, part.map_or(&graph.degrees, |it| &it.degrees))?;
        let mut pass = context.meter.pass(0.0..0.6, graph.vertices.into());
        let mut position = 0;
        graph.for_each_vertex(
            context.files,
            |name, Degrees { vertex, outgoing, incoming, .. }| {
                let place = place_of(name, vertex)?;
                if members.read_if(|member| member.vertex == vertex)?.is_some() {
                    let degree = outgoing + incoming;
                    let score = if multiplies { outgoing * incoming } else { degree };
                    let place = place.unwrap_or(unplaced - score);
                    sorter.push([place, tie(graph, degree, hash(name)), position])?;
                }
                position += 1;
                pass.tick();
                Ok(())
            },
        )?;
        sorter.finish()
    }

    /// The vertices, highest first. Each one's position is the last field.
    pub fn seal(self) -> Result<LastingSet> {
        self.sorter.seal()
    }
}

/// Gives `by_position` the position of each vertex in `order`, with the ranks from `next` on. `visit`
/// sees the positions too. Returns the rank after the last.
pub(super) fn give_ranks(
    order: &LastingSet,
    by_position: &LastingSorter<'_>,
    mut next: Rank,
    mut visit: impl FnMut(u64) -> Result<()>,
) -> Result<Rank> {
    let mut order = order.within(0..=u64::MAX)?;
    let mut by_position = by_position.feeder();
    while let Some([.., position]) = order.read()? {
        visit(position)?;
        by_position.push([position, next.into(), 0])?;
        next += 1;
    }
    by_position.finish().map(|()| next)
}

/// Ties go to the larger degree, and then by a hash of the name: in the order of their numbers, the
/// vertices of a path or a grid would get labels of quadratic size.
fn tie(graph: &Graph, degree: u64, hash: u32) -> u64 {
    (2 * graph.most_neighbours - degree).min(u32::MAX.into()) << 32 | u64::from(hash)
}

fn hash(name: Name<'_>) -> u32 {
    match name {
        Name::Number(number) => xxh3_64(&number.to_le_bytes()) as u32,
        Name::Text(text) => xxh3_64(text.as_bytes()) as u32,
    }
}
