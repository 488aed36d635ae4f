//! The outputs of a sharded pass, which can be joined in order and saved in a checkpoint.
//!
//! An output is an open run, a tally such as a count, or a pair or a list of outputs.

use hopdb_formats::Result;
use hopdb_formats::labels::{LabelDraft, LabelRun, LabelWriter};
use hopdb_formats::run::{Draft, Run, RunFiles, RunWriter};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) trait Output: Send + Sized {
    /// What a checkpoint holds of it.
    type Draft: Serialize + DeserializeOwned;
    /// What the pass makes of it in the end.
    type Sealed: Serialize + DeserializeOwned;

    /// Adds what the next shard has left.
    fn followed_by(&mut self, later: Self) -> Result<()>;
    fn draft(&mut self) -> Result<Self::Draft>;
    fn reopen(files: &RunFiles, draft: Self::Draft) -> Result<Self>;
    fn seal(self) -> Result<Self::Sealed>;
}

/// An output that is plain data.
pub(crate) trait Tally: Send + Clone + Serialize + DeserializeOwned {
    fn add(&mut self, later: Self);
}

impl Tally for () {
    fn add(&mut self, (): ()) {}
}

/// A count.
impl Tally for u64 {
    fn add(&mut self, later: u64) {
        *self += later;
    }
}

/// Whether any shard has found something.
impl Tally for bool {
    fn add(&mut self, later: bool) {
        *self |= later;
    }
}

/// The largest of some numbers.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Largest(pub u64);

impl Tally for Largest {
    fn add(&mut self, later: Self) {
        self.0 = self.0.max(later.0);
    }
}

impl<T: Tally> Output for T {
    type Draft = T;
    type Sealed = T;

    fn followed_by(&mut self, later: T) -> Result<()> {
        self.add(later);
        Ok(())
    }

    fn draft(&mut self) -> Result<T> {
        Ok(self.clone())
    }

    fn reopen(_: &RunFiles, draft: T) -> Result<T> {
        Ok(draft)
    }

    fn seal(self) -> Result<T> {
        Ok(self)
    }
}

impl Output for RunWriter {
    type Draft = Draft;
    type Sealed = Run;

    fn followed_by(&mut self, later: Self) -> Result<()> {
        RunWriter::followed_by(self, later)
    }

    fn draft(&mut self) -> Result<Draft> {
        RunWriter::draft(self)
    }

    fn reopen(files: &RunFiles, draft: Draft) -> Result<Self> {
        files.reopen(draft)
    }

    fn seal(self) -> Result<Run> {
        self.finish(&[])
    }
}

impl Output for LabelWriter {
    type Draft = LabelDraft;
    type Sealed = LabelRun;

    fn followed_by(&mut self, later: Self) -> Result<()> {
        LabelWriter::followed_by(self, later)
    }

    fn draft(&mut self) -> Result<LabelDraft> {
        LabelWriter::draft(self)
    }

    fn reopen(files: &RunFiles, draft: LabelDraft) -> Result<Self> {
        LabelWriter::reopen(files, draft)
    }

    fn seal(self) -> Result<LabelRun> {
        self.finish()
    }
}

impl<A: Output, B: Output> Output for (A, B) {
    type Draft = (A::Draft, B::Draft);
    type Sealed = (A::Sealed, B::Sealed);

    fn followed_by(&mut self, later: Self) -> Result<()> {
        self.0.followed_by(later.0)?;
        self.1.followed_by(later.1)
    }

    fn draft(&mut self) -> Result<Self::Draft> {
        Ok((self.0.draft()?, self.1.draft()?))
    }

    fn reopen(files: &RunFiles, draft: Self::Draft) -> Result<Self> {
        Ok((A::reopen(files, draft.0)?, B::reopen(files, draft.1)?))
    }

    fn seal(self) -> Result<Self::Sealed> {
        Ok((self.0.seal()?, self.1.seal()?))
    }
}

/// Several outputs, as many from each shard.
impl<T: Output> Output for Vec<T> {
    type Draft = Vec<T::Draft>;
    type Sealed = Vec<T::Sealed>;

    fn followed_by(&mut self, later: Self) -> Result<()> {
        self.iter_mut().zip(later).try_for_each(|(own, later)| own.followed_by(later))
    }

    fn draft(&mut self) -> Result<Self::Draft> {
        self.iter_mut().map(T::draft).collect()
    }

    fn reopen(files: &RunFiles, draft: Self::Draft) -> Result<Self> {
        draft.into_iter().map(|draft| T::reopen(files, draft)).collect()
    }

    fn seal(self) -> Result<Self::Sealed> {
        self.into_iter().map(T::seal).collect()
    }
}
