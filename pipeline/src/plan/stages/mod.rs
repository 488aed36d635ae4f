//! One file for each stage: when it is its turn, how its work is cut, and what becomes of it.

mod assemble;
mod cut;
mod emit_edges;
mod fit;
mod forecast;
mod grow;
mod link;
mod list_arcs;
mod merge;
mod name;
mod pack;
mod rank;
mod read;
mod reduce;
mod simplify;
mod sweep;
