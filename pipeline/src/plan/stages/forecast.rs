//! Forecast: estimates what the build will cost, before its second iteration.

use hopdb_formats::Result;
use hopdb_stages::forecast::{ForecastOptions, Outlook, forecast};

use super::link::last_level;
use crate::plan::extent::aim;
use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::request::{Extent, Strategy};
use crate::store::growth::{Growth, Totals};
use crate::store::state::State;
use crate::store::wave::Forecast;

impl StageTask for Forecast {
    type Outcome = Option<Outlook>;

    fn plan(_: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        Ok(state.growth().is_ok_and(Growth::awaits_forecast).then(|| vec![Forecast]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let shape = growth.shape_with(job.context.files, job.options, &Totals::default(), None)?;
        let options = ForecastOptions {
            compact: job.options.compact,
            last_level: last_level(job.options, growth).into(),
            first_entries: growth.entries(|_| true),
            has_labels: job.options.extent != Extent::Pivots(0),
        };
        forecast(growth.contents(job.context, &shape, Vec::new()), options)
    }

    fn absorb(&self, outlook: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let growth = ledger.state.growth_mut()?;
        growth.is_forecast = true;
        growth.limit.outlook = outlook;
        if growth.limit.outlook.is_none() {
            ledger.remarks.notices.push(
                "there is no forecast: the graph's paths have too many edges, or `memory` is under 5 bytes for each vertex of its core".into(),
            );
        }
        aim(ledger.state, ledger.record, ledger.options.extent)?;
        let asks_for_doubling =
            ledger.options.strategy == Strategy::Doubling || ledger.options.switch_after.is_some();
        if asks_for_doubling && ledger.state.growth()?.lacks_pivots() {
            let notice = "doubling needs all pivots, so a partial index is built by stepping";
            ledger.remarks.notices.push(notice.into());
        }
        Ok(())
    }
}
