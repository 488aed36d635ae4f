//! The algorithm: one module for each stage, streams in and streams out.
//!
//! ```text
//! read > dictionary > simplify > rank > emit_edges > iteration* > pack > assemble
//! ```
//!
//! [`iteration`] joins the stages of one iteration, and is the place to start reading.
//!
//! Internal to `hopdb`: this crate's API may change in any release.

pub mod assemble;
pub mod bands;
pub mod dictionary;
pub mod emit_edges;
pub mod fixed_point;
pub mod generate;
pub mod glp;
pub mod iteration;
pub mod merge;
pub mod pack;
pub mod rank;
pub mod read;
pub mod roots;
pub mod sampled;
pub mod simplify;
pub mod stripes;

mod context;
mod dedupe;
mod distance;
mod parallel;
mod prune;
mod random;
mod rank_list;
mod rank_set;
mod relabel;
mod relay;
mod simd;
mod sort_by_pivot;

pub use context::{Context, Limits, Meter};
pub use simd::Isa;
