//! A column that says which way each row runs, in words that are no standard and so are not read.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::graph::columns::{ColumnProfile, describe};
use crate::graph::text::excerpt;
use crate::graph::vocabulary::{NO, YES, plain};

const BOTH_WAYS: &[&str] =
    &["2", "<->", "b", "bidirectional", "both", "mutual", "two-way", "twoway", "undirected"];
const BACKWARDS: &[&str] =
    &["-1", "<-", "backward", "backwards", "in", "inbound", "incoming", "reverse", "tf"];
const NAMES_FOR_BOTH_WAYS: &[&str] = &[
    "bidirected",
    "bidirectional",
    "mutual",
    "reciprocal",
    "reciprocated",
    "symmetric",
    "twoway",
    "undirected",
];

#[derive(Clone, Serialize, Deserialize)]
pub struct OneWayColumn {
    pub at: usize,
    title: String,
    /// What else says "both ways" under this column's name.
    both_ways: Vec<String>,
    /// The first cell that says its row is more, or other, than an arc.
    example: Option<String>,
    runs_backwards: bool,
    /// The hashes of the two-way rows, added one way and taken away the other: zero if the table
    /// lists both arcs of each, as OSMnx does.
    imbalance: u64,
}

impl OneWayColumn {
    /// The column `at`, if its name or its cells are about direction.
    pub fn of(table: &[ColumnProfile], at: usize) -> Option<Self> {
        let name = plain(table[at].name.as_deref().unwrap_or(""));
        let ends_in = |words: &[&str]| words.iter().any(|word| name.ends_with(word));
        let both_ways = match name.as_str() {
            _ if ends_in(NAMES_FOR_BOTH_WAYS) => YES,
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
            runs_backwards: false,
            imbalance: 0,
        })
    }

    pub fn see(&mut self, cell: &str, ends: [&str; 2]) {
        let says = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
        let is_own_word = || self.both_ways.iter().any(|word| cell.eq_ignore_ascii_case(word));
        if says(BACKWARDS) {
            self.runs_backwards = true;
        } else if says(BOTH_WAYS) || is_own_word() {
            let [source, target] = ends.map(|name| xxh3_64(name.as_bytes()));
            let hash = |pair: [u64; 2]| xxh3_64(bytemuck::bytes_of(&pair));
            let added = self.imbalance.wrapping_add(hash([source, target]));
            self.imbalance = added.wrapping_sub(hash([target, source]));
        } else {
            return;
        }
        self.example.get_or_insert_with(|| cell.into());
    }

    pub fn sign(self) -> Option<String> {
        let example = self.example.filter(|_| self.runs_backwards || self.imbalance != 0)?;
        Some(format!(
            "{} says {} of some rows, but was ignored, so each row is one arc; say `directed=true` or `directed=false`, or give each row a Type of Directed or Undirected",
            self.title,
            excerpt(&example)
        ))
    }
}
