//! External sorts: [`Sorter`] for integer triples, [`NameSorter`] for vertex names.

mod in_memory;
mod key;
mod merge;
mod names;
mod radix;
mod sorted;
#[cfg(test)]
mod tests;
mod triples;

pub use names::{NameRuns, NameSorter, SortedNames};
pub use sorted::{Sorted, SortedSet};
pub use triples::{Feeder, Sorter};
