//! Prunes one owner's candidates at a time, and encodes those that survive.

use hopdb_formats::disk::Disk;
use hopdb_formats::labels::{GroupEncoder, LabelBlocks, LabelCursor, Labels};
use hopdb_formats::{Rank, Result};

use super::owner_label::{OwnerLabel, OwnerTable};
use super::pivot_labels::PivotLabels;
use crate::Context;
use crate::iterate::candidates::{Candidates, places};
use crate::iterate::distance::Distance;
use crate::iterate::inputs::Criteria;
use crate::runtime::parallel::Emit;

/// The rows cost as much for this many of the owner's entries as testing one candidate does.
const ENTRIES_PER_TEST: usize = 8;

pub(super) struct Pruner<'a, D> {
    disk: &'a Disk,
    criteria: Criteria,
    pivots: &'a PivotLabels<D>,

    own: LabelCursor,
    label: OwnerLabel<D>,

    table: OwnerTable<D>,
    encoder: GroupEncoder,
    /// Room to turn the survivors into columns.
    surviving_pivots: Vec<Rank>,
    surviving_distances: Vec<D>,
}

impl<'a, D: Distance> Pruner<'a, D> {
    /// The memory of a worker that does not grow with the band, its cursors aside.
    pub fn bytes(context: &Context<'_>) -> usize {
        let buffers_and_stack = 168 << 10;
        let label = OwnerLabel::<D>::bytes(context.limits.piece_entries) + OwnerTable::<D>::BYTES;
        label + buffers_and_stack
    }

    pub fn new(
        context: &Context<'a>,
        own: &Labels,
        pivots: &'a PivotLabels<D>,
        criteria: Criteria,
        first_owner: Rank,
    ) -> Result<Self> {
        Ok(Pruner {
            disk: context.files.disk(),
            criteria,
            pivots,
            own: own.cursor(first_owner)?,
            label: OwnerLabel::new(context.limits.piece_entries),

            table: OwnerTable::new(criteria.level),
            encoder: GroupEncoder::new(context.files),
            surviving_pivots: Vec::new(),
            surviving_distances: Vec::new(),
        })
    }

    /// The survivors that were not yet emitted.
    pub fn take_all(&mut self) -> LabelBlocks {
        self.encoder.take_all()
    }

    /// Pruning only ever removes, so a label that is too long to hold can do it piece by piece.
    #[inline(always)]
    pub fn prune(&mut self, owner: Rank, candidates: &mut Candidates<D>) -> Result<()> {
        loop {
            self.disk.check_cancelled()?;
            let is_last_piece = self.label.read_piece(&mut self.own, owner)?;
            for block in places(candidates.used_blocks.into()) {
                let is_worthwhile =
                    |_: &_| candidates.count_in(block) * ENTRIES_PER_TEST >= self.label.len();
                match self.pivots.rows_of(block).filter(is_worthwhile) {
                    Some(rows) => {
                        let pruned = rows.pruned_by(&self.label);
                        for (bits, pruned) in candidates.bitmap[block].iter_mut().zip(pruned) {
                            *bits &= !pruned;
                        }
                    }
                    None => candidates.list(block),
                }
            }
            if !candidates.listed.is_empty() {
                self.table.fill(&self.label);
                self.pivots.prune(&self.table, self.criteria.known_entries, &mut candidates.listed);
                self.table.clear(&self.label);
            }

            if is_last_piece {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    pub fn encode(
        &mut self,
        owner: Rank,
        candidates: &mut Candidates<D>,
        emit: Emit<'_, LabelBlocks>,
    ) -> Result<()> {
        let mut top = candidates.take_top();
        let listed = &mut candidates.listed;
        let pivots = &mut self.surviving_pivots;
        let distances = &mut self.surviving_distances;
        listed.sort_unstable_by_key(|(pivot, _)| *pivot);
        let mut chunks = listed.chunks(2048);
        loop {
            let chunk = chunks.next().unwrap_or_default();
            pivots.clear();
            pivots.extend(chunk.iter().map(|(pivot, _)| pivot));
            if let Some(level) = self.criteria.level {
                self.encoder.push_level(owner, level, std::mem::take(&mut top), pivots);
            } else {
                distances.clear();
                distances.extend(chunk.iter().map(|(_, distance)| distance));
                self.encoder.push_pairs(owner, pivots, distances);
            }
            self.encoder.take_batch().map_or(Ok(()), &mut *emit)?;
            if chunks.len() == 0 {
                return Ok(());
            }
        }
    }
}
