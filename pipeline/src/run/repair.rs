//! Takes a build back to the last point from which a damaged run can be made again.

use crate::plan::task::Stage;
use crate::store::state::{Layer, State, files_of};

/// Drops `file`, and all that must be redone to make it. The wave that is left counts as closed,
/// unless it has tasks. Returns whether anything was dropped.
pub(crate) fn roll_back(state: &mut State, file: &str) -> bool {
    let is_in = |files: Vec<String>| files.iter().any(|name| name == file);
    if !is_in(files_of(state)) {
        // It was the failed task's own, so running that again is enough.
        return false;
    }
    let old = std::mem::take(state);
    let before_labels = State {
        stage: Stage::Rank,
        rows: old.rows.clone(),
        graph: old.graph.clone(),
        ranking: old.ranking.clone(),
        ..State::default()
    };
    *state = if is_in(files_of(&old.rows)) {
        State::start()
    } else if is_in(files_of(&(&old.dictionary, &old.graph))) {
        old.rows.map_or_else(State::start, |rows| State {
            stage: Stage::Read,
            rows: Some(rows),
            ..State::default()
        })
    } else if is_in(files_of(&old.ranking)) {
        State { stage: Stage::Simplify, ranking: None, ..before_labels }
    } else if let Some(iteration) =
        last_whole_iteration(&old, file).filter(|_| !is_in(files_of(&old.edges)))
    {
        let mut sides = old.sides;
        for side in &mut sides {
            side.layers.retain(|layer| *layer.iterations.end() <= iteration);
            (side.reverse_links, side.pieces, side.packed) = Default::default();
        }
        State {
            stage: Stage::Merge,
            iteration,
            sides,
            edges: old.edges,
            doubling: old.doubling && iteration == old.iteration,
            ..before_labels
        }
    } else {
        before_labels
    };
    true
}

/// The last iteration before `file` whose entries still stand apart, so that they can be `prev` again.
fn last_whole_iteration(state: &State, file: &str) -> Option<u32> {
    // The labels may have been deleted to make room for the index.
    state.layers().next()?;
    let Some(damaged) = state.layers().find(|layer| layer.run.has_file(file)) else {
        return Some(state.iteration).filter(|&iteration| iteration > 0);
    };
    let stands_apart = |iteration: u32, layer: &Layer| {
        !layer.iterations.contains(&iteration) || layer.iterations == (iteration..=iteration)
    };
    (1..*damaged.iterations.start())
        .rfind(|&iteration| state.layers().all(|layer| stands_apart(iteration, layer)))
}
