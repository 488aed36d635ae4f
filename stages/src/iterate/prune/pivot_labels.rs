//! The labels of a band's pivots, laid out for testing one candidate after another.

use std::ops::{ControlFlow, Range};

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::TOP;
use hopdb_formats::{Rank, Result};

use super::bitsets::Tests;
use super::inverse::{self, Entries, Inverse};
use super::lanes::{HEAD, LaneBatch, LanePiece, Lanes, NARROW_LANES, WIDE_LANES};
use super::owner_label::{OwnerLabel, OwnerTable};
use crate::Context;
use crate::iterate::candidates::{BLOCKS, places};
use crate::iterate::dedupe::Distinct;
use crate::iterate::distance::Distance;
use crate::iterate::inputs::Labeling;
use crate::runtime::parallel::{MESSAGE_BYTES, OwnerPass};
use crate::runtime::rank_set::Slots;
use crate::runtime::simd::{prefetch, retain};

/// How many candidates ahead the cache is asked for a pivot's head, and for the rest of its label.
const HEADS_AHEAD: usize = 12;
const TAILS_AHEAD: usize = 8;

/// Where loading goes on: after so many pieces of a pivot's label.
#[derive(Clone, Copy)]
pub(super) struct LabelPiece {
    pub pivot: Rank,
    pub pieces: usize,
}

pub(super) struct PivotLabels<D> {
    /// The pivots whose candidates these labels can test.
    pub pivots: Range<Rank>,
    /// The labels of the first blocks of them, turned round.
    pub inverse: Option<Inverse>,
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
        if let Some(level) = criteria.level.filter(|_| blocks > 0) {
            let blocks: Vec<_> = inverse::blocks(&labels.pivots, BLOCKS).take(blocks).collect();
            labels.inverse = Some(Inverse::new(context, level, &blocks, &labels)?);
        }
        Ok((labels, rest))
    }

    fn with_room(pivots: Range<Rank>, bytes: usize) -> Result<Self> {
        let slots = pivots.len().min(bytes / size_of::<[D; HEAD]>()) + 1;
        Ok(PivotLabels {
            inverse: None,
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

    /// Removes the candidates that the owner's table and their pivots' labels cover, as far as `tests`
    /// asks.
    #[inline(always)]
    pub fn prune(
        &self,
        owner: &OwnerTable<D>,
        known_entries: bool,
        tests: &Tests<D>,
        candidates: &mut Vec<(Rank, D)>,
    ) {
        let slots = self.slots.lookup();
        let heads = &self.heads[..];
        let starts = &self.starts[..];
        let narrow = &self.narrow[..];
        let wide = &self.wide[..];
        let owner_head = *owner.narrow.first_chunk::<HEAD>().expect("the head is narrow");
        let test_of = |pivot: Rank| tests[BLOCKS.min((pivot / TOP) as usize)];

        let prefetch_head = |&(pivot, _): &(Rank, D)| {
            let slot = slots.find(pivot).1 as usize;
            if test_of(pivot).head {
                prefetch(heads, slot, size_of::<[D; HEAD]>().min(256) / 64);
            }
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
                let mut shortest = D::FAR;
                if test_of(pivot).head {
                    let head = &heads[slots.find(pivot).1 as usize];
                    for hub in 0..HEAD {
                        shortest = shortest.min(owner_head[hub].plus(head[hub]));
                    }
                }
                let covered = shortest <= distance;
                !(covered | (known_entries & owner.reaches(pivot, D::zeroed(), distance)))
            },
        );
        let prefetch_tail = |&(pivot, _): &(Rank, D)| {
            let first = starts[slots.find(pivot).1 as usize][0] as usize;
            // A pivot has few neighbours that outrank it.
            match test_of(pivot).depth.into() {
                0 => {}
                1 => prefetch(narrow, first, 2),
                _ => prefetch(narrow, first, 4),
            }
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
                let depth = test_of(pivot).depth;
                if depth == D::zeroed() {
                    return true;
                }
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

impl<D: Distance> Entries for PivotLabels<D> {
    #[inline(always)]
    fn for_each(&self, pivots: &Range<Rank>, mut visit: impl FnMut(Rank, usize, usize)) {
        let slots = self.slots.lookup();
        for pivot in pivots.clone() {
            let (true, slot) = slots.find(pivot) else { continue };
            let slot = slot as usize;
            visit(pivot, pivot as usize, 1);
            for (half, head) in self.heads[slot].as_chunks::<64>().0.iter().enumerate() {
                let mut known = 0;
                for (place, &distance) in head.iter().enumerate() {
                    known |= u64::from(distance != D::FAR) << place;
                }
                for place in places(known) {
                    visit(pivot, 64 * half + place, head[place].into() as usize);
                }
            }
            let tail = self.starts[slot][0] as usize..self.starts[slot + 1][0] as usize;
            for &Lanes { hubs, distances } in &self.narrow[tail] {
                for lane in (0..NARROW_LANES).take_while(|&lane| distances[lane] != D::FAR) {
                    visit(pivot, hubs[lane].into(), distances[lane].into() as usize);
                }
            }
        }
    }
}
