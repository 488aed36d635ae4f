//! A plain 2-hop label for any vertex, also for one that stores none.
//!
//! A peeled vertex gets its row, and its portals' labels. A twin gets its original's, and is itself
//! a pivot wherever that is one: the original cannot stand for it there, since the two would then
//! seem to be at distance 0.

use std::ops::Range;

use hopdb_formats::index::{BitSet, EntryPatch};
use hopdb_formats::{Entry, Rank, Result, Side};

use super::Engine;
use super::resolver::End;

/// The twins of each original.
pub(super) struct TwinClasses {
    /// The ranks that have twins.
    originals: BitSet,
    /// By original.
    classes: Vec<(Rank, Range<Rank>)>,
}

impl TwinClasses {
    fn twins_of(&self, rank: Rank) -> Range<Rank> {
        if !self.originals.contains(rank.into()) {
            return 0..0;
        }
        self.classes[self.classes.partition_point(|(original, _)| *original < rank)].1.clone()
    }
}

impl Engine {
    /// Replaces `label` with entries whose plain join gives every distance from a source (`Out`) or
    /// to a target (`In`). The trivial entry is among them. A pivot may come twice, and an entry that
    /// no shortest path needs may be longer than the distance.
    pub fn covering_label(&self, rank: Rank, end: Side, label: &mut Vec<Entry>) -> Result<()> {
        let original = self.file.original(rank)?;
        self.label_without_twins(original, end, label)?;
        if self.file.twins() == 0 {
            label.extend(self.file.label_patch(rank, end)?.iter().map(EntryPatch::entry));
            return Ok(());
        }
        let classes = self.twin_classes()?;
        label.retain(|entry| entry.pivot != original);
        if let Some(distance) = self.file.twin(rank)?.and_then(|twin| twin.distance)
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

    /// The covering label of a vertex that is no twin, in the built graph without its twins.
    pub(super) fn label_without_twins(
        &self,
        rank: Rank,
        end: Side,
        label: &mut Vec<Entry>,
    ) -> Result<()> {
        self.with_end(rank, end, |vertex| {
            self.built_label(vertex, end, label)?;
            if vertex.portals.len() > 1 {
                label.sort_unstable();
                label.dedup_by_key(|entry| entry.pivot);
            }
            Ok(())
        })
    }

    /// The same, of which a pivot may come once for each portal.
    pub(super) fn built_label(
        &self,
        vertex: &End<'_>,
        end: Side,
        label: &mut Vec<Entry>,
    ) -> Result<()> {
        label.clear();
        for portal in &vertex.portals {
            let start = label.len();
            self.file.decode(portal.record, label)?;
            label.push(Entry { pivot: portal.record.owner, distance: 0 });
            label[start..].iter_mut().for_each(|entry| entry.distance += portal.away);
        }
        if vertex.peeled != 0 {
            self.checked(end).peeled_ways(vertex, |way| label.push(way))?;
        }
        // A leaf is neither a portal nor peeled.
        if label.last().is_none_or(|last| last.pivot != vertex.original) {
            label.push(Entry { pivot: vertex.original, distance: 0 });
        }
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
        let originals = self.file.visit_twins(|twin, original| match classes.last_mut() {
            Some((last, twins)) if *last == original => twins.end = twin + 1,
            _ => classes.push((original, twin..twin + 1)),
        })?;
        classes.sort_unstable_by_key(|(original, _)| *original);
        Ok(self.twin_classes.get_or_init(|| TwinClasses { originals, classes }))
    }
}
