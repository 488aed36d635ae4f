//! Merges the sorted runs that a sorter spilled, a bounded number at a time.

use std::cmp::Reverse;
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
    heads: BinaryHeap<Reverse<(S::Item, usize)>>,
}

impl<S: Spill> SpillMerge<S> {
    /// Takes over `runs` and deletes them. Past `fan_in` of them, it first merges the oldest.
    pub fn new(spill: S, files: &RunFiles, mut runs: Vec<Run>, fan_in: usize) -> Result<Self> {
        while runs.len() > fan_in {
            let oldest = runs.drain(..fan_in.min(runs.len() - fan_in + 1)).collect();
            let mut merge = SpillMerge::new(spill, files, oldest, fan_in)?;
            runs.push(spill.write(files, || merge.read())?);
        }
        let mut merge = SpillMerge { spill, readers: Vec::new(), heads: BinaryHeap::new() };
        for (source, run) in runs.iter().enumerate() {
            let mut reader = spill.open(files, run)?;
            merge.heads.extend(spill.read(&mut reader)?.map(|item| Reverse((item, source))));
            merge.readers.push(reader);
            // An open file outlives its name, and its space comes back when the reader is dropped.
            files.remove(run)?;
        }
        Ok(merge)
    }

    #[inline]
    pub fn read(&mut self) -> Result<Option<S::Item>> {
        let Some(mut head) = self.heads.peek_mut() else { return Ok(None) };
        Ok(Some(match self.spill.read(&mut self.readers[head.0.1])? {
            Some(next) => std::mem::replace(&mut head.0.0, next),
            None => PeekMut::pop(head).0.0,
        }))
    }
}
