//! Forecast: estimates what the build will cost, before its second iteration.

use hopdb_formats::{Length, Result};
use hopdb_stages::finish::assemble::Contents;
use hopdb_stages::forecast::{Sizes, forecast};

use super::link::last_level;
use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::report::record::Estimate;
use crate::store::growth::Totals;
use crate::store::live_runs::HasRuns;
use crate::store::state::State;
use crate::store::wave::Forecast;

/// The sweep's usual peak on the disk, as a multiple of the entries that it keeps. It holds those
/// twice, beside the ones that it drops. Entries that were grown by distance are not swept.
const SWEEP_FACTOR: f64 = 3.0;

impl StageTask for Forecast {
    type Outcome = Option<Estimate>;

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth() else { return Ok(None) };
        let is_due = growth.iteration == 1 && !growth.is_forecast && growth.totals.is_none();
        Ok(is_due.then(|| vec![Forecast]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let contents = Contents {
            context: job.context,
            graph: &growth.graph,
            ranking: &growth.ranking,
            edges: &growth.edges,
            shape: &growth.shape_with(job.context.files, job.options, &Totals::default())?,
            sides: Vec::new(),
        };
        let last_level = Length::from(last_level(job.options, growth));
        let sizes = forecast(contents, job.options.compact, last_level, growth.entries(|_| true))?;
        let graph_bytes = job.state.bytes() - growth.sides.bytes();
        Ok(sizes.map(|sizes| Estimate {
            entries: sizes.stored_entries,
            grown_entries: sizes.grown_entries,
            index_bytes: sizes.index_bytes,
            peak_disk_bytes: graph_bytes + peak_of_labels(sizes),
        }))
    }

    fn absorb(&self, estimate: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.growth_mut()?.is_forecast = true;
        ledger.record.forecast = estimate;
        if estimate.is_none() {
            ledger.remarks.notices.push(
                "there is no forecast: the graph's paths have too many edges, or `memory` is under 5 bytes for each vertex of its core".into(),
            );
        }
        Ok(())
    }
}

/// The most that the labels take: in the sweep, or when the index stands beside them.
fn peak_of_labels(Sizes { index_bytes, level_bytes, pair_bytes, .. }: Sizes) -> u64 {
    let in_sweep = (SWEEP_FACTOR * pair_bytes as f64) as u64;
    level_bytes + in_sweep.max(pair_bytes + index_bytes)
}
