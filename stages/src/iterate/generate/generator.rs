//! Generates candidates owner by owner, from a band's `prev` table.

use std::ops::Range;

use hopdb_formats::labels::{Group, LabelCursor, Level, MAX_GROUP};
use hopdb_formats::{Length, Rank, Result};

use super::{CandidateSink, CandidateSource};
use crate::iterate::distance::boxed_array;
use crate::iterate::sort_by_pivot::PrevTable;
use crate::runtime::rank_set::{SlotLookup, Slots};
use crate::runtime::simd::prefetch;

/// Links are looked up in batches across owners, so that their cache misses overlap.
const BATCH: usize = 256;

/// The cache is asked for the first lines of a link's groups so many links before their turn. The
/// rest, of which a hub in a dense core has many, come later so that they do not push each other out.
const STARTS_AHEAD: usize = 12;
const RESTS_AHEAD: usize = 3;
const FIRST_LINES: usize = 3;
const MOST_LINES: usize = 64;
const LINE_BYTES: usize = 64;

const FOUND: usize = MAX_GROUP.next_power_of_two();

/// One worker's stream of candidates.
pub(crate) struct Generator<'a> {
    source: CandidateSource<'a>,
    cursor: LabelCursor,
    /// The table's owners, by the length of the link.
    slots: Vec<SlotLookup<'a>>,
    /// Room for a batch and one more group. `links[pending]` are still to be followed.
    links: Vec<Link>,
    pending: Range<usize>,
    /// Room for the vertices of one group.
    found: Box<[Rank; FOUND]>,
    batch: usize,
}

/// A link to a vertex that has entries in the band.
#[derive(Clone, Copy, Default)]
struct Link {
    owner: Rank,
    /// First the vertex's slot, and then where its groups start.
    start: u32,
    end: u32,
    length: Length,
}

impl<'a> Generator<'a> {
    pub const BYTES: usize = (BATCH + MAX_GROUP) * size_of::<Link>() + size_of::<[Rank; FOUND]>();

    pub fn new(
        source: CandidateSource<'a>,
        first_owner: Rank,
        piece_entries: usize,
    ) -> Result<Self> {
        let slots = match source {
            CandidateSource::Links { table, .. } => {
                table.owners.iter().map(Slots::lookup).collect()
            }
            CandidateSource::Stored(_) => Vec::new(),
        };
        let cursor = source.runs().cursor(first_owner)?;
        let links = vec![Link::default(); BATCH + MAX_GROUP];
        Ok(Generator {
            source,
            cursor,
            slots,
            links,
            pending: 0..0,
            found: boxed_array(0),
            batch: BATCH.min(piece_entries),
        })
    }

    /// Goes back to `owner`, who was one of `owners`.
    #[cold]
    pub fn rewind(&mut self, owner: Rank, owners: &mut Range<Rank>) -> Result<()> {
        self.cursor = self.source.runs().cursor(owner)?;
        self.pending = 0..0;
        owners.start = owner;
        Ok(())
    }

    /// Gives `sink` the candidates of the next owner in `owners` that may have any, and returns it.
    /// `owners` keeps track of how far the runs have been read.
    #[inline(always)]
    pub fn next(
        &mut self,
        owners: &mut Range<Rank>,
        sink: &mut impl CandidateSink,
    ) -> Result<Option<Rank>> {
        let CandidateSource::Links { table, .. } = self.source else {
            return self.next_stored(owners, sink);
        };
        let groups = &table.groups[..];
        let mut current = None;
        loop {
            if self.pending.is_empty() && !self.look_up_links(table, owners)? {
                return Ok(current);
            }
            let link = self.links[self.pending.start];
            match current {
                None => sink.begin(*current.insert(link.owner)),
                Some(owner) if owner != link.owner => return Ok(current),
                Some(_) => {}
            }
            self.pending.start += 1;
            let ahead = &self.links[self.pending.clone()];
            if let Some(ahead) = ahead.get(STARTS_AHEAD) {
                prefetch(groups, ahead.start as usize, FIRST_LINES);
            }
            if let Some(ahead) = ahead.get(RESTS_AHEAD) {
                let rest = ahead.start as usize + FIRST_LINES * LINE_BYTES;
                let lines = (ahead.end as usize).saturating_sub(rest).div_ceil(LINE_BYTES);
                prefetch(groups, rest, lines.min(MOST_LINES));
            }
            let mut bytes = &groups[link.start as usize..link.end as usize];
            while !bytes.is_empty() {
                let group;
                (group, bytes) = Group::split(bytes);
                sink.add(group, link.length);
            }
        }
    }

    #[inline(always)]
    fn next_stored(
        &mut self,
        owners: &mut Range<Rank>,
        sink: &mut impl CandidateSink,
    ) -> Result<Option<Rank>> {
        let Some(owner) = self.cursor.next_owner(owners)? else { return Ok(None) };
        sink.begin(owner);
        self.cursor.read_groups(
            owner,
            #[inline(always)]
            |group, _| {
                sink.add(group, 0);
                true
            },
        )?;
        owners.start = owner + 1;
        Ok(Some(owner))
    }

    /// Reads the next batch of links that lead to entries. Returns whether there were any.
    #[inline(always)]
    fn look_up_links(&mut self, table: &PrevTable, owners: &mut Range<Rank>) -> Result<bool> {
        let slots = &self.slots[..];
        let slots_of =
            |length: Length| slots[(length.wrapping_sub(1) as usize).min(slots.len() - 1)];
        let found = &mut *self.found;
        let links = &mut self.links[..];
        let batch = self.batch;
        let mut count = 0;
        while count < batch {
            let Some(owner) = self.cursor.next_owner(owners)? else { break };
            let done = self.cursor.read_groups(
                owner,
                #[inline(always)]
                |group, _| {
                    let mut add = |vertex: Rank, length: Length| {
                        let (has_entries, slot) = slots_of(length).find(vertex);
                        links[count] = Link { owner, start: slot, end: 0, length };
                        count += usize::from(has_entries);
                    };
                    match group.skip_most_before(table.first_owner) {
                        Group::Level(level) => {
                            let length = level.distance.into();
                            for &vertex in members(level, slots_of(length), found) {
                                add(vertex, length);
                            }
                        }
                        pairs => pairs.for_each(add),
                    }
                    count < batch
                },
            )?;
            owners.start = owner + Rank::from(done);
        }
        let starts = &table.starts[..];
        for link in &mut links[..count] {
            let slot = link.start as usize;
            link.start = starts[slot];
            link.end = starts[slot + 1];
        }
        for link in &links[..count.min(STARTS_AHEAD + 1)] {
            prefetch(&table.groups, link.start as usize, FIRST_LINES);
        }
        self.pending = 0..count;
        Ok(count > 0)
    }
}

/// The vertices of `level` that are in `set`. In a late iteration nearly all links end here.
#[inline(always)]
fn members<'a>(level: Level<'_>, set: SlotLookup<'_>, found: &'a mut [Rank; FOUND]) -> &'a [Rank] {
    let mut count = 0;
    if !set.is_empty {
        Group::Level(level).for_each(
            #[inline(always)]
            |vertex, _| {
                found[count % FOUND] = vertex;
                count += usize::from(set.contains(vertex));
            },
        );
    }
    &found[..count]
}
