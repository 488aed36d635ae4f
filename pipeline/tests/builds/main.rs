//! Whole builds, with the thresholds lowered so that small graphs take the paths of large ones.

mod answers;
mod canonical;
mod checkpoints;
mod cluster;
mod crash;
mod damage;
mod graphs;
mod invariant;
mod partial;
mod reduced;
mod routes;
mod setbacks;
mod support;
mod uneven_weights;
mod updates;
