//! Turns the keys of some arcs into ranks, and sorts them by rank.

use hopdb_formats::arena::Arena;
use hopdb_formats::run::{Run, RunFiles, TupleReader};
use hopdb_formats::sort::{Sorted, Sorter};
use hopdb_formats::{Error, Length, Rank, Result, Side};

use crate::Context;
use crate::prepare::reduce::Subgraph;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Reader};
use crate::runtime::meter::Pass;
use crate::runtime::relay::relay;

/// An arc as one of its ends sees it.
#[derive(Clone, Copy)]
pub(crate) struct Arc {
    pub vertex: Rank,
    pub neighbour: Rank,
    /// `Out` if it points at the neighbour, and always in an undirected graph.
    pub side: Side,
    pub length: Length,
}

/// The arcs by vertex and then by neighbour.
pub(crate) struct Arcs<'a> {
    by_rank: Sorted,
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
            length: arc >> 1,
        }))
    }
}

/// Runs of `Adjacent` records.
pub(crate) struct KeyedArcs<'a> {
    pub runs: Vec<&'a Run>,
    /// Whether they are the graph's own, whose lengths are still to be scaled.
    pub is_whole: bool,
    pub longest: Length,
    /// About how many there are.
    pub records: u64,
}

impl<'a> KeyedArcs<'a> {
    /// Those of `part`, or else all of `graph`.
    pub fn of(graph: &'a Graph, part: Option<&'a Subgraph>) -> Self {
        KeyedArcs {
            runs: vec![part.map_or(&graph.neighbours, |part| &part.neighbours)],
            is_whole: part.is_none(),
            longest: part.map_or(graph.scale.longest_edge, |part| part.longest),
            records: part.map_or(graph.adjacencies, |part| part.adjacencies),
        }
    }
}

/// The ranks of some vertices.
#[derive(Clone, Copy)]
pub(crate) struct RankRuns<'a> {
    /// Their `Degrees`, in order.
    pub vertices: &'a Run,
    /// The rank of each of them.
    pub ranks: &'a Run,
    /// Arcs that have an end from this rank on are dropped.
    pub end: Rank,
}

pub(crate) fn relabel<'a>(
    context: &Context<'a>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    ranks: RankRuns<'_>,
) -> Result<Arcs<'a>> {
    let end = u64::from(ranks.end);
    let largest = [end, end, arcs.longest << 1 | 1];
    let mut count = 0;
    let mut keep = |by_rank: &mut Sorter<'_>, arc: [u64; 3]| {
        if arc[0].max(arc[1]) >= end {
            return Ok(());
        }
        count += 1;
        by_rank.push(arc)
    };
    let mut finder = RankFinder::open(context.files, ranks)?;
    let table_bytes = graph.keys_end.saturating_mul(4);
    let mut by_rank;
    if table_bytes <= context.sort_bytes() as u64 / 2
        && graph.keys_end / 32 <= graph.vertices.into()
    {
        let mut table = Arena::<Rank>::zeroed(graph.keys_end as usize)?;
        while let Some([key, rank]) = finder.read()? {
            table[key as usize] = rank as Rank;
        }
        let table = &table[..];
        let rank = |key: u64| table[key as usize].into();
        by_rank = context.without(table_bytes as usize).sorter(largest, 1)?;
        let translate = |[vertex, neighbour, arc]: [u64; 3]| [rank(vertex), rank(neighbour), arc];
        for run in &arcs.runs {
            for_each_arc(context, graph, arcs, run, translate, |arc| keep(&mut by_rank, arc))?;
        }
    } else {
        // The keys are too many or too sparse for a table, so each end is found by a merge-join.
        let mut by_neighbour =
            context.sorter([graph.keys_end, graph.vertices.into(), largest[2]], 2)?;
        for run in &arcs.runs {
            let mut finder = RankFinder::open(context.files, ranks)?;
            for_each_arc(
                context,
                graph,
                arcs,
                run,
                |arc| arc,
                |[vertex, neighbour, arc]| {
                    by_neighbour.push([neighbour, finder.seek(vertex)?, arc])
                },
            )?;
        }
        let mut by_neighbour = by_neighbour.finish()?;
        by_rank = context.sorter(largest, 2)?;
        while let Some([neighbour, vertex, arc]) = by_neighbour.read()? {
            keep(&mut by_rank, [vertex, finder.seek(neighbour)?, arc])?;
        }
    }
    Ok(Arcs { by_rank: by_rank.finish()?, pass: context.meter.pass(0.7..1.0, count) })
}

/// Gives `visit` what `translate` makes of the keys of a vertex and a neighbour, and of twice the
/// length plus the side.
fn for_each_arc(
    context: &Context<'_>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    run: &Run,
    translate: impl Fn([u64; 3]) -> [u64; 3] + Sync,
    mut visit: impl FnMut([u64; 3]) -> Result<()> + Send,
) -> Result<()> {
    let mut neighbours = Reader::<Adjacent>::open(context.files, run)?;
    let mut pass = context.meter.pass(0.0..0.5, arcs.records);
    let next = || {
        pass.tick();
        neighbours.read()
    };
    let is_whole = arcs.is_whole;
    let split = |arcs: &mut Vec<_>, batch: &[Adjacent]| {
        arcs.clear();
        for &adjacent in batch.iter().filter(|it| it.vertex != it.neighbour) {
            let Adjacent { vertex, neighbour, to, from } =
                if is_whole { graph.scaled(adjacent) } else { adjacent };
            if to != NO_ARC {
                arcs.push([vertex, neighbour, to << 1]);
            }
            if from != NO_ARC && graph.directed {
                arcs.push([vertex, neighbour, from << 1 | 1]);
            }
        }
        // In a loop of their own, the table's cache misses overlap.
        arcs.iter_mut().for_each(|arc| *arc = translate(*arc));
    };
    relay(context, next, Vec::new, split, |arcs| arcs.iter().try_for_each(|&arc| visit(arc)))
}

/// Reads each vertex's key and rank.
struct RankFinder {
    vertices: Reader<Degrees>,
    ranks: TupleReader<1>,
    last: Option<[u64; 2]>,
}

impl RankFinder {
    fn open(files: &RunFiles, runs: RankRuns<'_>) -> Result<Self> {
        let vertices = Reader::open(files, runs.vertices)?;
        Ok(RankFinder { vertices, ranks: TupleReader::open(files, runs.ranks)?, last: None })
    }

    #[inline]
    fn read(&mut self) -> Result<Option<[u64; 2]>> {
        let vertex = self.vertices.read()?.zip(self.ranks.read()?);
        Ok(vertex.map(|(degrees, [rank])| [degrees.vertex, rank]))
    }

    /// The rank of a key that is not below the last one asked for.
    #[inline]
    fn seek(&mut self, key: u64) -> Result<u64> {
        loop {
            if let Some([_, rank]) = self.last.filter(|[found, _]| *found == key) {
                return Ok(rank);
            }
            let no_vertex = || Error::Internal("an arc's end is no vertex".into());
            self.last = Some(self.read()?.ok_or_else(no_vertex)?);
        }
    }
}
