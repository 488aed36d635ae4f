//! Readers of users' files: graphs, and lists of vertex names.
//!
//! `files` lists what is to be read, and `text` turns a file into lines and cells. `detect` picks a
//! format's reader, and each reader hands its rows to `output`, which feeds the sink and keeps the
//! report. A table's layout is decided from a sample of its first lines, and every later row is held
//! to it. What was assumed becomes a notice. At the end `census` judges the graph that came out, and
//! an assumption that it does not bear out becomes a warning.

mod adjacency;
mod cell;
mod census;
mod columns;
mod decimal;
mod detect;
mod dimacs;
mod edge_list;
mod files;
mod findings;
mod gml;
mod graphml;
mod lists;
mod matrix_market;
mod metis;
mod n_triples;
mod numbered;
mod options;
mod output;
mod pajek;
#[cfg(feature = "parquet")]
mod parquet;
mod place;
mod read;
mod report;
mod rounding;
mod sample;
#[cfg(test)]
mod tests;
mod text;
mod tntp;
mod vertex_labels;
mod vocabulary;
mod weights;

pub use cell::write_cell;
pub use decimal::{Decimal, NotALength};
pub use files::input_files;
pub use findings::SIDES;
pub use lists::{ListReader, ListRow};
pub use options::{Format, ReadOptions};
pub use place::ReadPlace;
pub use read::read_graph;
pub use report::{EdgeAsRead, ReadReport};
pub use rounding::RoundingLoss;
pub use text::{PARSER_BYTES, encoding_name};
pub use weights::RowWeight;

use crate::{Name, Result};

/// Takes a graph as it is read. Loops and repeats come through, and a vertex may come many times.
pub trait GraphSink {
    /// A vertex that may have no edge.
    fn vertex(&mut self, name: Name<'_>) -> Result<()>;

    /// An arc, or an edge if the report says undirected. A weighted read gives each a `length`.
    fn edge(&mut self, source: Name<'_>, target: Name<'_>, length: Option<Decimal>) -> Result<()>;

    /// Whether a file without any row is no error.
    fn may_stay_empty(&self) -> bool {
        false
    }

    /// The threads that may parse beside the caller's. The sink allows each [`PARSER_BYTES`].
    fn parsers(&self) -> usize {
        0
    }

    /// Where an earlier read of the same files stood, if the sink still has its rows.
    fn take_earlier_place(&mut self) -> Option<ReadPlace> {
        None
    }

    /// Whether the sink wants to [save](Self::save_place) the place.
    fn wants_place(&self) -> bool {
        false
    }

    /// The sink has been given all that comes before `place`.
    fn save_place(&mut self, _place: ReadPlace) -> Result<()> {
        Ok(())
    }
}
