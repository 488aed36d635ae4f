//! The labels of a band's pivots, laid out for testing one candidate after another.

use std::ops::{ControlFlow, Range};

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::TOP;
use hopdb_formats::{Rank, Result};

use super::bitsets::{self, Bitsets};
use super::lanes::{HEAD, LaneBatch, LanePiece, Lanes, NARROW_LANES, WIDE_LANES};
use super::owner_label::{OwnerLabel, OwnerTable};
use crate::Context;
use crate::iterate::candidates::BLOCKS;
use crate::iterate::dedupe::Distinct;
use crate::iterate::distance::Distance;
use crate::iterate::inputs::Labeling;
use crate::runtime::fork::map;
use crate::runtime::parallel::{MESSAGE_BYTES, OwnerPass};
use crate::runtime::rank_set::Slots;
use crate::runtime::simd::{prefetch, retain};

/// How many candidates ahead the cache is asked for a pivot's head, and for the rest of its label.
const HEADS_AHEAD: usize = 12;
const TAILS_AHEAD: usize = 6;

/// Where loading goes on: after so many pieces of a pivot's label.
#[derive(Clone, Copy)]
pub(super) struct LabelPiece {
    pub pivot: Rank,
    pub pieces: usize,
}

pub(super) struct PivotLabels<D> {
    /// The pivots whose candidates these labels can test.
    pub pivots: Range<Rank>,
    /// The bitset rows of the first blocks of them.
    rows: Vec<Bitsets>,
    slots: Slots,
    heads: Arena<[D; HEAD]>,
    /// Where each slot starts in `narrow` and in `wide`, and then the ends.
    starts: Arena<[u32; 2]>,
    narrow: Arena<Lanes<u16, D, NARROW_LANES>>,
    wide: Arena<Lanes<Rank, D, WIDE_LANES>>,
}

impl<D: Distance> PivotLabels<D> {
    /// What a pivot costs whatever its label: its head, and its starts.
    const FIXED_BYTES: usize = size_of::<[D; HEAD]>() + size_of::<[u32; 2]>();

    /// About the memory that one pivot takes whose label has `entries` entries.
    pub fn estimate(entries: f64) -> f64 {
        let lanes = (0.85 * entries + NARROW_LANES as f64 / 2.0) * (2 + size_of::<D>()) as f64;
        Self::FIXED_BYTES as f64 + lanes
    }

    /// Loads the labels of the active pivots from `start` on, as many as fit. If even the first does
    /// not, it loads a part of it and returns where the rest begins.
    pub fn load(
        context: &Context<'_>,
        labeling: &Labeling,
        candidates: Distinct<'_>,
        start: LabelPiece,
    ) -> Result<(Self, Option<LabelPiece>)> {
        let Distinct { generated, criteria } = candidates;
        let active = generated.active;
        let pivots =
            start.pivot..if start.pieces > 0 { start.pivot + 1 } else { active.range().end };
        let (blocks, rows_bytes) = criteria.rows(context, &pivots, generated.memory / 4 * 3);
        let room = generated.memory.saturating_sub(Slots::bytes(&pivots) + rows_bytes).min(1 << 35);
        let mut labels = Self::with_room(
            pivots.clone(),
            room + OwnerLabel::<D>::bytes(context.limits.piece_entries),
        )?;
        let mut held = 0;
        let mut pieces_seen = 0;
        let mut rest = None;

        let stored = labeling.opposite.with_pivots(&(0..active.range().end));
        OwnerPass::new(context, pivots, &[&stored]).run(
            |pivot| Ok((stored.cursor(pivot)?, OwnerLabel::new(context.limits.piece_entries))),
            |(cursor, label), mut pivots, emit| {
                let mut part = LaneBatch::default();
                while let Some(pivot) = active.first_in(&pivots) {
                    pivots.start = pivot + Rank::from(label.read_piece(cursor, pivot)?);
                    part.push(pivot, label.entries());
                    if part.bytes() >= MESSAGE_BYTES {
                        emit(std::mem::take(&mut part))?;
                    }
                }
                emit(part)
            },
            |part| {
                let mut narrow = &part.narrow[..];
                let mut wide = &part.wide[..];
                for piece in &part.pieces {
                    let lanes = (narrow.split_off(..piece.narrow), wide.split_off(..piece.wide));
                    let narrow = lanes.0.unwrap_or_default();
                    let wide = lanes.1.unwrap_or_default();
                    pieces_seen += 1;
                    if pieces_seen <= start.pieces {
                        continue;
                    }
                    held += Self::FIXED_BYTES + size_of_val(narrow) + size_of_val(wide);
                    if held > room && !labels.heads.is_empty() {
                        labels.pivots.end = piece.pivot.max(start.pivot + 1);
                        rest = (piece.pivot == start.pivot)
                            .then_some(LabelPiece { pieces: pieces_seen - 1, ..start });
                        return Ok(ControlFlow::Break(()));
                    }
                    labels.push(piece, narrow, wide);
                }
                Ok(ControlFlow::Continue(()))
            },
        )?;
        labels.starts.push([labels.narrow.len() as u32, labels.wide.len() as u32]);
        if let Some(level) = criteria.level {
            let blocks: Vec<_> = bitsets::blocks(&labels.pivots, BLOCKS).take(blocks).collect();
            labels.rows = map(context, &blocks, |pivots| labels.make_rows(level, pivots.clone()))?;
        }
        Ok((labels, rest))
    }

    fn with_room(pivots: Range<Rank>, bytes: usize) -> Result<Self> {
        let slots = pivots.len().min(bytes / size_of::<[D; HEAD]>()) + 1;
        Ok(PivotLabels {
            rows: Vec::new(),
            slots: Slots::new(&pivots)?,
            heads: Arena::with_capacity(slots)?,
            starts: Arena::with_capacity(slots + 1)?,
            narrow: Arena::with_capacity(bytes / size_of::<Lanes<u16, D, NARROW_LANES>>())?,
            wide: Arena::with_capacity(bytes / size_of::<Lanes<Rank, D, WIDE_LANES>>())?,
            pivots,
        })
    }

    fn push(
        &mut self,
        piece: &LanePiece<D>,
        narrow: &[Lanes<u16, D, NARROW_LANES>],
        wide: &[Lanes<Rank, D, WIDE_LANES>],
    ) {
        if self.slots.push(piece.pivot) {
            self.heads.push(piece.head);
            self.starts.push([self.narrow.len() as u32, self.wide.len() as u32]);
        } else if let Some(head) = self.heads.last_mut() {
            head.iter_mut()
                .zip(piece.head)
                .for_each(|(known, distance)| *known = distance.min(*known));
        }
        self.narrow.extend_from_slice(narrow);
        self.wide.extend_from_slice(wide);
    }

    fn make_rows(&self, level: u8, pivots: Range<Rank>) -> Result<Bitsets> {
        let mut rows = Bitsets::new(level, pivots.clone())?;
        let mut members = 0;
        for pivot in pivots {
            let (true, slot) = self.slots.lookup().find(pivot) else { continue };
            members += 1;
            let lanes = &self.narrow[self.starts[slot as usize][0] as usize
                ..self.starts[slot as usize + 1][0] as usize];
            let tail = lanes
                .iter()
                .flat_map(|lanes| { lanes.hubs }.map(Rank::from).into_iter().zip(lanes.distances));
            for (hub, distance) in (0..).zip(self.heads[slot as usize]).chain(tail) {
                if distance != D::FAR {
                    rows.insert(pivot, hub, distance.into() as usize);
                }
            }
        }
        rows.accumulate(members);
        Ok(rows)
    }

    #[inline(always)]
    pub fn rows_of(&self, block: usize) -> Option<&Bitsets> {
        self.rows.get(block.wrapping_sub((self.pivots.start / TOP) as usize))
    }

    /// Removes the candidates that the owner's table and their pivots' labels cover. Past the head,
    /// a pivot's entries are scanned up to the distance that `depths` has for its block. The last is
    /// for all wide pivots.
    #[inline(always)]
    pub fn prune(
        &self,
        owner: &OwnerTable<D>,
        known_entries: bool,
        depths: &[D; BLOCKS + 1],
        candidates: &mut Vec<(Rank, D)>,
    ) {
        let slots = self.slots.lookup();
        let heads = &self.heads[..];
        let starts = &self.starts[..];
        let narrow = &self.narrow[..];
        let wide = &self.wide[..];
        let owner_head = *owner.narrow.first_chunk::<HEAD>().expect("the head is narrow");

        let prefetch_head = |&(pivot, _): &(Rank, D)| {
            let slot = slots.find(pivot).1 as usize;
            prefetch(heads, slot, size_of::<[D; HEAD]>().min(256) / 64);
            prefetch(starts, slot, 1);
        };
        candidates.iter().take(HEADS_AHEAD).for_each(prefetch_head);
        // No branch depends on the outcome here, so the cache misses overlap.
        retain(
            candidates,
            #[inline(always)]
            |(pivot, distance), later| {
                if let Some(ahead) = later.get(HEADS_AHEAD - 1) {
                    prefetch_head(ahead);
                }
                let head = &heads[slots.find(pivot).1 as usize];
                let mut shortest = D::FAR;
                for hub in 0..HEAD {
                    shortest = shortest.min(owner_head[hub].plus(head[hub]));
                }
                let covered = shortest <= distance;
                !(covered | (known_entries & owner.reaches(pivot, D::zeroed(), distance)))
            },
        );
        let prefetch_tail = |&(pivot, _): &(Rank, D)| {
            prefetch(narrow, starts[slots.find(pivot).1 as usize][0] as usize, 4)
        };
        candidates.iter().take(TAILS_AHEAD).for_each(prefetch_tail);
        retain(
            candidates,
            #[inline(always)]
            |(pivot, distance), later| {
                if let Some(ahead) = later.get(TAILS_AHEAD - 1) {
                    prefetch_tail(ahead);
                }
                let slot = slots.find(pivot).1 as usize;
                let [first, first_wide] = starts[slot];
                let [end, end_wide] = starts[slot + 1];
                let depth = depths[BLOCKS.min((pivot / TOP) as usize)];
                for lanes in &narrow[first as usize..end as usize] {
                    if { lanes.distances }[0] > depth {
                        break;
                    }
                    if owner.covers(lanes, distance) {
                        return false;
                    }
                }
                let mut wide = wide[first_wide as usize..end_wide as usize]
                    .iter()
                    .flat_map(|lanes| { lanes.hubs }.into_iter().zip(lanes.distances));
                !(owner.has_wide_hubs() && wide.any(|(hub, far)| owner.reaches(hub, far, distance)))
            },
        );
    }
}
