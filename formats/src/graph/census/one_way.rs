//! A column that says which way each row runs, in words that are no standard and so are not read.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::graph::columns::{ColumnProfile, describe};
use crate::graph::text::excerpt;
use crate::graph::vocabulary::{NO, YES, is_among, plain};

/// These say "both ways" in a cell, and at the end of a column's name.
const BOTH_WAYS: &[&str] = &["bidirected", "bidirectional", "mutual", "twoway", "undirected"];
const BOTH_WAYS_IN_CELLS: &[&str] = &["2", "<->", "b", "both", "two-way"];
const BOTH_WAYS_IN_NAMES: &[&str] = &["reciprocal", "reciprocated", "symmetric"];
const BACKWARDS: &[&str] =
    &["-1", "<-", "backward", "backwards", "in", "inbound", "incoming", "reverse", "tf"];

#[derive(Clone, Serialize, Deserialize)]
pub struct OneWayColumn {
    pub at: usize,
    title: String,
    /// What else says "both ways" under this column's name.
    both_ways: Vec<String>,
    /// The first cell that says its row is more, or other, than an arc.
    example: Option<String>,
    /// The hashes of such rows, added one way and taken away the other: zero if the table
    /// lists both arcs of each, as OSMnx does.
    imbalance: u64,
}

impl OneWayColumn {
    /// The column `at`, if its name or its cells are about direction.
    pub fn of(table: &[ColumnProfile], at: usize) -> Option<Self> {
        let name = plain(&table[at].name);
        let ends_in = |words: &[&str]| words.iter().any(|word| name.ends_with(word));
        let both_ways = match name.as_str() {
            _ if ends_in(BOTH_WAYS) || ends_in(BOTH_WAYS_IN_NAMES) => YES,
            _ if ends_in(&["oneway", "directed"]) => NO,
            "dir" | "direction" | "directionality" => &["0"],
            _ if name.ends_with("direction") || table[at].says_undirected => &[],
            _ => return None,
        };
        Some(OneWayColumn {
            at,
            title: describe(table, at),
            both_ways: both_ways.iter().map(|&word| word.into()).collect(),
            example: None,
            imbalance: 0,
        })
    }

    pub fn see(&mut self, cell: &str, ends: [&str; 2]) {
        let words = [BOTH_WAYS, BOTH_WAYS_IN_CELLS, BACKWARDS];
        if is_among(cell, &self.both_ways) || words.iter().any(|words| is_among(cell, words)) {
            let [source, target] = ends.map(|name| xxh3_64(name.as_bytes()));
            let hash = |pair: [u64; 2]| xxh3_64(bytemuck::bytes_of(&pair));
            let added = self.imbalance.wrapping_add(hash([source, target]));
            self.imbalance = added.wrapping_sub(hash([target, source]));
            self.example.get_or_insert_with(|| cell.into());
        }
    }

    pub fn sign(self) -> Option<String> {
        let example = self.example.filter(|_| self.imbalance != 0)?;
        Some(format!(
            "{} says {} of some rows, but was ignored, so each row is one arc; say `directed=true` or `directed=false`, or give each row a Type of Directed or Undirected",
            self.title,
            excerpt(&example)
        ))
    }
}
