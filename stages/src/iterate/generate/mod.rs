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

mod generator;
mod reverse_links;

use hopdb_formats::labels::{Group, Labels};
use hopdb_formats::{Length, Rank};

pub(crate) use generator::Generator;
pub use reverse_links::reverse_links;

use crate::iterate::sort_by_pivot::PrevTable;
use crate::runtime::rank_set::RankSet;

/// A band's candidates, repeats included. A [`Generator`] streams them.
#[derive(Clone, Copy)]
pub(crate) struct Generated<'a> {
    pub source: CandidateSource<'a>,
    /// The pivots that they may have.
    pub active: &'a RankSet,
    /// What is left of the band's memory for the later stages.
    pub memory: usize,
}

/// Runs the stage on a `prev` table, which is part of the band's `memory`.
pub(crate) fn generate<'a>(links: &'a Labels, prev: &'a PrevTable, memory: usize) -> Generated<'a> {
    Generated {
        source: CandidateSource::Links { links, table: prev },
        active: &prev.active,
        memory: memory.saturating_sub(prev.bytes()),
    }
}

/// The candidates that are in `runs` already.
pub(crate) fn stored<'a>(runs: &'a Labels, active: &'a RankSet, memory: usize) -> Generated<'a> {
    let memory = memory.saturating_sub(RankSet::bytes(active.range()));
    Generated { source: CandidateSource::Stored(runs), active, memory }
}

/// Takes a [`Generator`]'s output.
pub(crate) trait CandidateSink {
    /// The candidates that follow are `owner`'s.
    fn begin(&mut self, owner: Rank);

    /// Adds the entries of `group`, each longer by `link`.
    fn add(&mut self, group: Group<'_>, link: Length);
}

/// Where a band's candidates come from.
#[derive(Clone, Copy)]
pub(crate) enum CandidateSource<'a> {
    /// They are generated as they are needed, and never touch the disk.
    Links { links: &'a Labels, table: &'a PrevTable },
    /// They are in runs.
    Stored(&'a Labels),
}

impl CandidateSource<'_> {
    /// The runs that are read by owner.
    pub fn runs(self) -> Labels {
        match self {
            CandidateSource::Links { links, table } => {
                links.with_pivots(&(table.first_owner..Rank::MAX))
            }
            CandidateSource::Stored(candidates) => candidates.clone(),
        }
    }
}
