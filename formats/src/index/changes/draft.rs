//! An update under way. Nobody sees it before its commit.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::commit::{Commit, Tally, commit_offset, items_start};
use super::compact::remove_leftover;
use super::item::{Id, ItemWriter, Kind, NOWHERE, Node, Place, item_bytes};
use super::lock::IndexLock;
use super::new_names;
use super::patch::{Patch, kind_of};
use super::tree::Tree;
use crate::disk::parent_directory;
use crate::index::IndexFile;
use crate::{Error, MAX_VERTICES, Name, Rank, Result, Side};

/// What a pending leaf takes beside its payload, while the table grows and while it is sorted.
const LEAF_BYTES: usize = 144;

/// The index's patches as they will be.
pub struct Draft<'a> {
    /// The counts that are to be committed.
    pub tally: Tally,
    lock: &'a IndexLock,
    /// What is in the file, committed or not.
    tree: Tree,
    /// The leaves that have changed since. An empty one is gone.
    pending: FxHashMap<Id, Vec<u8>>,
    pending_bytes: usize,
    most_bytes: usize,
    /// The size to cut the file back to, if the update fails before its commit is begun.
    committed_size: Option<u64>,
}

impl<'a> Draft<'a> {
    /// Begins an update of `index`, which was opened from `lock`. It holds about `memory` at most.
    pub fn new(lock: &'a IndexLock, index: &IndexFile, memory: usize) -> Result<Self> {
        let tree = Tree::open(lock.file.as_std(), index.built(), index.path(), index.is_mapped())?;
        remove_leftover(lock);
        let committed_size = tree.summary().bytes;
        if lock.file.size()? > committed_size {
            lock.file.cut_to(committed_size)?;
        }
        Ok(Draft {
            tally: tree.commit.tally,
            lock,
            tree,
            pending: FxHashMap::default(),
            pending_bytes: 0,
            most_bytes: memory,
            committed_size: Some(committed_size),
        })
    }

    /// The patch of a source (`Out`) or of a target (`In`).
    #[inline]
    pub fn patch<P: Patch>(&self, vertex: Rank, end: Side) -> Result<Cow<'_, [P]>> {
        match self.pending.get(&self.id_of::<P>(vertex, end)) {
            Some(payload) => Ok(Cow::Borrowed(bytemuck::cast_slice(payload))),
            None => self.tree.patch(vertex, end),
        }
    }

    /// Replaces the patch of `vertex`.
    pub fn set<P: Patch>(&mut self, vertex: Rank, end: Side, patch: &[P]) -> Result<()> {
        self.put(self.id_of::<P>(vertex, end), bytemuck::cast_slice(patch).to_vec())
    }

    /// The vertex of this name that an update has added, or else a new one. The built index must
    /// have none.
    pub fn find_or_add_vertex(&mut self, name: Name<'_>) -> Result<Rank> {
        let text = name.to_string();
        if let Some(rank) = new_names::find(&text, |id| self.leaf(id))? {
            return Ok(rank);
        }
        if self.tally.vertices == MAX_VERTICES {
            return Err(Error::Refused(format!("a graph has at most {MAX_VERTICES} vertices")));
        }
        let rank = self.tally.vertices as Rank;
        self.tally.vertices += 1;
        self.tally.new_texts += u64::from(matches!(name, Name::Text(_)));
        let namesakes = new_names::namesakes_of(&text);
        let ranks = [&self.leaf(namesakes)?[..], &rank.to_le_bytes()].concat();
        self.put(namesakes, ranks)?;
        self.put(Id::leaf(Kind::Name, rank), text.into_bytes()).map(|()| rank)
    }

    /// Makes the update durable and visible, at one stroke. Returns the size of all live items.
    pub fn commit(mut self) -> Result<u64> {
        self.append_pending()?;
        let Tree { commit, built, copies, .. } = &self.tree;
        let IndexLock { file, disk } = self.lock;
        file.sync()?;
        // A writer that was killed may have left the file's name unsynced.
        disk.sync_directory(parent_directory(file.path()))?;
        disk.check_cancelled()?;
        self.committed_size = None;
        let file = file.uncancellable()?;
        let mut order = [0, 1];
        // While the first is written, the other must be the one that counts.
        order.sort_by_key(|&copy| copies.0[copy].map(|it| (it.item_bytes, it.tally.changes)));
        for copy in order.into_iter().filter(|&copy| copies.0[copy] != Some(*commit)) {
            file.write_at(&commit.encode(built), commit_offset(built, copy))?;
            file.sync()?;
        }
        Ok(commit.live_bytes)
    }

    #[inline(always)]
    fn id_of<P: Patch>(&self, vertex: Rank, end: Side) -> Id {
        Id::leaf(kind_of::<P>(end, self.tree.built.directed), vertex)
    }

    fn leaf(&self, id: Id) -> Result<Cow<'_, [u8]>> {
        self.pending.get(&id).map_or_else(|| self.tree.leaf(id), |payload| Ok(payload.into()))
    }

    fn put(&mut self, id: Id, payload: Vec<u8>) -> Result<()> {
        self.pending_bytes += LEAF_BYTES + payload.capacity();
        if let Some(before) = self.pending.insert(id, payload) {
            self.pending_bytes -= LEAF_BYTES + before.capacity();
        }
        if self.pending_bytes > self.most_bytes { self.append_pending() } else { Ok(()) }
    }

    /// Moves the pending leaves to the end of the file, with new nodes above them.
    fn append_pending(&mut self) -> Result<()> {
        let mut leaves = Vec::from_iter(std::mem::take(&mut self.pending));
        self.pending_bytes = 0;
        leaves.sort_unstable_by_key(|(id, _)| *id);
        let Commit { item_bytes, live_bytes, checksum, root, .. } = self.tree.commit;
        let start = items_start(&self.tree.built);
        let out = ItemWriter::new(&self.lock.file, start, item_bytes, checksum);
        let mut graft = Graft { tree: &self.tree, out, live_bytes };
        let root = graft.replace(root, Id::ROOT, &leaves)?;
        let Graft { out, live_bytes, .. } = graft;
        let (item_bytes, checksum) = out.finish()?;
        self.tree.advance(Commit { item_bytes, live_bytes, checksum, root, tally: self.tally });
        Ok(())
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        let file = &self.lock.file;
        if let Some(size) = self.committed_size.filter(|&size| file.size().ok() != Some(size)) {
            // If this fails, the next update does it.
            let _ = file.cut_to(size);
        }
    }
}

/// Writes new leaves into a copy of the tree, which shares all other items with it.
struct Graft<'a> {
    tree: &'a Tree,
    out: ItemWriter<'a>,
    live_bytes: u64,
}

impl Graft<'_> {
    /// The place of the item `id` once it has `leaves` below it.
    fn replace(&mut self, place: Place, id: Id, leaves: &[(Id, Vec<u8>)]) -> Result<Place> {
        let tree = self.tree;
        let payload = match leaves {
            [] => return Ok(place),
            [(_, payload), ..] if id.level() == 0 => Cow::from(payload),
            _ => {
                let mut children = tree.children(place, id)?;
                for below in leaves.chunk_by(|a, b| id.slot_of(a.0) == id.slot_of(b.0)) {
                    let slot = id.slot_of(below[0].0);
                    children[slot] = self.replace(children[slot], id.child(slot), below)?;
                }
                Cow::from(Node::encode(&children))
            }
        };
        let before = tree.item(place, id)?;
        if before == payload {
            return Ok(place);
        }
        let room =
            |place, payload: &[u8]| if place == NOWHERE { 0 } else { item_bytes(payload.len()) };
        let new_place = self.out.append(id, &payload)?;
        self.live_bytes += room(new_place, &payload);
        self.live_bytes = self.live_bytes.saturating_sub(room(place, &before));
        Ok(new_place)
    }
}
