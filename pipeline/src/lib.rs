//! What runs when: the planner, the memory budget, the manifest and the executor.
//!
//! A build is a sequence of *waves* of independent *tasks*. Each task reads sealed runs and writes
//! new ones. `plan` makes the next wave from the state in `store`, and `run` carries its tasks out.
//! Each outcome is recorded in the manifest before anything that it replaces is deleted.
//!
//! Internal to `hopdb`: this crate's API may change in any release.

mod plan;
mod report;
mod request;
mod run;
mod store;

pub use hopdb_stages::prepare::rank::RankBy;
pub use hopdb_stages::prepare::read::RowSink;
pub use hopdb_stages::{Isa, Limits};
pub use plan::budget::Budget;
pub use plan::stage::Stage;
pub use report::event::{Event, Progress};
pub use report::forecast::Estimate;
pub use report::record;
pub use report::status::{Activity, Status, status};
pub use request::{Options, Request, Resources, Strategy, Tuning};
pub use run::cluster;
pub use run::session::{build, dry_run, forecast, resume};
pub use store::inputs::{Feed, Source};
pub use store::manifest::parse as parse_manifest;
pub use store::work_dir::default_work_dir;
