//! Label runs: sorted runs of entries, keyed by owner.
//!
//! A record is one [`Group`], and an owner's label is all its groups in all the runs. So a label of
//! any size is read in bounded pieces, and runs merge without being decoded. Edges, links and
//! candidates use the same format: an edge is an entry whose pivot is the neighbour.

mod encoder;
mod group;
mod histogram;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use encoder::{GroupEncoder, LabelBlocks};
pub use group::{
    Group, LONGEST_STEP, Level, MAX_GROUP, MAX_LEVEL, NARROW, Pairs, TOP, TOP_WORDS, TopSet,
    word_mask,
};
pub use histogram::{BUCKETS, Histogram, bucket_range};
pub use reader::{LabelCursor, Labels};
pub use writer::{LabelDraft, LabelWriter};

use crate::run::{Run, RunFiles};
use crate::{Length, Rank, Result};

/// A sealed label run, as the manifest names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LabelRun {
    /// The files, each with a range of owners, in order. So several tasks can write one run.
    pub parts: Vec<Run>,
    /// How many entries it has.
    pub entries: u64,
    /// The longest distance among them.
    pub longest: Length,
    /// A range that holds every pivot.
    pub pivots: Range<Rank>,
}

impl LabelRun {
    /// The size of its files.
    pub fn bytes(&self) -> u64 {
        self.parts.iter().map(|part| part.bytes).sum()
    }

    /// This run followed by one of later owners.
    pub fn followed_by(mut self, later: LabelRun) -> Self {
        if self.entries == 0 {
            self.pivots = later.pivots;
        } else if later.entries > 0 {
            self.pivots =
                self.pivots.start.min(later.pivots.start)..self.pivots.end.max(later.pivots.end);
        }
        self.parts.extend(later.parts);
        LabelRun {
            entries: self.entries + later.entries,
            longest: self.longest.max(later.longest),
            ..self
        }
    }

    /// Deletes its files.
    pub fn remove(&self, files: &RunFiles) -> Result<()> {
        self.parts.iter().try_for_each(|part| files.remove(part))
    }
}
