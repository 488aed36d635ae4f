//! Merges the sorted runs that a sorter spilled, a bounded number at a time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::Result;
use crate::run::{Run, RunFiles};

/// The most spills that are open at once. Two sorters and the label runs share 256 open files.
pub(super) const MAX_FAN_IN: usize = 48;

/// How one kind of item is read from a spill and written to one.
pub(super) trait Spill: Copy {
    type Item: Ord;
    type Reader;

    fn open(self, files: &RunFiles, run: &Run) -> Result<Self::Reader>;
    fn read(self, reader: &mut Self::Reader) -> Result<Option<Self::Item>>;
    fn write(
        self,
        files: &RunFiles,
        next: impl FnMut() -> Result<Option<Self::Item>>,
    ) -> Result<Run>;
}

/// The items of several spills, in order.
pub(super) struct SpillMerge<S: Spill> {
    spill: S,
    readers: Vec<S::Reader>,
    heads: BinaryHeap<Head<S::Item>>,
}

/// A spill's next item. The least is the greatest head, and one comparison tells it.
struct Head<T> {
    item: T,
    source: usize,
}

impl<T: Ord> Ord for Head<T> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        other.item.cmp(&self.item)
    }
}

impl<T: Ord> PartialOrd for Head<T> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Ord> PartialEq for Head<T> {
    fn eq(&self, other: &Self) -> bool {
        self.item == other.item
    }
}

impl<T: Ord> Eq for Head<T> {}

/// Merges the oldest of `runs` if there are more than `fan_in`. Returns whether it did.
pub(super) fn merge_oldest(
    spill: impl Spill,
    files: &RunFiles,
    runs: &mut Vec<Run>,
    fan_in: usize,
) -> Result<bool> {
    if runs.len() <= fan_in {
        return Ok(false);
    }
    let oldest = Vec::from_iter(runs.drain(..fan_in.min(runs.len() - fan_in + 1)));
    let readers = oldest.iter().map(|run| spill.open(files, run));
    let mut merge = SpillMerge::new(spill, readers.collect::<Result<_>>()?)?;
    // An open file outlives its name, and its space comes back when its last reader is dropped.
    oldest.iter().try_for_each(|run| files.remove(run))?;
    runs.push(spill.write(files, || merge.read())?);
    Ok(true)
}

impl<S: Spill> SpillMerge<S> {
    pub fn new(spill: S, mut readers: Vec<S::Reader>) -> Result<Self> {
        let mut heads = BinaryHeap::new();
        for (source, reader) in readers.iter_mut().enumerate() {
            heads.extend(spill.read(reader)?.map(|item| Head { item, source }));
        }
        Ok(SpillMerge { spill, readers, heads })
    }

    #[inline]
    pub fn read(&mut self) -> Result<Option<S::Item>> {
        let Some(mut head) = self.heads.peek_mut() else { return Ok(None) };
        Ok(Some(match self.spill.read(&mut self.readers[head.source])? {
            Some(next) => std::mem::replace(&mut head.item, next),
            None => PeekMut::pop(head).item,
        }))
    }
}
