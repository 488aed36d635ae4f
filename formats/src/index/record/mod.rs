//! Records: the bytes of one label, and the joins that run on them.
//!
//! A record is a body, then the bit-parallel tuples if the index has roots, then a checksum. An
//! empty label has no record.
//!
//! | body | for |
//! |---|---|
//! | `compact` | short distances: the pivots are grouped in levels |
//! | `packed` | the same in fewer bytes, for long labels |
//! | `listed` | longer distances and weights |
//! | `wide` | any label that the index's usual body cannot hold |

mod bit_parallel;
mod body;
mod compact;
mod dense;
mod dense_join;
mod join;
mod level_join;
mod levels;
mod list_join;
mod listed;
mod loops;
mod packed;
mod packed_join;
mod reach;
mod wide;

pub(super) use bit_parallel::{Roots, TupleEncoder};
pub(super) use body::{Layout, MAX_PORTALS, OVERREAD, Portal, Record, checksum, most_bytes};
pub(super) use compact::{ABSENT, CompactEncoder};
pub(super) use dense::{MAX_DENSE_BYTES, MAX_DENSE_PIVOTS, dense_pivots};
pub(super) use join::join;
pub(super) use listed::encode_listed;
pub(super) use loops::{CHUNK, Kernel, NIBBLE_LENGTHS, NO_PATH, Pivots, Work};
pub(super) use packed::pack_if_smaller;
pub(super) use reach::SourceLabel;
pub(super) use wide::{BLOCK_ENTRIES, Wide, WideEncoder};
