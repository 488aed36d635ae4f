//! Patches: how a vertex's label or its arcs differ from those that were built.

use bytemuck::{Pod, Zeroable};

use super::item::Kind;
use crate::index::record::NO_PATH;
use crate::{Entry, Length, MAX_LENGTH, Rank, Side};

/// One line of a vertex's patch. The lines are in the order of the vertices that they name.
pub trait Patch: Pod {
    /// The leaves that hold such lines, by side.
    #[doc(hidden)]
    const KINDS: [Kind; 2];

    /// The pivot, or the other end of the arc.
    fn vertex(&self) -> Rank;

    /// Whether `owner` can have this line, in a graph of so many `vertices`.
    fn is_possible(&self, owner: Rank, vertices: u64) -> bool;

    /// The line of `lines` that names `vertex`.
    #[inline]
    fn find(lines: &[Self], vertex: Rank) -> Option<Self> {
        lines.binary_search_by_key(&vertex, Self::vertex).ok().map(|at| lines[at])
    }

    /// Sets or drops that line.
    #[inline]
    fn set(lines: &mut Vec<Self>, vertex: Rank, line: Option<Self>) {
        match (lines.binary_search_by_key(&vertex, Self::vertex), line) {
            (Ok(at), Some(line)) => lines[at] = line,
            (Ok(at), None) => _ = lines.remove(at),
            (Err(at), Some(line)) => lines.insert(at, line),
            (Err(_), None) => {}
        }
    }
}

/// The kind of leaf with the patches of sources (`Out`) or of targets (`In`).
#[inline(always)]
pub(super) fn kind_of<P: Patch>(end: Side, directed: bool) -> Kind {
    P::KINDS[usize::from(directed && end == Side::In)]
}

pub(super) fn are_possible<P: Patch>(payload: &[u8], owner: Rank, vertices: u64) -> bool {
    bytemuck::try_cast_slice(payload).is_ok_and(|lines: &[P]| {
        u64::from(owner) < vertices
            && lines.is_sorted_by(|a, b| a.vertex() < b.vertex())
            && lines.iter().all(|line| line.is_possible(owner, vertices))
    })
}

/// An entry that takes the place of the built one with its pivot, if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct EntryPatch {
    pivot: [u8; 4],
    /// Twice the distance, plus one if it is broken.
    distance: [u8; 8],
}

impl EntryPatch {
    /// An entry is *broken* if its path may have an edge that was removed.
    #[inline(always)]
    pub fn new(Entry { pivot, distance }: Entry, is_broken: bool) -> Self {
        let stored = 2 * distance + u64::from(is_broken);
        EntryPatch { pivot: pivot.to_le_bytes(), distance: stored.to_le_bytes() }
    }

    /// The entry itself.
    #[inline(always)]
    pub fn entry(&self) -> Entry {
        Entry { pivot: self.vertex(), distance: self.distance() }
    }

    /// The distance between the owner and the pivot, had no edge been removed.
    #[inline(always)]
    pub fn distance(&self) -> Length {
        u64::from_le_bytes(self.distance) / 2
    }

    /// Whether the graph may no longer have a path that is as short.
    #[inline(always)]
    pub fn is_broken(&self) -> bool {
        self.distance[0] & 1 == 1
    }
}

impl Patch for EntryPatch {
    const KINDS: [Kind; 2] = [Kind::OutLabel, Kind::InLabel];

    #[inline(always)]
    fn vertex(&self) -> Rank {
        Rank::from_le_bytes(self.pivot)
    }

    fn is_possible(&self, owner: Rank, _: u64) -> bool {
        self.vertex() < owner && self.distance() / 2 <= MAX_LENGTH
    }
}

/// An arc that takes the place of the built one to its neighbour, if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct ArcPatch {
    neighbour: [u8; 4],
    length: [u8; 8],
    least: [u8; 8],
}

impl ArcPatch {
    /// See [`Self::length`] and [`Self::least`].
    #[inline(always)]
    pub fn new(neighbour: Rank, length: Length, least: Length) -> Self {
        ArcPatch {
            neighbour: neighbour.to_le_bytes(),
            length: length.to_le_bytes(),
            least: least.to_le_bytes(),
        }
    }

    /// Its length now: [`NO_PATH`] if it is removed.
    #[inline(always)]
    pub fn length(&self) -> Length {
        Length::from_le_bytes(self.length)
    }

    /// The least length that it has had since the build, which is the one that the labels know.
    #[inline(always)]
    pub fn least(&self) -> Length {
        Length::from_le_bytes(self.least)
    }

    /// The arc as an entry whose pivot is the neighbour, unless it is removed.
    #[inline(always)]
    pub fn live(&self) -> Option<Entry> {
        (self.length() != NO_PATH).then(|| Entry { pivot: self.vertex(), distance: self.length() })
    }
}

impl Patch for ArcPatch {
    const KINDS: [Kind; 2] = [Kind::OutArcs, Kind::InArcs];

    #[inline(always)]
    fn vertex(&self) -> Rank {
        Rank::from_le_bytes(self.neighbour)
    }

    fn is_possible(&self, owner: Rank, vertices: u64) -> bool {
        self.vertex() != owner
            && u64::from(self.vertex()) < vertices
            && self.least() <= self.length().min(MAX_LENGTH)
            && self.live().is_none_or(|arc| arc.distance <= MAX_LENGTH)
    }
}
