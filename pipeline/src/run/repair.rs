//! Takes a build back to the last point from which a damaged run can be made again.

use crate::store::growth::Growth;
use crate::store::layers::Layer;
use crate::store::live_runs::HasRuns;
use crate::store::state::{Phase, State};

/// Drops `file`, and all that must be redone to make it. Returns whether anything was dropped.
pub(crate) fn roll_back(state: &mut State, file: &str) -> bool {
    if !state.has_file(file) {
        // It was the failed task's own, so running that again is enough.
        return false;
    }
    if state.spare_rows.has_file(file) {
        *state = State::default();
    }
    while state.has_file(file) {
        state.phase = match state.take_phase() {
            Phase::Start | Phase::Read { .. } | Phase::Done { .. } => Phase::Start,
            Phase::Named { rows, .. } => Phase::Read { rows },
            Phase::Simplified { graph, reduction: Some(_) } => {
                Phase::Simplified { graph, reduction: None }
            }
            Phase::Simplified { .. } => {
                state.spare_rows.take().map_or(Phase::Start, |rows| Phase::Read { rows })
            }
            Phase::Ranked { graph, reduction, .. } => Phase::Simplified { graph, reduction },
            Phase::Labeling(growth) => before_damage(growth, file),
        };
    }
    true
}

/// The last iteration that `file` has no part in, or else the phase before the iterations.
fn before_damage(mut growth: Box<Growth>, file: &str) -> Phase {
    let Some(iteration) = last_whole_iteration(&growth, file) else {
        // The reduction was dropped when the edges were emitted.
        return Phase::Simplified { graph: growth.graph, reduction: None };
    };
    for side in &mut growth.sides {
        side.keep_only_layers();
        side.layers.retain(|layer| *layer.iterations.end() <= iteration);
    }
    growth.doubling &= iteration == growth.iteration;
    growth.iteration = iteration;
    growth.last_level = growth.last_level.min(iteration);
    growth.totals = None;
    Phase::Labeling(growth)
}

/// The last iteration before `file` whose entries still stand apart, so that they can be `prev` again.
fn last_whole_iteration(growth: &Growth, file: &str) -> Option<u32> {
    // The labels may have been deleted to make room for the index.
    if growth.layers().next().is_none() || !growth.sides.has_file(file) {
        return None;
    }
    let Some(damaged) = growth.layers().find(|layer| layer.has_file(file)) else {
        return Some(growth.iteration);
    };
    let stands_apart = |iteration: u32, layer: &Layer| {
        !layer.iterations.contains(&iteration) || layer.iterations == (iteration..=iteration)
    };
    (1..*damaged.iterations.start())
        .rfind(|&iteration| growth.layers().all(|layer| stands_apart(iteration, layer)))
}
