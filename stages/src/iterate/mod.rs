//! The iterations, which grow the labels.

pub mod bands;
pub mod generate;
pub mod iteration;
pub mod merge;
pub mod stripes;

mod dedupe;
mod distance;
mod prune;
mod sort_by_pivot;
