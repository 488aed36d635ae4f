//! What runs when: the planner, the memory budget, the manifest and the executor.
//!
//! A build is a sequence of *waves* of independent *tasks*. Each task reads sealed runs and writes
//! new ones. `plan` makes the next wave from the state in `store`, and `run` carries its tasks out.
//! Each outcome is recorded in the manifest before anything that it replaces is deleted.
//!
//! Imports point one way: `run` > `plan` > `store` > `report` > `budget`, `request` and `stage`.
//!
//! Internal to `hopdb`: this crate's API may change in any release.

mod budget;
mod plan;
mod report;
mod request;
mod run;
mod stage;
mod store;

pub use budget::Budget;
pub use hopdb_stages::prepare::rank::RankBy;
pub use hopdb_stages::prepare::read::RowSink;
pub use hopdb_stages::{Isa, Limits};
pub use report::event::Event;
pub use report::progress::Progress;
pub use report::record::{self, Estimate, PivotChoice};
pub use report::status::{BuildState, Status};
pub use request::{
    Amendments, Extent, Feed, Options, Rebuild, Request, Resources, Source, Strategy, Tuning,
};
pub use run::cluster;
pub use run::session::{build, dry_run, resume};
pub use stage::Stage;
pub use store::manifest::parse as parse_manifest;
pub use store::status::{status, status_of_index};
pub use store::work_dir::default_work_dir;
