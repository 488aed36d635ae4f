//! How long a search may go on. In a long, thin core it would take many times as long as the build.

use super::search::Effort;

/// Where all is close a search ends within so many passes, and holding the edges would cost more
/// than reading them that often.
const FEW_PASSES: usize = 12;

const MOST_PASSES: usize = 4096;

/// A search may follow so many edges, and more for each edge of the graph and for each entry that it
/// foresees. Each is a few percent of what the build spends on one of those.
const FREE_WORK: u64 = 20_000_000;
const WORK_AN_EDGE: u64 = 8;
const WORK_AN_ENTRY: u64 = 8;

pub(super) struct Patience {
    /// The work that the stages before have earned.
    earned: u64,
    most: Effort,
}

impl Patience {
    /// For a graph whose vertices have so many neighbours in all.
    pub fn new(adjacencies: u64) -> Self {
        let earned = FREE_WORK + WORK_AN_EDGE * adjacencies;
        Patience { earned, most: Effort { passes: FEW_PASSES, work: earned } }
    }

    pub fn allows(&self, effort: Effort) -> bool {
        effort.passes < self.most.passes && effort.work < self.most.work
    }

    /// Allows more to a search that has made `effort`, and so far foresees so many `entries`. Returns
    /// whether that is enough to go on for.
    pub fn extend(&mut self, effort: Effort, entries: u64) -> bool {
        let work = self.most.work.max(self.earned + WORK_AN_ENTRY * entries);
        self.most = Effort { passes: MOST_PASSES, work };
        self.allows(Effort { work: effort.work + effort.work / 4, ..effort })
    }
}
