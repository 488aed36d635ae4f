//! The labels of many targets, turned inside out: for each pivot, the targets that it reaches.
//!
//! A source then meets all the targets in one pass over its own label.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hopdb_formats::{Entry, Length, Rank};

use super::Index;
use crate::Result;
use crate::parallel::map_in_order;

/// Fewer targets than this are not worth a thread.
const TARGETS_A_THREAD: usize = 256;

/// An entry of a target's label. They sort by pivot, and then nearest first.
#[derive(Clone, Copy)]
pub struct TargetEntry {
    pub pivot: Rank,
    /// The target's place in the list of targets.
    pub column: u32,
    pub distance: Length,
}

impl TargetEntry {
    fn sort_key(&self) -> u128 {
        u128::from(self.pivot) << 96 | u128::from(self.distance) << 32 | u128::from(self.column)
    }
}

impl Index {
    /// The sorted entries of all the targets' labels, or `None` if there are more than `most`.
    pub(super) fn target_entries(
        &self,
        targets: &[Rank],
        most: usize,
        threads: usize,
    ) -> Result<Option<Vec<TargetEntry>>> {
        if targets.len() > most {
            return Ok(None);
        }
        let total = AtomicUsize::new(0);
        let sorted_share = |columns| -> Result<Vec<TargetEntry>> {
            let mut share = Vec::new();
            let mut label = Vec::new();
            for column in columns {
                self.engine.covering_label(
                    targets[column],
                    self.heading().turned().side,
                    &mut label,
                )?;
                if total.fetch_add(label.len(), Relaxed) + label.len() > most {
                    return Ok(Vec::new());
                }
                let column = column as u32;
                let inverted = |&Entry { pivot, distance }| TargetEntry { pivot, column, distance };
                share.extend(label.iter().map(inverted));
            }
            share.sort_unstable_by_key(TargetEntry::sort_key);
            Ok(share)
        };
        let mut entries = Vec::new();
        let share_len = targets.len().div_ceil(threads).max(TARGETS_A_THREAD);
        map_in_order(0..targets.len(), share_len, threads, sorted_share, |share| {
            share.map(
                |share| if entries.is_empty() { entries = share } else { entries.extend(share) },
            )
        })?;
        if total.into_inner() > most {
            return Ok(None);
        }
        // The stable sort finds the sorted shares, and only merges them.
        entries.sort_by_key(TargetEntry::sort_key);
        Ok(Some(entries))
    }
}
