//! Folds the sorted rows into one tuple for each vertex, and one for each of its neighbours.

use hopdb_formats::Result;
use hopdb_formats::run::{Lifetime, RunFiles, TupleWriter};
use hopdb_formats::sort::SortedSet;

use crate::Context;
use crate::prepare::fixed_point::{Lengths, Unit};
use crate::prepare::read::Rows;
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Tuple};
use crate::runtime::shards::{self, Output};

/// The runs of a [`Graph`](super::Graph), and what was counted on the way.
pub(super) struct Adjacency {
    pub degrees: TupleWriter<4>,
    pub neighbours: TupleWriter<4>,
    pub vertices: u64,
    pub arcs: u64,
    pub adjacencies: u64,
    pub most_neighbours: u64,
    pub directed: bool,
    pub lengths: Lengths,
}

/// `sorted` is what [`sort_both_ways`](super::sort_both_ways) gives.
pub(super) fn group(
    context: &Context<'_>,
    rows: &Rows,
    sorted: SortedSet,
    unit: &Unit,
) -> Result<Adjacency> {
    let pass = context.meter.pass(0.6..1.0, 2 * rows.edges);
    // An unweighted arc was sorted with length 0, to keep its key narrow.
    let least = u64::from(!rows.report.weighted);
    shards::run(context, &shards::of_sorted(context, &sorted)?, |shard| {
        let mut adjacency = Adjacency::create(context.files, shard.durable(), unit)?;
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
                    adjacency.add_neighbour(adjacent)?;
                }
            }
            adjacency.add_vertex(degrees)?;
        }
        Ok(adjacency)
    })
}

impl Adjacency {
    fn create(files: &RunFiles, lifetime: Lifetime, unit: &Unit) -> Result<Self> {
        Ok(Adjacency {
            degrees: TupleWriter::create(files, "degrees", lifetime)?,
            neighbours: TupleWriter::create(files, "neighbours", lifetime)?,
            vertices: 0,
            arcs: 0,
            adjacencies: 0,
            most_neighbours: 0,
            directed: false,
            lengths: Lengths::new(unit),
        })
    }

    #[inline(always)]
    fn add_neighbour(&mut self, adjacent: Adjacent) -> Result<()> {
        self.lengths.include(if adjacent.to == NO_ARC { 0 } else { adjacent.to });
        self.directed |= adjacent.to != adjacent.from;
        self.neighbours.push(adjacent.to_words())
    }

    #[inline(always)]
    fn add_vertex(&mut self, vertex: Degrees) -> Result<()> {
        self.vertices += 1;
        self.arcs += vertex.outgoing;
        self.adjacencies += vertex.neighbours;
        self.most_neighbours = self.most_neighbours.max(vertex.neighbours);
        self.degrees.push(vertex.to_words())
    }
}

impl Output for Adjacency {
    fn followed_by(&mut self, later: Self) -> Result<()> {
        self.vertices += later.vertices;
        self.arcs += later.arcs;
        self.adjacencies += later.adjacencies;
        self.most_neighbours = self.most_neighbours.max(later.most_neighbours);
        self.directed |= later.directed;
        self.lengths.merge(later.lengths);
        self.degrees.followed_by(later.degrees)?;
        self.neighbours.followed_by(later.neighbours)
    }
}
