//! The names of the vertices that updates have added. They get the ranks after the built ones.

use std::borrow::Cow;

use xxhash_rust::xxh3::xxh3_64;

use super::item::{Id, Kind};
use super::tree::Tree;
use crate::{Error, Name, Rank, Result};

pub(super) fn is_name(payload: &[u8]) -> bool {
    payload.len() <= Name::MAX_BYTES && str::from_utf8(payload).is_ok()
}

/// The ranks in a leaf of [`Kind::Namesakes`].
pub(super) fn ranks(payload: &[u8]) -> impl Iterator<Item = Rank> {
    payload.as_chunks().0.iter().map(|&rank| Rank::from_le_bytes(rank))
}

pub(super) fn namesakes_of(name: &str) -> Id {
    Id::leaf(Kind::Namesakes, xxh3_64(name.as_bytes()) as u32)
}

/// The new vertex of this name, among the payloads that `leaf` gives.
pub(super) fn find<'a>(
    name: &str,
    leaf: impl Fn(Id) -> Result<Cow<'a, [u8]>>,
) -> Result<Option<Rank>> {
    for rank in ranks(&leaf(namesakes_of(name))?) {
        if *leaf(Id::leaf(Kind::Name, rank))? == *name.as_bytes() {
            return Ok(Some(rank));
        }
    }
    Ok(None)
}

impl Tree {
    pub fn rank_of(&self, name: Name<'_>) -> Result<Option<Rank>> {
        if self.commit.tally.vertices == self.built.vertices {
            return Ok(None);
        }
        find(&name.to_string(), |id| self.leaf(id))
    }

    pub fn name(&self, rank: Rank) -> Result<String> {
        let name = String::from_utf8(self.leaf(Id::leaf(Kind::Name, rank))?.into_owned());
        let name = name.ok().filter(|name| !name.is_empty());
        name.ok_or_else(|| Error::damaged(&self.path, "a new vertex has no name"))
    }
}

/// Where the new vertices stand among the built ones, in the order of the names.
pub(in crate::index) struct NewOrder {
    /// In that order: how many built names come before the vertex, and its rank.
    by_name: Vec<(u32, Rank)>,
    /// From the first new rank on: the position among all names.
    positions: Vec<u32>,
}

impl NewOrder {
    /// `built_before` counts the built names that come before a name.
    pub fn new(tree: &Tree, built_before: impl Fn(Name<'_>) -> Result<u64>) -> Result<Self> {
        let ranks = tree.built.vertices as Rank..tree.commit.tally.vertices as Rank;
        let named = ranks.clone().map(|rank| Ok((tree.name(rank)?, rank)));
        let mut named = named.collect::<Result<Vec<_>>>()?;
        named.sort_unstable_by(|(a, _), (b, _)| Name::parse(a).cmp(&Name::parse(b)));
        let mut order = NewOrder { by_name: Vec::new(), positions: vec![0; named.len()] };
        let mut before = 0;
        for (place, (name, rank)) in (0..).zip(named) {
            // The names of a forged file may be out of order.
            before = (built_before(Name::parse(&name))? as u32).max(before);
            order.by_name.push((before, rank));
            order.positions[(rank - ranks.start) as usize] = before + place;
        }
        Ok(order)
    }

    /// The new vertex at `position`, or else the position among the built names.
    pub fn at(&self, position: u64, first_new: Rank) -> Result<Rank, u64> {
        let position_of = |rank: Rank| u64::from(self.positions[(rank - first_new) as usize]);
        match self.by_name.binary_search_by_key(&position, |&(_, rank)| position_of(rank)) {
            Ok(place) => Ok(self.by_name[place].1),
            Err(new_before) => Err(position - new_before as u64),
        }
    }

    /// The position of the new vertex that was added after so many others.
    pub fn position_of_new(&self, earlier: u64) -> u64 {
        self.positions[earlier as usize].into()
    }

    /// The position among all names of the one at `position` among the built ones.
    pub fn position_of_built(&self, position: u64) -> u64 {
        position + self.by_name.partition_point(|&(before, _)| u64::from(before) <= position) as u64
    }
}
