//! The types that hold an index's names and distances in a table, without loss.

#![cfg_attr(not(feature = "parquet"), allow(dead_code, reason = "only Parquet has types"))]

use hopdb_formats::Name;

use super::Index;
use crate::Result;

/// The narrowest type that holds some names. A name is an integer only if it prints as one does:
/// `007` and `+7` are text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NameType {
    /// Fits both of the next two.
    Natural,
    Signed,
    Unsigned,
    Text,
}

impl NameType {
    pub fn of(name: &str) -> Self {
        if matches!(Name::parse(name), Name::Number(_)) {
            return NameType::Natural;
        }
        match name.as_bytes() {
            [b'-', b'1'..=b'9', ..] if name.parse::<i64>().is_ok() => NameType::Signed,
            [b'1'..=b'9', ..] if name.parse::<u64>().is_ok() => NameType::Unsigned,
            _ => NameType::Text,
        }
    }

    /// The type that holds `name` too.
    pub fn with(self, name: &str) -> Self {
        match (self, NameType::of(name)) {
            (NameType::Natural, wider) | (wider, NameType::Natural) => wider,
            (own, other) if own == other => own,
            _ => NameType::Text,
        }
    }
}

impl Index {
    pub(crate) fn name_type(&self) -> Result<NameType> {
        let mut name_type = NameType::Natural;
        for position in self.file.numbers()..self.vertex_count() {
            name_type = name_type.with(&self.name(self.handle(self.file.rank_at(position)?))?);
            if name_type == NameType::Text {
                break;
            }
        }
        Ok(name_type)
    }

    /// Whether every distance is a whole number that fits an `i64`.
    pub(crate) fn has_integer_distances(&self) -> bool {
        self.file.summary().decimals == 0
    }
}
