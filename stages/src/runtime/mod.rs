//! What every stage runs on: its budget, checkpoints, threads, vector instructions and sets of ranks.

pub mod random;

pub(crate) mod context;
pub(crate) mod fork;
pub(crate) mod journal;
pub(crate) mod lasting_sort;
pub(crate) mod meter;
pub(crate) mod output;
pub(crate) mod parallel;
pub mod rank_set;
pub(crate) mod remarks;
pub(crate) mod rewrite;
pub(crate) mod shards;
pub(crate) mod simd;
