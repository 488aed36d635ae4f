//! Merge: joins runs, when an iteration would have to open too many.

use std::ops::Range;

use hopdb_formats::Result;
use hopdb_formats::labels::LabelRun;
use hopdb_stages::iterate::merge::merge;

use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::store::layers::{Layer, SideState};
use crate::store::state::State;
use crate::store::wave::Merge;

impl StageTask for Merge {
    type Outcome = LabelRun;

    const IS_SHARED: bool = true;

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth_mut() else { return Ok(None) };
        let mut tasks = Vec::new();
        for &side in growth.graph.sides() {
            let all = &growth.side(side).layers;
            // `prev` stays apart from the older entries.
            let first_prev = all.partition_point(|layer| !growth.is_prev(layer));
            for crowd in [0..first_prev, first_prev..all.len()] {
                let Some(layers) = cheapest_merge(all, crowd, planner.tuning.most_runs) else {
                    continue;
                };
                let inputs = growth.open_layers(planner.context.files, side, layers.clone())?;
                for owners in planner.shares(growth.vertices()).by_bytes(&inputs) {
                    tasks.push(Merge { side, layers: layers.clone(), owners });
                }
            }
        }
        Ok((!tasks.is_empty()).then_some(tasks))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let inputs =
            job.state.growth()?.open_layers(job.context.files, self.side, self.layers.clone())?;
        merge(job.context, &inputs, self.owners.clone())
    }

    fn absorb(&self, run: Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let side = ledger.state.growth_mut()?.side_mut(self.side);
        side.add_pieces(self.layers.clone(), 0, self.owners.start, vec![run]);
        Ok(())
    }

    fn close(ledger: &mut Ledger<'_>) -> Result<()> {
        ledger.state.growth_mut()?.sides.iter_mut().for_each(SideState::finish_merges);
        Ok(())
    }
}

/// A merge reads at most this many runs.
const MERGE_FAN_IN: usize = 48;

/// Each run costs every band a cursor and a file. If `crowd` has more than `most_runs`, this gives
/// the neighbours in it that are smallest together.
fn cheapest_merge(all: &[Layer], crowd: Range<usize>, most_runs: usize) -> Option<Range<usize>> {
    if crowd.len() <= most_runs {
        return None;
    }
    let width = (crowd.len() - most_runs / 2).clamp(2, MERGE_FAN_IN);
    let bytes = |layers: &Range<usize>| {
        all[layers.clone()].iter().map(|layer| layer.run.bytes()).sum::<u64>()
    };
    (crowd.start..=crowd.end - width).map(|first| first..first + width).min_by_key(bytes)
}
