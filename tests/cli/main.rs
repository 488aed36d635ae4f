//! Black-box tests of the `hopdb` command.

mod building;
mod faults;
mod forecast;
mod generate;
mod inputs;
mod long_jobs;
mod misreads;
mod partial;
mod querying;
mod real_graphs;
mod reporting;
mod resuming;
mod running;
#[cfg(feature = "serve")]
mod serving;
mod signals;
mod stats;
mod stored_work;
mod support;
mod updating;
