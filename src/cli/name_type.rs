//! The type that holds an index's names in a table, without loss.

#![cfg_attr(not(feature = "parquet"), allow(dead_code, reason = "only Parquet has types"))]

use hopdb::Index;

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
        match name.as_bytes() {
            [b'0'] | [b'1'..=b'9', ..] if name.parse::<i64>().is_ok() => NameType::Natural,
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

    /// The type that holds all the names of `index`. The natural numbers come first, and are not read.
    pub fn of_index(index: &Index) -> hopdb::Result<Self> {
        let mut name_type = NameType::Natural;
        for vertex in index.vertices().rev() {
            let name = index.name(vertex?)?;
            name_type = name_type.with(&name);
            if name_type == NameType::Text || NameType::of(&name) == NameType::Natural {
                break;
            }
        }
        Ok(name_type)
    }
}
