//! Sorted runs: the files that join the stages.
//!
//! A run is a sequence of records in the order of their keys. A key may repeat.
//!
//! ```text
//! run     = block* footer footer_offset:u64
//! block   = header (raw | lz4(raw))                    see `block`
//! raw     = (key_gap:varint length:u16 payload)*       a block's first gap is from 0
//! footer  = last_key:u32 marks:u32 (key_before:u32 offset:u64)* note
//! ```
//!
//! Integers are little-endian. The footer's checksum is not in the file but in the [`Run`] that the
//! manifest holds, so a file that was swapped for another is damage too.

mod block;
mod cursor;
mod files;
mod open;
#[cfg(test)]
mod tests;
mod tuples;
mod writer;

use serde::{Deserialize, Serialize};

pub use block::{BLOCK_BYTES, BlockEncoder, Blocks, MAX_RECORD};
pub use cursor::{Cursor, END};
pub use files::{Lifetime, RunFiles};
pub use open::OpenRun;
pub use tuples::{TupleReader, TupleWriter};
pub use writer::{Draft, RunWriter};

/// A sealed run, as the manifest names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    /// The file's name in the work directory.
    pub file: String,
    /// The file's size.
    pub bytes: u64,
    /// The checksum of its footer.
    pub checksum: u64,
}

/// One entry of a run's block index: every key before `offset` of `part` is at most `key_before`.
#[derive(Clone, Copy)]
struct Mark {
    key_before: u32,
    part: u32,
    offset: u64,
}

/// Mixed into each block header's check, so that a block of another run is not accepted.
fn salt(file_name: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64(file_name.as_bytes())
}
