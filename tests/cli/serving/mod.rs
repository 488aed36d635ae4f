//! `hopdb serve`, over real sockets on loopback.
//!
//! No test waits for a set time. It waits until the server says that it is in the state that is needed.

mod access;
mod changes;
mod clients;
mod following;
mod limits;
mod openapi;
mod questions;
mod server;

use crate::support::Sandbox;

/// A sandbox with the index `g.hop` of `graph`.
fn with_index(graph: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    build(&sandbox, graph, flags, "g.hop");
    sandbox
}

fn build(sandbox: &Sandbox, graph: &str, flags: &str, index: &str) {
    sandbox.write("g.txt", graph);
    sandbox.ok(&format!("build g.txt {flags} --quiet -o {index}"));
}

/// The edges of a path from 0 to `last`.
fn line(last: u32) -> String {
    (0..last).map(|from| format!("{from} {}\n", from + 1)).collect()
}
