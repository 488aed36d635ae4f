//! Prunes one owner's candidates at a time.

use hopdb_formats::disk::Disk;
use hopdb_formats::labels::{LabelCursor, Labels};
use hopdb_formats::{Rank, Result};

use super::bitsets::{Bitsets, Test};
use super::owner_label::{OwnerLabel, OwnerTable};
use super::pivot_labels::PivotLabels;
use crate::Context;
use crate::iterate::candidates::{BLOCKS, Candidates, places};
use crate::iterate::distance::Distance;
use crate::iterate::inputs::Criteria;

pub(super) struct Pruner<'a, D> {
    disk: &'a Disk,
    criteria: Criteria,
    pivots: &'a PivotLabels<D>,
    own: &'a Labels,
    cursor: LabelCursor,
    /// The owner that the cursor has just passed.
    last_owner: Option<Rank>,
    label: OwnerLabel<D>,
    table: OwnerTable<D>,
    bitsets: Option<Bitsets<'a>>,
}

impl<'a, D: Distance> Pruner<'a, D> {
    /// Its memory, cursors aside.
    pub fn bytes(context: &Context<'_>) -> usize {
        let buffers_and_stack = 168 << 10;
        let label = OwnerLabel::<D>::bytes(context.limits.piece_entries) + OwnerTable::<D>::BYTES;
        label + Bitsets::bytes(context.limits.piece_entries) + buffers_and_stack
    }

    pub fn new(
        context: &Context<'a>,
        own: &'a Labels,
        pivots: &'a PivotLabels<D>,
        criteria: Criteria,
        first_owner: Rank,
    ) -> Result<Self> {
        let piece_entries = context.limits.piece_entries;
        Ok(Pruner {
            disk: context.files.disk(),
            criteria,
            pivots,
            own,
            cursor: own.cursor(first_owner)?,
            last_owner: None,
            label: OwnerLabel::new(piece_entries),
            table: OwnerTable::new(criteria.level),
            bitsets: pivots.inverse.as_ref().map(|inverse| Bitsets::new(inverse, piece_entries)),
        })
    }

    /// Pruning only ever removes, so a label that is too long to hold can do it piece by piece.
    #[inline(always)]
    pub fn prune(&mut self, owner: Rank, candidates: &mut Candidates<D>) -> Result<()> {
        if self.last_owner.replace(owner) == Some(owner) {
            self.cursor = self.own.cursor(owner)?;
        }
        loop {
            self.disk.check_cancelled()?;
            let is_last_piece = self.label.read_piece(&mut self.cursor, owner)?;
            let mut tests = [Test::WHOLE; BLOCKS + 1];
            if let Some(bitsets) = &mut self.bitsets {
                bitsets.prune(&self.label, candidates, &mut tests);
            }
            for block in places(candidates.used_blocks.into()) {
                if tests[block].is_needed() {
                    candidates.list(block);
                }
            }
            if !candidates.listed.is_empty() {
                self.table.fill(&self.label);
                self.pivots.prune(
                    &self.table,
                    self.criteria.known_entries,
                    &tests,
                    &mut candidates.listed,
                );
                self.table.clear(&self.label);
            }

            if is_last_piece {
                return Ok(());
            }
        }
    }
}
