//! The commit: which of the bytes after the built index count.
//!
//! It is stored twice, and the copies are replaced one after the other. So one of them is whole at
//! any time, and once an update has ended, neither tells of the graph before it.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::item::{ALIGNMENT, NOWHERE, Place};
use crate::disk::DiskFile;
use crate::fixed_width::number;
use crate::index::header::{BLOCK, CHECKSUM, Summary};
use crate::{Error, IoContext, MAX_LENGTH, MAX_VERTICES, Result};

/// The most that the commits and the zeros before them add to a built index.
pub const MOST_COMMIT_BYTES: u64 = 3 * BLOCK;

const FIELDS: usize = 10;
const BYTES: usize = 8 * FIELDS + CHECKSUM;

/// What is counted of the graph as it is now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Its vertices.
    pub vertices: u64,
    /// Its edges.
    pub edges: u64,
    /// The edges that were added, shortened or removed since the build.
    pub changes: u64,
    /// The new vertices whose names are texts.
    pub new_texts: u64,
    /// The entries that a removal has broken.
    pub broken_entries: u64,
    /// The sum of all lengths that were added.
    pub added_length: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::index) struct Commit {
    /// The size of all items that were appended, with the zeros after them.
    pub item_bytes: u64,
    /// The size of those that the root still leads to.
    pub live_bytes: u64,
    /// The CRC of the `item_bytes`.
    pub checksum: u32,
    pub root: Place,
    pub tally: Tally,
}

/// The two stored copies. One that fails its checksum is `None`.
#[derive(Clone, Copy)]
pub(super) struct Copies(pub [Option<Commit>; 2]);

/// Where a copy of the commit is. Each has a block of its own, so a torn write harms nothing else.
pub(super) fn commit_offset(built: &Summary, copy: usize) -> u64 {
    built.bytes.next_multiple_of(BLOCK) + copy as u64 * BLOCK
}

pub(super) fn items_start(built: &Summary) -> u64 {
    commit_offset(built, 2)
}

/// Ends a newly built index, and returns the size of the file.
pub fn write_first_commit(file: &DiskFile, built: &Summary) -> Result<u64> {
    let tally = Tally { vertices: built.vertices, edges: built.edges, ..Tally::default() };
    Commit { tally, ..Commit::default() }.write_afresh(file, built)?;
    Ok(items_start(built))
}

impl Commit {
    /// What identifies the index with these changes.
    pub fn digest(&self, built: &Summary) -> u64 {
        match (self.item_bytes, self.tally.changes) {
            (0, 0) => built.digest,
            _ => xxh3_64_with_seed(&self.encode(built), built.digest),
        }
    }

    /// Writes all between the built index and the items, into a file that has no readers yet.
    pub(super) fn write_afresh(&self, file: &DiskFile, built: &Summary) -> Result<()> {
        let mut bytes = vec![0; (items_start(built) - built.bytes) as usize];
        for copy in 0..2 {
            let at = (commit_offset(built, copy) - built.bytes) as usize;
            bytes[at..][..BYTES].copy_from_slice(&self.encode(built));
        }
        file.write_at(&bytes, built.bytes)
    }

    pub(super) fn encode(&self, built: &Summary) -> Vec<u8> {
        let Commit { item_bytes, live_bytes, checksum, root, tally } = *self;
        let fields: [u64; FIELDS] = [
            item_bytes,
            live_bytes,
            checksum.into(),
            root.into(),
            tally.vertices,
            tally.edges,
            tally.changes,
            tally.new_texts,
            tally.broken_entries,
            tally.added_length,
        ];
        let mut bytes: Vec<_> = fields.into_iter().flat_map(u64::to_le_bytes).collect();
        let mut crc = crc32fast::Hasher::new_with_initial(built.digest as u32);
        crc.update(&bytes);
        bytes.extend(crc.finalize().to_le_bytes());
        bytes
    }

    fn decode(bytes: &[u8; BYTES], built: &Summary) -> Option<Commit> {
        let field = |at: usize| number(&bytes[8 * at..][..8]);
        let commit = Commit {
            item_bytes: field(0),
            live_bytes: field(1),
            checksum: field(2) as u32,
            root: field(3) as Place,
            tally: Tally {
                vertices: field(4),
                edges: field(5),
                changes: field(6),
                new_texts: field(7),
                broken_entries: field(8),
                added_length: field(9),
            },
        };
        (commit.encode(built) == bytes).then_some(commit)
    }

    fn is_possible(&self, built: &Summary) -> bool {
        let Tally { vertices, added_length, .. } = self.tally;
        // Each new vertex has an item with its name.
        let most_vertices = built.vertices + self.item_bytes / ALIGNMENT;
        (built.vertices..=most_vertices.min(MAX_VERTICES)).contains(&vertices)
            && self.item_bytes.is_multiple_of(BLOCK)
            && self.live_bytes <= self.item_bytes
            && (self.root == NOWHERE) == (self.live_bytes == 0)
            && added_length <= MAX_LENGTH
    }
}

impl Copies {
    pub fn read(file: &File, built: &Summary, path: &Path) -> Result<Self> {
        let read = |copy| -> Result<_> {
            let mut bytes = [0; BYTES];
            file.read_exact_at(&mut bytes, commit_offset(built, copy)).cannot("read", path)?;
            Ok(Commit::decode(&bytes, built))
        };
        check_size(file, items_start(built), path)?;
        Ok(match [read(0)?, read(1)?] {
            // A writer may have been at each just as it was read.
            [None, None] => Copies([read(0)?, read(1)?]),
            copies => Copies(copies),
        })
    }

    /// The one that counts. The file must have all that it names.
    pub fn latest(&self, file: &File, built: &Summary, path: &Path) -> Result<Commit> {
        let copies = self.0.into_iter().flatten();
        let latest = copies.max_by_key(|commit| (commit.item_bytes, commit.tally.changes));
        let commit = latest.filter(|commit| commit.is_possible(built));
        let commit =
            commit.ok_or_else(|| Error::damaged(path, "the record of its changes is lost"))?;
        check_size(file, items_start(built).saturating_add(commit.item_bytes), path)?;
        Ok(commit)
    }
}

/// A longer file has the remains of an update that did not end, or of one that is under way.
fn check_size(file: &File, least: u64, path: &Path) -> Result<()> {
    match file.metadata().cannot("read", path)?.len() {
        size if size < least => {
            Err(Error::damaged(path, format!("it should have {least} bytes and has {size}")))
        }
        _ => Ok(()),
    }
}
