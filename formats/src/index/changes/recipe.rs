//! What an updatable index remembers of its build, so that it can be changed and built again.

use crate::index::IndexFile;
use crate::index::table::Table;
use crate::{Length, MAX_LENGTH, Result};

/// The options that decide an index's bytes, and the facts of the graph that its tables lack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Recipe {
    /// 0 by sampled paths, 1 by degree, and 2 by product.
    pub ranking: u64,
    /// Whether every vertex has a label.
    pub no_reduce: bool,
    /// Whether it is made as small as can be.
    pub compact: bool,
    /// Whether its names have sides.
    pub bipartite: bool,
    /// The pivots that were asked for.
    pub pivots: Option<u64>,
    /// The cap on its size that was asked for.
    pub max_index: Option<u64>,
    /// While the added lengths sum to less than two to this power, no path is too long.
    pub spare_bits: u32,
}

impl Recipe {
    /// The [`Self::spare_bits`] of a graph that has no longer path.
    pub fn spare_bits_past(longest_path: Length) -> u32 {
        (MAX_LENGTH - longest_path + 1).ilog2()
    }

    pub(in crate::index) fn rows(&self) -> [u64; 4] {
        let switches = [
            self.no_reduce,
            self.compact,
            self.bipartite,
            self.pivots.is_some(),
            self.max_index.is_some(),
        ];
        let flags = (0..).zip(switches).map(|(bit, is_on)| u64::from(is_on) << bit).sum();
        [self.ranking, flags, self.pivots.or(self.max_index).unwrap_or(0), self.spare_bits.into()]
    }
}

impl IndexFile {
    /// The recipe, if the index is updatable.
    pub fn recipe(&self) -> Result<Option<Recipe>> {
        if !self.summary().updatable {
            return Ok(None);
        }
        let row = |row| self.storage.value(Table::Recipe, row);
        let rows @ [ranking, flags, extent, spare_bits] = [row(0)?, row(1)?, row(2)?, row(3)?];
        let is_on = |bit: u32| flags >> bit & 1 == 1;
        let recipe = Recipe {
            ranking: ranking.min(2),
            no_reduce: is_on(0),
            compact: is_on(1),
            bipartite: is_on(2),
            pivots: is_on(3).then_some(extent),
            max_index: is_on(4).then_some(extent),
            spare_bits: spare_bits.min(Recipe::spare_bits_past(0).into()) as u32,
        };
        match recipe.rows() == rows {
            true => Ok(Some(recipe)),
            false => Err(self.storage.damaged("the options of its build are impossible")),
        }
    }
}
