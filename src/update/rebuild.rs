//! Makes a batch of changes by building the changed graph, which is read from the index itself.

use std::path::PathBuf;

use hopdb_formats::graph::{Decimal, GraphSink, ReadReport};
use hopdb_formats::index::{Access, IndexFile, IndexLock, Recipe, Summary};
use hopdb_formats::{Error, Length, Name, Rank, Result, Side};
use hopdb_pipeline::{Event, Options, Rebuild, Request, Resources, RowSink, Source};

use super::UpdateSummary;
use super::batch::Batch;

pub(super) fn run(
    lock: &IndexLock,
    recipe: Recipe,
    mut batch: Batch,
    work_dir: PathBuf,
    resources: Resources<'_>,
    tell: &mut dyn FnMut(Event<'_>),
) -> Result<UpdateSummary> {
    let before = *lock.open(lock.path(), Access::Within(0))?.summary();
    let rebuild = Some(Rebuild { index: before.digest, changes: batch.hash() });
    let mut summary = UpdateSummary { absent: batch.absent, rebuilt: true, ..Default::default() };
    let feed = |sink: &mut RowSink<'_>, memory: usize| {
        let index = &lock.open(lock.path(), Access::Within(memory / 2))?;
        write_graph(index, batch.removals.sorted(memory / 4), sink, &mut summary)?;
        batch.additions.write(sink, before.weighted)?;
        Ok(ReadReport {
            directed: before.directed,
            direction_reason: "as the index is".into(),
            weighted: before.weighted,
            bipartite: recipe.bipartite,
            format: "the index and its changes".into(),
            ..ReadReport::default()
        })
    };
    let request = Request {
        if_changed: false,
        source: Source::Edges(Box::new(feed)),
        output: lock.path().into(),
        work_dir,
        restart: false,
        rebuild,
        options: Options::of_recipe(&recipe),
        resources,
    };
    let edges = hopdb_pipeline::build(request, tell)?.graph.map_or(0, |graph| graph.edges);
    summary.added = (edges + summary.removed).saturating_sub(before.edges);
    Ok(summary)
}

/// Gives `sink` each vertex of `index`, and each edge but the `removals`, which are in order.
fn write_graph(
    index: &IndexFile,
    removals: impl Iterator<Item = Result<[Rank; 2]>>,
    sink: &mut impl GraphSink,
    summary: &mut UpdateSummary,
) -> Result<()> {
    let _scan = index.scan();
    let Summary { vertices, directed, weighted, .. } = *index.summary();
    let mut removals = removals.peekable();
    for tail in 0..vertices as Rank {
        let name = index.with_name(tail, |name| name.to_string())?;
        let source = Name::parse(&name);
        sink.vertex(source)?;
        for arc in index.arc_lists(Side::Out).live(tail)?.filter(|arc| directed || tail < arc.pivot)
        {
            let ends = [tail, arc.pivot];
            let mut is_removed = false;
            while let Some(next) =
                removals.next_if(|next| !next.as_ref().is_ok_and(|it| *it > ends))
            {
                is_removed = next? == ends;
                *(if is_removed { &mut summary.removed } else { &mut summary.absent }) += 1;
            }
            if !is_removed {
                let weight = weighted.then(|| weight(arc.distance, index)).transpose()?;
                index.with_name(arc.pivot, |target| sink.edge(source, target, weight))??;
            }
        }
    }
    removals.try_for_each(|next| next.map(|_| summary.absent += 1))
}

/// The weight that `length` stands for. If the index's were rounded, the new one says so too.
fn weight(length: Length, index: &IndexFile) -> Result<Decimal> {
    let Summary { decimals, rounded, .. } = *index.summary();
    let whole = Decimal::from_u64(length);
    let exponent = if length == 0 { 0 } else { whole.exponent - decimals };
    if exponent.abs() > Decimal::MAX_EXPONENT {
        return Err(Error::damaged(index.path(), "it has an impossible weight"));
    }
    Ok(Decimal { exponent, rounded, ..whole })
}
