//! From the finished labels to the index file: pack and assemble.

pub mod assemble;
pub mod bodies;
mod checkpoints;
pub mod fit;
pub mod pack;
pub mod roots;
pub mod sizing;
