//! What runs when: the planner, the memory budget, the manifest and the executor.
//!
//! A build is a sequence of *waves* of independent *tasks*. Each task reads sealed runs and writes
//! new ones. `planner` makes the next wave from the `state`, `execute` runs a task's stage, and
//! `coordinator` records each outcome in the `manifest` before anything that it replaces is deleted.
//!
//! Internal to `hopdb`: this crate's API may change in any release.

pub mod budget;
pub mod cluster;
pub mod record;

mod advice;
mod coordinator;
mod event;
mod execute;
mod inputs;
mod janitor;
mod manifest;
mod output;
mod planner;
mod repair;
mod request;
mod session;
mod shares;
mod state;
mod status;
mod task;
mod work_dir;

pub use event::{Event, Progress};
pub use hopdb_stages::rank::RankBy;
pub use hopdb_stages::read::RowSink;
pub use hopdb_stages::{Isa, Limits};
pub use inputs::{Feed, Source};
pub use manifest::parse as parse_manifest;
pub use request::{Options, Request, Resources, Strategy, Tuning};
pub use session::{build, dry_run, resume};
pub use status::{Activity, Status, status};
pub use task::Stage;
pub use work_dir::default_work_dir;
