//! Reads the items of one commit.

use std::borrow::Cow;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};

use memmap2::Mmap;

use super::commit::{Commit, Copies, items_start};
use super::item::{self, FANOUT, HEAD_BYTES, Id, Kind, NOWHERE, Node, Place, offset_of};
use super::new_names;
use super::patch::{ArcPatch, EntryPatch, Patch, are_possible, kind_of};
use crate::index::header::Summary;
use crate::index::storage::map;
use crate::{Error, IoContext, Rank, Result, Side};

/// A positioned read of an item takes this much at first, which is mostly all of it.
const FIRST_READ: u64 = 512;

/// The changes of an index, as of one commit.
pub(in crate::index) struct Tree {
    pub commit: Commit,
    pub(super) built: Summary,
    pub(super) copies: Copies,
    pub(super) path: PathBuf,
    pub(super) file: File,
    /// The items, if they are mapped.
    map: Option<Mmap>,
    /// By kind of patch.
    groups: [Groups; 4],
}

/// What has been found out about each [`FANOUT`] vertices, in pages that cost nothing until then.
struct Groups {
    /// A bit for each vertex that is known to have no patch.
    unpatched: Box<[AtomicU64]>,
    /// The place of their node. If the items are mapped, it and its leaves have been checked.
    nodes: Box<[AtomicU32]>,
}

impl Tree {
    pub fn open(file: &File, built: &Summary, path: &Path, is_mapped: bool) -> Result<Self> {
        let copies = Copies::read(file, built, path)?;
        let commit = copies.latest(file, built, path)?;
        let has_items = commit.root != NOWHERE;
        let items = || map(file, items_start(built), commit.item_bytes).cannot("map", path);
        Ok(Tree {
            commit,
            built: *built,
            copies,
            path: path.into(),
            file: file.try_clone().cannot("open", path)?,
            map: (is_mapped && has_items).then(items).transpose()?,
            groups: Groups::for_each_kind(&commit),
        })
    }

    /// What the index is like with these changes.
    pub fn summary(&self) -> Summary {
        Summary {
            vertices: self.commit.tally.vertices,
            edges: self.commit.tally.edges,
            bytes: items_start(&self.built) + self.commit.item_bytes,
            digest: self.commit.digest(&self.built),
            ..self.built
        }
    }

    /// Goes on to a later state of the file, which is read without a map.
    pub(super) fn advance(&mut self, commit: Commit) {
        (self.commit, self.map, self.groups) = (commit, None, Groups::for_each_kind(&commit));
    }

    /// Takes over what an `earlier` state of the file has found out. An item is never overwritten, so a
    /// node that has kept its place has kept its leaves too.
    pub fn carry_on_from(&mut self, earlier: &Tree) {
        for kind in [Kind::OutLabel, Kind::InLabel, Kind::OutArcs, Kind::InArcs] {
            let (groups, known) = (&self.groups[kind as usize], &earlier.groups[kind as usize]);
            let mut siblings = [NOWHERE; FANOUT];
            for (group, place) in known.nodes.iter().enumerate().take(groups.nodes.len()) {
                if group % FANOUT == 0 {
                    let leaf = Id::leaf(kind, (group * FANOUT) as Rank);
                    let above = self.descend(leaf, 2);
                    // What cannot be read is reported by the query that needs it.
                    match above.and_then(|place| self.children(place, leaf.parent().parent())) {
                        Ok(places) => siblings = places,
                        Err(_) => return,
                    }
                }
                let node = siblings[group % FANOUT];
                if node == NOWHERE {
                    groups.unpatched[group].store(u64::MAX, Relaxed);
                } else if node == place.load(Acquire) {
                    groups.unpatched[group].store(known.unpatched[group].load(Relaxed), Relaxed);
                    groups.nodes[group].store(node, Release);
                }
            }
        }
    }

    /// The most memory that it holds, beside a map.
    pub fn most_bytes(&self) -> u64 {
        let kinds = 2 * Side::all(self.built.directed).len() as u64;
        kinds * 12 * self.commit.tally.vertices.div_ceil(FANOUT as u64)
    }

    /// The patch of a source (`Out`) or of a target (`In`). For most vertices this reads one bit.
    #[inline(always)]
    pub fn patch<P: Patch>(&self, vertex: Rank, end: Side) -> Result<Cow<'_, [P]>> {
        let kind = kind_of::<P>(end, self.built.directed);
        if self.is_unpatched(kind, vertex) {
            return Ok(Cow::Borrowed(&[]));
        }
        Ok(match self.patch_bytes(kind, vertex)? {
            Cow::Borrowed(bytes) => Cow::Borrowed(bytemuck::cast_slice(bytes)),
            Cow::Owned(bytes) => Cow::Owned(bytemuck::pod_collect_to_vec(&bytes)),
        })
    }

    /// Says that [`Self::patch`] will soon be called.
    #[inline(always)]
    pub fn expect_patch<P: Patch>(&self, vertex: Rank, end: Side) {
        let kind = kind_of::<P>(end, self.built.directed);
        if !self.is_unpatched(kind, vertex)
            && let Some(map) = &self.map
            && let node @ 1.. =
                self.groups[kind as usize].nodes[vertex as usize / FANOUT].load(Acquire)
            && let leaf @ 1.. = Node(trusted(map, node)).child(vertex as usize % FANOUT)
        {
            let item = map.as_ptr().wrapping_add(offset_of(leaf) as usize);
            crate::prefetch(item);
            crate::prefetch(item.wrapping_add(63));
        }
    }

    #[inline(always)]
    fn is_unpatched(&self, kind: Kind, vertex: Rank) -> bool {
        let word = self.groups[kind as usize].unpatched.get(vertex as usize / FANOUT);
        word.is_none_or(|word| word.load(Relaxed) >> (vertex as usize % FANOUT) & 1 == 1)
    }

    fn patch_bytes(&self, kind: Kind, vertex: Rank) -> Result<Cow<'_, [u8]>> {
        let leaf = Id::leaf(kind, vertex);
        let slot = vertex as usize % FANOUT;
        let node = match self.groups[kind as usize].nodes[vertex as usize / FANOUT].load(Acquire) {
            NOWHERE => self.look_at_group(kind, vertex)?,
            node => node,
        };
        let Some(map) = self.map.as_ref().filter(|_| node != NOWHERE) else {
            return self.item(self.children(node, leaf.parent())?[slot], leaf);
        };
        Ok(Cow::Borrowed(match Node(trusted(map, node)).child(slot) {
            NOWHERE => &[],
            place => trusted(map, place),
        }))
    }

    /// Finds the node above the patch of `vertex`, and notes what it says.
    #[cold]
    fn look_at_group(&self, kind: Kind, vertex: Rank) -> Result<Place> {
        let leaf = Id::leaf(kind, vertex);
        let node = self.descend(leaf, 1)?;
        let mut unpatched = 0;
        for (slot, place) in self.children(node, leaf.parent())?.into_iter().enumerate() {
            unpatched |= u64::from(place == NOWHERE) << slot;
            if self.map.is_some() {
                self.item(place, leaf.parent().child(slot))?;
            }
        }
        let groups = &self.groups[kind as usize];
        groups.unpatched[vertex as usize / FANOUT].store(unpatched, Relaxed);
        groups.nodes[vertex as usize / FANOUT].store(node, Release);
        Ok(node)
    }

    /// The payload of a leaf, which is empty if there is none.
    pub(super) fn leaf(&self, leaf: Id) -> Result<Cow<'_, [u8]>> {
        self.item(self.descend(leaf, 0)?, leaf)
    }

    /// The place of the item on `level` that leads to `leaf`.
    fn descend(&self, leaf: Id, level: u32) -> Result<Place> {
        let mut id = Id::ROOT;
        let mut place = self.commit.root;
        while id.level() > level && place != NOWHERE {
            let slot = id.slot_of(leaf);
            place = Node(&self.item(place, id)?).child(slot);
            id = id.child(slot);
        }
        Ok(place)
    }

    pub(super) fn children(&self, place: Place, id: Id) -> Result<[Place; FANOUT]> {
        let node = self.item(place, id)?;
        let child = |slot| if node.is_empty() { NOWHERE } else { Node(&node).child(slot) };
        Ok(std::array::from_fn(child))
    }

    /// The payload at `place`, if it is a sound one of `id`. That of [`NOWHERE`] is empty.
    pub(super) fn item(&self, place: Place, id: Id) -> Result<Cow<'_, [u8]>> {
        if place == NOWHERE {
            return Ok(Cow::Borrowed(&[]));
        }
        let offset = offset_of(place);
        let room = self.commit.item_bytes.saturating_sub(offset);
        let unsound = || {
            let at = items_start(&self.built) + offset;
            Error::damaged(&self.path, format!("the change at byte {at} fails its checks"))
        };
        if room == 0 {
            return Err(unsound());
        }
        let mut item = self.read(offset, room.min(FIRST_READ))?;
        let bytes = HEAD_BYTES + item::payload_bytes(&item);
        if bytes as u64 > room {
            return Err(unsound());
        }
        if bytes > item.len() {
            item = self.read(offset, bytes as u64)?;
        }
        let (head, payload) = item[..bytes].split_at(HEAD_BYTES);
        if *head != item::head(id, payload) || !self.is_possible(id, payload) {
            return Err(unsound());
        }
        Ok(match item {
            Cow::Borrowed(item) => Cow::Borrowed(&item[HEAD_BYTES..bytes]),
            Cow::Owned(item) => Cow::Owned(item[HEAD_BYTES..bytes].to_vec()),
        })
    }

    fn is_possible(&self, id: Id, payload: &[u8]) -> bool {
        let vertices = self.commit.tally.vertices;
        let new_vertices = self.built.vertices..vertices;
        match id.key() {
            _ if payload.is_empty() => false,
            _ if id.level() > 0 => Node(payload).is_well_framed(),
            (Some(Kind::OutLabel | Kind::InLabel), owner) => {
                are_possible::<EntryPatch>(payload, owner, vertices)
            }
            (Some(Kind::OutArcs | Kind::InArcs), owner) => {
                are_possible::<ArcPatch>(payload, owner, vertices)
            }
            (Some(Kind::Name), rank) => {
                new_vertices.contains(&rank.into()) && new_names::is_name(payload)
            }
            (Some(Kind::Namesakes), _) => {
                payload.len().is_multiple_of(size_of::<Rank>())
                    && new_names::ranks(payload).all(|rank| new_vertices.contains(&rank.into()))
            }
            (None, _) => false,
        }
    }

    /// Some of the items' bytes, unchecked.
    pub(super) fn read(&self, offset: u64, len: u64) -> Result<Cow<'_, [u8]>> {
        if let Some(map) = &self.map {
            return Ok(map[offset as usize..][..len as usize].into());
        }
        let mut bytes = vec![0; len as usize];
        let offset = items_start(&self.built) + offset;
        self.file.read_exact_at(&mut bytes, offset).cannot("read", &self.path)?;
        Ok(bytes.into())
    }
}

impl Groups {
    fn for_each_kind(commit: &Commit) -> [Groups; 4] {
        let vertices = if commit.root == NOWHERE { 0 } else { commit.tally.vertices as usize };
        std::array::from_fn(|_| Groups {
            unpatched: bytemuck::zeroed_slice_box(vertices.div_ceil(FANOUT)),
            nodes: bytemuck::zeroed_slice_box(vertices.div_ceil(FANOUT)),
        })
    }
}

/// The payload of an item that has been checked.
#[inline(always)]
fn trusted(map: &[u8], place: Place) -> &[u8] {
    let (head, rest) = map[offset_of(place) as usize..].split_at(HEAD_BYTES);
    &rest[..item::payload_bytes(head)]
}
