//! The label of the owner whose candidates are being pruned.

use hopdb_formats::labels::{LabelCursor, MAX_GROUP, NARROW};
use hopdb_formats::{Rank, Result};

use super::lanes::{HEAD, Lanes, NARROW_LANES};
use crate::iterate::distance::{Distance, boxed_array};

/// A piece of a label, decoded. A hub may come twice, and then the shorter distance counts.
pub(super) struct OwnerLabel<D> {
    /// Room for a piece and one more group.
    entries: Vec<(Rank, D)>,
    /// Where each group of them ends.
    ends: Vec<u32>,
}

impl<D: Distance> OwnerLabel<D> {
    /// The memory of a label and of a table's copy of its wide hubs.
    pub fn bytes(piece_entries: usize) -> usize {
        2 * (piece_entries + MAX_GROUP) * size_of::<(Rank, D)>() + piece_entries * size_of::<u32>()
    }

    pub fn new(piece_entries: usize) -> Self {
        OwnerLabel { entries: vec![(0, D::FAR); piece_entries + MAX_GROUP], ends: Vec::new() }
    }

    /// Reads the next piece of `owner`'s label. Returns whether it was the last.
    #[inline(always)]
    pub fn read_piece(&mut self, cursor: &mut LabelCursor, owner: Rank) -> Result<bool> {
        let entries = &mut self.entries[..];
        let ends = &mut self.ends;
        ends.clear();
        let mut len = 0;
        cursor.read_groups(
            owner,
            #[inline(always)]
            |group, _| {
                group.for_each(
                    #[inline(always)]
                    |hub, distance| {
                        entries[len] = (hub, D::cut_off(distance));
                        len += 1;
                    },
                );
                ends.push(len as u32);
                len + MAX_GROUP <= entries.len()
            },
        )
    }

    #[inline(always)]
    pub fn entries(&self) -> &[(Rank, D)] {
        &self.entries[..self.ends.last().map_or(0, |&end| end as usize)]
    }

    /// Each is in the order of the hubs. While stepping by distance each has one distance, and those
    /// do not fall.
    #[inline(always)]
    pub fn groups(&self) -> impl Iterator<Item = &[(Rank, D)]> {
        let mut start = 0;
        let ends = self.ends.iter().map(|&end| end as usize);
        ends.map(move |end| &self.entries[std::mem::replace(&mut start, end)..end])
    }
}

const NARROW_HUBS: usize = NARROW as usize;

/// Up to here, comparing lanes with each neighbour is faster than looking up each lane.
const FEW_NEIGHBOURS: usize = 16;

/// The owner's distance to each hub, or `FAR`.
pub(super) struct OwnerTable<D> {
    pub narrow: Box<[D; NARROW_HUBS]>,
    /// A filter for the wide hubs: the shortest distance among those with the same low 16 bits.
    wide_at_least: Box<[D; NARROW_HUBS]>,
    wide: Vec<(Rank, D)>,
    /// The first narrow hubs past the head that are one hop away.
    neighbours: [u16; FEW_NEIGHBOURS],
    /// How many of those there are in all.
    neighbour_count: usize,
    /// In stepping by distance: the longest distance in any pivot's label, which has them in order.
    last_level: Option<D>,
}

impl<D: Distance> OwnerTable<D> {
    pub const BYTES: usize = 2 * NARROW_HUBS * size_of::<D>();

    pub fn new(level: Option<u8>) -> Self {
        OwnerTable {
            narrow: boxed_array(D::FAR),
            wide_at_least: boxed_array(D::FAR),
            wide: Vec::new(),
            neighbours: [0; FEW_NEIGHBOURS],
            neighbour_count: 0,
            last_level: level.map(|level| D::cut_off(u64::from(level) - 1)),
        }
    }

    #[inline(always)]
    pub fn fill(&mut self, label: &OwnerLabel<D>) {
        for &(hub, distance) in label.entries() {
            let slot = match self.narrow.get_mut(hub as usize) {
                Some(slot) => slot,
                None => {
                    self.wide.push((hub, distance));
                    &mut self.wide_at_least[hub as usize % NARROW_HUBS]
                }
            };
            // A level's labels name each hub once, which saves a branch.
            *slot = if self.last_level.is_some() && hub < NARROW {
                distance
            } else {
                distance.min(*slot)
            };
        }
        if self.last_level.is_some() {
            // Entries come by distance, so the neighbours are first.
            let adjacent =
                label.entries().iter().take_while(|(_, distance)| (*distance).into() == 1);
            self.neighbour_count = 0;
            for &(hub, _) in adjacent.filter(|(hub, _)| (HEAD as Rank..NARROW).contains(hub)) {
                self.neighbours[self.neighbour_count % FEW_NEIGHBOURS] = hub as u16;
                self.neighbour_count += 1;
            }
        }
        if self.wide.len() > 1 {
            self.wide.sort_unstable();
        }
    }

    #[inline(always)]
    pub fn clear(&mut self, label: &OwnerLabel<D>) {
        for &(hub, _) in label.entries() {
            self.narrow[hub as usize % NARROW_HUBS] = D::FAR;
        }
        for (hub, _) in self.wide.drain(..) {
            self.wide_at_least[hub as usize % NARROW_HUBS] = D::FAR;
        }
    }

    #[inline(always)]
    pub fn has_wide_hubs(&self) -> bool {
        !self.wide.is_empty()
    }

    /// Whether some hub of `lanes` joins the owner and the lanes' pivot within `limit`.
    #[inline(always)]
    pub fn covers(&self, lanes: &Lanes<u16, D, NARROW_LANES>, limit: D) -> bool {
        let hubs = lanes.hubs;
        let distances = lanes.distances;

        let mut covered = false;
        // A label's last level is most of it while labels grow, and only a neighbour is near enough
        // to join with that.
        if Some(distances[0]) == self.last_level && self.neighbour_count <= FEW_NEIGHBOURS {
            let mut nearest = [u16::MAX; NARROW_LANES];
            for &neighbour in &self.neighbours[..self.neighbour_count] {
                // Keeps the compiler from making vectors across the neighbours, which is far slower.
                std::hint::black_box(());
                for lane in 0..NARROW_LANES {
                    nearest[lane] = nearest[lane].min(hubs[lane] ^ neighbour);
                }
            }
            for difference in nearest {
                covered |= difference == 0;
            }
        } else {
            for lane in 0..NARROW_LANES {
                covered |= self.narrow[usize::from(hubs[lane])].plus(distances[lane]) <= limit;
            }
        }
        covered
    }

    /// Whether the owner's distance to `hub`, plus `onward`, is within `limit`.
    #[inline(always)]
    pub fn reaches(&self, hub: Rank, onward: D, limit: D) -> bool {
        let within = |distance: D| distance.plus(onward) <= limit;
        match self.narrow.get(hub as usize) {
            Some(&distance) => within(distance),
            None => {
                within(self.wide_at_least[hub as usize % NARROW_HUBS]) && {
                    let shortest =
                        self.wide.get(self.wide.partition_point(|&(listed, _)| listed < hub));
                    shortest.is_some_and(|&(listed, distance)| listed == hub && within(distance))
                }
            }
        }
    }
}
