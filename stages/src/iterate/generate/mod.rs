//! Generate: the paper's rules 1, 2, 4 and 5.
//!
//! All four say the same. If `owner` is linked to `x` at the length `a`, and `(pivot, b)` is a `prev`
//! entry of `x`, and the pivot outranks the owner, then `(pivot, a + b)` is a candidate of the owner.
//!
//! | side | `x` outranks the owner | the owner outranks `x` |
//! |------|------------------------|------------------------|
//! | out  | rule 2                 | rule 1                 |
//! | in   | rule 5                 | rule 4                 |
//!
//! Stepping links along edges. Doubling links along entries: for rules 2 and 5 the owner's own
//! label, and for rules 1 and 4 the other side's labels, turned round by [`reverse_links`].

mod banded;
mod reverse_links;
mod spilling;

use hopdb_formats::Rank;
use hopdb_formats::labels::Labels;

pub(crate) use banded::Generator;
pub use reverse_links::reverse_links;
pub(crate) use spilling::spill_candidates;

use crate::iterate::sort_by_pivot::PrevTable;

/// Where a band's candidates come from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// They are generated as they are needed, and never touch the disk.
    Links { links: &'a Labels, table: &'a PrevTable },
    /// They are in runs.
    Stored(&'a Labels),
}

impl Source<'_> {
    /// The runs that are read by owner.
    pub fn runs(self) -> Labels {
        match self {
            Source::Links { links, table } => links.with_pivots(&(table.first_owner..Rank::MAX)),
            Source::Stored(candidates) => candidates.clone(),
        }
    }
}
