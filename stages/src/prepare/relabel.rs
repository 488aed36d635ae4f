//! Turns the keys of some arcs into ranks.

use hopdb_formats::arena::Arena;
use hopdb_formats::run::{Run, RunFiles, TupleReader};
use hopdb_formats::sort::Sorted;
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

impl Arc {
    /// The last field is twice the length, plus the side.
    #[inline(always)]
    fn from_triple([vertex, neighbour, arc]: [u64; 3]) -> Self {
        Arc {
            vertex: vertex as Rank,
            neighbour: neighbour as Rank,
            side: if arc & 1 == 0 { Side::Out } else { Side::In },
            length: arc >> 1,
        }
    }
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
        Ok(self.by_rank.read()?.map(Arc::from_triple))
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

/// The arcs, sorted by rank.
pub(crate) fn relabel<'a>(
    context: &Context<'a>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    ranks: RankRuns<'_>,
) -> Result<Arcs<'a>> {
    let largest = [ranks.end.into(), ranks.end.into(), arcs.longest << 1 | 1];
    let table = rank_table(context, graph, ranks)?;
    let mut by_rank = match &table {
        Some(table) => context.without(table.bytes()).sorter(largest, 1)?,
        None => context.sorter(largest, 2)?,
    };
    let mut count = 0;
    translate(&context.during(0.0..0.5), graph, arcs, ranks, table, |arc| {
        count += 1;
        by_rank.push(arc)
    })?;
    Ok(Arcs { by_rank: by_rank.finish()?, pass: context.meter.pass(0.7..1.0, count) })
}

/// Visits the arcs of a graph or a part of it, those of one vertex together, in the order of the
/// vertices' keys. That mostly needs no sort.
pub(crate) fn for_each_ranked(
    context: &Context<'_>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    ranks: RankRuns<'_>,
    mut visit: impl FnMut(Arc) -> Result<()> + Send,
) -> Result<()> {
    let table = rank_table(context, graph, ranks)?;
    // Without a table they come by neighbour. But both ends list an arc, so each can be turned.
    let is_turned = table.is_none();
    let other_side = u64::from(graph.directed);
    translate(context, graph, arcs, ranks, table, |[vertex, neighbour, arc]| {
        let arc = if is_turned {
            [neighbour, vertex, arc ^ other_side]
        } else {
            [vertex, neighbour, arc]
        };
        visit(Arc::from_triple(arc))
    })
}

/// The ranks by key, unless the keys are too many or too sparse.
fn rank_table(
    context: &Context<'_>,
    graph: &Graph,
    ranks: RankRuns<'_>,
) -> Result<Option<Arena<Rank>>> {
    let fits = graph.keys_end.saturating_mul(4) <= context.sort_bytes() as u64 / 2;
    if !fits || graph.keys_end / 32 > graph.vertices.into() {
        return Ok(None);
    }
    let mut finder = RankFinder::open(context.files, ranks)?;
    let mut table = Arena::zeroed(graph.keys_end as usize)?;
    while let Some([key, rank]) = finder.read()? {
        table[key as usize] = rank as Rank;
    }
    Ok(Some(table))
}

/// Gives `visit` the ranked arcs as triples: with a `table` in their order, and else by neighbour.
fn translate(
    context: &Context<'_>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    ranks: RankRuns<'_>,
    table: Option<Arena<Rank>>,
    mut visit: impl FnMut([u64; 3]) -> Result<()> + Send,
) -> Result<()> {
    let mut keep =
        |arc: [u64; 3]| if arc[0].max(arc[1]) < ranks.end.into() { visit(arc) } else { Ok(()) };
    if let Some(table) = table.as_deref() {
        let rank = |key: u64| table[key as usize].into();
        let ranked = |[vertex, neighbour, arc]: [u64; 3]| [rank(vertex), rank(neighbour), arc];
        let mut runs = arcs.runs.iter();
        return runs.try_for_each(|run| for_each_arc(context, graph, arcs, run, ranked, &mut keep));
    }
    // Each end is found by a merge-join.
    let largest = [graph.keys_end, graph.vertices.into(), arcs.longest << 1 | 1];
    let mut by_neighbour = context.sorter(largest, 2)?;
    for run in &arcs.runs {
        let mut finder = RankFinder::open(context.files, ranks)?;
        let push = |[vertex, neighbour, arc]: [u64; 3]| {
            by_neighbour.push([neighbour, finder.seek(vertex)?, arc])
        };
        for_each_arc(&context.during(0.0..0.5), graph, arcs, run, |arc| arc, push)?;
    }
    let mut by_neighbour = by_neighbour.finish()?;
    let mut finder = RankFinder::open(context.files, ranks)?;
    let mut pass = context.meter.pass(0.6..1.0, arcs.records);
    while let Some([neighbour, vertex, arc]) = by_neighbour.read()? {
        keep([vertex, finder.seek(neighbour)?, arc])?;
        pass.tick();
    }
    Ok(())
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
    let mut pass = context.meter.pass(0.0..1.0, arcs.records);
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
