//! Folds the sorted rows into one tuple for each vertex, and one for each of its neighbours.

use hopdb_formats::Result;
use hopdb_formats::run::{Run, TupleWriter};
use hopdb_formats::sort::SortedSet;
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::fixed_point::{Lengths, Unit};
use crate::prepare::read::Rows;
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Tuple};
use crate::runtime::output::Tally;
use crate::runtime::shards::{self, Input};

/// What is counted of a [`Graph`](super::Graph).
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Counts {
    pub vertices: u64,
    pub arcs: u64,
    pub adjacencies: u64,
    pub most_neighbours: u64,
    /// The key of the first vertex that has so many, unless that is none.
    #[serde(default)]
    pub busiest: Option<u64>,
    pub directed: bool,
    pub lengths: Lengths,
}

/// `sorted` is what [`sort_both_ways`](super::sort_both_ways) gives. Returns the runs of the degrees
/// and of the neighbours.
pub(super) fn group(
    context: &Context<'_>,
    rows: &Rows,
    sorted: &SortedSet,
    unit: &Unit,
) -> Result<((Run, Run), Counts)> {
    let pass = context.meter.pass(0.6..1.0, 2 * rows.edges);
    // An unweighted arc was sorted with length 0, to keep its key narrow.
    let least = u64::from(!rows.report.weighted);
    shards::run(context, "group arcs", Input::Sorted(sorted), |shard| {
        let mut vertices = TupleWriter::create(context.files, "degrees", shard.durable())?;
        let mut neighbours = TupleWriter::create(context.files, "neighbours", shard.durable())?;
        let mut counts = Counts::new(unit);
        let mut pass = pass.clone();
        let mut sorted = sorted.within(shard.keys())?;
        let mut ahead = sorted.read()?;
        while let Some([vertex, ..]) = ahead {
            let mut degrees = Degrees::none(vertex);
            while let Some([_, neighbour, _]) = ahead.filter(|row| row[0] == vertex) {
                // The shortest row to the neighbour, and the shortest from it.
                let mut shortest = [NO_ARC; 2];
                while let Some([.., arc]) =
                    ahead.filter(|row| row[0] == vertex && row[1] == neighbour)
                {
                    let length = &mut shortest[arc as usize % 2];
                    *length = (arc / 2 + least).min(*length);
                    ahead = sorted.read()?;
                    pass.tick();
                }
                if neighbour != vertex {
                    let [to, from] = [shortest[0], shortest[usize::from(rows.report.directed)]];
                    let adjacent = Adjacent { vertex, neighbour, to, from };
                    degrees.count(adjacent);
                    counts.add_neighbour(adjacent);
                    neighbours.push(adjacent.to_words())?;
                }
            }
            counts.add_vertex(degrees);
            vertices.push(degrees.to_words())?;
        }
        Ok(((vertices.into_run()?, neighbours.into_run()?), counts))
    })
}

impl Counts {
    fn new(unit: &Unit) -> Self {
        Counts {
            vertices: 0,
            arcs: 0,
            adjacencies: 0,
            most_neighbours: 0,
            busiest: None,
            directed: false,
            lengths: Lengths::new(unit),
        }
    }

    #[inline(always)]
    fn add_neighbour(&mut self, adjacent: Adjacent) {
        self.lengths.include(if adjacent.to == NO_ARC { 0 } else { adjacent.to });
        self.directed |= adjacent.to != adjacent.from;
    }

    #[inline(always)]
    fn add_vertex(&mut self, vertex: Degrees) {
        self.vertices += 1;
        self.arcs += vertex.outgoing;
        self.adjacencies += vertex.neighbours;
        if vertex.neighbours > self.most_neighbours {
            (self.most_neighbours, self.busiest) = (vertex.neighbours, Some(vertex.vertex));
        }
    }
}

impl Tally for Counts {
    fn add(&mut self, later: Self) {
        self.vertices += later.vertices;
        self.arcs += later.arcs;
        self.adjacencies += later.adjacencies;
        if later.most_neighbours > self.most_neighbours {
            (self.most_neighbours, self.busiest) = (later.most_neighbours, later.busiest);
        }
        self.directed |= later.directed;
        self.lengths.merge(later.lengths);
    }
}
