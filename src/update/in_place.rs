//! Makes a batch of changes by appending patches to the index.

use std::cell::{Cell, RefCell};

use hopdb_formats::disk::Disk;
use hopdb_formats::graph::Decimal;
use hopdb_formats::index::{Draft, IndexFile, IndexLock, Recipe, Summary, compact_if_due};
use hopdb_formats::{Bytes, Error, Length, Name, Rank};
use hopdb_pipeline::{Budget, Event, Progress};

use super::UpdateSummary;
use super::batch::Batch;
use crate::index::scaled_weight::ScaledWeight;
use crate::query::{Allowance, Engine, Halt, Mender};

/// About the nanoseconds of a rebuild: for any graph, for an edge, and for an entry.
const REBUILD_COST: u64 = 100_000_000;
const EDGE_COST: u64 = 1000;
const ENTRY_COST: u64 = 60;

/// It takes about so many times as long in a memory that cannot map the index.
const CRAMPED_FACTOR: u64 = 3;

/// Those of a change that touches no label, and about the queries that one which does makes.
const CHANGE_COST: u64 = 1000;
const QUERIES_A_CHANGE: u64 = 300;

/// A rebuild is due once the patches take this fraction of the built index, or there is a broken entry
/// for each so many vertices. A small index is not worth the bother.
const DUE_FRACTION: u64 = 3;
const VERTICES_A_BROKEN_ENTRY: u64 = 2;
const LEAST_DUE_BYTES: u64 = 64 << 10;

/// What an update may take before it turns to a rebuild.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub nanoseconds: u64,
    /// For each of: the removals in order, the patches that are not yet written, and one search.
    pub share: usize,
}

impl Limits {
    /// A third of the `memory` that `budget` leaves is the open index's.
    pub fn of(index: &IndexFile, budget: Budget, memory: usize) -> Result<Self, Error> {
        let Summary { vertices, edges, label_entries, .. } = *index.summary();
        let for_finding = index.bytes_for_changes();
        if for_finding > memory as u64 / 3 {
            let needed = budget.cap_for(Bytes(3 * for_finding)).0 >> 20;
            return Err(Error::Refused(format!(
                "updating {vertices} vertices needs `memory={needed}M`"
            )));
        }
        let costs = [edges.saturating_mul(EDGE_COST), label_entries.saturating_mul(ENTRY_COST)];
        let cost = costs.into_iter().fold(REBUILD_COST, u64::saturating_add);
        Ok(Limits {
            nanoseconds: cost.saturating_mul(if index.is_mapped() { 1 } else { CRAMPED_FACTOR }),
            share: (memory / 3 * 2 - for_finding as usize) / 4,
        })
    }
}

/// If it fails, the index is as it was, or else all of the batch is in it.
pub(super) fn apply(
    engine: &Engine,
    lock: &IndexLock,
    recipe: Recipe,
    batch: &mut Batch,
    limits: Limits,
    disk: &Disk,
    tell: &mut dyn FnMut(Event<'_>),
) -> Result<UpdateSummary, Halt> {
    let index = &engine.file;
    let all = batch.len();
    index.expect_pairs(all.saturating_mul(QUERIES_A_CHANGE));
    let done = Cell::new(0);
    let tell = RefCell::new(tell);
    let tick = &|| {
        let progress = Progress::of_update("update", Some(done.get() as f64 / all as f64));
        tell.borrow_mut()(Event::Progress(progress));
        disk.check_cancelled()
    };
    let allowance = Allowance { nanoseconds: limits.nanoseconds, memory: limits.share, tick };
    let mut mender = Mender::new(engine, Draft::new(lock, index, limits.share)?, allowance);
    let count_one = |mender: &mut Mender<'_>| {
        done.set(done.get() + 1);
        mender.effort.spend(CHANGE_COST)?;
        mender.effort.look_ahead(done.get(), all)
    };

    let mut summary = UpdateSummary { absent: batch.absent, ..UpdateSummary::default() };
    for ends in batch.removals.sorted(limits.share) {
        let was_there = mender.remove(ends?)?;
        *(if was_there { &mut summary.removed } else { &mut summary.absent }) += 1;
        count_one(&mut mender)?;
    }
    batch.additions.replay(|edge| {
        let [source, target] = edge.ends();
        let ends = [rank(index, &mut mender, source)?, rank(index, &mut mender, target)?];
        if source != target {
            let spare = (1u64 << recipe.spare_bits).saturating_sub(mender.draft.tally.added_length);
            summary.added += u64::from(mender.add(ends, length(edge.length, index, spare)?)?);
        }
        count_one(&mut mender)
    })?;

    let tally = mender.draft.tally;
    let live_bytes = mender.draft.commit()?;
    summary.is_rebuild_due = live_bytes > LEAST_DUE_BYTES
        && (live_bytes > index.built().bytes / DUE_FRACTION
            || tally.broken_entries > tally.vertices / VERTICES_A_BROKEN_ENTRY);
    if let Err(error) = compact_if_due(lock, index.built()) {
        let warning =
            format!("the changes are made, but the file keeps the room of earlier ones: {error}");
        tell.borrow_mut()(Event::Warning(&warning));
    }
    Ok(summary)
}

fn rank(index: &IndexFile, mender: &mut Mender<'_>, name: Name<'_>) -> Result<Rank, Error> {
    index.built_rank_of(name)?.map_or_else(|| mender.draft.find_or_add_vertex(name), Ok)
}

/// `weight` in the index's unit. It must be less than `spare`, or else a path might be too long.
fn length(weight: Decimal, index: &IndexFile, spare: Length) -> Result<Length, Halt> {
    let Summary { decimals, rounded, .. } = *index.summary();
    let length = match rounded {
        true => ScaledWeight::rounded(weight, decimals),
        false => ScaledWeight::new(weight, decimals).exact().filter(|_| !weight.rounded),
    };
    let length = length.filter(|&length| length < spare);
    length.ok_or(Halt::Outgrown("a weight needs another unit than the index has"))
}
