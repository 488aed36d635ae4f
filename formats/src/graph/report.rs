//! What a read tells its caller.

use serde::{Deserialize, Serialize};

use super::{Decimal, RowWeight};
use crate::Name;

/// How many rows a report shows.
pub(super) const ROWS_SHOWN: u64 = 3;

/// What a read understood.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ReadReport {
    /// Whether what the sink was given are arcs.
    pub directed: bool,
    /// Why, such as `the Matrix Market banner says symmetric`.
    pub direction_reason: String,
    /// Whether the edges came with lengths.
    pub weighted: bool,
    /// Whether each name was given one of the [`SIDES`](super::SIDES).
    pub bipartite: bool,
    /// The format, with its separator, encoding and compression.
    pub format: String,
    /// Which columns were taken for what.
    pub columns: String,
    /// The edges in the files, with loops, repeats and infinite weights, without bad rows.
    pub rows: u64,
    /// The first few of them.
    pub first_edges: Vec<EdgeAsRead>,
    /// The rows whose weight is `inf`. Their ends went to the sink as vertices.
    pub infinite_weights: u64,
    /// The rows that were skipped.
    pub bad_rows: u64,
    /// The reverse arcs added for undirected rows. The sink's `edge` was called
    /// `rows - infinite_weights + mirrored` times. A loop is never mirrored.
    pub mirrored: u64,
    /// What was assumed, ignored or skipped: one line each.
    pub notices: Vec<String>,
    /// The signs that the files were misread: one line each.
    pub warnings: Vec<String>,
    /// Where the largest weight is, as `FILE, line N`, if it is large enough to round others away.
    pub heaviest_row: Option<String>,
}

/// One row of the input, as it was understood. A name is cut short after 200 characters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EdgeAsRead {
    /// The name of its source.
    pub source: String,
    /// The name of its target.
    pub target: String,
    /// Its weight as a decimal, or `inf`, if weights are read.
    pub weight: Option<String>,
}

impl ReadReport {
    /// Counts a row, and keeps it if it is one of the first.
    #[inline]
    pub fn count_row(&mut self, ends: [Name<'_>; 2], weight: RowWeight) {
        self.rows += 1;
        if self.rows <= ROWS_SHOWN {
            self.keep_row(ends, weight);
        }
    }

    #[cold]
    fn keep_row(&mut self, ends: [Name<'_>; 2], weight: RowWeight) {
        let [source, target] = ends.map(Name::abridged);
        let weight = match weight {
            RowWeight::Hop => None,
            RowWeight::Length(length) => Some(spelled(length)),
            RowWeight::Infinite => Some("inf".into()),
        };
        self.first_edges.push(EdgeAsRead { source, target, weight });
    }
}

fn spelled(Decimal { digits, exponent, .. }: Decimal) -> String {
    let places = exponent.unsigned_abs() as usize;
    match exponent {
        0..=20 => format!("{digits}{}", "0".repeat(places)),
        -20..0 => {
            let padded = format!("{digits:0width$}", width = places + 1);
            let (whole, fraction) = padded.split_at(padded.len() - places);
            format!("{whole}.{fraction}")
        }
        _ => format!("{digits}e{exponent}"),
    }
}
