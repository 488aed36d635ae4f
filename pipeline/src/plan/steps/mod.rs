//! One file for each stage: when it is its turn, how its work is cut, and what becomes of it.

mod assemble;
mod emit_edges;
mod forecast;
mod grow;
mod link;
mod merge;
mod name;
mod pack;
mod rank;
mod read;
mod reduce;
mod simplify;
mod sweep;

pub(crate) use assemble::Assemble;
pub(crate) use emit_edges::EmitEdges;
pub(crate) use forecast::Forecast;
pub(crate) use grow::Grow;
pub(crate) use link::Link;
pub(crate) use merge::Merge;
pub(crate) use name::Name;
pub(crate) use pack::Pack;
pub(crate) use rank::Rank;
pub(crate) use read::Read;
pub(crate) use reduce::Reduce;
pub(crate) use simplify::Simplify;
pub(crate) use sweep::Sweep;
