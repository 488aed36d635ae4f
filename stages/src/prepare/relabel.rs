//! Replaces the keys at the ends of arcs by their ranks.
//!
//! The ranks come from a table if that fits the memory, and else from two merge-joins with a sort between.

use hopdb_formats::arena::Arena;
use hopdb_formats::run::{Run, RunFiles, TupleReader};
use hopdb_formats::sort::{Feeder, Sorted};
use hopdb_formats::{Error, Length, Rank, Result, Side};

use crate::Context;
use crate::prepare::reduce::Subgraph;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Batch, Degrees, NO_ARC, Reader};
use crate::runtime::lasting_sort::LastingSet;
use crate::runtime::meter::Pass;
use crate::runtime::output::Output;
use crate::runtime::shards::{self, Input, Shard};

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

    #[inline(always)]
    fn to_triple(self) -> [u64; 3] {
        [self.vertex.into(), self.neighbour.into(), self.length << 1 | self.side as u64]
    }
}

/// Arcs that are sorted by rank.
pub(crate) struct RankedArcs<'a> {
    pub sorted: LastingSet,
    pass: Pass<'a>,
}

impl<'a> RankedArcs<'a> {
    pub fn of_shard(&self, shard: &Shard) -> Result<Arcs<'a>> {
        Ok(Arcs { by_rank: self.sorted.within(shard.keys())?, pass: self.pass.clone() })
    }
}

/// Some arcs, by vertex and then by neighbour.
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
) -> Result<RankedArcs<'a>> {
    let largest = [ranks.end.into(), ranks.end.into(), arcs.longest << 1 | 1];
    let by_rank = match table_bytes(context, graph) {
        Some(bytes) => context.without(bytes).lasting_sorter(largest, 1)?,
        None => context.lasting_sorter(largest, 2)?,
    };
    let relabeler =
        Relabeler { context: &context.during(0.0..0.4), graph, arcs, ranks, is_by_vertex: false };
    let counts = relabeler.run("relabel", || Ok(Counted { feeder: by_rank.feeder(), count: 0 }))?;
    let pass = context.meter.pass(0.7..1.0, counts.iter().sum());
    Ok(RankedArcs { sorted: by_rank.seal()?, pass })
}

/// A `step` that visits the arcs of a graph or a part of it, those of one vertex together. That mostly needs no
/// sort. Each shard has a sink of its own, which `start` makes.
pub(crate) fn for_each_ranked<S: ArcSink>(
    context: &Context<'_>,
    step: &str,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    ranks: RankRuns<'_>,
    start: impl Fn() -> Result<S> + Sync,
) -> Result<Sealed<S>> {
    let left = Relabeler { context, graph, arcs, ranks, is_by_vertex: true }.run(step, start)?;
    let Ok([only]) = <[_; 1]>::try_from(left) else {
        return Err(Error::Internal("a graph has one run of arcs".into()));
    };
    Ok(only)
}

/// What a pass makes of its sinks.
type Sealed<S> = <<S as ArcSink>::Output as Output>::Sealed;

/// Takes one shard's ranked arcs.
pub(crate) trait ArcSink {
    type Output: Output;

    fn push(&mut self, arc: Arc) -> Result<()>;
    fn finish(self) -> Result<Self::Output>;
}

struct Counted<'s> {
    feeder: Feeder<'s>,
    count: u64,
}

impl ArcSink for Counted<'_> {
    type Output = u64;

    #[inline(always)]
    fn push(&mut self, arc: Arc) -> Result<()> {
        self.count += 1;
        self.feeder.push(arc.to_triple())
    }

    fn finish(self) -> Result<u64> {
        self.feeder.finish().map(|()| self.count)
    }
}

/// The size of a table of the ranks by key, unless the keys are too many or too sparse for one.
/// It spares a whole sort, which would take half of the memory itself.
fn table_bytes(context: &Context<'_>, graph: &Graph) -> Option<usize> {
    let bytes = graph.keys_end.saturating_mul(size_of::<Rank>() as u64);
    let is_dense = graph.keys_end / 32 <= graph.vertices.into();
    (is_dense && bytes <= context.sort_bytes() as u64 / 4 * 3).then_some(bytes as usize)
}

fn rank_table(context: &Context<'_>, graph: &Graph, ranks: RankRuns<'_>) -> Result<Arena<Rank>> {
    let mut finder = RankFinder::open(context.files, ranks)?;
    let mut table = Arena::dense(graph.keys_end as usize)?;
    while let Some([key, rank]) = finder.read()? {
        table[key as usize] = rank as Rank;
    }
    Ok(table)
}

struct Relabeler<'a, 'c> {
    context: &'a Context<'c>,
    graph: &'a Graph,
    arcs: &'a KeyedArcs<'a>,
    ranks: RankRuns<'a>,
    /// Whether the arcs of one vertex must come together.
    is_by_vertex: bool,
}

impl Relabeler<'_, '_> {
    /// Returns what each pass over its sinks has left.
    fn run<S: ArcSink>(
        &self,
        step: &str,
        start: impl Fn() -> Result<S> + Sync,
    ) -> Result<Vec<Sealed<S>>> {
        self.context.step(step, || match table_bytes(self.context, self.graph) {
            Some(_) => self.by_table(start),
            None => self.by_sorting(start).map(|left| vec![left]),
        })
    }

    fn by_table<S: ArcSink>(&self, start: impl Fn() -> Result<S> + Sync) -> Result<Vec<Sealed<S>>> {
        let table = &rank_table(self.context, self.graph, self.ranks)?[..];
        let pass = self.context.meter.pass(0.0..1.0, self.arcs.records);
        let look_up = |&run: &&Run| {
            shards::run(self.context, "look up ranks", Input::Run(run), |shard| {
                let mut sink = start()?;
                let mut ranks = Vec::new();
                self.for_each_batch(run, shard, pass.clone(), |batch| {
                    // By themselves, the table's cache misses overlap.
                    ranks.clear();
                    ranks.extend(batch.clone().map(|adjacent| table[adjacent.neighbour as usize]));
                    for (adjacent, &neighbour) in batch.zip(&ranks) {
                        let vertex = table[adjacent.vertex as usize];
                        if vertex.max(neighbour) < self.ranks.end {
                            self.for_each_arc(
                                adjacent,
                                #[inline(always)]
                                |side, length| sink.push(Arc { vertex, neighbour, side, length }),
                            )?;
                        }
                    }
                    Ok(())
                })?;
                sink.finish()
            })
        };
        self.arcs.runs.iter().map(look_up).collect()
    }

    /// Each end is found by a merge-join.
    fn by_sorting<S: ArcSink>(&self, start: impl Fn() -> Result<S> + Sync) -> Result<Sealed<S>> {
        let Relabeler { context, graph, arcs, ranks, .. } = *self;
        let largest = [graph.keys_end, graph.vertices.into(), arcs.longest << 1 | 1];
        let by_neighbour = context.lasting_sorter(largest, 2)?;
        let pass = context.meter.pass(0.0..0.5, arcs.records);
        for run in &arcs.runs {
            shards::run(context, "rank vertices", Input::Run(run), |shard| {
                let mut finder = RankFinder::open(context.files, ranks)?;
                let mut feeder = by_neighbour.feeder();
                self.for_each_batch(run, shard, pass.clone(), |batch| {
                    for adjacent in batch {
                        self.for_each_arc(
                            adjacent,
                            #[inline(always)]
                            |side, length| {
                                let rank = finder.seek(adjacent.vertex)?;
                                feeder.push([adjacent.neighbour, rank, length << 1 | side as u64])
                            },
                        )?;
                    }
                    Ok(())
                })?;
                feeder.finish()
            })?;
        }
        let by_neighbour = by_neighbour.seal()?;
        let pass = context.meter.pass(0.6..1.0, arcs.records);
        shards::run(context, "rank neighbours", Input::Sorted(&by_neighbour), |shard| {
            let mut sorted = by_neighbour.within(shard.keys())?;
            let mut finder = RankFinder::open(context.files, ranks)?;
            let mut sink = start()?;
            let mut pass = pass.clone();
            while let Some([neighbour, vertex, arc]) = sorted.read()? {
                let arc = Arc::from_triple(self.order([vertex, finder.seek(neighbour)?, arc]));
                if arc.vertex.max(arc.neighbour) < ranks.end {
                    sink.push(arc)?;
                }
                pass.tick();
            }
            sink.finish()
        })
    }

    /// Both ends list an arc of a graph, so one that comes by neighbour can be turned round.
    #[inline(always)]
    fn order(&self, [vertex, neighbour, arc]: [u64; 3]) -> [u64; 3] {
        match self.is_by_vertex {
            true => [neighbour, vertex, arc ^ u64::from(self.graph.directed)],
            false => [vertex, neighbour, arc],
        }
    }

    /// Gives `visit` the side and the length of each arc of `adjacent` that is listed.
    #[inline(always)]
    fn for_each_arc(
        &self,
        adjacent: Adjacent,
        mut visit: impl FnMut(Side, Length) -> Result<()>,
    ) -> Result<()> {
        let Adjacent { vertex, neighbour, to, from } =
            if self.arcs.is_whole { self.graph.scaled(adjacent) } else { adjacent };
        if to != NO_ARC && vertex != neighbour {
            visit(Side::Out, to)?;
        }
        if from != NO_ARC && self.graph.directed { visit(Side::In, from) } else { Ok(()) }
    }

    #[inline(always)]
    fn for_each_batch(
        &self,
        run: &Run,
        shard: &Shard,
        mut pass: Pass<'_>,
        mut visit: impl FnMut(Batch<'_, Adjacent>) -> Result<()>,
    ) -> Result<()> {
        let mut reader = Reader::of_shard(self.context.files, run, shard)?;
        while let Some(batch) = reader.read_batch()? {
            pass.advance(batch.len() as u64);
            visit(batch)?;
        }
        Ok(())
    }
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
