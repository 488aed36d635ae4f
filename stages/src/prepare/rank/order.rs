//! Sorts vertices by the places that they were given, and those without one by their degrees.

use hopdb_formats::sort::Sorted;
use hopdb_formats::{Name, Result};
use xxhash_rust::xxh3::xxh3_64;

use crate::Context;
use crate::prepare::reduce::Subgraph;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Degrees, Reader};

/// What is made of a vertex's in-degree and out-degree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Score {
    Sum,
    Product,
}

/// The vertices of `part`, or else all, highest first. Each one's position is the last field.
///
/// `place_of` is asked about every vertex of the graph in order, by name and key. It gives at most
/// `last_place`. The degrees are those in the whole graph.
pub(super) fn order(
    context: &Context<'_>,
    graph: &Graph,
    part: Option<&Subgraph>,
    score: Score,
    last_place: u64,
    mut place_of: impl FnMut(Name<'_>, u64) -> Result<Option<u64>>,
) -> Result<Sorted> {
    let most = graph.most_neighbours;
    let score = |outgoing: u64, incoming: u64| match score {
        Score::Product if graph.directed => outgoing * incoming,
        _ => outgoing + incoming,
    };
    let unplaced = last_place + 1 + score(most, most);
    // Ties go to the larger degree, and then by a hash of the name: in the order of their numbers,
    // the vertices of a path or a grid would get labels of quadratic size.
    let tie =
        |degree: u64, hash: u32| (2 * most - degree).min(u32::MAX.into()) << 32 | u64::from(hash);
    let mut sorter = context.sorter([unplaced, tie(0, u32::MAX), graph.vertices.into()], 2)?;
    let mut members =
        Reader::<Degrees>::open(context.files, part.map_or(&graph.degrees, |it| &it.degrees))?;
    let mut pass = context.meter.pass(0.0..0.6, graph.vertices.into());
    let mut position = 0;
    graph.for_each_vertex(context.files, |name, Degrees { vertex, outgoing, incoming, .. }| {
        let place = place_of(name, vertex)?;
        if members.read_if(|member| member.vertex == vertex)?.is_some() {
            let place = place.unwrap_or(unplaced - score(outgoing, incoming));
            sorter.push([place, tie(outgoing + incoming, hash(name)), position])?;
        }
        position += 1;
        pass.tick();
        Ok(())
    })?;
    sorter.finish()
}

fn hash(name: Name<'_>) -> u32 {
    match name {
        Name::Number(number) => xxh3_64(&number.to_le_bytes()) as u32,
        Name::Text(text) => xxh3_64(text.as_bytes()) as u32,
    }
}
