//! Forecast: estimates the finished labels before they are grown.
//!
//! One search from a vertex gives its label (`search`). The labels of a few dozen vertices, spread
//! over the ranks, are then encoded as the build would encode them, and scaled up to the core.

mod links;
mod sample;
mod sampler;
mod search;

use hopdb_formats::index::{Bodies, LabelEncoder, Shape, bytes_without_records};
use hopdb_formats::labels::{LabelWriter, Labels, TOP};
use hopdb_formats::run::Lifetime;
use hopdb_formats::{Entry, Length, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::finish::assemble::Contents;
use crate::finish::bodies::bodies_for;
use crate::runtime::fork::both;
use sample::Sample;
use sampler::Sampler;

/// What ends each record of an index.
const CHECKSUM_BYTES: usize = 4;

/// The estimated size of the finished labels.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sizes {
    /// The entries that the iterations must find.
    pub grown_entries: u64,
    /// The entries that the index stores, in labels and in rows.
    pub stored_entries: u64,
    /// The size of the index.
    pub index_bytes: u64,
    /// The runs of the entries that are grown by distance.
    pub level_bytes: u64,
    /// The runs of the others.
    pub pair_bytes: u64,
}

/// Runs the stage. `contents` has no labels, and its shape knows nothing of them. The entries up to
/// the distance `last_level` will be grown by distance. The first iteration has found
/// `first_entries`.
///
/// There is no forecast if the memory cannot hold a search, or if the core is so long and thin that
/// searching might take longer than building.
pub fn forecast(
    contents: Contents<'_>,
    compact: bool,
    last_level: Length,
    first_entries: u64,
) -> Result<Option<Sizes>> {
    let context = contents.context;
    let open = |run| Labels::open(context.files, [run]);
    let sides = contents.edges.neighbours.iter().map(open).collect::<Result<Vec<_>>>()?;
    let adjacent = contents.edges.longest_step.map(|_| first_entries);
    let vertices = contents.ranking.core;
    context.last_step("sample labels", |earlier, bookmark| {
        let sampler = Sampler { context, sides: &sides, vertices, adjacent, earlier, bookmark };
        let (sample, tables) = both(
            context,
            || sampler.run(),
            // The labels change the tables by at most a few bytes each.
            || bytes_without_records(contents.shape, first_entries, &contents),
        )?;
        let Some(sample) = sample else { return Ok(None) };
        let shape = &with_labels(contents.shape, &sample, compact);
        scale_up(context, shape, sample, last_level, tables).map(Some)
    })
}

/// Encodes `sample` as the build would.
fn scale_up(
    context: &Context<'_>,
    shape: &Shape,
    mut sample: Sample,
    last_level: Length,
    (table_bytes, row_entries): (u64, u64),
) -> Result<Sizes> {
    let mut encoder = LabelEncoder::new(shape);
    let mut record = Vec::new();
    let mut record_bytes = 0;
    let mut stored = 0;
    let level_bytes =
        run_bytes(context, &mut sample, |distance| (distance <= last_level).then_some(distance))?;
    let pair_bytes =
        run_bytes(context, &mut sample, |distance| (distance > last_level).then_some(0))?;
    for (owner, label) in sample.labels.iter_mut().filter(|(_, label)| !label.is_empty()) {
        record.clear();
        stored += encoder.encode(*owner, label, &mut record);
        record_bytes += (record.len() + CHECKSUM_BYTES) as u64;
    }
    let label_entries = sample.scale_up(stored);
    Ok(Sizes {
        grown_entries: sample.entries(),
        stored_entries: label_entries + row_entries,
        index_bytes: table_bytes + sample.scale_up(record_bytes),
        level_bytes,
        pair_bytes,
    })
}

/// The shape that the index would have if all labels were like those of `sample`.
fn with_labels(shape: &Shape, sample: &Sample, compact: bool) -> Shape {
    let mut shape = shape.clone();
    for entry in sample.labels.iter().flat_map(|(_, label)| label) {
        shape.longest_entry = shape.longest_entry.max(entry.distance);
        if entry.pivot < TOP {
            shape.top_pivot_entries[entry.pivot as usize / 64] += 1;
        }
    }
    shape.top_pivot_entries = shape.top_pivot_entries.map(|count| sample.scale_up(count));
    let labels = shape.core * if shape.directed { 2 } else { 1 };
    let fits = sample.labels.iter().map(|(_, label)| {
        label.iter().all(|entry| Bodies::LEVEL_DISTANCES.contains(&entry.distance))
    });
    shape.bodies = bodies_for(
        &fits.collect::<Vec<_>>(),
        sample.entries() / labels.max(1),
        shape.longest_entry,
        compact,
    );
    shape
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
    Ok(sample.scale_up(run.bytes() - empty.bytes()))
}
