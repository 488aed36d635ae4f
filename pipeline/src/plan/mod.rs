//! What is to be done: waves of tasks, their shares of the owners, and the memory budget.
//!
//! [`waves`] lists the stages, and each has its planning, running and closing in [`steps`].

pub mod budget;
pub mod stage;
pub mod step;
pub mod waves;

mod shares;
mod steps;
