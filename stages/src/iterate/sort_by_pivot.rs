//! Sort-by-pivot: gathers one band's share of `prev`.
//!
//! Generation never mixes pivots, so `prev` need not be sorted by pivot any finer than into bands.

use std::ops::{ControlFlow, Range};

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::Labels;
use hopdb_formats::{Rank, Result};

use crate::Context;
use crate::iterate::inputs::Iteration;
use crate::iterate::stripes::Stripes;
use crate::runtime::parallel::{MESSAGE_BYTES, OwnerPass};
use crate::runtime::rank_set::{RankSet, Slots};

/// The `prev` entries of one band, by owner, as groups.
pub(crate) struct PrevTable {
    /// The owners that have entries.
    pub owners: Slots,
    /// The first of them.
    pub first_owner: Rank,
    /// Where each slot's groups start, and then the end.
    pub starts: Arena<u32>,
    pub groups: Arena<u8>,
    /// The pivots that have entries.
    pub active: RankSet,
    bitmap_bytes: usize,
}

/// Runs the stage, unless the table takes more than `memory`.
pub(crate) fn sort_by_pivot(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: &Range<Rank>,
    memory: usize,
) -> Result<Option<PrevTable>> {
    let all = 0..iteration.labeling.vertices;
    // The rest is for the labels of at least a few pivots.
    let room = (memory - memory / 16).saturating_sub(Slots::bytes(&all) + RankSet::bytes(pivots));
    let room = room.min(u32::MAX as usize);
    let mut table = PrevTable {
        owners: Slots::new(&all)?,
        first_owner: all.end,
        starts: Arena::with_capacity(all.len().min(room / 4) + 1)?,
        groups: Arena::with_capacity(room)?,
        active: RankSet::new(pivots.clone())?,
        bitmap_bytes: Slots::bytes(&all) + RankSet::bytes(pivots),
    };
    let mut fits = true;
    scan(context, &iteration.prev, pivots, pivots.start..all.end, |part| {
        fits =
            table.groups.len() + table.starts.bytes() + part.groups.len() + 4 * part.starts.len()
                <= room;
        if !fits {
            return ControlFlow::Break(());
        }
        table.active.insert_pivots(&part.groups);
        let base = table.groups.len() as u32;
        for &(owner, start) in &part.starts {
            table.first_owner = table.first_owner.min(owner);
            if table.owners.push(owner) {
                table.starts.push(base + start);
            }
        }
        table.groups.extend_from_slice(&part.groups);
        ControlFlow::Continue(())
    })?;
    table.starts.push(table.groups.len() as u32);
    Ok(fits.then_some(table))
}

impl PrevTable {
    pub fn bytes(&self) -> usize {
        self.bitmap_bytes + self.starts.bytes() + self.groups.bytes()
    }
}

/// The pivots in `pivots` that `owners` have among `entries`.
pub(crate) fn active_pivots(
    context: &Context<'_>,
    entries: &Labels,
    pivots: &Range<Rank>,
    owners: &Stripes,
) -> Result<RankSet> {
    let mut active = RankSet::new(pivots.clone())?;
    for (_, owners) in owners.below(pivots) {
        scan(context, entries, pivots, owners, |part| {
            active.insert_pivots(&part.groups);
            ControlFlow::Continue(())
        })?;
    }
    Ok(active)
}

/// Some owners' groups. An owner's may go on in the next part.
#[derive(Default)]
struct GroupBatch {
    starts: Vec<(Rank, u32)>,
    groups: Vec<u8>,
}

/// Passes the entries whose pivots are in `pivots` to `sink`, by owner.
fn scan(
    context: &Context<'_>,
    entries: &Labels,
    pivots: &Range<Rank>,
    owners: Range<Rank>,
    mut sink: impl FnMut(GroupBatch) -> ControlFlow<()>,
) -> Result<()> {
    let entries = entries.with_pivots(pivots);
    let whole = entries.all_within(pivots);
    OwnerPass::new(context, owners, &[&entries]).run(
        |owner| entries.cursor(owner),
        |cursor, mut owners, emit| {
            let mut part = GroupBatch::default();
            while let Some(owner) = cursor.next_owner(&owners)? {
                let start = part.groups.len();
                let room = MESSAGE_BYTES.saturating_sub(8 * part.starts.len());
                let done = cursor.read_groups(owner, |group, bytes| {
                    if whole {
                        part.groups.extend_from_slice(bytes);
                    } else {
                        group.write_part(pivots, &mut part.groups);
                    }
                    part.groups.len() < room
                })?;
                if part.groups.len() > start {
                    part.starts.push((owner, start as u32));
                }
                if done {
                    owners.start = owner + 1;
                } else {
                    emit(std::mem::take(&mut part))?;
                }
            }
            emit(part)
        },
        |part| Ok(sink(part)),
    )
}
