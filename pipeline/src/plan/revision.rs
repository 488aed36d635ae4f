//! Raises the forecast of a build that has outgrown it.

use super::task::Ledger;
use crate::report::progress::entries_to_come;
use crate::report::record::Estimate;
use crate::request::Extent;
use crate::store::live_runs::HasRuns;

/// A forecast stands until the build has passed it by this factor.
const TOLERANCE: f64 = 1.1;

/// Holds the forecast against the iterations so far.
pub(super) fn revise(Ledger { state, record, options, remarks, .. }: &mut Ledger<'_>) {
    let (Ok(growth), Some(old)) = (state.growth(), &record.forecast) else { return };
    let times = |bytes: u64, factor: f64| (bytes as f64 * factor) as u64;
    let entries = growth.entries(|_| true).max(1);
    let unsettled = growth.layers().filter(|layer| !layer.settled);
    let unsettled: u64 = unsettled.map(|layer| layer.run.bytes()).sum();
    // A sweep drops entries, and so does fitting, so only other builds show their index by them.
    let shows_index = unsettled == 0 && !matches!(options.extent, Extent::MaxIndex(_));
    let swept_bytes = growth.expected_labels().map_or(0, |it| it.pair_bytes.min(unsettled));

    // What the build takes if its labels grow by this factor.
    let estimate = |further: f64| {
        let grown_entries = if shows_index { times(entries, further) } else { 0 };
        let more = grown_entries.saturating_sub(old.grown_entries);
        // A sample may have missed nearly all entries, and then it says nothing of their size.
        let bytes_an_entry = f64::min(
            old.index_bytes as f64 / old.grown_entries.max(1) as f64,
            2.0 * growth.sides.bytes() as f64 / entries as f64,
        );
        let index_bytes = old.index_bytes + times(more, bytes_an_entry);
        let work_bytes = state.bytes() + times(growth.sides.bytes(), further - 1.0) + swept_bytes;
        let peak_disk_bytes = work_bytes + if unsettled == 0 { index_bytes } else { 0 };
        Estimate {
            entries: old.entries + more,
            grown_entries: old.grown_entries + more,
            index_bytes,
            peak_disk_bytes: peak_disk_bytes.max(old.peak_disk_bytes),
            work_bytes: work_bytes.max(old.work_bytes),
            ..old.clone()
        }
    };
    let least = estimate(1.0);
    if least.peak_disk_bytes > times(old.peak_disk_bytes, TOLERANCE)
        || least.index_bytes > times(old.index_bytes, TOLERANCE)
    {
        let to_come = entries_to_come(&record.iterations) / entries as f64;
        record.forecast = Some(estimate(1.0 + to_come.min(0.5)));
        remarks.notices.push("the build has outgrown its forecast, which is revised".into());
    }
}
