//! What is to be done: waves of tasks, their shares of the owners, and the memory budget.

pub mod budget;
pub mod planner;
pub mod shares;
pub mod task;
