//! Items: all that an update appends. They make a tree of fixed depth, keyed by kind and vertex.
//!
//! ```text
//! item = id | size of the payload | CRC | payload | zeros
//! node's payload = a bit for each of 64 children | the places of those that are there
//! ```

use crate::disk::DiskFile;
use crate::fixed_width::number;
use crate::index::appender::{Appender, TABLE_BUFFER};
use crate::index::header::BLOCK;
use crate::index::outlet::Outlet;
use crate::{Error, Result};

/// An item's offset among the items, in units of [`ALIGNMENT`], plus one.
pub type Place = u32;

pub const NOWHERE: Place = 0;

pub const ALIGNMENT: u64 = 16;

pub const HEAD_BYTES: usize = 16;

/// The children of a node.
pub const FANOUT: usize = 1 << SLOT_BITS;

const SLOT_BITS: u32 = 6;
const ROOT_LEVEL: u32 = 6;
const LEVEL_SHIFT: u32 = 40;

/// What a leaf holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    OutLabel,
    InLabel,
    OutArcs,
    InArcs,
    /// The name of a new vertex.
    Name,
    /// The new vertices whose names have one hash.
    Namesakes,
}

/// Where an item belongs in the tree: its level, 0 for a leaf, and what the keys below it start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u64);

impl Id {
    pub const ROOT: Id = Id((ROOT_LEVEL as u64) << LEVEL_SHIFT);

    #[inline(always)]
    pub fn leaf(kind: Kind, number: u32) -> Self {
        Id((kind as u64) << u32::BITS | u64::from(number))
    }

    pub fn level(self) -> u32 {
        (self.0 >> LEVEL_SHIFT) as u32
    }

    fn prefix(self) -> u64 {
        self.0 & ((1 << LEVEL_SHIFT) - 1)
    }

    /// The kind and the number of a leaf.
    pub fn key(self) -> (Option<Kind>, u32) {
        use Kind::*;
        let kinds = [OutLabel, InLabel, OutArcs, InArcs, Name, Namesakes];
        (kinds.get((self.0 >> u32::BITS) as usize).copied(), self.0 as u32)
    }

    pub fn child(self, slot: usize) -> Id {
        Id(u64::from(self.level() - 1) << LEVEL_SHIFT | self.prefix() << SLOT_BITS | slot as u64)
    }

    /// Which of this node's children leads to `leaf`.
    #[inline(always)]
    pub fn slot_of(self, leaf: Id) -> usize {
        (leaf.0 >> (SLOT_BITS * (self.level() - 1))) as usize % FANOUT
    }

    /// The node right above it.
    #[inline(always)]
    pub fn parent(self) -> Id {
        Id(u64::from(self.level() + 1) << LEVEL_SHIFT | self.prefix() >> SLOT_BITS)
    }
}

#[inline(always)]
pub fn offset_of(place: Place) -> u64 {
    u64::from(place - 1) * ALIGNMENT
}

/// The room that an item takes.
pub fn item_bytes(payload: usize) -> u64 {
    ((HEAD_BYTES + payload) as u64).next_multiple_of(ALIGNMENT)
}

pub fn head(id: Id, payload: &[u8]) -> [u8; HEAD_BYTES] {
    let mut head = [0; HEAD_BYTES];
    head[..8].copy_from_slice(&id.0.to_le_bytes());
    head[8..12].copy_from_slice(&(payload.len() as u32).to_le_bytes());
    let mut crc = crc32fast::Hasher::new();
    crc.update(&head[..12]);
    crc.update(payload);
    head[12..].copy_from_slice(&crc.finalize().to_le_bytes());
    head
}

#[inline(always)]
pub fn payload_bytes(head: &[u8]) -> usize {
    number(&head[8..12]) as usize
}

/// The payload of a node.
#[derive(Clone, Copy)]
pub struct Node<'a>(pub &'a [u8]);

impl Node<'_> {
    pub fn encode(children: &[Place; FANOUT]) -> Vec<u8> {
        let bit = |(slot, &place): (usize, &Place)| u64::from(place != NOWHERE) << slot;
        let present: u64 = children.iter().enumerate().map(bit).sum();
        let places = children.iter().filter(|&&place| place != NOWHERE);
        let places = places.flat_map(|place| place.to_le_bytes());
        if present == 0 {
            Vec::new()
        } else {
            present.to_le_bytes().into_iter().chain(places).collect()
        }
    }

    pub fn is_well_framed(self) -> bool {
        self.0.len() > 8
            && self.0.len() == 8 + 4 * self.present().count_ones() as usize
            && self.0[8..].chunks(4).all(|place| number(place) != u64::from(NOWHERE))
    }

    #[inline(always)]
    pub fn present(self) -> u64 {
        number(&self.0[..8])
    }

    #[inline(always)]
    pub fn child(self, slot: usize) -> Place {
        let present = self.present();
        if present >> slot & 1 == 0 {
            return NOWHERE;
        }
        let before = (present & ((1 << slot) - 1)).count_ones() as usize;
        number(&self.0[8 + 4 * before..][..4]) as Place
    }
}

/// Appends items to a file.
pub struct ItemWriter<'a> {
    out: Appender<'a>,
    crc: crc32fast::Hasher,
}

impl<'a> ItemWriter<'a> {
    /// The items begin at `start`, and so far have `bytes` and this `checksum`.
    pub fn new(file: &'a DiskFile, start: u64, bytes: u64, checksum: u32) -> Self {
        ItemWriter {
            out: Appender::new(Outlet::Direct(file), start, 4 * TABLE_BUFFER).after(bytes),
            crc: crc32fast::Hasher::new_with_initial(checksum),
        }
    }

    /// An item without a payload is left out.
    pub fn append(&mut self, id: Id, payload: &[u8]) -> Result<Place> {
        if payload.is_empty() {
            return Ok(NOWHERE);
        }
        let place = Place::try_from(self.out.appended() / ALIGNMENT + 1).map_err(|_| {
            Error::Refused("an index holds at most 64G of changes: say `rebuild=true`".into())
        })?;
        self.write(&head(id, payload))?;
        self.write(payload)?;
        self.fill_to(ALIGNMENT).map(|()| place)
    }

    /// Returns the size and the checksum of all items. They end with a block, so that the next
    /// update writes to none that this one needs.
    pub fn finish(mut self) -> Result<(u64, u32)> {
        self.fill_to(BLOCK)?;
        self.out.settle()?;
        Ok((self.out.appended(), self.crc.finalize()))
    }

    fn fill_to(&mut self, multiple: u64) -> Result<()> {
        let zeros = self.out.appended().next_multiple_of(multiple) - self.out.appended();
        self.write(&[0; BLOCK as usize][..zeros as usize])
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.crc.update(bytes);
        self.out.append(bytes)
    }
}
