//! The index file: its writer, its reader, and the joins that run on its bytes.
//!
//! `docs/index-format.md` specifies the layout.

mod appender;
mod cover;
mod encode;
mod finder;
mod header;
mod kernel;
mod mapped;
mod names;
mod outlet;
mod periphery;
mod query;
mod read_ahead;
mod reader;
mod record;
mod source;
mod storage;
mod sweep;
mod table;
#[cfg(test)]
mod tests;
mod verify;
mod write;
mod write_records;

pub use encode::LabelEncoder;
pub use header::Summary;
pub use reader::IndexFile;
pub use source::{Bodies, IndexSource, Root, Shape};
pub use storage::{Access, Scan};
pub use write::{SpareThreads, bytes_without_records, write_index};
pub use write_records::{Checkpoints, Written};
