//! One thread's share of a band: generate, dedupe and prune, owner by owner.

use std::ops::Range;

use hopdb_formats::disk::Disk;
use hopdb_formats::labels::{GroupEncoder, LabelBlocks, LabelCursor, Labels, TOP};
use hopdb_formats::{Rank, Result};

use super::Against;
use super::owner_label::{OwnerLabel, OwnerTable};
use super::pivot_labels::PivotLabels;
use super::rows::BlockFilter;
use crate::Context;
use crate::iterate::dedupe::{Candidates, Dedupe};
use crate::iterate::distance::Distance;
use crate::iterate::generate::{Generator, Source};
use crate::runtime::parallel::Emit;

/// The rows cost as much for this many of the owner's entries as testing one candidate does.
const ENTRIES_PER_TEST: usize = 8;

pub(super) struct Worker<'a, D> {
    disk: &'a Disk,
    against: Against,
    pivots: &'a PivotLabels<D>,
    generator: Generator<'a>,
    dedupe: Dedupe<D>,
    candidates: Candidates<D>,
    own: LabelCursor,
    label: OwnerLabel<D>,
    filter: BlockFilter<D>,
    table: OwnerTable<D>,
    encoder: GroupEncoder,
    columns: (Vec<Rank>, Vec<D>),
}

impl<'a, D: Distance> Worker<'a, D> {
    /// The memory of a worker that does not grow with the band, its cursors aside.
    pub fn bytes(context: &Context<'_>) -> usize {
        let buffers_and_stack = 160 << 10;
        let label = OwnerLabel::<D>::bytes(context.limits.piece_entries) + OwnerTable::<D>::BYTES;
        Generator::BYTES + Dedupe::<D>::BYTES + label + buffers_and_stack
    }

    pub fn new(
        context: &Context<'a>,
        source: Source<'a>,
        own: &Labels,
        pivots: &'a PivotLabels<D>,
        against: Against,
        first_owner: Rank,
    ) -> Result<Self> {
        let dedupe = Dedupe::new(pivots.pivots.clone(), against.level, against.longest);
        Ok(Worker {
            disk: context.files.disk(),
            against,
            pivots,
            generator: Generator::new(source, first_owner, context.limits.piece_entries)?,
            candidates: dedupe.empty_candidates(),
            dedupe,
            own: own.cursor(first_owner)?,
            label: OwnerLabel::new(context.limits.piece_entries),
            filter: BlockFilter::new(),
            table: OwnerTable::new(against.level),
            encoder: GroupEncoder::new(context.files),
            columns: Default::default(),
        })
    }

    /// Emits the survivors of `owners`, and returns how many distinct candidates they had.
    #[inline(always)]
    pub fn work(&mut self, mut owners: Range<Rank>, emit: Emit<'_, LabelBlocks>) -> Result<u64> {
        let mut total = 0;
        while let Some(owner) = self.generator.next(&mut owners, &mut self.dedupe)? {
            let count = self.dedupe.finish(&mut self.candidates);
            if count > 0 {
                total += count as u64;
                self.prune(owner)?;
                self.encode(owner, emit)?;
            }
        }
        emit(self.encoder.take_all())?;
        Ok(total)
    }

    /// Pruning only ever removes, so a label that is too long to hold can do it piece by piece.
    #[inline(always)]
    fn prune(&mut self, owner: Rank) -> Result<()> {
        let candidates = &mut self.candidates;
        loop {
            self.disk.check_cancelled()?;
            let is_last_piece = self.label.read_piece(&mut self.own, owner)?;
            let top_count = candidates.top_count();
            match self.pivots.rows.first() {
                _ if top_count == 0 => {}
                Some(rows) if top_count * ENTRIES_PER_TEST >= self.label.len() => {
                    let pruned = rows.pruned_by(&self.label);
                    candidates.top.iter_mut().zip(pruned).for_each(|(top, pruned)| *top &= !pruned);
                }
                _ => candidates.list_top(),
            }
            if self.pivots.rows.last().is_some_and(|rows| rows.pivots.end > TOP) {
                self.filter.take_from(&mut candidates.listed, &self.pivots.rows, &self.label);
            }
            if !candidates.listed.is_empty() {
                self.table.fill(&self.label);
                self.pivots.prune(&self.table, self.against.known_entries, &mut candidates.listed);
                self.table.clear(&self.label);
            }
            candidates.listed.append(&mut self.filter.passed);
            if is_last_piece {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn encode(&mut self, owner: Rank, emit: Emit<'_, LabelBlocks>) -> Result<()> {
        let (Candidates { top, listed, .. }, (pivots, distances)) =
            (&mut self.candidates, &mut self.columns);
        listed.sort_unstable_by_key(|(pivot, _)| *pivot);
        let mut chunks = listed.chunks(2048);
        loop {
            let chunk = chunks.next().unwrap_or_default();
            pivots.clear();
            pivots.extend(chunk.iter().map(|(pivot, _)| pivot));
            if let Some(level) = self.against.level {
                self.encoder.push_level(owner, level, std::mem::take(top), pivots);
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
