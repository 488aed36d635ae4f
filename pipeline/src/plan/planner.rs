//! Closes a finished wave, and plans the next.
//!
//! ```text
//! read > name > simplify > rank > emit edges > [ merge* > link? > grow ]* > sweep? > pack? > assemble
//! ```

use std::ops::Range;

use hopdb_formats::Result;
use hopdb_formats::labels::Histogram;
use hopdb_stages::Context;
use hopdb_stages::prepare::simplify::Graph;

use crate::plan::shares::Shares;
use crate::plan::task::{Stage, Task};
use crate::store::state::{Layer, SideState, State, Totals, need};
use crate::{Options, Strategy, Tuning};

/// The paper's hybrid steps for this many iterations.
const STEPPING_ITERATIONS: u32 = 10;

/// A merge reads at most this many runs.
const MERGE_FAN_IN: usize = 48;

/// Folds the finished wave's results into the state, and drops what is no longer needed.
/// `keeps_rows` is for an input that cannot be read again.
pub(crate) fn close_wave(state: &mut State, keeps_rows: bool) {
    match state.stage {
        Stage::Simplify => {
            state.dictionary = None;
            state.rows = state.rows.take().filter(|_| keeps_rows);
        }
        Stage::EmitEdges | Stage::Grow => {
            let settled = state.finds_only_canonical_entries();
            state.iteration += 1;
            add_survivors(state, state.iteration, settled);
        }
        Stage::Sweep => {
            state.sides.iter_mut().for_each(|side| side.layers.retain(|layer| layer.settled));
            add_survivors(state, 0, true);
        }
        Stage::Merge => state.sides.iter_mut().for_each(SideState::finish_merges),
        Stage::Pack => state.sides.iter_mut().for_each(|side| side.layers.clear()),
        _ => {}
    }
}

pub(crate) struct Planner<'a> {
    pub context: &'a Context<'a>,
    pub options: &'a Options,
    pub tuning: &'a Tuning,
    /// How many tasks a cluster can run at once.
    pub workers: Option<usize>,
}

impl Planner<'_> {
    /// Plans the wave that follows a closed one. It may be empty.
    pub fn open_wave(&self, state: &mut State) -> Result<()> {
        (state.stage, state.pending) = match state.stage {
            Stage::Read => (Stage::Name, vec![Task::Name]),
            Stage::Name => (Stage::Simplify, vec![Task::Simplify]),
            Stage::Simplify => (Stage::Rank, vec![Task::Rank]),
            Stage::Rank => {
                state.doubling = self.options.strategy == Strategy::Doubling;
                (Stage::EmitEdges, vec![Task::EmitEdges])
            }
            Stage::Link => (Stage::Grow, self.grow(state)?),
            Stage::EmitEdges | Stage::Merge | Stage::Grow | Stage::Sweep => {
                self.between_iterations(state)?
            }
            Stage::Pack => (Stage::Assemble, vec![Task::Assemble]),
            Stage::Assemble | Stage::Done => (Stage::Done, Vec::new()),
        };
        state.planned = state.pending.len();
        Ok(())
    }

    fn between_iterations(&self, state: &mut State) -> Result<(Stage, Vec<Task>)> {
        let sides = need(&state.graph)?.sides();
        let merges = self.merge(state)?;
        if !merges.is_empty() {
            return Ok((Stage::Merge, merges));
        }
        if state.layers().any(|layer| state.is_prev(layer)) {
            state.doubling = self.should_double(state)?;
            return Ok(match state.doubling {
                true => (Stage::Link, sides.iter().map(|&side| Task::Link { side }).collect()),
                false => (Stage::Grow, self.grow(state)?),
            });
        }
        if state.layers().any(|layer| !layer.settled) {
            return Ok((Stage::Sweep, self.sweep(state)?));
        }
        let packing = self.pack(state)?;
        // A side that is one task is packed on its way into the index, which saves writing it twice.
        if packing.len() == sides.len() && self.options.roots == 0 {
            return Ok((Stage::Assemble, vec![Task::Assemble]));
        }
        Ok((Stage::Pack, packing))
    }

    fn should_double(&self, state: &State) -> Result<bool> {
        Ok(match (self.options.strategy, self.options.switch_after) {
            (Strategy::Stepping, _) => false,
            (Strategy::Doubling, _) => true,
            (Strategy::Hybrid, Some(last_step)) => state.iteration >= last_step,
            (Strategy::Hybrid, None) => {
                state.iteration >= STEPPING_ITERATIONS
                    && (state.doubling || doubling_is_cheap(state)?)
            }
        })
    }

    fn grow(&self, state: &State) -> Result<Vec<Task>> {
        let (graph, mut tasks) = (need(&state.graph)?, Vec::new());
        for &side in graph.sides() {
            let iteration =
                state.next_iteration(self.context.files, side, (0..graph.vertices).into())?;
            let bands = iteration.bands(self.context, 0..graph.vertices);
            let (scanned, work) =
                (iteration.links.and(&iteration.labeling.own), iteration.prev.bytes() * 8);
            let owners = self.shares(graph).of_each_band(&scanned, work, bands.len());
            for band in bands {
                tasks.extend(owners.iter().cloned().map(|owners| Task::Grow {
                    side,
                    pivots: band.pivots.clone(),
                    owners,
                }));
            }
        }
        Ok(tasks)
    }

    fn sweep(&self, state: &State) -> Result<Vec<Task>> {
        let (graph, mut tasks) = (need(&state.graph)?, Vec::new());
        for &side in graph.sides() {
            let unsettled = state.open(self.context.files, side, |layer| !layer.settled)?;
            let bands = state
                .labeling(self.context.files, side, (0..graph.vertices).into())?
                .sweep_bands(self.context, &unsettled);
            let owners =
                self.shares(graph).of_each_band(&unsettled, unsettled.bytes(), bands.len());
            for pivots in bands {
                tasks.extend(owners.iter().cloned().map(|owners| Task::Sweep {
                    side,
                    pivots: pivots.clone(),
                    owners,
                }));
            }
        }
        Ok(tasks)
    }

    fn pack(&self, state: &mut State) -> Result<Vec<Task>> {
        let (graph, mut all, mut tasks) = (need(&state.graph)?, Histogram::default(), Vec::new());
        for &side in graph.sides() {
            let labels = state.open(self.context.files, side, |_| true)?;
            let histogram = labels.histogram();
            all.add(&histogram);
            let parts = histogram.entries().div_ceil(self.tuning.pack_entries) as usize;
            let owners = self.shares(graph).by_entries(&labels, parts);
            tasks.extend(owners.into_iter().map(|owners| Task::Pack { side, owners }));
        }
        state.totals = Some(Totals {
            longest_entry: state.layers().map(|layer| layer.run.longest).max().unwrap_or(0),
            top_pivot_entries: std::array::from_fn(|word| all.by_pivot[word]),
        });
        Ok(tasks)
    }

    /// Each run costs every band a cursor and a file. Past their limit, the neighbours that are
    /// smallest together become one. `prev` stays apart from the older entries.
    fn merge(&self, state: &State) -> Result<Vec<Task>> {
        let (graph, mut tasks) = (need(&state.graph)?, Vec::new());
        for &side in graph.sides() {
            let all = &state.sides[side as usize].layers;
            let first_prev = all.partition_point(|layer| !state.is_prev(layer));
            for crowd in [0..first_prev, first_prev..all.len()]
                .into_iter()
                .filter(|layers| layers.len() > self.tuning.most_runs)
            {
                let width = (crowd.len() - self.tuning.most_runs / 2).clamp(2, MERGE_FAN_IN);
                let bytes = |layers: &Range<usize>| {
                    all[layers.clone()].iter().map(|layer| layer.run.bytes()).sum::<u64>()
                };
                let windows = (crowd.start..=crowd.end - width).map(|first| first..first + width);
                let Some(layers) = windows.min_by_key(bytes) else { continue };
                let inputs = state.open_layers(self.context.files, side, layers.clone())?;
                let owners = self.shares(graph).by_bytes(&inputs);
                tasks.extend(owners.into_iter().map(|owners| Task::Merge {
                    side,
                    layers: layers.clone(),
                    owners,
                }));
            }
        }
        Ok(tasks)
    }

    fn shares(&self, graph: &Graph) -> Shares {
        Shares {
            workers: self.workers,
            vertices: graph.vertices,
            least_bytes: 4 * self.tuning.block_bytes as u64,
        }
    }
}

/// Makes layers of the wave's survivors. They are marked as found from iteration `first` on.
fn add_survivors(state: &mut State, first: u32, settled: bool) {
    for side in &mut state.sides {
        side.reverse_links = None;
        let runs = side.take_runs().into_iter();
        side.layers.extend(runs.map(|(_, run)| Layer {
            run,
            iterations: first..=state.iteration,
            settled,
        }));
    }
}

/// Doubling joins each entry of `prev` with a whole label, where stepping joins it with a few edges.
/// That pays once few vertices have `prev` entries, and costs little on a small graph.
fn doubling_is_cheap(state: &State) -> Result<bool> {
    let entries = |prev_only: bool| {
        state
            .layers()
            .filter(|layer| !prev_only || state.is_prev(layer))
            .map(|layer| layer.run.entries as f64)
            .sum::<f64>()
    };
    let labels = f64::from(need(&state.graph)?.vertices) * state.sides.len() as f64;
    let candidates = entries(true) * entries(false) / labels;
    Ok(candidates <= (entries(false) / 4.0).max(1e7))
}
