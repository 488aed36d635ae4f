//! Drops the items that later ones have replaced, by writing the file anew.
//!
//! Their room cannot be used again, since a reader may still have them open.

use std::path::PathBuf;

use xxhash_rust::xxh3::xxh3_64;

use super::commit::{Commit, items_start};
use super::item::{Id, ItemWriter, NOWHERE, Node, Place};
use super::lock::IndexLock;
use super::tree::Tree;
use crate::disk::DiskFile;
use crate::index::Summary;
use crate::{IoContext, Result};

/// The file is written anew once dead items take this fraction of it, and [`LEAST_WASTE`] more. So
/// the copying comes to at most so many times what the updates have written.
const WASTE: u64 = 8;
const LEAST_WASTE: u64 = 64 << 10;

const COPIED_AT_ONCE: u64 = 1 << 20;

/// Puts a file without dead items in the place of the index that was `built`, if it has many.
pub fn compact_if_due(lock: &IndexLock, built: &Summary) -> Result<()> {
    let tree = &Tree::open(lock.file.as_std(), built, lock.path(), false)?;
    let Commit { item_bytes, live_bytes, .. } = tree.commit;
    if item_bytes - live_bytes <= (built.bytes + live_bytes) / WASTE + LEAST_WASTE {
        return Ok(());
    }
    let path = &copy_path(lock);
    let replace = || {
        write_copy(tree, &lock.file, &lock.disk.create(path)?)?;
        if lock.is_in_place() {
            lock.disk.publish(path, lock.path())
        } else {
            lock.disk.remove(path)
        }
    };
    replace().inspect_err(|_| remove_leftover(lock))
}

/// Deletes the copy that an interrupted compaction has left.
pub(super) fn remove_leftover(lock: &IndexLock) {
    let path = copy_path(lock);
    if path.exists() {
        let _ = lock.disk.remove(&path);
    }
}

fn copy_path(lock: &IndexLock) -> PathBuf {
    let name = lock.path().file_name().unwrap_or_default().as_encoded_bytes();
    lock.path().with_file_name(format!(".hopdb-{:016x}.compact", xxh3_64(name)))
}

fn write_copy(tree: &Tree, from: &DiskFile, to: &DiskFile) -> Result<()> {
    to.take_rights_of(&from.as_std().metadata().cannot("read", from.path())?)?;
    let built = &tree.built;
    let mut buffer = vec![0; COPIED_AT_ONCE as usize];
    for offset in (0..built.bytes).step_by(buffer.len()) {
        let piece = &mut buffer[..(built.bytes - offset).min(COPIED_AT_ONCE) as usize];
        from.read_at(piece, offset)?;
        to.write_at(piece, offset)?;
    }
    let mut out = ItemWriter::new(to, items_start(built), 0, 0);
    let root = copy_items(tree, tree.commit.root, Id::ROOT, &mut out)?;
    let (item_bytes, checksum) = out.finish()?;
    Commit { item_bytes, checksum, root, ..tree.commit }.write_afresh(to, built)?;
    to.sync()
}

/// Copies the item `id` and all below it, and returns its new place.
fn copy_items(tree: &Tree, place: Place, id: Id, out: &mut ItemWriter<'_>) -> Result<Place> {
    if place == NOWHERE || id.level() == 0 {
        return out.append(id, &tree.item(place, id)?);
    }
    let mut children = tree.children(place, id)?;
    for (slot, child) in children.iter_mut().enumerate() {
        *child = copy_items(tree, *child, id.child(slot), out)?;
    }
    out.append(id, &Node::encode(&children))
}
