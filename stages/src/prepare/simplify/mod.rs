//! Simplify: drops loops and repeats, counts degrees, and finds out whether the graph is symmetric.

mod adjacency;
mod rounding;

use hopdb_formats::graph::Decimal;
use hopdb_formats::run::{Run, RunFiles};
use hopdb_formats::sort::Feeder;
use hopdb_formats::{Error, MAX_VERTICES, Name, Rank, Result, Side};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::fixed_point::{Magnitudes, Scale, Unit};
use crate::prepare::name::{self, Dictionary, Translator};
use crate::prepare::read::{Rows, StoredRow};
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Reader};
use crate::runtime::lasting_sort::LastingSet;
use crate::runtime::shards::{self, Input, most_running};
use adjacency::{Counts, group};

/// The simple graph, by its vertices' keys.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Graph {
    /// The `Degrees` of each vertex, in order.
    pub degrees: Run,
    /// The names that are texts, in order.
    pub texts: Run,
    /// An `Adjacent` for each vertex and each of its neighbours, in order. `scale` is still to be
    /// applied to their lengths.
    pub neighbours: Run,
    /// The first key that is a text's.
    pub numbers_end: u64,
    /// One more than the largest key.
    pub keys_end: u64,
    /// The number of vertices.
    pub vertices: Rank,
    /// The distinct arcs. An undirected edge is two.
    pub arcs: u64,
    /// The tuples of `neighbours`.
    pub adjacencies: u64,
    /// The most neighbours of one vertex.
    pub most_neighbours: u64,
    /// The name of the first vertex that has so many, to show.
    #[serde(default)]
    pub busiest: Option<String>,
    /// Whether some arc lacks a reverse of the same length, or may come to.
    pub directed: bool,
    /// Whether its names have sides.
    #[serde(default)]
    pub bipartite: bool,
    /// Whether edges have lengths.
    pub weighted: bool,
    /// How the lengths are held.
    pub scale: Scale,
    /// What to tell the user, if rounding took much from the weights.
    #[serde(default)]
    pub rounding_warning: Option<String>,
}

impl Graph {
    /// The distinct edges, or arcs if it is directed.
    pub fn edges(&self) -> u64 {
        if self.directed { self.arcs } else { self.arcs / 2 }
    }

    /// Whether all degrees are about alike, as on roads and grids. They then say little about paths.
    pub fn lacks_hubs(&self) -> bool {
        u128::from(self.most_neighbours) * u128::from(self.vertices)
            < 10 * u128::from(self.adjacencies)
    }

    /// The final form of a record of `neighbours`.
    #[inline(always)]
    pub(crate) fn scaled(&self, adjacent: Adjacent) -> Adjacent {
        let scaled = |length| if length == NO_ARC { NO_ARC } else { self.scale.length(length) };
        Adjacent { to: scaled(adjacent.to), from: scaled(adjacent.from), ..adjacent }
    }

    /// The length under which a row's entry that has no way at all goes through the sorts.
    pub(crate) fn no_way(&self) -> u64 {
        self.scale.longest_path + 1
    }

    /// The sides that its labels have.
    pub fn sides(&self) -> &'static [Side] {
        Side::all(self.directed)
    }

    /// Calls `visit` with each vertex's name and degrees, by position.
    pub(crate) fn for_each_vertex(
        &self,
        files: &RunFiles,
        mut visit: impl FnMut(Name<'_>, Degrees) -> Result<()>,
    ) -> Result<()> {
        let mut vertices = Reader::<Degrees>::open(files, &self.degrees)?;
        let mut texts = files.open(&self.texts)?.cursor(0)?;
        while let Some(degrees) = vertices.read()? {
            if degrees.vertex < self.numbers_end {
                visit(Name::Number(degrees.vertex), degrees)?;
            } else {
                visit(name::text(texts.payload()), degrees)?;
                texts.advance()?;
            }
        }
        Ok(())
    }
}

/// Runs the stage.
pub fn simplify(context: &Context<'_>, rows: &Rows, dictionary: &Dictionary) -> Result<Graph> {
    check_vertex_count(dictionary.keys_end - rows.numbers_end)?;
    simplify_within(context, rows, dictionary, rows.magnitudes)
}

fn simplify_within(
    context: &Context<'_>,
    rows: &Rows,
    dictionary: &Dictionary,
    magnitudes: Magnitudes,
) -> Result<Graph> {
    let mut unit = magnitudes.unit();
    unit.rounded = unit.rounded && rounding::rounds_a_kept_row(context, rows, dictionary, &unit)?;
    let sorted = sort_both_ways(context, rows, dictionary, &unit)?;
    let ((degrees, neighbours), counts) = group(context, rows, &sorted, &unit)?;
    drop(sorted);
    let Counts { vertices, arcs, adjacencies, most_neighbours, busiest, directed, lengths } =
        counts;
    check_vertex_count(vertices)?;
    if let Some(narrower) = magnitudes.narrowed(&unit, &lengths) {
        context.files.remove(&degrees)?;
        context.files.remove(&neighbours)?;
        return simplify_within(context, rows, dictionary, narrower);
    }
    let scale = lengths.scale(&unit, vertices);
    let rounding_warning = rounding::check_loss(context, rows, &scale)?;
    Ok(Graph {
        degrees,
        texts: dictionary.texts.clone(),
        neighbours,
        numbers_end: rows.numbers_end,
        keys_end: dictionary.keys_end,
        vertices: vertices as Rank,
        arcs,
        adjacencies,
        most_neighbours,
        busiest: busiest.map(|key| dictionary.name_of(context.files, rows, key)).transpose()?,
        directed,
        bipartite: rows.report.bipartite,
        weighted: rows.report.weighted,
        scale,
        rounding_warning,
    })
}

/// Each row as seen from either end: vertex, neighbour, and twice the length, plus one for an arc
/// that points at the vertex.
fn sort_both_ways(
    context: &Context<'_>,
    rows: &Rows,
    dictionary: &Dictionary,
    unit: &Unit,
) -> Result<LastingSet> {
    let incoming = u64::from(rows.report.directed);
    let largest = 2 * unit.longest + incoming;
    sort_rows(context, rows, dictionary, largest, |sorter, [source, target], weight| {
        let length = weight.map_or(0, |weight| unit.length(weight));
        sorter.push([source, target, 2 * length])?;
        sorter.push([target, source, 2 * length + incoming])
    })
}

/// Sorts what `push` makes of each row: two keys, and a value of at most `largest`. It gets the keys
/// of the row's ends, and its weight if it has one that counts.
fn sort_rows(
    context: &Context<'_>,
    rows: &Rows,
    dictionary: &Dictionary,
    largest: u64,
    push: impl Fn(&mut Feeder<'_>, [u64; 2], Option<Decimal>) -> Result<()> + Sync,
) -> Result<LastingSet> {
    let largest = [dictionary.keys_end, dictionary.keys_end, largest];
    let sorting = context.without(most_running(context) * Translator::bytes(rows));
    let sorter = sorting.lasting_sorter(largest, 1)?;
    let pass = context.meter.pass(0.0..0.3, rows.edges);
    shards::run(context, "sort rows", Input::Pieces(&rows.rows), |shard| {
        let mut translator = Translator::open(context.files, rows, dictionary)?;
        let mut reader = Reader::<StoredRow>::in_pieces(context.files, &rows.rows, shard)?;
        let mut feeder = sorter.feeder();
        let mut pass = pass.clone();
        while let Some(row) = reader.read()? {
            let ends = [translator.key(row.source)?, translator.key(row.target)?];
            let weight = (rows.report.weighted && ends[0] != ends[1]).then_some(row.weight);
            push(&mut feeder, ends, weight)?;
            pass.tick();
        }
        feeder.finish()
    })?;
    sorter.seal()
}

fn check_vertex_count(vertices: u64) -> Result<()> {
    if vertices > MAX_VERTICES {
        return Err(Error::Refused(format!(
            "the graph has more than {MAX_VERTICES} vertices, which is the limit"
        )));
    }
    Ok(())
}
