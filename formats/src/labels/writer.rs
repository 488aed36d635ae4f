//! Writes a label run.

use serde::{Deserialize, Serialize};

use super::encoder::{Counts, EntryEncoder};
use super::{Group, Histogram, LabelBlocks, LabelRun, TOP_WORDS};
use crate::run::{Draft, Lifetime, RunFiles, RunWriter};
use crate::{Length, Rank, Result};

/// How far a label run is written.
#[derive(Serialize, Deserialize)]
pub struct LabelDraft {
    run: Draft,
    histogram: Vec<u8>,
    longest: Length,
}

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

    /// Goes on with a run from its [draft](Self::draft).
    pub fn reopen(files: &RunFiles, draft: LabelDraft) -> Result<Self> {
        let mut counts = Counts { longest: draft.longest, ..Counts::default() };
        counts.histogram.add_note(&draft.histogram);
        Ok(LabelWriter { run: files.reopen(draft.run)?, counts, encoder: EntryEncoder::new(files) })
    }

    /// Adds an entry. Entries come by owner and then by pivot. Of one pivot's, the first is kept.
    #[inline]
    pub fn push(&mut self, owner: Rank, pivot: Rank, distance: Length) -> Result<()> {
        self.encoder.push(owner, pivot, distance);
        self.encoder.groups.take_batch().map_or(Ok(()), |blocks| self.append(blocks))
    }

    /// Adds entries of one `distance`, whose `pivots` are in order, as groups of their own. So a pivot
    /// may come again at another distance.
    #[inline]
    pub fn push_level(&mut self, owner: Rank, distance: u8, pivots: &[Rank]) -> Result<()> {
        self.encoder.end_group();
        self.encoder.groups.push_level(owner, distance, [0; TOP_WORDS], pivots);
        self.encoder.groups.take_batch().map_or(Ok(()), |blocks| self.append(blocks))
    }

    /// Adds those entries of `group` whose pivots are before `end`, as a group of their own. Not to
    /// be mixed with [`Self::push`].
    pub fn push_before(&mut self, owner: Rank, group: Group<'_>, end: Rank) -> Result<()> {
        self.encoder.push_before(owner, group, end);
        self.encoder.groups.take_batch().map_or(Ok(()), |blocks| self.append(blocks))
    }

    /// Adds a worker's blocks. Not to be mixed with [`Self::push`].
    pub fn append(&mut self, LabelBlocks { blocks, counts }: LabelBlocks) -> Result<()> {
        if let Some(counts) = counts {
            self.counts.add(&counts);
        }
        self.run.append(blocks)
    }

    /// Adds all that `later` was given, whose owners are later ones, and deletes its file.
    pub fn followed_by(&mut self, mut later: Self) -> Result<()> {
        self.flush()?;
        later.flush()?;
        self.counts.add(&later.counts);
        self.run.followed_by(later.run)
    }

    fn flush(&mut self) -> Result<()> {
        let blocks = self.encoder.take_all();
        self.append(blocks)
    }

    /// Writes all that it was given, and says how far that is. Later owners can follow.
    pub fn draft(&mut self) -> Result<LabelDraft> {
        self.flush()?;
        let Counts { histogram, longest } = &self.counts;
        Ok(LabelDraft { run: self.run.draft()?, histogram: histogram.to_note(), longest: *longest })
    }

    /// Seals the run.
    pub fn finish(mut self) -> Result<LabelRun> {
        self.flush()?;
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
