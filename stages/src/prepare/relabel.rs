//! Turns the keys of some arcs into ranks.

use hopdb_formats::arena::Arena;
use hopdb_formats::run::{Run, RunFiles, TupleReader};
use hopdb_formats::sort::{Feeder, Sorted, SortedSet};
use hopdb_formats::{Error, Length, Rank, Result, Side};

use crate::Context;
use crate::prepare::reduce::Subgraph;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Reader};
use crate::runtime::meter::Pass;
use crate::runtime::shards::{self, Output, Shard};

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
    pub sorted: SortedSet,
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
    let table = rank_table(context, graph, ranks)?;
    let by_rank = match &table {
        Some(table) => context.without(table.bytes()).sorter(largest, 1)?,
        None => context.sorter(largest, 2)?,
    };
    let relabeler =
        Relabeler { context: &context.during(0.0..0.4), graph, arcs, ranks, is_by_vertex: false };
    let count = relabeler.run(table, || Ok(Counted { feeder: by_rank.feeder(), count: 0 }))?;
    Ok(RankedArcs { sorted: by_rank.seal()?, pass: context.meter.pass(0.7..1.0, count) })
}

/// Visits the arcs of a graph or a part of it, those of one vertex together. That mostly needs no
/// sort. Each shard has a sink of its own, which `start` makes.
pub(crate) fn for_each_ranked<S: ArcSink>(
    context: &Context<'_>,
    graph: &Graph,
    arcs: &KeyedArcs<'_>,
    ranks: RankRuns<'_>,
    start: impl Fn() -> Result<S> + Sync,
) -> Result<S::Output> {
    let table = rank_table(context, graph, ranks)?;
    Relabeler { context, graph, arcs, ranks, is_by_vertex: true }.run(table, start)
}

/// Takes one shard's ranked arcs.
pub(crate) trait ArcSink {
    type Output: Output;

    fn push(&mut self, arc: Arc) -> Result<()>;
    fn finish(self) -> Result<Self::Output>;
}

struct Counted<'s, 'a> {
    feeder: Feeder<'s, 'a>,
    count: u64,
}

impl ArcSink for Counted<'_, '_> {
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

/// The arcs whose ranks are looked up together, so that the table's cache misses overlap.
const BATCH: usize = 256;

struct Relabeler<'a, 'c> {
    context: &'a Context<'c>,
    graph: &'a Graph,
    arcs: &'a KeyedArcs<'a>,
    ranks: RankRuns<'a>,
    /// Whether the arcs of one vertex must come together.
    is_by_vertex: bool,
}

impl Relabeler<'_, '_> {
    fn run<S: ArcSink>(
        &self,
        table: Option<Arena<Rank>>,
        start: impl Fn() -> Result<S> + Sync,
    ) -> Result<S::Output> {
        match table {
            Some(table) => self.by_table(&table, start),
            None => self.by_sorting(start),
        }
    }

    fn by_table<S: ArcSink>(
        &self,
        table: &[Rank],
        start: impl Fn() -> Result<S> + Sync,
    ) -> Result<S::Output> {
        let pass = self.context.meter.pass(0.0..1.0, self.arcs.records);
        let mut all = None::<S::Output>;
        for run in &self.arcs.runs {
            let more = shards::run(self.context, &shards::of_run(self.context, run)?, |shard| {
                let mut sink = start()?;
                self.for_each_batch(run, shard, pass.clone(), |batch| {
                    for [vertex, neighbour, _] in &mut *batch {
                        *vertex = table[*vertex as usize].into();
                        *neighbour = table[*neighbour as usize].into();
                    }
                    batch.iter().try_for_each(|&arc| self.keep(arc, &mut sink))
                })?;
                sink.finish()
            })?;
            match &mut all {
                Some(all) => all.followed_by(more)?,
                None => all = Some(more),
            }
        }
        all.ok_or_else(|| Error::Internal("there is no run of arcs".into()))
    }

    /// Each end is found by a merge-join.
    fn by_sorting<S: ArcSink>(&self, start: impl Fn() -> Result<S> + Sync) -> Result<S::Output> {
        let Relabeler { context, graph, arcs, ranks, .. } = *self;
        let largest = [graph.keys_end, graph.vertices.into(), arcs.longest << 1 | 1];
        let by_neighbour = context.sorter(largest, 2)?;
        let pass = context.meter.pass(0.0..0.5, arcs.records);
        for run in &arcs.runs {
            shards::run(context, &shards::of_run(context, run)?, |shard| {
                let mut finder = RankFinder::open(context.files, ranks)?;
                let mut feeder = by_neighbour.feeder();
                self.for_each_batch(run, shard, pass.clone(), |batch| {
                    batch.iter().try_for_each(|&[vertex, neighbour, arc]| {
                        feeder.push([neighbour, finder.seek(vertex)?, arc])
                    })
                })?;
                feeder.finish()
            })?;
        }
        let by_neighbour = by_neighbour.seal()?;
        let pass = context.meter.pass(0.6..1.0, arcs.records);
        shards::run(context, &shards::of_sorted(context, &by_neighbour)?, |shard| {
            let mut sorted = by_neighbour.within(shard.keys())?;
            let mut finder = RankFinder::open(context.files, ranks)?;
            let mut sink = start()?;
            let mut pass = pass.clone();
            while let Some([neighbour, vertex, arc]) = sorted.read()? {
                self.keep(self.order([vertex, finder.seek(neighbour)?, arc]), &mut sink)?;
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

    #[inline(always)]
    fn keep(&self, arc: [u64; 3], sink: &mut impl ArcSink) -> Result<()> {
        let is_kept = arc[0].max(arc[1]) < self.ranks.end.into();
        if is_kept { sink.push(Arc::from_triple(arc)) } else { Ok(()) }
    }

    /// Gives `visit` the keys of a vertex and a neighbour, and twice the length plus the side.
    #[inline(always)]
    fn for_each_batch(
        &self,
        run: &Run,
        shard: &Shard,
        mut pass: Pass<'_>,
        mut visit: impl FnMut(&mut [[u64; 3]]) -> Result<()>,
    ) -> Result<()> {
        let mut batch = Vec::with_capacity(BATCH + 1);
        Reader::<Adjacent>::of_shard(self.context.files, run, shard)?.read_while(
            |_| true,
            #[inline(always)]
            |adjacent| {
                pass.tick();
                let Adjacent { vertex, neighbour, to, from } =
                    if self.arcs.is_whole { self.graph.scaled(adjacent) } else { adjacent };
                if to != NO_ARC && vertex != neighbour {
                    batch.push([vertex, neighbour, to << 1]);
                }
                if from != NO_ARC && self.graph.directed {
                    batch.push([vertex, neighbour, from << 1 | 1]);
                }
                if batch.len() >= BATCH {
                    visit(&mut batch)?;
                    batch.clear();
                }
                Ok(())
            },
        )?;
        visit(&mut batch)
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
