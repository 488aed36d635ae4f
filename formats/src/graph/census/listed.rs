//! Names that hold a delimiter, and so may be several.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::tally::NameSample;
use crate::graph::sample::is_integer;

/// The cells of a column that look like several names with a delimiter between them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ListedNames {
    pub first: String,
    pub cells: u64,
    /// Those whose pieces are all whole numbers.
    pub numeric_cells: u64,
    pub wholes: NameSample,
    pub pieces: NameSample,
}

impl ListedNames {
    pub fn see(&mut self, cell: &str) {
        let is_numeric =
            || cell.split([' ', ',', ';', '|', '[', ']']).all(|it| it.is_empty() || is_integer(it));
        if !(cell.contains([',', ';', '|', '\t']) || cell.contains(' ') && is_numeric()) {
            return;
        }
        if self.cells == 0 {
            self.first = cell.into();
        }
        self.cells += 1;
        self.numeric_cells += u64::from(is_numeric());
        self.wholes.add(xxh3_64(cell.as_bytes()));
        for piece in cell.split([',', ';', '|', '\t']) {
            self.pieces.add(xxh3_64(piece.trim_matches([' ', '[', ']']).as_bytes()));
        }
    }
}
