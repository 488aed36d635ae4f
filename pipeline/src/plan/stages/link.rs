//! Link: decides whether an iteration doubles, and if so makes the links of rules 1 and 4.

use hopdb_formats::labels::{LabelRun, MAX_LEVEL};
use hopdb_formats::{Result, Side};
use hopdb_stages::iterate::generate::reverse_links;

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::request::{Options, Strategy};
use crate::store::growth::Growth;
use crate::store::state::State;
use crate::store::wave::Link;

impl StageTask for Link {
    type Outcome = LabelRun;

    const IS_SHARED: bool = true;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth_mut() else { return Ok(None) };
        if !growth.is_growing() {
            return Ok(None);
        }
        growth.doubling = !growth.has_links_to_try() && should_double(planner.options, growth);
        let is_unlinked =
            |side: &Side| growth.doubling && growth.side(*side).reverse_links.is_none();
        let sides = growth.graph.sides().iter().copied().filter(is_unlinked);
        let tasks: Vec<_> = sides.map(|side| Link { side }).collect();
        Ok((!tasks.is_empty()).then_some(tasks))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let growth = job.state.growth()?;
        let files = job.context.files;
        let prev = growth.open(files, self.side, |layer| growth.is_prev(layer))?;
        let opposite = growth.open(files, self.side.opposite(growth.graph.directed), |_| true)?;
        reverse_links(job.context, &prev, &opposite, growth.vertices())
    }

    fn absorb(&self, run: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.growth_mut()?.side_mut(self.side).reverse_links = Some(run);
        Ok(())
    }
}

/// The paper's hybrid steps for this many iterations.
const STEPPING_ITERATIONS: u32 = 10;

/// The longest distance whose entries are likely to be grown by distance.
pub(super) fn last_level(options: &Options, growth: &Growth) -> u32 {
    match (growth.edges.longest_step, options.strategy, options.switch_after) {
        (None, ..) => 0,
        (_, Strategy::Doubling, _) => 1,
        (_, Strategy::Hybrid, Some(switch_after)) => switch_after,
        _ => MAX_LEVEL as u32,
    }
}

fn should_double(options: &Options, growth: &Growth) -> bool {
    match (options.strategy, options.switch_after) {
        // Doubling extends entries along those of all the lower pivots.
        _ if growth.lacks_pivots() => false,
        (Strategy::Stepping, _) => false,
        (Strategy::Doubling, _) => true,
        (Strategy::Hybrid, Some(switch_after)) => growth.iteration >= switch_after,
        (Strategy::Hybrid, None) => {
            // By distance, the iterations go on for the longest link after the last entry is found.
            let lag = 2 * (growth.edges.longest_step.unwrap_or(1) - 1);
            growth.iteration >= STEPPING_ITERATIONS + lag
                && (growth.doubling || doubling_is_cheap(growth))
        }
    }
}

/// Doubling joins each entry of `prev` with a whole label, where stepping joins it with a few edges.
/// That pays once few vertices have `prev` entries, and costs little on a small graph.
fn doubling_is_cheap(growth: &Growth) -> bool {
    let all = growth.entries(|_| true) as f64;
    let prev = growth.entries(|layer| growth.is_prev(layer)) as f64;
    let labels = f64::from(growth.vertices()) * growth.sides.len() as f64;
    prev * all / labels <= (all / 4.0).max(1e7)
}
