//! Bit-parallel labels, for undirected graphs without weights.
//!
//! The entries whose pivot is a root or one of its chosen neighbours become one tuple: the distance
//! to the root, the neighbours that are one hop closer, and those that are level with it.
//!
//! ```text
//! for each root in the marker: closer, level, distance | marker
//! ```

use super::loops::NO_PATH;
use crate::fixed_width::{number, put_number};
use crate::index::Root;
use crate::index::table::width_of;
use crate::{Entry, Length, Rank};

const TOP_PIVOTS: Rank = 1 << 14;

/// A vertex's part in a tuple.
#[derive(Clone, Copy)]
struct Member {
    rank: Rank,
    root: u8,
    /// Its bit in the sets. The root has none.
    bit: Option<u8>,
}

/// The roots of an index.
pub struct Roots {
    roots: Vec<Root>,
    /// In rank order.
    members: Vec<Member>,
    /// The same by rank, for the top pivots, which most entries have.
    top: Vec<Option<Member>>,
    distance_width: usize,
}

impl Roots {
    /// `None` if there are no roots.
    pub fn new(roots: Vec<Root>, longest_entry: Length) -> Option<Self> {
        let mut members = Vec::new();
        for (index, Root { rank, neighbours }) in (0..).zip(&roots) {
            members.push(Member { rank: *rank, root: index, bit: None });
            let member = |(bit, &rank)| Member { rank, root: index, bit: Some(bit) };
            members.extend((0..).zip(neighbours).map(member));
        }
        members.sort_by_key(|member| member.rank);
        let find = |rank| search(&members, rank);
        let top = (0..if roots.is_empty() { 0 } else { TOP_PIVOTS }).map(find).collect();
        let distance_width = width_of((longest_entry + 1) << 1 | 1);
        (!roots.is_empty()).then_some(Roots { roots, members, top, distance_width })
    }

    pub fn count(&self) -> usize {
        self.roots.len()
    }

    /// Whether the members are distinct vertices.
    pub fn is_sound(&self, vertices: u64) -> bool {
        self.members.is_sorted_by(|a, b| a.rank < b.rank)
            && self.members.iter().all(|member| u64::from(member.rank) < vertices)
    }

    fn member(&self, rank: Rank) -> Option<Member> {
        self.top.get(rank as usize).copied().unwrap_or_else(|| search(&self.members, rank))
    }

    fn tuple_bytes(&self) -> usize {
        16 + self.distance_width
    }

    /// Parts a record into its body and its tuples.
    pub fn split<'r: 't, 't>(&'t self, record: &'r [u8]) -> Option<(&'r [u8], Tuples<'t>)> {
        let (rest, &marker) = record.split_last_chunk()?;
        let marker = u64::from_le_bytes(marker);
        let body_len = rest.len().checked_sub(marker.count_ones() as usize * self.tuple_bytes())?;
        let (body, bytes) = rest.split_at(body_len);
        let has_only_roots = marker.unbounded_shr(self.roots.len() as u32) == 0;
        has_only_roots.then_some((body, Tuples { roots: self, marker, bytes }))
    }
}

fn search(members: &[Member], rank: Rank) -> Option<Member> {
    members.binary_search_by_key(&rank, |member| member.rank).ok().map(|index| members[index])
}

struct Tuple {
    closer: u64,
    level: u64,
    distance: Length,
    /// The root is not in the label: `distance` is that of a walk through a neighbour.
    implied: bool,
}

impl Tuple {
    fn distance_to_neighbour(&self, bit: u8) -> Length {
        match (self.closer >> bit & 1, self.level >> bit & 1) {
            (1, _) => self.distance.saturating_sub(1),
            (_, 1) => self.distance,
            _ => self.distance + 1,
        }
    }
}

/// The tuples of one label.
pub struct Tuples<'a> {
    roots: &'a Roots,
    /// A bit for each root that has a tuple.
    marker: u64,
    bytes: &'a [u8],
}

impl<'a> Tuples<'a> {
    pub fn none(roots: &'a Roots) -> Self {
        Tuples { roots, marker: 0, bytes: &[] }
    }

    pub fn count(&self) -> u64 {
        self.marker.count_ones().into()
    }

    #[inline]
    fn tuple(&self, root: u8) -> Tuple {
        let index = (self.marker & ((1 << root) - 1)).count_ones() as usize;
        let bytes = &self.bytes[index * self.roots.tuple_bytes()..][..self.roots.tuple_bytes()];
        let tagged = number(&bytes[16..]);
        let closer = number(&bytes[..8]);
        let level = number(&bytes[8..16]);
        Tuple { closer, level, distance: tagged >> 1, implied: tagged & 1 == 1 }
    }

    #[inline]
    pub fn join(&self, other: &Tuples<'_>) -> Length {
        let mut best = NO_PATH;
        for root in bits(self.marker & other.marker) {
            let a = self.tuple(root);
            let b = other.tuple(root);
            let saving = if a.closer & b.closer != 0 {
                2
            } else {
                Length::from((a.closer & b.level) | (a.level & b.closer) != 0)
            };
            best = best.min((a.distance + b.distance).saturating_sub(saving));
        }
        best
    }

    pub fn distance_to(&self, pivot: Rank) -> Length {
        let member = self.roots.member(pivot).filter(|member| self.marker >> member.root & 1 == 1);
        member.map_or(NO_PATH, |Member { root, bit, .. }| {
            let tuple = self.tuple(root);
            bit.map_or(tuple.distance, |bit| tuple.distance_to_neighbour(bit))
        })
    }

    /// Spells the tuples out. A root outranks its neighbours, so these are all the entries that
    /// went into them.
    pub fn entries(&self, out: &mut Vec<Entry>) {
        for index in bits(self.marker) {
            let root = &self.roots.roots[usize::from(index)];
            let tuple = self.tuple(index);
            if !tuple.implied {
                out.push(Entry { pivot: root.rank, distance: tuple.distance });
            }
            out.extend(bits(tuple.closer | tuple.level).filter_map(|bit| {
                let pivot = *root.neighbours.get(usize::from(bit))?;
                Some(Entry { pivot, distance: tuple.distance_to_neighbour(bit) })
            }));
        }
    }
}

fn bits(mut set: u64) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let bit = (set != 0).then(|| set.trailing_zeros() as u8)?;
        set &= set - 1;
        Some(bit)
    })
}

/// Takes the members' entries out of a label, and writes them as tuples.
pub struct TupleEncoder {
    roots: Roots,
    absorbed: Vec<(Member, Length)>,
}

impl TupleEncoder {
    pub fn new(roots: Roots) -> Self {
        TupleEncoder { roots, absorbed: Vec::new() }
    }

    /// Whether the entry goes into a tuple.
    pub fn absorb(&mut self, entry: Entry) -> bool {
        let member = self.roots.member(entry.pivot);
        self.absorbed.extend(member.map(|member| (member, entry.distance)));
        member.is_some()
    }

    /// Absorbs what it can, and returns the other entries in their order.
    pub fn absorb_from<'e>(&mut self, entries: &'e mut [Entry]) -> &'e mut [Entry] {
        let mut kept = 0;
        for index in 0..entries.len() {
            entries[kept] = entries[index];
            kept += usize::from(!self.absorb(entries[index]));
        }
        &mut entries[..kept]
    }

    /// Appends the tuples and the marker, and returns the number of tuples.
    pub fn end(&mut self, out: &mut Vec<u8>) -> u64 {
        let mut marker = 0u64;
        let mut tagged = [NO_PATH; Root::MAX_ROOTS];
        for &(Member { root, bit, .. }, distance) in &self.absorbed {
            // The lowest bit says "implied", so the root's own entry wins a tie.
            let to_root = if bit.is_some() { (distance + 1) << 1 | 1 } else { distance << 1 };
            tagged[usize::from(root)] = to_root.min(tagged[usize::from(root)]);
            marker |= 1 << root;
        }
        // Closer, level and farther. The farther neighbours are dropped: the root serves as well.
        let mut sets = [[0; 3]; Root::MAX_ROOTS];
        for (Member { root, bit, .. }, distance) in self.absorbed.drain(..) {
            let set = (distance + 1 - (tagged[usize::from(root)] >> 1)).min(2);
            sets[usize::from(root)][set as usize] |= bit.map_or(0, |bit| 1 << bit);
        }
        for root in bits(marker).map(usize::from) {
            put_number(sets[root][0], 8, out);
            put_number(sets[root][1], 8, out);
            put_number(tagged[root], self.roots.distance_width, out);
        }
        out.extend(marker.to_le_bytes());
        marker.count_ones().into()
    }
}
