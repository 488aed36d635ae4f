//! Writes a label run.

use super::encoder::Counts;
use super::{EntryEncoder, Histogram, LabelBlocks, LabelRun};
use crate::run::{Lifetime, RunFiles, RunWriter};
use crate::{Length, Rank, Result};

/// A label run that is being written, from single entries or from workers' blocks.
pub struct LabelWriter {
    run: RunWriter,
    counts: Counts,
    encoder: EntryEncoder,
}

impl LabelWriter {
    /// Starts a run.
    pub fn create(files: &RunFiles, kind: &str, lifetime: Lifetime) -> Result<Self> {
        let run = files.create(kind, lifetime)?;
        let encoder = EntryEncoder::new(files);
        Ok(LabelWriter { run, counts: Counts::default(), encoder })
    }

    /// Adds an entry, as [`EntryEncoder::push`] does.
    #[inline]
    pub fn push(&mut self, owner: Rank, pivot: Rank, distance: Length) -> Result<()> {
        self.encoder.push(owner, pivot, distance);
        self.encoder.groups.take_batch().map_or(Ok(()), |blocks| self.append(blocks))
    }

    /// Adds a worker's blocks. Not to be mixed with [`Self::push`].
    pub fn append(&mut self, LabelBlocks { blocks, counts }: LabelBlocks) -> Result<()> {
        if let Some(counts) = counts {
            self.counts.histogram.add(&counts.histogram);
            self.counts.longest = self.counts.longest.max(counts.longest);
        }
        self.run.append(blocks)
    }

    /// Seals the run.
    pub fn finish(mut self) -> Result<LabelRun> {
        let blocks = self.encoder.take_all();
        self.append(blocks)?;
        LabelRun::seal(self.run, &self.counts.histogram, self.counts.longest)
    }
}

impl LabelRun {
    /// Seals a run whose records are groups, as `histogram` and `longest` describe them.
    pub fn seal(run: RunWriter, histogram: &Histogram, longest: Length) -> Result<Self> {
        let parts = vec![run.finish(&histogram.to_note())?];
        Ok(LabelRun { parts, entries: histogram.entries(), longest, pivots: histogram.pivots() })
    }
}
