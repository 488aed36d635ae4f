//! The body of `POST /edges`, and which of them can share one update.

use std::collections::HashSet;

use hopdb::Update;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::json::{Length, Name, Pair};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    #[serde(default)]
    add: Vec<Addition>,
    #[serde(default)]
    remove: Vec<Pair>,
}

/// `[SOURCE, TARGET]` or `[SOURCE, TARGET, WEIGHT]`
#[derive(Deserialize)]
#[serde(try_from = "Vec<Box<RawValue>>")]
struct Addition {
    ends: [Name; 2],
    weight: Option<Length>,
}

impl TryFrom<Vec<Box<RawValue>>> for Addition {
    type Error = String;

    fn try_from(mut cells: Vec<Box<RawValue>>) -> Result<Self, String> {
        let weight = if cells.len() == 3 { cells.pop().map(Length::from) } else { None };
        let [source, target] = &cells[..] else {
            let count = cells.len();
            return Err(format!(
                "an edge has 2 names and perhaps a weight, and not {count} values"
            ));
        };
        let name = |cell: &RawValue| {
            let name = serde_json::from_str(cell.get());
            name.map_err(|_| {
                format!("{cell} is no name, which is a string or an integer of 64 bits")
            })
        };
        Ok(Addition { ends: [name(source)?, name(target)?], weight })
    }
}

impl Change {
    pub fn edge_count(&self) -> usize {
        self.add.len() + self.remove.len()
    }

    /// Makes it a part of `update`, which refuses the additions that do not fit the index's weights.
    pub fn join<'a>(&'a self, mut update: Update<'a>) -> Update<'a> {
        let plain = self.add.iter().filter(|edge| edge.weight.is_none());
        if plain.clone().next().is_some() {
            update = update.add_edges(plain.map(|edge| (&edge.ends[0], &edge.ends[1])));
        }
        let weighted = self.add.iter().filter_map(|Addition { ends: [source, target], weight }| {
            Some((source, target, &weight.as_ref()?.0))
        });
        if weighted.clone().next().is_some() {
            update = update.add_weighted_edges(weighted);
        }
        update.remove_edges(self.remove.iter().map(|Pair([source, target])| (source, target)))
    }
}

/// How many of the first `changes` mean together what they mean one after the other.
///
/// An update makes all its removals before its additions. So the run ends at the first change that
/// removes what an earlier one adds.
pub fn mergeable<'a>(changes: impl IntoIterator<Item = &'a Change>) -> usize {
    let mut added = HashSet::new();
    let is_independent = |change: &&Change| {
        let is_independent = !change.remove.iter().any(|pair| added.contains(&edge_key(&pair.0)));
        added.extend(change.add.iter().map(|edge| edge_key(&edge.ends)));
        is_independent
    };
    changes.into_iter().take_while(is_independent).count()
}

/// The same for all ways to write one edge, in any kind of index. Two edges that share a key only
/// lose the chance to share an update.
fn edge_key(ends: &[Name; 2]) -> [String; 2] {
    let without_side = |mut name: &str| {
        while let Some(rest) = name.strip_prefix("left:").or_else(|| name.strip_prefix("right:")) {
            name = rest;
        }
        name.to_owned()
    };
    let mut key = ends.each_ref().map(|name| name.with_text(without_side));
    key.sort_unstable();
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_ends_where_an_earlier_addition_is_removed_however_it_is_written() {
        let run = |last: &str| {
            let first = r#"{"remove": [[1, 2]], "add": [[1, 2]]}"#;
            let bodies = [first, r#"{"remove": [[3, 4]]}"#, last, "{}"];
            mergeable(&bodies.map(|body| serde_json::from_str::<Change>(body).unwrap()))
        };
        for edge in ["[1, 2]", "[2, 1]", r#"["1", "2"]"#, r#"["left:1", "right:2"]"#] {
            assert_eq!(run(&format!(r#"{{"remove": [{edge}]}}"#)), 2, "{edge}");
        }
        assert_eq!(run(r#"{"add": [[1, 2], [3, 4]], "remove": [[1, 3], ["01", 2]]}"#), 4);
    }
}
