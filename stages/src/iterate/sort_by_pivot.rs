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

/// The `prev` entries of one band, or a part of them, by owner, as groups.
pub(crate) struct PrevTable {
    /// The owners that have entries: for links of length 1, of 2, and so on. The last set serves
    /// all longer links.
    pub owners: Vec<Slots>,
    /// The first of them.
    pub first_owner: Rank,
    /// Where each slot's groups start, and then the end.
    pub starts: Arena<u32>,
    pub groups: Arena<u8>,
    /// The pivots that have entries, here or in an earlier part.
    pub active: RankSet,
    /// The entries, here or in an earlier part.
    pub entries: u64,
    /// What has been written of the sets of owners. Pages that are only read are free.
    owners_bytes: usize,
    last_owner: Rank,
}

/// The ranks on one page of a set of owners.
const PAGE_RANKS: Rank = 16_384;

/// Runs the stage. Whenever the table would take more than `memory`, it is passed to `overflow` and
/// begun again. The last table is returned.
pub(crate) fn sort_by_pivot(
    context: &Context<'_>,
    iteration: &Iteration,
    pivots: &Range<Rank>,
    memory: usize,
    mut overflow: impl FnMut(&PrevTable) -> Result<()>,
) -> Result<PrevTable> {
    let vertices = iteration.labeling.vertices;
    let sources: Vec<_> = match iteration.level {
        Some(_) => iteration.steps.iter().map(|step| (&step.runs, Some(step))).collect(),
        None => vec![(&iteration.prev, None)],
    };
    // Links that are longer than the level lead to nothing.
    let has_idle_links =
        iteration.level.is_some() && iteration.links.longest() > sources.len() as u64;
    let sets = sources.len() + usize::from(has_idle_links);
    let room = memory.min(i32::MAX as usize);
    let empty = |active, entries| PrevTable::new(vertices, sets, room, active, entries);
    let mut table = empty(RankSet::new(pivots.clone())?, 0)?;
    for (set, (runs, step)) in sources.into_iter().enumerate() {
        table.owners[set].follow(table.starts.len());
        scan(context, runs, pivots, step, pivots.start..vertices, |batch| {
            if table.bytes() + batch.bytes() > room && !table.groups.is_empty() {
                table.starts.push(table.groups.len() as u32);
                overflow(&table)?;
                context.meter.set(table.last_owner as f32 / vertices as f32);
                let active = std::mem::replace(&mut table.active, RankSet::new(0..0)?);
                table = empty(active, table.entries)?;
            }
            table.append(&batch, set);
            Ok(())
        })?;
    }
    table.starts.push(table.groups.len() as u32);
    Ok(table)
}

impl PrevTable {
    /// It takes `room` bytes, or else one batch.
    fn new(
        vertices: Rank,
        sets: usize,
        room: usize,
        active: RankSet,
        entries: u64,
    ) -> Result<Self> {
        let capacity = room + 2 * MESSAGE_BYTES;
        Ok(PrevTable {
            owners: (0..sets).map(|_| Slots::new(&(0..vertices))).collect::<Result<_>>()?,
            first_owner: vertices,
            starts: Arena::with_capacity(capacity / 4)?,
            groups: Arena::with_capacity(capacity)?,
            active,
            entries,
            owners_bytes: 0,
            last_owner: 0,
        })
    }

    fn append(&mut self, batch: &GroupBatch, set: usize) {
        self.entries += self.active.insert_pivots(&batch.groups);
        let base = self.groups.len() as u32;
        for &(owner, start) in &batch.starts {
            self.first_owner = self.first_owner.min(owner);
            if self.owners[set].push(owner) {
                self.starts.push(base + start);
            }
            let gap = owner.wrapping_sub(std::mem::replace(&mut self.last_owner, owner));
            self.owners_bytes += gap.min(PAGE_RANKS).div_ceil(4) as usize;
        }
        self.groups.extend_from_slice(&batch.groups);
    }

    pub fn bytes(&self) -> usize {
        RankSet::bytes(self.active.range())
            + self.owners_bytes
            + self.starts.bytes()
            + self.groups.bytes()
    }

    /// Frees all but the active pivots.
    pub fn into_active(self) -> RankSet {
        self.active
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
            Ok(())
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

impl GroupBatch {
    fn bytes(&self) -> usize {
        self.groups.len() + 4 * self.starts.len()
    }
}

/// Passes the entries whose pivots are in `pivots` to `sink`, by owner. With a `step`, only
/// those that it extends.
fn scan(
    context: &Context<'_>,
    entries: &Labels,
    pivots: &Range<Rank>,
    step: Option<&StepEntries>,
    owners: Range<Rank>,
    mut sink: impl FnMut(GroupBatch) -> Result<()>,
) -> Result<()> {
    let entries = entries.with_pivots(pivots);
    let distance = step.map(|step| step.distance);
    let far_ends = step.and_then(|step| step.far_ends.as_ref());
    let whole = entries.all_within(pivots);
    let batch_bytes = MESSAGE_BYTES.min(16 * context.limits.piece_entries);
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
                let room = batch_bytes.saturating_sub(8 * part.starts.len());
                let done = cursor.read_groups(owner, |group, bytes| {
                    match group {
                        Group::Level(level) if distance.is_some_and(|it| it != level.distance) => {}
                        Group::Level(level) if distance.is_some() && level.is_long() => {
                            level.write_dense_part(pivots, &mut part.groups);
                        }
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
        |part| sink(part).map(ControlFlow::Continue),
    )
}
