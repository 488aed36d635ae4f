//! Sort-by-pivot: gathers one band's share of `prev`.
//!
//! Generation never mixes pivots, so `prev` need not be sorted by pivot any finer than into bands.

use std::ops::{ControlFlow, Range};

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::{Group, LabelCursor, Labels};
use hopdb_formats::{Rank, Result};

use crate::Context;
use crate::iterate::inputs::{Iteration, StepEntries};
use crate::iterate::stripes::Stripes;
use crate::runtime::parallel::{MESSAGE_BYTES, OwnerPass};
use crate::runtime::rank_set::{RankSet, Slots};

/// The `prev` entries of one band, by owner, as groups.
pub(crate) struct PrevTable {
    /// The owners that have entries: for links of length 1, of 2, and so on. The last set serves
    /// all longer links.
    pub owners: Vec<Slots>,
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
    let bitmap_bytes = iteration.steps.len().max(1) * Slots::bytes(&all) + RankSet::bytes(pivots);
    // The rest is for the labels of at least a few pivots.
    let room = (memory - memory / 16).saturating_sub(bitmap_bytes).min(u32::MAX as usize);
    let mut table = PrevTable {
        owners: Vec::new(),
        first_owner: all.end,
        starts: Arena::with_capacity(room / 4 + 1)?,
        groups: Arena::with_capacity(room)?,
        active: RankSet::new(pivots.clone())?,
        bitmap_bytes,
    };
    let sources: Vec<_> = match iteration.level {
        Some(_) => iteration.steps.iter().map(|step| (&step.runs, Some(step))).collect(),
        None => vec![(&iteration.prev, None)],
    };
    for (runs, step) in sources {
        let mut owners = Slots::new(&all)?.after(table.starts.len());
        let mut fits = true;
        scan(context, runs, pivots, step, pivots.start..all.end, |batch| {
            fits =
                table.bytes() + batch.groups.len() + 4 * batch.starts.len() <= room + bitmap_bytes;
            if !fits {
                return ControlFlow::Break(());
            }
            table.append(&batch, &mut owners);
            ControlFlow::Continue(())
        })?;
        if !fits {
            return Ok(None);
        }
        table.owners.push(owners);
    }
    if iteration.level.is_some() && iteration.links.longest() > table.owners.len() as u64 {
        // Links that are longer than the level lead to nothing. Pages that are only read are free.
        table.owners.push(Slots::new(&all)?);
    }
    table.starts.push(table.groups.len() as u32);
    Ok(Some(table))
}

impl PrevTable {
    fn append(&mut self, batch: &GroupBatch, owners: &mut Slots) {
        self.active.insert_pivots(&batch.groups);
        let base = self.groups.len() as u32;
        for &(owner, start) in &batch.starts {
            self.first_owner = self.first_owner.min(owner);
            if owners.push(owner) {
                self.starts.push(base + start);
            }
        }
        self.groups.extend_from_slice(&batch.groups);
    }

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
        scan(context, entries, pivots, None, owners, |part| {
            active.insert_pivots(&part.groups);
            ControlFlow::Continue(())
        })?;
    }
    Ok(active)
}

/// The vertices that a link of one length leads to.
struct FarEnds {
    length: u8,
    seeds: LabelCursor,
    last_found: Option<Rank>,
}

impl FarEnds {
    fn open(length: u8, seeds: &Labels, first: Rank) -> Result<Self> {
        Ok(FarEnds { length, seeds: seeds.cursor(first)?, last_found: None })
    }

    /// The vertices that are asked about must not fall.
    fn contains(&mut self, vertex: Rank) -> Result<bool> {
        self.seeds.read_groups(vertex, |group, _| {
            if matches!(group, Group::Level(seed) if seed.distance == self.length) {
                self.last_found = Some(vertex);
            }
            true
        })?;
        Ok(self.last_found == Some(vertex))
    }
}

/// Some owners' groups. An owner's may go on in the next part.
#[derive(Default)]
struct GroupBatch {
    starts: Vec<(Rank, u32)>,
    groups: Vec<u8>,
}

/// Passes the entries whose pivots are in `pivots` to `sink`, by owner. With a `step`, only
/// those that it extends.
fn scan(
    context: &Context<'_>,
    entries: &Labels,
    pivots: &Range<Rank>,
    step: Option<&StepEntries>,
    owners: Range<Rank>,
    mut sink: impl FnMut(GroupBatch) -> ControlFlow<()>,
) -> Result<()> {
    let entries = entries.with_pivots(pivots);
    let distance = step.map(|step| step.distance);
    let far_ends = step.and_then(|step| step.far_ends.as_ref());
    let whole = entries.all_within(pivots);
    OwnerPass::new(context, owners, &[&entries]).run(
        |owner| {
            let far_ends = far_ends.map(|(length, seeds)| FarEnds::open(*length, seeds, owner));
            Ok((entries.cursor(owner)?, far_ends.transpose()?))
        },
        |(cursor, far_ends), mut owners, emit| {
            let mut part = GroupBatch::default();
            while let Some(owner) = cursor.next_owner(&owners)? {
                if let Some(far_ends) = far_ends
                    && !far_ends.contains(owner)?
                {
                    owners.start = owner + 1;
                    continue;
                }
                let start = part.groups.len();
                let room = MESSAGE_BYTES.saturating_sub(8 * part.starts.len());
                let done = cursor.read_groups(owner, |group, bytes| {
                    match group {
                        Group::Level(level) if distance.is_some_and(|it| it != level.distance) => {}
                        _ if whole => part.groups.extend_from_slice(bytes),
                        _ => group.write_part(pivots, &mut part.groups),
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
