//! What is to be done: waves of tasks, and their shares of the owners.
//!
//! [`waves`] lists the stages, and each has its planning, running and closing in [`stages`].

pub mod extent;
pub mod prospect;
pub mod task;
pub mod waves;

mod revision;
mod shares;
mod stages;
