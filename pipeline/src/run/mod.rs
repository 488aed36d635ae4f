//! Doing it: the coordinator, the tasks here or on a cluster, and repair.

pub mod briefing;
pub mod cluster;
pub mod coordinator;
pub mod dispatcher;
pub mod execute;
pub mod recorder;
pub mod repair;
pub mod room;
pub mod session;
mod spans;
pub mod watch;
