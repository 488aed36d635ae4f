//! The changes that an updatable index has taken since its build.
//!
//! ```text
//! the built index | zeros | commit | its copy | items ... | items ...
//! ```
//!
//! Nothing that a reader uses is ever written again. An update appends *patches* to labels and to
//! lists of arcs, and the nodes of a tree that leads to them. Then it replaces the commit, which
//! readers look at only as they open the file.

mod commit;
mod compact;
mod draft;
mod item;
mod lock;
mod new_names;
mod patch;
mod recipe;
mod tree;
mod verify;

pub use commit::Tally;
pub use compact::compact_if_due;
pub use draft::Draft;
pub use lock::IndexLock;
pub use patch::{ArcPatch, EntryPatch, Patch};
pub use recipe::Recipe;

pub(super) use commit::{MOST_COMMIT_BYTES, write_first_commit};
pub(super) use new_names::NewOrder;
pub(super) use tree::Tree;
