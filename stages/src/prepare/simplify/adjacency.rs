//! Folds the sorted rows into one tuple for each vertex, and one for each of its neighbours.

use hopdb_formats::Result;
use hopdb_formats::run::{Lifetime, Run, TupleEncoder, TupleWriter};
use hopdb_formats::sort::Sorted;

use super::check_vertex_count;
use crate::Context;
use crate::prepare::fixed_point::{Lengths, Unit};
use crate::prepare::read::Rows;
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Tuple};
use crate::runtime::relay::relay;

/// The runs of a [`Graph`](super::Graph), and what was counted on the way.
pub(super) struct Adjacency {
    pub degrees: Run,
    pub neighbours: Run,
    pub vertices: u64,
    pub arcs: u64,
    pub adjacencies: u64,
    pub most_neighbours: u64,
    pub directed: bool,
    pub lengths: Lengths,
}

/// What one thread has made of some pairs.
struct Batch {
    neighbours: TupleEncoder<4>,
    /// The first and the last vertex may have more neighbours in other batches.
    degrees: Vec<Degrees>,
    directed: bool,
    lengths: Lengths,
}

/// `sorted` is what [`sort_both_ways`](super::sort_both_ways) gives.
pub(super) fn group(
    context: &Context<'_>,
    rows: &Rows,
    mut sorted: Sorted,
    unit: &Unit,
) -> Result<Adjacency> {
    let mut degrees = TupleWriter::create(context.files, "degrees", Lifetime::Durable)?;
    let mut neighbours = TupleWriter::<4>::create(context.files, "neighbours", Lifetime::Durable)?;
    let lengths = Lengths::new(unit);
    let mut pass = context.meter.pass(0.6..1.0, 2 * rows.edges);
    let mut directed = false;
    let mut all_lengths = lengths;
    let mut vertices = 0;
    let mut arcs = 0;
    let mut adjacencies = 0;
    let mut most_neighbours = 0;
    let mut close = |vertex: Degrees| {
        vertices += 1;
        arcs += vertex.outgoing;
        adjacencies += vertex.neighbours;
        most_neighbours = vertex.neighbours.max(most_neighbours);
        check_vertex_count(vertices)?;
        degrees.push(vertex.to_words())
    };

    // A vertex, a neighbour, and the shortest row to it and from it.
    let mut ahead = sorted.read()?;
    let next_pair = move || {
        let Some([vertex, neighbour, _]) = ahead else { return Ok(None) };
        let mut to = NO_ARC;
        let mut from = NO_ARC;
        while let Some([_, _, arc]) = ahead.filter(|row| row[0] == vertex && row[1] == neighbour) {
            (to, from) = if arc % 2 == 0 { (to.min(arc), from) } else { (to, from.min(arc)) };
            ahead = sorted.read()?;
            pass.tick();
        }
        Ok(Some(Adjacent { vertex, neighbour, to, from }))
    };
    let start = || {
        let neighbours = TupleEncoder::new(context.files);
        Batch { neighbours, degrees: Vec::new(), directed: false, lengths }
    };
    let mut open = None::<Degrees>;
    let store = |batch: &mut Batch| {
        for mut vertex in batch.degrees.drain(..) {
            match open {
                Some(start) if start.vertex == vertex.vertex => vertex.add(start),
                _ => open.map_or(Ok(()), &mut close)?,
            }
            open = Some(vertex);
        }
        directed |= batch.directed;
        all_lengths.merge(std::mem::replace(&mut batch.lengths, lengths));
        neighbours.append(batch.neighbours.take_all())
    };
    relay(context, next_pair, start, |batch, pairs| batch.add(pairs, rows), store)?;
    open.map_or(Ok(()), close)?;

    Ok(Adjacency {
        degrees: degrees.finish()?,
        neighbours: neighbours.finish()?,
        vertices,
        arcs,
        adjacencies,
        most_neighbours,
        directed,
        lengths: all_lengths,
    })
}

impl Batch {
    /// The lengths in `pairs` are still as they were sorted: doubled, with the side added.
    fn add(&mut self, pairs: &[Adjacent], rows: &Rows) {
        // An unweighted arc was sorted with length 0, to keep its key narrow.
        let least = u64::from(!rows.report.weighted);
        let length = |arc: u64| if arc == NO_ARC { NO_ARC } else { arc / 2 + least };
        for pairs in pairs.chunk_by(|a, b| a.vertex == b.vertex) {
            let mut degrees = Degrees::none(pairs[0].vertex);
            for &pair in pairs.iter().filter(|pair| pair.vertex != pair.neighbour) {
                let to = length(pair.to);
                let from = if rows.report.directed { length(pair.from) } else { to };
                let adjacent = Adjacent { to, from, ..pair };
                self.neighbours.push(adjacent.to_words());
                self.lengths.include(if to == NO_ARC { 0 } else { to });
                self.directed |= to != from;
                degrees.count(adjacent);
            }
            self.degrees.push(degrees);
        }
    }
}
