//! The check of a whole file: every checksum, and every rule that the reader relies on.

use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::header::{CHECKSUM, Header, Summary};
use super::record::OVERREAD;
use super::table::Table;
use super::{BitSet, Checked, Fetch, IndexFile};
use crate::{Entry, MAX_LENGTH, Name, Rank, Result, Side};

impl IndexFile {
    /// Reads the whole file, and fails on the first thing that is wrong.
    pub fn verify(&self) -> Result<()> {
        let _scan = self.scan();
        let header = &self.storage.header;
        (0..header.blocks()).try_for_each(|block| self.storage.checked_block(block).map(drop))?;
        self.verify_names()?;
        let leaves = self.verify_folds()?;
        self.verify_rows()?;
        self.visit_twins(|_, _| {})?;
        let mut digest = Xxh3Default::new();
        self.verify_records(&leaves, &mut digest)?;
        if header.summary.has_arc_rows {
            self.verify_arcs(&leaves)?;
        }
        if header.summary.has_arc_lists {
            self.verify_arc_lists()?;
        }
        if let Some(changes) = &self.changes {
            self.recipe()?;
            changes.verify(self)?;
        }

        let padding = self.storage.read(header.records().end, OVERREAD)?;
        self.require(*padding == [0; OVERREAD], "it does not end in zeros")?;
        digest.update(&self.storage.read(header.tables.end, header.blocks() as usize * CHECKSUM)?);
        digest
            .update(&Header::without_digest(&self.storage.read(0, header.tables.start as usize)?));
        self.require(digest.digest() == header.summary.digest, "its content and digest differ")
    }

    fn require(&self, holds: bool, problem: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.storage.damaged(problem)) }
    }

    fn verify_names(&self) -> Result<()> {
        for position in 0..self.built().vertices {
            let rank = self.rank_in(Table::Ranks, position)?;
            let back = self.storage.value(Table::Positions, rank.into())?;
            self.require(back == position, "its ranks and names do not pair up")?;
            let is_plain = self.with_name(rank, |name| match name {
                Name::Number(number) => number <= Name::MAX_NUMBER,
                Name::Text(text) => Name::parse(text) == name,
            })?;
            let ascends = match position.checked_sub(self.numbers()) {
                None => position == 0 || self.number(position - 1)? < self.number(position)?,
                Some(row) => row == 0 || self.text(row - 1)? < self.text(row)?,
            };
            self.require(is_plain && ascends, "its names are out of order")?;
        }
        Ok(())
    }

    fn verify_folds(&self) -> Result<BitSet> {
        let leaves = BitSet::new(self.built().vertices);
        let stored_end = self.labelled_end();
        self.require(stored_end <= self.periphery.core, "a peeled vertex has a label")?;
        for rank in 0..self.periphery.core {
            let Some(fold) = self.leaves().fold(rank)? else {
                self.require(rank < stored_end, "a vertex has no label")?;
                continue;
            };
            self.require(!leaves.contains(fold.anchor.into()), "a leaf hangs on a leaf")?;
            let is_two_way = fold.to_anchor.is_some() && fold.to_anchor == fold.from_anchor;
            self.require(self.built().directed || is_two_way, "an edge has a direction")?;
            leaves.insert(rank.into());
        }
        Ok(leaves)
    }

    /// Reading a row checks it.
    fn verify_rows(&self) -> Result<()> {
        for &side in Side::all(self.built().directed) {
            let rows = Checked::new(self, side);
            let mut peeled = self.periphery.core..self.periphery.first_twin;
            peeled.try_for_each(|rank| rows.for_each_way(rows.row(rank), drop))?;
        }
        Ok(())
    }

    fn verify_records(&self, leaves: &BitSet, digest: &mut Xxh3Default) -> Result<()> {
        let records = self.storage.header.records();
        let mut end = 0;
        let mut stored = 0;
        let pivots = self.built().pivots.unwrap_or(Rank::MAX);
        let mut entries = Vec::new();
        // The pivots of the label at hand, to find one that comes twice without sorting.
        let mut seen = vec![0u64; self.periphery.core.div_ceil(64) as usize];
        for &side in Side::all(self.built().directed) {
            let start = |owner: Rank| self.storage.value(Table::starts(side), owner.into());
            self.require(start(0)? == end, "there is a gap between two labels")?;
            end = start(self.labelled_end())?;
            self.visit_records(side, |records| {
                for &record in records.iter().filter(|record| record.len > 0) {
                    digest.update(&record.padded[record.len..][..CHECKSUM]);
                    stored += record.stored_entries(&self.layout);
                    let mut is_sound =
                        !leaves.contains(record.owner.into()) && record.is_in_order(&self.layout);
                    entries.clear();
                    self.decode(record, &mut entries)?;
                    for pivot in entries.iter().map(|entry| entry.pivot) {
                        let word = &mut seen[pivot as usize / 64];
                        let bit = 1 << (pivot % 64);
                        is_sound &=
                            *word & bit == 0 && !leaves.contains(pivot.into()) && pivot < pivots;
                        *word |= bit;
                    }
                    entries.iter().for_each(|entry| seen[entry.pivot as usize / 64] = 0);
                    self.require(is_sound, "a label has a pivot out of place")?;
                }
                Ok(())
            })?;
        }
        self.require(end == records.end - records.start, "there is a gap after the labels")?;
        self.require(stored == self.built().label_entries, "its entries are miscounted")
    }

    fn verify_arcs(&self, leaves: &BitSet) -> Result<()> {
        let vertices = self.built().vertices;
        let start = |source| self.storage.value(Table::ArcStarts, source);
        let all = [0, self.storage.rows(Table::ArcTargets)];
        self.require([start(0)?, start(vertices)?] == all, "an arc has no source")?;
        for source in 0..vertices {
            let arcs = start(source)?..start(source + 1)?;
            self.require(arcs.start <= arcs.end, "its arcs are out of order")?;
            for arc in arcs {
                let is_sound = !leaves.contains(source)
                    && !leaves.contains(self.rank_in(Table::ArcTargets, arc)?.into())
                    && self.storage.value(Table::ArcLengths, arc)? <= MAX_LENGTH;
                self.require(is_sound, "it has an impossible arc")?;
            }
        }
        Ok(())
    }

    /// Each arc must be listed at both of its ends. Sums of hashes tell that without a sort.
    fn verify_arc_lists(&self) -> Result<()> {
        let Summary { vertices, edges, directed, .. } = *self.built();
        let hash = |tail: Rank, head: Rank, length: u64| {
            xxh3_64(bytemuck::bytes_of(&[u64::from(tail) << 32 | u64::from(head), length]))
        };
        // Of the arcs as their tails list them, and as their heads do.
        let mut sums = [0u64; 2];
        let mut count = 0;
        for &side in Side::all(directed) {
            let lists = self.arc_lists(side);
            for vertex in 0..vertices as Rank {
                let mut last = None;
                let mut is_sound = true;
                let is_framed = lists.read(lists.span(vertex)?)?.for_each(|arc| {
                    let Entry { pivot: other, distance: length } = arc;
                    is_sound &= last.replace(other) < Some(other)
                        && u64::from(other) < vertices
                        && other != vertex
                        && length <= MAX_LENGTH;
                    // An undirected edge is taken to leave its higher end.
                    let is_tail = if directed { side == Side::Out } else { vertex < other };
                    let [tail, head] = if is_tail { [vertex, other] } else { [other, vertex] };
                    let sum = &mut sums[usize::from(is_tail)];
                    *sum = sum.wrapping_add(hash(tail, head, length));
                    count += u64::from(is_tail);
                });
                self.require(is_framed && is_sound, "it has an impossible arc")?;
            }
        }
        self.require(count == edges, "its arcs are miscounted")?;
        self.require(sums[0] == sums[1], "an arc is listed at only one of its ends")
    }
}
