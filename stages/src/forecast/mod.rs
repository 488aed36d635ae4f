//! Forecast: estimates the finished labels before they are grown.
//!
//! One search from a vertex gives its label (`search`). The labels of a few dozen vertices, spread
//! over the ranks, are then encoded as the build would encode them, and scaled up to the core.

mod links;
mod lists;
mod outlook;
mod patience;
mod sample;
mod sampler;
mod search;

use hopdb_formats::index::{Shape, table_sizes};
use hopdb_formats::labels::{LabelWriter, Labels};
use hopdb_formats::run::Lifetime;
use hopdb_formats::{Entry, Length, Rank, Result};

use crate::Context;
use crate::finish::assemble::Contents;
use crate::finish::sizing::{RecordSizes, estimate_records, ladder};
use crate::runtime::fork::both;
use lists::estimate_list_bytes;
pub use outlook::{LabelSizes, Outlook};
use patience::Patience;
use sample::Sample;
use sampler::Sampler;

/// What the stage is to assume.
#[derive(Clone, Copy)]
pub struct ForecastOptions {
    /// Whether the index is made as small as can be.
    pub compact: bool,
    /// The entries up to this distance will be grown by distance.
    pub last_level: Length,
    /// What the first iteration has found.
    pub first_entries: u64,
    /// Whether the index will have labels. If not, none are sampled.
    pub has_labels: bool,
}

/// Runs the stage. `contents` has no labels, and its shape knows nothing of them.
///
/// There is no forecast if the memory cannot hold a search, or if the core is so long and thin that
/// searching might take longer than building.
pub fn forecast(contents: Contents<'_>, options: ForecastOptions) -> Result<Option<Outlook>> {
    let ForecastOptions { first_entries, has_labels, .. } = options;
    let context = contents.context;
    let open = |run| Labels::open(context.files, [run]);
    let sides = contents.edges.neighbours.iter().map(open).collect::<Result<Vec<_>>>()?;
    let adjacent = contents.edges.longest_step.map(|_| first_entries);
    let vertices = if has_labels { contents.ranking.core } else { 0 };
    context.last_step("sample labels", |earlier, bookmark| {
        let patience = Patience::new(contents.graph.adjacencies);
        let sampler =
            Sampler { context, sides: &sides, vertices, patience, adjacent, earlier, bookmark };
        let (sample, mut tables) = both(
            context,
            || sampler.run(),
            // The labels change the tables by at most a few bytes each.
            || table_sizes(contents.shape, first_entries, &contents),
        )?;
        let Some(sample) = sample else { return Ok(None) };
        let labels = scale_up(context, contents.shape, sample, vertices, options)?;
        let list_bytes = estimate_list_bytes(contents.graph, contents.ranking.core, &sides)?;
        let always_has_lists = contents.shape.paths || contents.shape.recipe.is_some();
        if always_has_lists {
            tables.bytes += list_bytes;
            tables.path_bytes = list_bytes;
        }
        Ok(Some(Outlook { tables, list_bytes, always_has_lists, labels }))
    })
}

/// The sizes of all labels if they are like those of `sample`, for ever more of the `vertices` as pivots.
fn scale_up(
    context: &Context<'_>,
    shape: &Shape,
    mut sample: Sample,
    vertices: Rank,
    ForecastOptions { compact, last_level, .. }: ForecastOptions,
) -> Result<Vec<LabelSizes>> {
    let level_bytes =
        run_bytes(context, &mut sample, |distance| (distance <= last_level).then_some(distance))?;
    let pair_bytes =
        run_bytes(context, &mut sample, |distance| (distance > last_level).then_some(0))?;
    let encode = |shape: &Shape, pivots: Rank, scale: f64| {
        estimate_records(shape, compact, scale, |visit| {
            for (owner, label) in &sample.labels {
                let top = label.iter().copied().filter(|entry| entry.pivot < pivots);
                visit(*owner, &mut Vec::from_iter(top));
            }
            Ok(())
        })
    };
    let all = encode(shape, vertices, sample.scale_by_entries())?;
    let sizes = |pivots: Rank| {
        let partial = Shape { pivots: Some(pivots), ..shape.clone() };
        let records = match pivots < vertices {
            true => &encode(&partial, pivots, sample.scale_by_labels())?,
            false => &all,
        };
        let part = |whole: u64, size: fn(&RecordSizes) -> u64| {
            (whole as f64 * (size(records) as f64 / size(&all).max(1) as f64).min(1.0)) as u64
        };
        Ok(LabelSizes {
            pivots,
            grown_entries: records.entries.min(all.entries),
            stored_entries: records.stored_entries.min(all.stored_entries),
            record_bytes: records.bytes.min(all.bytes),
            // Like records, levels hold the top pivots in fewer bytes than the others.
            level_bytes: part(level_bytes, |records| records.bytes),
            pair_bytes: part(pair_bytes, |records| records.entries),
        })
    };
    ladder().take_while(|&pivots| pivots < vertices).chain([vertices]).map(sizes).collect()
}

/// The size as runs of the entries that `group` takes. It puts those that one iteration finds together.
fn run_bytes(
    context: &Context<'_>,
    sample: &mut Sample,
    group: impl Fn(Length) -> Option<Length>,
) -> Result<u64> {
    let create = || LabelWriter::create(context.files, "sample", Lifetime::Scratch);
    let mut writer = create()?;
    let mut key = 0;
    for (_, label) in &mut sample.labels {
        label.sort_unstable_by_key(|entry| (group(entry.distance), entry.pivot));
        let groups = label.chunk_by(|a, b| group(a.distance) == group(b.distance));
        for entries in groups.filter(|entries| group(entries[0].distance).is_some()) {
            entries
                .iter()
                .try_for_each(|&Entry { pivot, distance }| writer.push(key, pivot, distance))?;
            key += 1;
        }
    }
    let run = writer.finish()?;
    let empty = create()?.finish()?;
    run.remove(context.files)?;
    empty.remove(context.files)?;
    Ok((sample.scale_by_entries() * (run.bytes() - empty.bytes()) as f64) as u64)
}
