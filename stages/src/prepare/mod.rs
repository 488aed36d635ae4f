//! From the user's rows to the first entries: read, name, simplify, reduce, rank and emit edges.

pub mod emit_edges;
pub mod fixed_point;
pub mod list_arcs;
pub mod name;
pub mod outside;
pub mod rank;
pub mod ranking;
pub mod read;
pub mod reduce;
pub mod simplify;

mod relabel;
mod tuples;
mod zero_clusters;
