//! Exact shortest-path distances from a 2-hop label index.
//!
//! A [`Builder`] turns a graph into one index file. It stays within a memory budget whatever the
//! graph's size, and goes on where it was after a crash. An [`Index`] opens that file at once, and
//! answers from any number of threads. An [`Update`] adds and removes edges in place.
//!
//! ```
//! # let directory = tempfile::tempdir()?;
//! # let file = directory.path().join("trains.hop");
//! let trips = [("Oslo", "Lund", 7.5), ("Lund", "Kiel", 5.25), ("Oslo", "Kiel", 20.0)];
//! hopdb::Builder::from_weighted_edges(trips).build(&file)?;
//!
//! let index = hopdb::Index::open(&file)?;
//! let (oslo, kiel) = (index.vertex("Oslo")?, index.vertex("Kiel")?);
//! assert_eq!(index.distance(oslo, kiel)?.map(f64::from), Some(12.75));
//! assert_eq!(index.distance(kiel, oslo)?, None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The library never prints, exits, installs a signal handler or changes the allocator's settings.
//! Its default features are `cli`, for the `hopdb` command, `serve`, for that command's HTTP server,
//! and `parquet`, for Parquet files.
//!
//! # Tracing
//!
//! A build opens nested [`tracing`] spans, at the level `INFO` and with the target `hopdb`:
//!
//! | Span | One for each | Its own field |
//! |---|---|---|
//! | `build` | build or resumption | `index`, the path |
//! | `iteration` | iteration | `iteration`, from 1 |
//! | `stage` | turn of a stage, within an iteration or not | `stage`, as in [`Progress`] |
//! | `task` | task | `stage` |
//!
//! As it closes, each records the sums of the tasks that finished in it: `tasks`, `candidates`,
//! `kept`, `bytes_read`, `bytes_written` and `seconds`.

// The command line calls the library by its public names, as any other program does.
#[cfg(feature = "cli")]
extern crate self as hopdb;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod cluster;
#[doc(hidden)]
pub mod parallel;
#[doc(hidden)]
pub mod spelling;

mod build;
mod distance;
mod error;
mod generate;
mod index;
mod query;
mod read_options;
#[cfg(feature = "serve")]
mod serve;
mod update;

pub use build::{
    BuildRecord, BuildState, BuildStatus, Builder, BusiestVertex, EdgeAsRead, Event, Forecast,
    GraphSummary, IterationStats, PivotChoice, Progress, Ranking, Resume, StageStats, Strategy,
    parse_size,
};
pub use distance::Distance;
pub use error::{Error, ErrorKind, Result};
pub use generate::{Glp, GlpEdges, Repeats};
#[doc(hidden)]
pub use hopdb_formats::{claim_process, disk::persist};
pub use index::{
    CoveragePoint, Diameter, DistanceBin, Hub, Index, IndexStats, LabelSizes, Matrix, Measures,
    NameRows, Paths, Side, SizeBin, Targets, Verifier, Vertex, write_name,
};
pub use read_options::ReadOptions;
pub use update::{Update, UpdateSummary};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;
