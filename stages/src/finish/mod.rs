//! From the finished labels to the index file: pack and assemble.

pub mod assemble;
pub mod bodies;
pub mod pack;
pub mod roots;
