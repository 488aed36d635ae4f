//! A plain 2-hop label for any vertex, also for one that stores none.
//!
//! A peeled vertex gets its row, and its portals' labels. A twin gets its original's, and is itself
//! a pivot wherever that is one: the original cannot stand for it there, since the two would then
//! seem to be at distance 0.

use std::ops::Range;

use super::IndexFile;
use crate::{Entry, Rank, Result, Side};

/// The twins of each original.
pub(super) struct TwinClasses {
    /// A bit for each rank that is an original.
    originals: Vec<u64>,
    /// By original.
    classes: Vec<(Rank, Range<Rank>)>,
}

impl TwinClasses {
    fn twins_of(&self, rank: Rank) -> Range<Rank> {
        if self.originals.get(rank as usize / 64).is_none_or(|word| word >> (rank % 64) & 1 == 0) {
            return 0..0;
        }
        self.classes[self.classes.partition_point(|(original, _)| *original < rank)].1.clone()
    }
}

impl IndexFile {
    /// Replaces `label` with entries whose plain join gives every distance from a source (`Out`) or
    /// to a target (`In`). The trivial entry is among them. A pivot may come twice, and an entry that
    /// no shortest path needs may be longer than the distance.
    pub fn covering_label(&self, rank: Rank, end: Side, label: &mut Vec<Entry>) -> Result<()> {
        let original = self.original(rank)?;
        self.label_without_twins(original, end, label)?;
        if self.twins() == 0 {
            return Ok(());
        }
        let classes = self.twin_classes()?;
        label.retain(|entry| entry.pivot != original);
        if let Some(distance) = self.twin(rank)?.and_then(|twin| twin.distance)
            && !self.has_way_back(original, end, label, distance)?
        {
            let earlier = (classes.twins_of(original).start..rank).chain([original]);
            label.extend(earlier.map(|pivot| Entry { pivot, distance }));
        }
        for at in 0..label.len() {
            let Entry { pivot, distance } = label[at];
            if pivot != original {
                label.extend(classes.twins_of(pivot).map(|pivot| Entry { pivot, distance }));
            }
        }
        label.push(Entry { pivot: rank, distance: 0 });
        Ok(())
    }

    /// The same in the graph without its twins.
    pub(super) fn label_without_twins(
        &self,
        rank: Rank,
        end: Side,
        label: &mut Vec<Entry>,
    ) -> Result<()> {
        let side = self.label_side(end);
        if self.is_labelled(rank)? {
            return self.joinable_entries(rank, side, label);
        }
        let mut ways = Vec::new();
        self.ways_up(rank, end, |entry| ways.push(entry))?;
        let (portals, peeled) =
            ways.split_at(ways.partition_point(|way| way.pivot < self.periphery.core));
        label.clear();
        let mut onward = Vec::new();
        for portal in portals {
            self.joinable_entries(portal.pivot, side, &mut onward)?;
            let longer =
                |entry: &Entry| Entry { distance: entry.distance + portal.distance, ..*entry };
            label.extend(onward.iter().map(longer));
        }
        if portals.len() > 1 {
            label.sort_unstable();
            label.dedup_by_key(|entry| entry.pivot);
        }
        label.extend(peeled);
        label.push(Entry { pivot: rank, distance: 0 });
        Ok(())
    }

    /// Whether a pivot of `label` lies on a walk of `length` from `rank` back to itself. That pivot
    /// then covers all pairs of its twins.
    fn has_way_back(&self, rank: Rank, end: Side, label: &[Entry], length: u64) -> Result<bool> {
        let mut back = Vec::new();
        self.label_without_twins(rank, end.opposite(true), &mut back)?;
        back.retain(|entry| entry.distance <= length);
        back.sort_unstable();
        let leads_back = |entry: &Entry| {
            let rest = length.checked_sub(entry.distance);
            rest.is_some_and(|distance| back.binary_search(&Entry { distance, ..*entry }).is_ok())
        };
        Ok(label.iter().any(leads_back))
    }

    fn twin_classes(&self) -> Result<&TwinClasses> {
        if let Some(classes) = self.twin_classes.get() {
            return Ok(classes);
        }
        let mut classes: Vec<(Rank, Range<Rank>)> = Vec::new();
        let originals = self.visit_twins(|twin, original| match classes.last_mut() {
            Some((last, twins)) if *last == original => twins.end = twin + 1,
            _ => classes.push((original, twin..twin + 1)),
        })?;
        classes.sort_unstable_by_key(|(original, _)| *original);
        Ok(self.twin_classes.get_or_init(|| TwinClasses { originals, classes }))
    }

    /// Calls `visit` with each twin and its original, and returns a bit for each original. It fails
    /// unless the twins of one original lie together.
    pub(super) fn visit_twins(&self, mut visit: impl FnMut(Rank, Rank)) -> Result<Vec<u64>> {
        let first_twin = self.periphery.first_twin;
        let mut originals = vec![0; first_twin.div_ceil(64) as usize];
        let mut last = None;
        for twin in first_twin..self.summary().vertices as Rank {
            let original = self.original(twin)?;
            let word = &mut originals[original as usize / 64];
            if last.replace(original) != Some(original) && *word >> (original % 64) & 1 == 1 {
                return Err(self.storage.damaged("the twins of one vertex lie apart"));
            }
            *word |= 1 << (original % 64);
            visit(twin, original);
        }
        Ok(originals)
    }
}
