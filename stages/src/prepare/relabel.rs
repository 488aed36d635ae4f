//! Turns the arcs' keys into ranks, and sorts them by rank.

use std::convert::identity;

use hopdb_formats::arena::Arena;
use hopdb_formats::run::{RunFiles, TupleReader};
use hopdb_formats::sort::Sorted;
use hopdb_formats::{Error, Length, Rank, Result, Side};

use crate::Context;
use crate::prepare::ranking::Ranking;
use crate::prepare::simplify::Graph;
use crate::runtime::context::Pass;
use crate::runtime::relay::relay;

/// An arc as one of its ends sees it.
#[derive(Clone, Copy)]
pub(crate) struct Arc {
    pub vertex: Rank,
    pub neighbour: Rank,
    /// `Out` if it points at the neighbour, and always in an undirected graph.
    pub side: Side,
    pub length: Length,
    /// Whether the lower end has no other neighbour.
    pub holds_leaf: bool,
}

/// Each arc from both its ends, by vertex and then by neighbour.
pub(crate) struct Arcs<'a> {
    by_rank: Sorted,
    weighted: bool,
    pass: Pass<'a>,
}

impl Arcs<'_> {
    #[inline(always)]
    pub fn read(&mut self) -> Result<Option<Arc>> {
        self.pass.tick();
        Ok(self.by_rank.read()?.map(|[vertex, neighbour, arc]| Arc {
            vertex: vertex as Rank,
            neighbour: neighbour as Rank,
            side: if arc & 1 == 0 { Side::Out } else { Side::In },
            length: if self.weighted { arc >> 2 } else { 1 },
            holds_leaf: arc & 2 != 0,
        }))
    }
}

pub(crate) fn relabel<'a>(
    context: &Context<'a>,
    graph: &Graph,
    ranking: &Ranking,
) -> Result<Arcs<'a>> {
    let longest = if graph.weighted { graph.scale.longest_edge } else { 0 };
    let largest = [graph.vertices.into(), graph.vertices.into(), longest << 2 | 3];
    let mut tags = Tags::open(context.files, graph, ranking)?;
    let table_bytes = graph.keys_end.saturating_mul(8);
    let mut by_rank;
    if table_bytes <= context.sort_bytes() as u64 / 2
        && graph.keys_end / 16 <= graph.vertices.into()
    {
        let mut table = Arena::zeroed(graph.keys_end as usize)?;
        while let Some([key, tag]) = tags.read()? {
            table[key as usize] = tag;
        }
        let table = &table[..];
        by_rank = context.without(table_bytes as usize).sorter(largest, 1)?;
        for_each_arc(
            context,
            graph,
            |[vertex, neighbour, arc]| {
                ranked(table[vertex as usize], table[neighbour as usize], arc)
            },
            |arc| by_rank.push(arc),
        )?;
    } else {
        // The keys are too many or too sparse for a table, so each end is found by a merge-join.
        let mut by_neighbour = context.sorter([graph.keys_end, 2 * largest[0], largest[2]], 2)?;
        for_each_arc(context, graph, identity, |[vertex, neighbour, arc]| {
            by_neighbour.push([neighbour, tags.seek(vertex)?, arc])
        })?;
        let mut by_neighbour = by_neighbour.finish()?;
        let mut tags = Tags::open(context.files, graph, ranking)?;
        by_rank = context.sorter(largest, 2)?;
        while let Some([neighbour, vertex_tag, arc]) = by_neighbour.read()? {
            by_rank.push(ranked(vertex_tag, tags.seek(neighbour)?, arc))?;
        }
    }
    let pass = context.meter.pass(0.7..1.0, graph.adjacencies);
    Ok(Arcs { by_rank: by_rank.finish()?, weighted: graph.weighted, pass })
}

/// Gives `visit` what `translate` makes of the keys of a vertex and a neighbour, and of four times
/// the length plus the side.
fn for_each_arc(
    context: &Context<'_>,
    graph: &Graph,
    translate: impl Fn([u64; 3]) -> [u64; 3] + Sync,
    mut visit: impl FnMut([u64; 3]) -> Result<()> + Send,
) -> Result<()> {
    let mut neighbours = TupleReader::open(context.files, &graph.neighbours)?;
    let mut pass = context.meter.pass(0.0..0.5, graph.adjacencies);
    let next = || {
        pass.tick();
        neighbours.read()
    };
    let split = |arcs: &mut Vec<_>, batch: &[[u64; 4]]| {
        arcs.clear();
        for &[vertex, neighbour, to, from] in batch {
            for (side, length) in [(0, to), (1, if graph.directed { from } else { 0 })] {
                if length > 0 {
                    let length = if graph.weighted { graph.scale.length(length - 1) } else { 0 };
                    arcs.push([vertex, neighbour, length << 2 | side]);
                }
            }
        }
        // In a loop of their own, the table's cache misses overlap.
        arcs.iter_mut().for_each(|arc| *arc = translate(*arc));
    };
    relay(context, next, Vec::new, split, |arcs| arcs.iter().try_for_each(|&arc| visit(arc)))
}

#[inline(always)]
fn ranked(vertex_tag: u64, neighbour_tag: u64, arc: u64) -> [u64; 3] {
    let holds_leaf = vertex_tag.max(neighbour_tag) & 1;
    [vertex_tag / 2, neighbour_tag / 2, arc | holds_leaf << 1]
}

/// Each vertex's key and tag: twice its rank, plus one if it has a single neighbour.
struct Tags {
    degrees: TupleReader<4>,
    ranks: TupleReader<1>,
    last: Option<[u64; 2]>,
}

impl Tags {
    fn open(files: &RunFiles, graph: &Graph, ranking: &Ranking) -> Result<Self> {
        let degrees = TupleReader::open(files, &graph.degrees)?;
        let ranks = TupleReader::open(files, &ranking.ranks)?;
        Ok(Tags { degrees, ranks, last: None })
    }

    #[inline]
    fn read(&mut self) -> Result<Option<[u64; 2]>> {
        let vertex = self.degrees.read()?.zip(self.ranks.read()?);
        Ok(vertex
            .map(|([key, _, _, neighbours], [rank])| [key, 2 * rank + u64::from(neighbours == 1)]))
    }

    /// The tag of a key that is not below the last one asked for.
    #[inline]
    fn seek(&mut self, key: u64) -> Result<u64> {
        loop {
            match self.last {
                Some([found, tag]) if found == key => return Ok(tag),
                _ => {
                    self.last = Some(
                        self.read()?
                            .ok_or_else(|| Error::Internal("an arc's end is no vertex".into()))?,
                    )
                }
            }
        }
    }
}
