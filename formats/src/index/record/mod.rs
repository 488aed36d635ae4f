//! Records: the bytes of one label, and the joins that run on them.
//!
//! A record is a body, then the bit-parallel tuples if the index has roots, then a checksum. An
//! empty label has no record.
//!
//! | body | for |
//! |---|---|
//! | `levelled` | short distances: the pivots are grouped in levels |
//! | `packed` | the same in fewer bytes, for long labels |
//! | `listed` | longer distances and weights |
//! | `wide` | any label that the index's usual body cannot hold |

mod bit_parallel;
mod body;
mod dense;
mod dense_join;
mod join;
mod level_join;
mod levelled;
mod levels;
mod list_join;
mod listed;
mod loops;
mod packed;
mod packed_join;
pub(super) mod patch_join;
mod reach;
mod wide;

pub use body::{MAX_PORTALS, Portal, Record};
pub use join::JoinScratch;
pub use loops::NO_PATH;
pub use patch_join::Bound;
pub use reach::SourceLabel;

pub(super) use bit_parallel::{Roots, TupleEncoder};
pub(super) use body::{Layout, checksum, most_bytes};
pub(super) use dense::{MAX_DENSE_BYTES, MAX_DENSE_PIVOTS, dense_pivots};
pub(super) use join::{Method, join};
pub(super) use levelled::{ABSENT, LevelledEncoder};
pub(super) use listed::encode_listed;
pub(super) use loops::{CHUNK, Kernel, NIBBLE_LENGTHS, OVERREAD, Pivots};
pub(super) use packed::pack_if_smaller;
pub(super) use wide::{BLOCK_ENTRIES, Wide, WideEncoder};
