//! The index file: its writer, its reader, and the joins that run on its bytes.
//!
//! `docs/index-format.md` specifies the layout. How a question is answered from these parts is the
//! business of the engine, in `hopdb`'s `src/query/`.

mod appender;
mod arcs;
mod changes;
mod encode;
mod fetch;
mod gap_list;
mod header;
mod kernel;
mod leaves;
mod names;
mod outlet;
mod periphery;
mod read_ahead;
mod reader;
mod record;
mod source;
mod storage;
mod table;
mod verify;
mod write;
mod write_records;

pub use arcs::{ArcLists, ArcRows};
pub use changes::{ArcPatch, Draft, EntryPatch, IndexLock, Patch, Recipe, Tally, compact_if_due};
pub use encode::LabelEncoder;
pub use fetch::{Checked, Direct, Fetch};
pub use gap_list::{GROUP, GapEncoder, GapList};
pub use header::{CHECKSUM, Summary};
pub use kernel::Joiner;
pub use periphery::MAX_ROW;
pub use reader::IndexFile;
pub use record::{Bound, JoinScratch, MAX_PORTALS, NO_PATH, Portal, Record, SourceLabel};
pub use source::{Bodies, IndexSource, Root, Shape};
pub use storage::{Access, BitSet, Scan};
pub use write::{SpareThreads, TableSizes, table_sizes, write_index};
pub use write_records::{Checkpoints, Written};
