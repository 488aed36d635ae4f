//! An open index file, and its records.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use arrayvec::ArrayVec;

use super::Root;
use super::changes::{EntryPatch, NewOrder, Tally, Tree};
use super::fetch::Route;
use super::header::{CHECKSUM, Header, Summary};
use super::leaves::{LeafArc, Leaves};
use super::periphery::Periphery;
use super::read_ahead::{PAIR_BYTES, PIECE_BYTES};
use super::record::{self, Layout, OVERREAD, Record, Roots};
use super::storage::{Access, BitSet, Scan, Storage};
use super::table::Table;
use crate::{Entry, Error, IoContext, Rank, Result, Side};

/// A pass over the records reads this many at once, or fewer if they have [`BATCH_BYTES`].
const BATCH_RECORDS: usize = 64;
const BATCH_BYTES: usize = 128 << 10;

/// An open index. Each block and record is checked when it is first used.
pub struct IndexFile {
    pub(super) storage: Arc<Storage>,
    /// What the header says, with the changes.
    summary: Summary,
    /// What follows the built index, if it is updatable.
    pub(super) changes: Option<Tree>,
    /// It is found when positions are first asked for.
    pub(super) new_order: OnceLock<NewOrder>,
    /// What its records have in common.
    pub layout: Layout,
    pub(super) periphery: Periphery,
    /// For sources and for targets, unless the file has leaves.
    pub(super) routes: Option<[Route; 2]>,
    /// They are collected when arcs are first read.
    pub(super) leaf_arcs: OnceLock<Vec<LeafArc>>,
    /// By side, the vertices whose row and records have been checked, if the file is mapped.
    pub(super) passed: [BitSet; 2],
}

/// Where a record is. It has no bytes if the label is empty.
#[derive(Clone, Copy)]
pub(super) struct RecordSpan {
    pub owner: Rank,
    pub side: Side,
    pub offset: u64,
    pub len: usize,
}

impl RecordSpan {
    #[inline(always)]
    pub fn record(self, padded: &[u8]) -> Record<'_> {
        Record { owner: self.owner, padded, len: self.len.saturating_sub(CHECKSUM) }
    }
}

impl IndexFile {
    /// Opens an index. Only its header, its roots and the places of its rows are read.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        // Before opening, which would wait for ever on a pipe without a writer.
        if !path.metadata().cannot("open", path)?.is_file() {
            return Err(Error::input(path, None, "not a hopdb index, which is a regular file"));
        }
        IndexFile::of(&File::open(path).cannot("open", path)?, path, access)
    }

    pub(super) fn of(file: &File, path: &Path, access: Access) -> Result<Self> {
        let storage = Storage::new(file, path, access)?;
        let is_mapped = storage.mapped().is_some();
        let Header { summary: built, dense_pivots, has_lists, .. } = storage.header;
        let changes = built.updatable.then(|| Tree::open(file, &built, path, is_mapped));
        let changes = changes.transpose()?;
        let summary = changes.as_ref().map_or(built, Tree::summary);
        let passed = || BitSet::new(if is_mapped { summary.vertices } else { 0 });
        Ok(IndexFile {
            layout: Layout::new(dense_pivots, has_lists, read_roots(&storage)?),
            routes: (storage.rows(Table::Anchors) == 0)
                .then(|| [Side::Out, Side::In].map(|end| Route::new(&storage.header, end))),
            periphery: Periphery::read(&storage, summary.vertices - built.vertices)?,
            storage: storage.into(),
            summary,
            changes,
            new_order: OnceLock::new(),
            leaf_arcs: OnceLock::new(),
            passed: [passed(), passed()],
        })
    }

    /// Takes over the map of `earlier`, and what that has checked. It must be the same file, as it was
    /// before some updates.
    pub fn carry_on_from(&mut self, earlier: &IndexFile) {
        if !self.is_mapped()
            || !earlier.is_mapped()
            || self.built().digest != earlier.built().digest
        {
            return;
        }
        self.storage = earlier.storage.clone();
        self.passed.iter_mut().zip(&earlier.passed).for_each(|(own, known)| own.add(known));
        if let Some((changes, earlier)) = self.changes.as_mut().zip(earlier.changes.as_ref()) {
            changes.carry_on_from(earlier);
        }
    }

    /// Where the file was opened.
    pub fn path(&self) -> &Path {
        &self.storage.path
    }

    /// Whether the file is mapped into memory.
    pub fn is_mapped(&self) -> bool {
        self.storage.mapped().is_some()
    }

    /// What the index is like now.
    #[inline(always)]
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// What it was like when it was built.
    pub fn built(&self) -> &Summary {
        &self.storage.header.summary
    }

    /// What is counted of its changes, if it is updatable.
    pub fn tally(&self) -> Option<&Tally> {
        self.changes.as_ref().map(|tree| &tree.commit.tally)
    }

    /// Whether its graph may differ from the one that it was built of.
    pub fn is_changed(&self) -> bool {
        self.changes.as_ref().is_some_and(|tree| tree.commit.live_bytes > 0)
    }

    /// The most memory that finding its changes takes, beside a map.
    pub fn bytes_for_changes(&self) -> u64 {
        self.changes.as_ref().map_or(0, Tree::most_bytes)
    }

    /// How the label of a source (`Out`) or of a target (`In`) differs from the built one.
    #[inline(always)]
    pub fn label_patch(&self, vertex: Rank, end: Side) -> Result<Cow<'_, [EntryPatch]>> {
        self.changes.as_ref().map_or(Ok(Cow::Borrowed(&[])), |tree| tree.patch(vertex, end))
    }

    /// Says that [`Self::label_patch`] will soon be called.
    #[inline(always)]
    pub fn expect_label_patch(&self, vertex: Rank, end: Side) {
        self.changes.iter().for_each(|tree| tree.expect_patch::<EntryPatch>(vertex, end));
    }

    /// Announces a pass over most of the file.
    pub fn scan(&self) -> Scan<'_> {
        self.storage.scan()
    }

    /// Announces about this many queries.
    pub fn expect_pairs(&self, pairs: u64) {
        self.storage.earn(pairs.saturating_mul(PAIR_BYTES));
    }

    /// The size of all records.
    pub fn record_bytes(&self) -> u64 {
        let records = self.storage.header.records();
        records.end - records.start
    }

    /// The number of bit-parallel roots.
    pub fn roots(&self) -> usize {
        self.layout.roots.as_ref().map_or(0, Roots::count)
    }

    /// The side that holds the label of a source (`Out`) or of a target (`In`).
    #[inline(always)]
    pub fn label_side(&self, end: Side) -> Side {
        if self.summary().directed { end } else { Side::Out }
    }

    pub(super) fn leaves(&self) -> Leaves<'_> {
        Leaves(&self.storage)
    }

    /// The rank past the last vertex that has a label.
    pub(super) fn labelled_end(&self) -> Rank {
        (self.storage.rows(Table::OutStarts) - 1) as Rank
    }

    #[inline]
    pub(super) fn span(&self, owner: Rank, side: Side) -> Result<RecordSpan> {
        let [start, end] = self.storage.two_values(Table::starts(side), owner.into())?;
        let records = self.storage.header.records();
        if start > end || end > records.end - records.start {
            return Err(self.storage.damaged("a label lies outside the file"));
        }
        Ok(RecordSpan { owner, side, offset: records.start + start, len: (end - start) as usize })
    }

    /// The bytes of some records that follow each other, and their padding. Each record is checked,
    /// in a mapped file only once.
    pub(super) fn read_records(&self, spans: &[RecordSpan]) -> Result<Cow<'_, [u8]>> {
        let len: usize = spans.iter().map(|span| span.len).sum();
        let start = spans[0].offset;
        let padded = self.storage.read(start, if len == 0 { 0 } else { len + OVERREAD })?;
        for span in spans {
            let passed = self.is_mapped().then(|| &self.passed[span.side as usize]);
            if !passed.is_some_and(|passed| passed.contains(span.owner.into())) {
                self.check_record(*span, &padded[(span.offset - start) as usize..])?;
                passed.inspect(|passed| passed.insert(span.owner.into()));
            }
        }
        Ok(padded)
    }

    fn check_record(&self, span: RecordSpan, padded: &[u8]) -> Result<()> {
        self.storage.earn(PIECE_BYTES);
        let is_sound = |(bytes, checksum): (&[u8], &[u8; CHECKSUM])| {
            let mut crc = record::checksum(span.owner, span.side);
            crc.update(bytes);
            crc.finalize().to_le_bytes() == *checksum
                && span.record(padded).is_well_framed(&self.layout)
        };
        if span.len == 0 || padded[..span.len].split_last_chunk().is_some_and(is_sound) {
            return Ok(());
        }
        Err(self.storage.damaged(format!("the label at byte {} fails its checks", span.offset)))
    }

    /// Gives `visit` the records of one side in order, a few at a time.
    pub fn visit_records(
        &self,
        side: Side,
        mut visit: impl FnMut(&[Record<'_>]) -> Result<()>,
    ) -> Result<()> {
        let mut owners = 0..self.labelled_end().min(self.periphery.core);
        while !owners.is_empty() {
            let mut spans = ArrayVec::<_, BATCH_RECORDS>::new();
            let mut bytes = 0;
            while !spans.is_full()
                && bytes < BATCH_BYTES
                && let Some(owner) = owners.next()
            {
                let span = self.span(owner, side)?;
                bytes += span.len;
                spans.push(span);
            }
            let padded = self.read_records(&spans)?;
            let record = |span: &RecordSpan| {
                span.record(&padded[(span.offset - spans[0].offset) as usize..])
            };
            visit(&spans.iter().map(record).collect::<ArrayVec<_, BATCH_RECORDS>>())?;
        }
        Ok(())
    }

    /// Replaces `out` with the entries of a labelled vertex, in no set order.
    pub fn entries(&self, owner: Rank, side: Side, out: &mut Vec<Entry>) -> Result<()> {
        let span = self.span(owner, side)?;
        out.clear();
        self.decode(span.record(&self.read_records(&[span])?), out)
    }

    /// Appends the entries of a checked record, in no set order.
    pub fn decode(&self, record: Record<'_>, out: &mut Vec<Entry>) -> Result<()> {
        let start = out.len();
        record.entries(&self.layout, out);
        let longest = self.summary().longest_entry;
        if out[start..].iter().any(|entry| entry.pivot >= record.owner || entry.distance > longest)
        {
            let problem = format!("the label of rank {} has an impossible entry", record.owner);
            return Err(self.storage.damaged(problem));
        }
        Ok(())
    }

    /// A row of a table of ranks or positions.
    #[inline(always)]
    pub(super) fn rank_in(&self, table: Table, row: u64) -> Result<Rank> {
        match self.storage.value(table, row)? {
            rank if rank < self.built().vertices => Ok(rank as Rank),
            _ => Err(self.storage.damaged("it names a vertex that it does not have")),
        }
    }
}

fn read_roots(storage: &Storage) -> Result<Option<Roots>> {
    let unsound = || storage.damaged("its bit-parallel roots are impossible");
    let rank = |row| Rank::try_from(storage.value(Table::Roots, row)?).map_err(|_| unsound());
    let mut roots = Vec::new();
    let mut row = 0;
    while row < storage.rows(Table::Roots) {
        let count = storage.value(Table::Roots, row + 1)?;
        if roots.len() == Root::MAX_ROOTS || count > Root::MAX_NEIGHBOURS as u64 {
            return Err(unsound());
        }
        let neighbours = (row + 2..row + 2 + count).map(rank).collect::<Result<_>>()?;
        roots.push(Root { rank: rank(row)?, neighbours });
        row += 2 + count;
    }
    let summary = &storage.header.summary;
    match Roots::new(roots, summary.longest_entry) {
        Some(roots) if !roots.is_sound(summary.vertices) => Err(unsound()),
        roots => Ok(roots),
    }
}
