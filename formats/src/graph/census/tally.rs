//! What is counted of each column, in constant memory.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::graph::vocabulary::{
    is_attributes, is_date, is_no_value, names_identifier, names_quantity,
};
use crate::graph::weights::is_number;

/// How many hashes a [`NameSample`] keeps.
const SAMPLE_SIZE: usize = 2048;

/// The names with the lowest hashes. Every column picks the same names that way, so two samples
/// show what their columns share.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct NameSample(BTreeSet<u64>);

impl NameSample {
    pub fn add(&mut self, hash: u64) {
        if hash < self.limit() && self.0.insert(hash) && self.0.len() > SAMPLE_SIZE {
            self.0.pop_last();
        }
    }

    /// Every name whose hash is no greater is in the sample.
    fn limit(&self) -> u64 {
        self.0.last().copied().filter(|_| self.0.len() >= SAMPLE_SIZE).unwrap_or(u64::MAX)
    }

    /// The number of distinct names: exact while they all fit, and then an estimate.
    pub fn count(&self) -> u64 {
        (self.0.len() as f64 * (u64::MAX as f64 / self.limit() as f64)) as u64
    }

    /// The share of these names that `other` has too.
    pub fn found_in(&self, other: &Self) -> f64 {
        let ours = self.0.range(..=other.limit());
        let found = ours.clone().filter(|hash| other.0.contains(hash)).count();
        found as f64 / ours.count().max(1) as f64
    }

    /// The share of the larger set that is in the smaller.
    pub fn overlap(&self, other: &Self) -> f64 {
        self.found_in(other).min(other.found_in(self))
    }

    /// The share of the smaller set that is in the larger.
    pub fn shared_with(&self, other: &Self) -> f64 {
        if self.count() <= other.count() { self.found_in(other) } else { other.found_in(self) }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ColumnTally {
    pub at: usize,
    /// What messages call the column.
    title: String,
    /// Whether its name is that of a weight, a rating or a time.
    pub is_named_quantity: bool,
    #[serde(default)]
    pub is_named_id: bool,
    pub names: NameSample,
    /// The cells that are not empty.
    pub filled: u64,
    /// The numbers that are whole, even if pandas has written them as `7.0`.
    pub integers: u64,
    pub fractions: u64,
    pub dates: u64,
    #[serde(with = "bits")]
    pub least: f64,
    #[serde(with = "bits")]
    pub greatest: f64,
    /// Of all the cells in order, so it is the same for a column and its copy.
    pub digest: u64,
}

impl ColumnTally {
    pub fn new(at: usize, title: String, name: &str) -> Self {
        ColumnTally {
            at,
            title,
            // The ends of `v,w` are no weights.
            is_named_quantity: names_quantity(name) && (at > 1 || name.len() > 1),
            is_named_id: names_identifier(name),
            least: f64::INFINITY,
            ..Self::default()
        }
    }

    pub fn see(&mut self, cell: &str) {
        if cell.is_empty() || is_no_value(cell) || is_attributes(cell) {
            return;
        }
        self.filled += 1;
        let hash = xxh3_64(cell.as_bytes());
        self.digest = self.digest.rotate_left(1) ^ hash;
        self.names.add(hash);
        if !is_number(cell) {
            self.dates += u64::from(is_date(cell));
            return;
        }
        // A number with a decimal comma counts as a small fraction.
        let value: f64 = cell.parse().unwrap_or(0.5);
        self.integers += u64::from(value.fract() == 0.0);
        self.fractions += u64::from(value.fract() != 0.0);
        self.least = self.least.min(value);
        self.greatest = self.greatest.max(value);
    }

    pub fn is_integers(&self) -> bool {
        self.integers == self.filled
    }

    pub fn is_numbers(&self) -> bool {
        self.integers + self.fractions == self.filled
    }

    /// Whether it holds Unix times from 1990 to 2040, in seconds or in thousandths of them.
    pub fn is_times(&self) -> bool {
        let are_within = |unit: f64| self.least > 6.3e8 * unit && self.greatest < 2.2e9 * unit;
        self.is_numbers() && (are_within(1.0) || are_within(1e3))
    }

    pub fn is_dates(&self) -> bool {
        self.filled > 0 && self.dates * 10 >= self.filled * 9
    }

    /// Whether it could hold vertices, and is not rather a measure, a date or a constant.
    pub fn may_hold_vertices(&self) -> bool {
        !self.is_named_quantity
            && self.fractions * 2 < self.filled
            && !self.is_dates()
            && self.names.count() > 1
    }

    /// Whether its numbers are so small that they meet any other column of numbers by chance.
    pub fn is_like_ratings(&self) -> bool {
        self.is_numbers() && self.greatest <= 10.0
    }
}

impl fmt::Display for ColumnTally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.title)
    }
}

/// JSON has no infinities.
mod bits {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(value.to_bits())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        u64::deserialize(deserializer).map(f64::from_bits)
    }
}
