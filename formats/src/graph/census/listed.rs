//! Targets that hold a delimiter, and so may be several.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::tally::{ColumnTally, NameSample};
use crate::graph::sample::is_integer;

pub const MARKS: [char; 4] = [',', ';', '|', '\t'];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ListedNames {
    pub first: Option<String>,
    has_words: bool,
    pieces: NameSample,
}

impl ListedNames {
    pub fn see(&mut self, target: &str) {
        let pieces = target.split(MARKS).map(|it| it.trim_matches([' ', '[', ']']));
        let is_numeric = || pieces.clone().flat_map(str::split_whitespace).all(is_integer);
        if target.contains(MARKS) || target.contains(' ') && is_numeric() {
            self.first.get_or_insert_with(|| target.into());
            self.has_words |= !is_numeric();
            pieces.for_each(|piece| self.pieces.add(xxh3_64(piece.as_bytes())));
        }
    }

    /// Whether the pieces are vertices, as far as the `sources` show.
    pub fn are_lists_of(&self, sources: &ColumnTally) -> bool {
        self.pieces.found_in(&sources.names) >= 0.5 || !self.has_words && sources.is_integers()
    }
}
