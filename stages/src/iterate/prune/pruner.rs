//! Prunes one owner's candidates at a time.

use hopdb_formats::disk::Disk;
use hopdb_formats::labels::{LabelCursor, Labels};
use hopdb_formats::{Rank, Result};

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
}

impl<'a, D: Distance> Pruner<'a, D> {
    /// Its memory, cursors aside.
    pub fn bytes(context: &Context<'_>) -> usize {
        let buffers_and_stack = 168 << 10;
        let label = OwnerLabel::<D>::bytes(context.limits.piece_entries) + OwnerTable::<D>::BYTES;
        label + buffers_and_stack
    }

    pub fn new(
        context: &Context<'a>,
        own: &'a Labels,
        pivots: &'a PivotLabels<D>,
        criteria: Criteria,
        first_owner: Rank,
    ) -> Result<Self> {
        Ok(Pruner {
            disk: context.files.disk(),
            criteria,
            pivots,
            own,
            cursor: own.cursor(first_owner)?,
            last_owner: None,
            label: OwnerLabel::new(context.limits.piece_entries),
            table: OwnerTable::new(criteria.level),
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
            let mut depths = [D::FAR; BLOCKS + 1];
            for block in places(candidates.used_blocks.into()) {
                let depth = match self.pivots.rows_of(block) {
                    Some(rows) => rows.prune(&self.label, &mut candidates.bitmap[block]),
                    None => Some(D::FAR),
                };
                if let Some(depth) = depth {
                    depths[block] = depth;
                    candidates.list(block);
                }
            }
            if !candidates.listed.is_empty() {
                self.table.fill(&self.label);
                self.pivots.prune(
                    &self.table,
                    self.criteria.known_entries,
                    &depths,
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
