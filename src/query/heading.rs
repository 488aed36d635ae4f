//! Which way a question about one vertex goes, and what may stop it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hopdb_formats::{Error, Rank, Result, Side};

#[derive(Clone, Copy)]
pub struct Heading<'a> {
    /// With `Out` the given vertex is the source of the paths, and with `In` their target.
    pub side: Side,
    pub cancel: Option<&'a AtomicBool>,
}

impl Heading<'_> {
    pub const OUT: Self = Heading { side: Side::Out, cancel: None };

    pub fn turned(self) -> Self {
        Heading { side: self.side.opposite(true), ..self }
    }

    /// The source and the target of the way between the `given` vertex and an `other`.
    #[inline(always)]
    pub fn pair(self, given: Rank, other: Rank) -> (Rank, Rank) {
        if self.side == Side::Out { (given, other) } else { (other, given) }
    }

    /// Fails once the question is cancelled.
    #[inline(always)]
    pub fn go_on(self) -> Result<()> {
        if self.cancel.is_some_and(|flag| flag.load(Relaxed)) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}
