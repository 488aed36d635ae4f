//! Reads several label runs as one, owner by owner.

use std::ops::Range;

use super::{Group, Histogram, LabelRun};
use crate::run::{Cursor, END, OpenRun, RunFiles};
use crate::{Length, Rank, Result};

/// Some open label runs.
#[derive(Clone, Default)]
pub struct Labels(Vec<(OpenRun, LabelRun)>);

impl Labels {
    /// Opens `runs`. An owner's groups are read in the order of the runs.
    pub fn open<'a>(
        files: &RunFiles,
        runs: impl IntoIterator<Item = &'a LabelRun>,
    ) -> Result<Self> {
        let open = |run: &LabelRun| Ok((files.open_parts(&run.parts)?, run.clone()));
        runs.into_iter().filter(|run| run.entries > 0).map(open).collect::<Result<_>>().map(Labels)
    }

    /// These runs and those of `other`.
    pub fn and(&self, other: &Labels) -> Labels {
        Labels([&self.0[..], &other.0].concat())
    }

    /// The runs that may have a pivot in `pivots`.
    pub fn with_pivots(&self, pivots: &Range<Rank>) -> Labels {
        let overlaps =
            |run: &LabelRun| run.pivots.start < pivots.end && pivots.start < run.pivots.end;
        Labels(self.0.iter().filter(|(_, run)| overlaps(run)).cloned().collect())
    }

    /// Whether every pivot is known to be in `pivots`.
    pub fn all_within(&self, pivots: &Range<Rank>) -> bool {
        self.runs().all(|run| pivots.start <= run.pivots.start && run.pivots.end <= pivots.end)
    }

    /// The counts of their entries.
    pub fn histogram(&self) -> Histogram {
        let mut histogram = Histogram::default();
        self.0.iter().flat_map(|(open, _)| open.notes()).for_each(|note| histogram.add_note(note));
        histogram
    }

    /// The longest distance in them.
    pub fn longest(&self) -> Length {
        self.runs().map(|run| run.longest).max().unwrap_or(0)
    }

    /// The size of their files.
    pub fn bytes(&self) -> u64 {
        self.runs().map(LabelRun::bytes).sum()
    }

    /// The memory that they hold while `cursors` cursors read them.
    pub fn resident_bytes(&self, cursors: usize) -> usize {
        self.0.iter().map(|(open, _)| open.resident_bytes() + cursors * Cursor::BYTES).sum()
    }

    /// Owners that cut the runs into at most about `parts` parts of equal size. In no order.
    pub fn cuts(&self, parts: usize) -> Vec<Rank> {
        let part_bytes = (self.bytes() / parts as u64).max(1);
        let cuts = self.0.iter().flat_map(|(open, run)| {
            let stride = open.cuts().len() as u64 * part_bytes / run.bytes();
            open.cuts().step_by(stride.max(1) as usize)
        });
        cuts.collect()
    }

    /// A cursor at the first owner from `owner` on.
    pub fn cursor(&self, owner: Rank) -> Result<LabelCursor> {
        self.0.iter().map(|(open, _)| open.cursor(owner)).collect::<Result<_>>().map(LabelCursor)
    }

    fn runs(&self) -> impl Iterator<Item = &LabelRun> {
        self.0.iter().map(|(_, run)| run)
    }
}

/// A position among the owners of some [`Labels`]. It only moves forward.
pub struct LabelCursor(Vec<Cursor>);

impl LabelCursor {
    /// The first owner in `owners` that has groups left to read.
    #[inline(always)]
    pub fn next_owner(&mut self, owners: &Range<Rank>) -> Result<Option<Rank>> {
        let mut first = END;
        for cursor in &mut self.0 {
            cursor.seek(owners.start)?;
            first = first.min(cursor.key());
        }
        Ok((first < owners.end).then_some(first))
    }

    /// Calls `visit` with each group of `owner` and its bytes, until it returns false. Returns
    /// whether it saw them all; if not, another call goes on with the next group.
    #[inline(always)]
    pub fn read_groups(
        &mut self,
        owner: Rank,
        mut visit: impl FnMut(Group<'_>, &[u8]) -> bool,
    ) -> Result<bool> {
        for cursor in &mut self.0 {
            cursor.seek(owner)?;
            while cursor.key() == owner {
                let go_on = visit(Group::split(cursor.payload()).0, cursor.payload());
                cursor.advance()?;
                if !go_on {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Calls `visit` with each group of `owner` and its bytes, until it fails.
    #[inline]
    pub fn try_groups(
        &mut self,
        owner: Rank,
        mut visit: impl FnMut(Group<'_>, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut result = Ok(());
        self.read_groups(owner, |group, bytes| {
            result = visit(group, bytes);
            result.is_ok()
        })?;
        result
    }

    /// Calls `visit` with each pivot of `owner` and its distance, until it fails.
    pub fn read_entries(
        &mut self,
        owner: Rank,
        mut visit: impl FnMut(Rank, Length) -> Result<()>,
    ) -> Result<()> {
        self.try_groups(owner, |group, _| group.try_for_each(&mut visit))
    }
}
