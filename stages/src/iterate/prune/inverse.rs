//! The pivots' labels turned round: for a hub and a distance, the pivots that have that hub within it.
//!
//! Many such pivots are a *row* of bits in each block of 2,048. A low hub has so few that its rows would be
//! nearly empty, and each a cache miss. It gets one list for all the blocks instead.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use hopdb_formats::arena::Arena;
use hopdb_formats::labels::{TOP, TOP_WORDS, TopSet};
use hopdb_formats::{Rank, Result};

use super::lanes::HEAD;
use crate::Context;
use crate::runtime::fork::map;

/// A list may have so many pivots for each block, after the first, in which it spares a row.
const LISTED_A_BLOCK: u32 = 10;

/// The labels that are to be turned round.
pub(super) trait Entries: Sync {
    /// Calls `visit` with each pivot of `pivots` that has candidates, a hub of its label, and their
    /// distance. A pivot is its own hub at the distance 1, which prunes the entries that the owner has.
    fn for_each(&self, pivots: &Range<Rank>, visit: impl FnMut(Rank, usize, usize));
}

/// Where the pivots of one hub and distance are: a range of the lists, or a row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Place {
    /// Of a row, its number.
    pub start: u32,
    pub end: u32,
}

impl Place {
    const ROW: u32 = u32::MAX;

    #[inline(always)]
    pub fn is_row(self) -> bool {
        self.end == Place::ROW
    }
}

pub(super) struct Inverse {
    /// The pivots that it covers.
    pub pivots: Range<Rank>,
    /// The distance of the candidates.
    pub level: usize,
    /// By distance from 1, and then by hub. Each distance's last place is empty, for all lower hubs.
    places: Arena<Place>,
    pub lists: Arena<u16>,
    /// From the block of the first pivot on.
    blocks: Vec<Block>,
}

pub(super) struct Block {
    /// In the order of their hubs. The last is empty, for all hubs below the block.
    pub rows: Arena<TopSet>,
    /// By distance: how many entries past the head a pivot has at it, on average.
    pub tail_entries: Vec<usize>,
}

/// The parts of `pivots` that lie in each of the first `count` blocks.
pub(super) fn blocks(pivots: &Range<Rank>, count: usize) -> impl Iterator<Item = Range<Rank>> {
    let parts = (0..count as Rank)
        .map(|block| pivots.start.max(block * TOP)..pivots.end.min((block + 1) * TOP));
    parts.filter(|part| !part.is_empty())
}

impl Inverse {
    /// The most that one `block` adds to it.
    pub fn bytes(level: u8, block: &Range<Rank>) -> usize {
        let a_distance = size_of::<(TopSet, Place, u32)>();
        let listed = LISTED_A_BLOCK as usize * size_of::<u16>() + size_of::<u32>();
        ((usize::from(level) - 1) * a_distance + listed) * (block.end as usize + 1)
    }

    /// Turns round the labels of one or more `blocks`, for candidates at the distance `level`, from 2.
    pub fn new(
        context: &Context<'_>,
        level: u8,
        blocks: &[Range<Rank>],
        entries: &impl Entries,
    ) -> Result<Self> {
        let pivots = blocks[0].start..blocks[blocks.len() - 1].end;
        let level = usize::from(level);
        let counted = map(context, blocks, |block| BlockCounts::of(entries, level, block))?;
        let layout = Layout::new(level, &pivots, &counted)?;
        let tails = Vec::from_iter(counted.into_iter().map(|counts| counts.tail_entries));

        // The lists are the longest job, so they come first.
        let jobs = Vec::from_iter([None].into_iter().chain(blocks.iter().map(Some)));
        let made = map(context, &jobs, |job| match job {
            None => layout.make_lists(entries, &pivots).map(|lists| (Some(lists), None)),
            Some(block) => layout.make_rows(entries, block).map(|rows| (None, Some(rows))),
        })?;
        let (mut lists, rows): (Vec<_>, Vec<_>) = made.into_iter().unzip();
        let blocks = rows.into_iter().flatten().zip(tails);
        Ok(Inverse {
            pivots,
            level,
            places: layout.places,
            lists: lists.swap_remove(0).expect("the first job makes them"),
            blocks: blocks.map(|(rows, tail_entries)| Block { rows, tail_entries }).collect(),
        })
    }

    /// A bit for each of its blocks.
    #[inline(always)]
    pub fn used_blocks(&self) -> u32 {
        (u32::MAX >> (32 - self.blocks.len())) << (self.pivots.start / TOP)
    }

    #[inline(always)]
    pub fn block(&self, block: usize) -> &Block {
        &self.blocks[block - (self.pivots.start / TOP) as usize]
    }

    /// Finds the place of the pivots that a hub serves, given the owner's distance to it.
    #[inline(always)]
    pub fn finder(&self) -> impl Fn(Rank, usize) -> Place {
        let (places, hubs, level) = (&self.places[..], self.pivots.end as usize, self.level);
        #[inline(always)]
        move |hub, distance| places[(level - distance - 1) * (hubs + 1) + hubs.min(hub as usize)]
    }
}

/// What the labels of one block hold.
struct BlockCounts {
    hubs: usize,
    /// By distance from 1, and then by hub: the pivots that have it at that distance.
    pivots: Arena<u16>,
    tail_entries: Vec<usize>,
}

impl BlockCounts {
    fn of(entries: &impl Entries, level: usize, block: &Range<Rank>) -> Result<Self> {
        let hubs = block.end as usize;
        let mut pivots = Arena::<u16>::zeroed((level - 1) * hubs)?;
        let counts = &mut pivots[..];
        let mut members = 0;
        entries.for_each(block, |pivot, hub, distance| {
            counts[(distance - 1) * hubs + hub] += 1;
            members += usize::from(hub == pivot as usize);
        });
        let in_tail = |counts: &[u16]| {
            let entries: usize = counts.iter().skip(HEAD).map(|&count| usize::from(count)).sum();
            entries / members.max(1)
        };
        let tail_entries = [0].into_iter().chain(pivots.chunks(hubs).map(in_tail)).collect();
        Ok(BlockCounts { hubs, pivots, tail_entries })
    }
}

/// Which sets are lists, and which are rows.
struct Layout {
    stride: usize,
    places: Arena<Place>,
    /// The first row of each hub, and the end. It has one for each further distance that adds pivots.
    first_rows: Vec<u32>,
    listed: usize,
}

impl Layout {
    fn new(level: usize, pivots: &Range<Rank>, counted: &[BlockCounts]) -> Result<Self> {
        let stride = pivots.end as usize + 1;
        let mut places = Arena::<Place>::zeroed((level - 1) * stride)?;
        let all = &mut places[..];
        // At first a place's end is its number of pivots.
        for block in counted {
            for (sums, counts) in all.chunks_mut(stride).zip(block.pivots.chunks(block.hubs)) {
                sums.iter_mut().zip(counts).for_each(|(sum, &count)| sum.end += u32::from(count));
            }
        }
        let mut first_rows = Vec::with_capacity(stride);
        let mut rows = 0;
        let mut listed = 0;
        for hub in 0..pivots.end {
            first_rows.push(rows);
            let further_blocks = (pivots.end - 1) / TOP - hub.max(pivots.start) / TOP;
            let mut within = Place { start: listed, end: listed };
            for place in all[hub as usize..].iter_mut().step_by(stride) {
                let more = place.end;
                if !within.is_row()
                    && within.end - within.start + more <= LISTED_A_BLOCK * further_blocks
                {
                    within.end += more;
                    listed += more;
                } else if more > 0 {
                    within = Place { start: rows, end: Place::ROW };
                    rows += 1;
                }
                *place = within;
            }
        }
        first_rows.push(rows);
        Ok(Layout { stride, places, first_rows, listed: listed as usize })
    }

    /// A hub's list has its nearer pivots first, so that each distance's is a start of it.
    fn make_lists(&self, entries: &impl Entries, pivots: &Range<Rank>) -> Result<Arena<u16>> {
        let mut lists = Arena::zeroed(self.listed)?;
        if self.listed == 0 {
            return Ok(lists);
        }
        let mut ends = Arena::with_capacity(self.places.len())?;
        self.places.iter().for_each(|place| ends.push(place.end));
        let (all, ends) = (&mut lists[..], &mut ends[..]);
        entries.for_each(pivots, |pivot, hub, distance| {
            let end = &mut ends[(distance - 1) * self.stride + hub];
            if *end != Place::ROW {
                *end -= 1;
                all[*end as usize] = pivot as u16;
            }
        });
        Ok(lists)
    }

    fn make_rows(&self, entries: &impl Entries, block: &Range<Rank>) -> Result<Arena<TopSet>> {
        let first_rows = &self.first_rows[..=block.end as usize];
        let mut all = Arena::<TopSet>::dense(first_rows[block.end as usize] as usize + 1)?;
        let (rows, places) = (&mut all[..], &self.places[..]);
        entries.for_each(block, |pivot, hub, distance| {
            let place = places[(distance - 1) * self.stride + hub];
            // What is listed is in the hub's rows too, if it has any.
            let row = if place.is_row() { place.start } else { first_rows[hub] };
            if row < first_rows[hub + 1] {
                rows[row as usize][pivot as usize / 64 % TOP_WORDS] |= 1 << (pivot % 64);
            }
        });
        for of_hub in first_rows.windows(2) {
            for row in of_hub[0] as usize + 1..of_hub[1] as usize {
                rows[row] = union(rows[row], &rows[row - 1]);
            }
        }
        Ok(all)
    }
}

#[inline(always)]
pub(super) fn union(mut set: TopSet, other: &TopSet) -> TopSet {
    for word in 0..TOP_WORDS {
        set[word] |= other[word];
    }
    set
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use hopdb_formats::disk::Disk;
    use hopdb_formats::run::RunFiles;

    use super::*;
    use crate::{Journal, Limits, Meter};

    /// A pivot, a hub and their distance.
    impl Entries for Vec<(Rank, usize, usize)> {
        fn for_each(&self, pivots: &Range<Rank>, mut visit: impl FnMut(Rank, usize, usize)) {
            for &(pivot, hub, distance) in self.iter().filter(|it| pivots.contains(&it.0)) {
                visit(pivot, hub, distance);
            }
        }
    }

    fn pivots_at(inverse: &Inverse, place: Place) -> BTreeSet<Rank> {
        if !place.is_row() {
            let list = &inverse.lists[place.start as usize..place.end as usize];
            return list.iter().map(|&pivot| pivot.into()).collect();
        }
        let is_set = |pivot: &Rank| {
            let rows = &inverse.block((pivot / TOP) as usize).rows;
            let row = rows[(place.start as usize).min(rows.len() - 1)];
            row[*pivot as usize / 64 % TOP_WORDS] >> (pivot % 64) & 1 == 1
        };
        inverse.pivots.clone().filter(is_set).collect()
    }

    #[test]
    fn each_place_holds_the_pivots_that_have_its_hub_within_its_distance() {
        const LEVEL: usize = 5;
        let files = &RunFiles::new(Disk::default(), ".".as_ref(), String::new());
        let (limits, meter, journal) = (&Limits::default(), Meter::default(), &Journal::default());
        let context =
            Context { files, memory: 0, threads: 2, limits, meter: meter.start(), journal };
        let mut rng = fastrand::Rng::with_seed(1);
        for pivots in [0..3 * TOP + 9, TOP + 70..4 * TOP] {
            let mut entries = Vec::new();
            for pivot in pivots.clone() {
                let hub = |_| (f64::from(pivot) * rng.f64().powi(3)) as usize;
                for hub in BTreeSet::from_iter((0..12.min(pivot)).map(hub)) {
                    entries.push((pivot, hub, rng.usize(1..LEVEL)));
                }
            }
            let parts = Vec::from_iter(blocks(&pivots, 32));
            let inverse = Inverse::new(&context, LEVEL as u8, &parts, &entries).unwrap();
            let place_of = inverse.finder();
            let mut turns_to_rows = 0;
            for hub in (0..pivots.end + 200).step_by(37) {
                for own in 1..LEVEL {
                    let serves = |it: &&(_, _, _)| it.1 == hub as usize && own + it.2 <= LEVEL;
                    let expected = entries.iter().filter(serves).map(|it| it.0).collect();
                    assert_eq!(pivots_at(&inverse, place_of(hub, own)), expected, "{hub} at {own}");
                }
                let (near, far) = (place_of(hub, LEVEL - 1), place_of(hub, 1));
                turns_to_rows +=
                    usize::from(!near.is_row() && near.start < near.end && far.is_row());
            }
            assert!(turns_to_rows > 0);
        }
    }
}
