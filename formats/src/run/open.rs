//! Opens a run, or several with disjoint keys as one.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use bytemuck::pod_read_unaligned;
use xxhash_rust::xxh3::xxh3_64;

use super::writer::MAX_MARKS;
use super::{Cursor, Mark, Run, salt};
use crate::disk::{Disk, DiskFile};
use crate::{Error, Result};

/// The bytes of a footer with no marks and no note, and more than any footer has.
const FOOTER_BYTES: Range<u64> = 16..1 << 20;

/// An open run. Clones and cursors share its files and its block index.
#[derive(Clone)]
pub struct OpenRun(pub(super) Arc<RunParts>);

pub(super) struct RunParts {
    pub parts: Vec<RunPart>,
    pub marks: Vec<Mark>,
    disk: Disk,
    /// A run of one part stays open, so that it can be read after it is deleted.
    _only_file: Option<Arc<DiskFile>>,
}

pub(super) struct RunPart {
    pub salt: u64,
    pub blocks_end: u64,
    note: Vec<u8>,
    path: PathBuf,
    /// Open while a cursor is in it, so that many parts cost few descriptors.
    file: Mutex<Weak<DiskFile>>,
}

impl OpenRun {
    pub(super) fn new(disk: &Disk, directory: &Path, runs: &[Run]) -> Result<Self> {
        let mut parts = Vec::new();
        let mut marks = Vec::new();
        let mut only_file = None;
        let mut last_key = 0;
        for (part, run) in (0..).zip(runs) {
            let path = directory.join(&run.file);
            let file = Arc::new(disk.open(&path)?);
            let (blocks_end, footer) = read_footer(&file, run)?;
            let number = |at: usize| pod_read_unaligned::<u32>(&footer[at..at + 4]).to_le();
            let (own_marks, note) = footer[8..].split_at(12 * number(4) as usize);
            let stride = (own_marks.len() / 12 * runs.len()).div_ceil(MAX_MARKS).max(1);
            marks.extend(own_marks.chunks(12).step_by(stride).map(|mark| Mark {
                key_before: last_key.max(pod_read_unaligned::<u32>(&mark[..4]).to_le()),
                part,
                offset: pod_read_unaligned::<u64>(&mark[4..]).to_le(),
            }));
            last_key = last_key.max(number(0));
            let salt = salt(&run.file);
            let note = note.to_vec();
            parts.push(RunPart {
                salt,
                blocks_end,
                note,
                path,
                file: Mutex::new(Arc::downgrade(&file)),
            });
            only_file = (runs.len() == 1).then_some(file);
        }
        Ok(OpenRun(Arc::new(RunParts { parts, marks, disk: disk.clone(), _only_file: only_file })))
    }

    /// What the writer of each part left in its footer.
    pub fn notes(&self) -> impl Iterator<Item = &[u8]> {
        self.0.parts.iter().map(|part| &part.note[..])
    }

    /// The memory that the open run holds, cursors aside.
    pub fn resident_bytes(&self) -> usize {
        size_of_val(&self.0.marks[..]) + self.notes().map(<[u8]>::len).sum::<usize>()
    }

    /// Keys that cut the run into pieces of about equal size.
    pub fn cuts(&self) -> impl ExactSizeIterator<Item = u32> {
        self.0.marks.iter().map(|mark| mark.key_before)
    }

    /// A cursor at the first record whose key is at least `key`.
    pub fn cursor(&self, key: u32) -> Result<Cursor> {
        Cursor::new(self.0.clone(), key, 0..u64::MAX)
    }

    /// The size of its blocks.
    pub fn bytes(&self) -> u64 {
        self.0.parts.iter().map(|part| part.blocks_end).sum()
    }

    /// A run of one part can be read in *pieces*. The first that starts at `offset` or later.
    pub fn piece_at(&self, offset: u64) -> usize {
        self.0.marks.partition_point(|mark| mark.offset < offset)
    }

    /// The last of those that `starts_before` what is wanted, or else the first.
    pub(crate) fn last_piece(
        &self,
        mut starts_before: impl FnMut(usize) -> Result<bool>,
    ) -> Result<usize> {
        let mut pieces = 0..self.0.marks.len();
        while pieces.len() > 1 {
            let middle = pieces.start.midpoint(pieces.end);
            match starts_before(middle)? {
                true => pieces.start = middle,
                false => pieces.end = middle,
            }
        }
        Ok(pieces.start)
    }

    /// A cursor over some of those.
    pub(crate) fn cursor_in(&self, pieces: Range<usize>) -> Result<Cursor> {
        debug_assert_eq!(self.0.parts.len(), 1);
        let offset = |piece: usize| self.0.marks.get(piece).map_or(u64::MAX, |mark| mark.offset);
        Cursor::new(self.0.clone(), 0, offset(pieces.start)..offset(pieces.end))
    }
}

impl RunParts {
    pub fn file(&self, part: usize) -> Result<Arc<DiskFile>> {
        let mut shared = self.parts[part].file.lock().unwrap_or_else(PoisonError::into_inner);
        let file = shared
            .upgrade()
            .map_or_else(|| self.disk.open(&self.parts[part].path).map(Arc::new), Ok)?;
        *shared = Arc::downgrade(&file);
        Ok(file)
    }
}

/// Where the footer starts, and its checked bytes without that offset.
fn read_footer(file: &DiskFile, run: &Run) -> Result<(u64, Vec<u8>)> {
    let damaged = |problem: String| Err(Error::damaged(file.path(), problem));
    let size = file.size()?;
    if size != run.bytes || size < FOOTER_BYTES.start {
        return damaged(format!("it has {size} bytes, not {}", run.bytes));
    }
    let mut word = [0; 8];
    file.read_at(&mut word, size - 8)?;
    let start = u64::from_le_bytes(word);
    if !FOOTER_BYTES.contains(&size.saturating_sub(start)) {
        return damaged("its footer is out of place".into());
    }
    let mut footer = vec![0; (size - start) as usize];
    file.read_at(&mut footer, start)?;
    if xxh3_64(&footer) != run.checksum {
        return damaged("its footer fails its checksum".into());
    }
    footer.truncate(footer.len() - 8);
    Ok((start, footer))
}
