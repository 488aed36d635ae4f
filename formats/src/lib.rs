//! Bytes: graph readers, sorted runs and the index file. Knows no algorithm.
//!
//! Internal to `hopdb`: this crate's API may change in any release.

pub mod arena;
pub mod disk;
pub mod graph;
pub mod in_order;
pub mod index;
pub mod labels;
pub mod machine;
pub mod os_path;
pub mod run;
pub mod sort;

mod bytes;
mod error;
mod fixed_width;
mod label;
mod name;
mod prefetch;
mod resident;
mod varint;

pub use bytes::Bytes;
pub use error::{Error, IoContext, Result};
pub use label::{
    Entry, Fold, Length, MAX_LENGTH, MAX_VERTICES, Rank, RowEntry, Side, Standing, Twin,
};
pub use name::Name;
pub use prefetch::prefetch;
pub use resident::{claim_process, limit_idle_memory, release_idle_memory};
