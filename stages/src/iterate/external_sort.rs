//! External sort: puts entries that came out of order into a run.

use hopdb_formats::labels::{LabelRun, LabelWriter};
use hopdb_formats::run::Lifetime;
use hopdb_formats::sort::Sorter;
use hopdb_formats::{Rank, Result};

use crate::Context;

/// Runs the stage on a band's candidates, into a scratch run.
pub(super) fn external_sort(context: &Context<'_>, candidates: Sorter<'_>) -> Result<LabelRun> {
    store_sorted(context, candidates, "candidates", Lifetime::Scratch)
}

/// Stores triples of owner, pivot and distance, and of each pair's only the shortest.
pub(super) fn store_sorted(
    context: &Context<'_>,
    entries: Sorter<'_>,
    kind: &str,
    lifetime: Lifetime,
) -> Result<LabelRun> {
    let mut sorted = entries.finish()?;
    let mut writer = LabelWriter::create(context.files, kind, lifetime)?;
    while let Some([owner, pivot, distance]) = sorted.read()? {
        writer.push(owner as Rank, pivot as Rank, distance)?;
    }
    writer.finish()
}
