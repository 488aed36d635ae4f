//! The external sort for vertex names: the one wrapper around `extsort`.
//!
//! `extsort` counts items, not bytes, and holds all its segments open. So it gets the names in
//! rounds, each cut short when a segment's bytes or the segments' number reach their limit. Each
//! round leaves one checksummed run, and the runs are merged.

use std::cmp::Ordering;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use extsort::{ExternalSorter, PushExternalSorter, Sortable};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::merge::{MAX_FAN_IN, Spill, SpillMerge, merge_oldest};
use crate::release_idle_memory;
use crate::run::{Cursor, END, Lifetime, Run, RunFiles};
use crate::{Error, IoContext, Name, Result};

const SEGMENTS_PER_ROUND: usize = 16;

/// What an item costs beside its bytes: `malloc`'s share, and a slot in a vector that doubles.
const ITEM_OVERHEAD: usize = 64;

/// Sorts names, each with a tag, into dictionary order and then by tag.
pub struct NameSorter<'a> {
    files: &'a RunFiles,
    memory: usize,
    /// The mean size of an item in the last round, from which the next one's segments are sized.
    item_bytes: usize,
    round: Option<Round>,
    runs: Vec<Run>,
}

impl<'a> NameSorter<'a> {
    /// An empty sorter.
    pub fn new(files: &'a RunFiles, memory: usize) -> Self {
        NameSorter { files, memory, item_bytes: 32 + ITEM_OVERHEAD, round: None, runs: Vec::new() }
    }

    /// Adds a name.
    pub fn push(&mut self, name: Name<'_>, tag: u64) -> Result<()> {
        let round = match &mut self.round {
            Some(round) => round,
            // The margin lets a segment's names be longer than the mean.
            None => {
                self.round.insert(Round::start(self.files, self.memory * 3 / 4 / self.item_bytes)?)
            }
        };
        round.push(Item::new(name, tag))?;
        if round.segment_bytes > self.memory
            || round.count == round.segment_items * SEGMENTS_PER_ROUND
        {
            self.end_round()?;
        }
        Ok(())
    }

    /// Ends the input. Several sorters, each on a thread, can share the names.
    pub fn finish(mut self) -> Result<NameRuns> {
        self.end_round()?;
        Ok(NameRuns(self.runs))
    }

    fn end_round(&mut self) -> Result<()> {
        if let Some(round) = self.round.take() {
            self.item_bytes = round.bytes / round.count;
            self.runs.push(round.finish(self.files)?);
            release_idle_memory();
        }
        Ok(())
    }
}

/// What some [`NameSorter`]s leave.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct NameRuns(Vec<Run>);

impl NameRuns {
    /// Adds another sorter's.
    pub fn add(&mut self, more: NameRuns) {
        self.0.extend(more.0);
    }

    /// Merges some if they are too many to read at once within `memory`. Returns whether it did.
    pub fn merge_oldest(&mut self, files: &RunFiles, memory: usize) -> Result<bool> {
        let fan_in = (memory / (4 * Cursor::BYTES)).clamp(3, MAX_FAN_IN);
        merge_oldest(Items, files, &mut self.0, fan_in)
    }

    /// The names from `first` on, once no more need be merged.
    pub fn read_from(&self, files: &RunFiles, first: Name<'_>) -> Result<SortedNames> {
        let is_before = |cursor: &Cursor| {
            cursor.key() != END && Item(cursor.payload().into()) < Item::new(first, 0)
        };
        let seek = |run: &Run| {
            let run = files.open(run)?;
            let start = run.last_piece(|piece| Ok(is_before(&run.cursor_in(piece..piece + 1)?)))?;
            let mut cursor = run.cursor_in(start..usize::MAX)?;
            while is_before(&cursor) {
                cursor.advance()?;
            }
            Ok(cursor)
        };
        let mut merge = SpillMerge::new(Items, self.0.iter().map(seek).collect::<Result<_>>()?)?;
        Ok(SortedNames { current: merge.read()?, merge })
    }

    /// Deletes them. Those that are open can still be read.
    pub fn remove(self, files: &RunFiles) -> Result<()> {
        self.0.iter().try_for_each(|run| files.remove(run))
    }
}

/// The names of some [`NameSorter`]s, in order.
pub struct SortedNames {
    merge: SpillMerge<Items>,
    current: Option<Item>,
}

impl SortedNames {
    /// The current name and its tag.
    pub fn peek(&self) -> Option<(Name<'_>, u64)> {
        self.current.as_ref().map(Item::parts)
    }

    /// Moves to the next name.
    pub fn advance(&mut self) -> Result<()> {
        self.merge.read().map(|next| self.current = next)
    }
}

type Compare = fn(&Item, &Item) -> Ordering;

struct Round {
    sorter: PushExternalSorter<Item, Compare>,
    directory: SegmentDirectory,
    segment_items: usize,
    segment_bytes: usize,
    count: usize,
    bytes: usize,
    /// The sum of the items' hashes. `extsort` has no checksums, and takes a cut file for a short one.
    checksum: u64,
}

impl Round {
    fn start(files: &RunFiles, segment_items: usize) -> Result<Self> {
        let segment_items = segment_items.max(2);
        let directory = SegmentDirectory(files.fresh_path("sort"));
        std::fs::create_dir(&directory.0).cannot("create", &directory.0)?;
        let sorter = ExternalSorter::new()
            // It spills a segment when it holds one item more than this.
            .with_segment_size(segment_items - 1)
            // Its heap would hold twenty items of each segment; without it, it holds one.
            .with_heap_iter_segment_count(usize::MAX)
            .with_sort_dir(directory.0.clone())
            .pushed_by(Item::cmp as Compare);
        Ok(Round {
            sorter,
            directory,
            segment_items,
            segment_bytes: 0,
            count: 0,
            bytes: 0,
            checksum: 0,
        })
    }

    fn push(&mut self, item: Item) -> Result<()> {
        let bytes = item.0.len() + ITEM_OVERHEAD;
        self.checksum = self.checksum.wrapping_add(xxh3_64(&item.0));
        self.count += 1;
        self.bytes += bytes;
        let spills = self.count.is_multiple_of(self.segment_items);
        self.segment_bytes = if spills { 0 } else { self.segment_bytes + bytes };
        self.sorter.push(item).cannot("write to", &self.directory.0)
    }

    fn finish(mut self, files: &RunFiles) -> Result<Run> {
        let path = &self.directory.0;
        // `extsort` returns nothing if its last segment is exactly full. An empty item prevents
        // that, sorts first, and is skipped.
        self.sorter.push(Item(Box::default())).cannot("write to", path)?;
        let padding = if (self.count + 1).is_multiple_of(self.segment_items) { 2 } else { 1 };
        if padding == 2 {
            self.sorter.push(Item(Box::default())).cannot("write to", path)?;
        }
        let mut sorted = self.sorter.done().cannot("write to", path)?.skip(padding);
        let mut count = 0;
        let mut checksum = 0u64;
        let run = Items.write(files, || {
            let item = sorted.next().transpose().cannot("read", path)?;
            if let Some(item) = &item {
                count += 1;
                checksum = checksum.wrapping_add(xxh3_64(&item.0));
            }
            Ok(item)
        })?;
        if (count, checksum) != (self.count, self.checksum) {
            let problem =
                format!("{} names were sorted, and {count} or other ones came back", self.count);
            return Err(Error::damaged(path, problem));
        }
        Ok(run)
    }
}

struct SegmentDirectory(PathBuf);

impl Drop for SegmentDirectory {
    fn drop(&mut self) {
        // What stays behind is deleted when the work directory is next opened.
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

/// `0 number:u64 tag:u64` or `1 text tag:u64`, big-endian so that bytes order as values do.
#[derive(PartialEq, Eq)]
struct Item(Box<[u8]>);

impl Item {
    fn new(name: Name<'_>, tag: u64) -> Self {
        let tag = tag.to_be_bytes();
        Item(match name {
            Name::Number(number) => [&[0][..], &number.to_be_bytes(), &tag].concat().into(),
            Name::Text(text) => [&[1], text.as_bytes(), &tag].concat().into(),
        })
    }

    fn split(&self) -> (&[u8], &[u8]) {
        self.0.split_at(self.0.len().saturating_sub(8))
    }

    fn parts(&self) -> (Name<'_>, u64) {
        let number = |bytes: &[u8]| u64::from_be(bytemuck::pod_read_unaligned(bytes));
        match self.split() {
            ([0, name @ ..], tag) => (Name::Number(number(name)), number(tag)),
            (name, tag) => {
                (Name::Text(str::from_utf8(&name[1..]).expect("it was text")), number(tag))
            }
        }
    }
}

impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        self.split().cmp(&other.split())
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Sortable for Item {
    fn encode<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        writer.write_all(&(self.0.len() as u16).to_le_bytes())?;
        writer.write_all(&self.0)
    }

    fn decode<R: Read>(reader: &mut R) -> io::Result<Self> {
        let mut length = [0; 2];
        reader.read_exact(&mut length)?;
        let mut bytes = vec![0; u16::from_le_bytes(length).into()];
        reader.read_exact(&mut bytes)?;
        Ok(Item(bytes.into()))
    }
}

#[derive(Clone, Copy)]
struct Items;

impl Spill for Items {
    type Item = Item;
    type Reader = Cursor;

    fn open(self, files: &RunFiles, run: &Run) -> Result<Cursor> {
        files.open(run)?.cursor(0)
    }

    fn read(self, cursor: &mut Cursor) -> Result<Option<Item>> {
        let item = (cursor.key() != END).then(|| Item(cursor.payload().into()));
        cursor.advance().map(|()| item)
    }

    fn write(
        self,
        files: &RunFiles,
        mut next: impl FnMut() -> Result<Option<Item>>,
    ) -> Result<Run> {
        let mut writer = files.create("spill", Lifetime::Scratch)?;
        while let Some(item) = next()? {
            writer.push(0, &item.0)?;
        }
        writer.finish(&[])
    }
}
