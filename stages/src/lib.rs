//! The algorithm: one module for each stage, streams in and streams out.
//!
//! [`prepare`] turns the rows into a ranked graph, [`iterate`] grows its labels, and [`finish`]
//! writes the index, whose size [`forecast`] has estimated.
//! `grow_band` in [`iterate`] is the place to start reading.
//!
//! Internal to `hopdb`: this crate's API may change in any release.

pub mod finish;
pub mod forecast;
pub mod iterate;
pub mod prepare;
pub mod runtime;

pub use runtime::context::{Context, Limits};
pub use runtime::journal::{Checkpoint, Journal};
pub use runtime::meter::{Gauge, Meter};
pub use runtime::remarks::Remarks;
pub use runtime::simd::Isa;
