//! Which entries still stand for a path.
//!
//! An entry is *supported* by a live arc to a vertex whose entry of the same pivot is not broken, and
//! is nearer by at least the arc's length. Following supports leads to the pivot, so an entry that has
//! one is no shorter than the distance. An entry that loses its last support is *broken*.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopdb_formats::index::{EntryPatch, Patch};
use hopdb_formats::{Entry, Length, Rank};

use super::{Crossing, Mender, Result, Tree};

/// What a search holds for each vertex in its queue, while that grows.
const VERTEX_BYTES: usize = 48;

/// The vertices whose entries may have lost their support, nearest first.
type Doubts = BinaryHeap<Reverse<(Length, Rank)>>;

impl Mender<'_> {
    /// Breaks the entries that had their only support in a removed arc.
    pub(super) fn break_across(&mut self, ends: [Rank; 2], length: Length) -> Result<()> {
        for Crossing { side, near, far } in Crossing::both(ends) {
            let nearer = self.label(near, side)?;
            for entry in self.label(far, side)? {
                // The other crossing may just have broken the entry that supported this one.
                let supported = |near: EntryPatch| near.distance() + length <= entry.distance();
                if entry.vertex() != far
                    && !entry.is_broken()
                    && EntryPatch::find(&nearer, entry.vertex()).is_some_and(supported)
                {
                    let doubts = Doubts::from([Reverse((entry.distance(), far))]);
                    self.settle(Tree { pivot: entry.vertex(), side }, doubts)?;
                }
            }
        }
        Ok(())
    }

    /// Breaks the entries that had their only support in the newly `broken` ones.
    pub(super) fn break_beyond(
        &mut self,
        tree: Tree,
        broken: impl Iterator<Item = (Rank, Length)>,
    ) -> Result<()> {
        let mut doubts = Doubts::new();
        for (vertex, distance) in broken {
            self.doubt_followers(tree, vertex, distance, &mut doubts)?;
        }
        self.settle(tree, doubts)
    }

    /// Breaks each doubted entry that has no support, and doubts those that it may have supported.
    fn settle(&mut self, tree: Tree, mut doubts: Doubts) -> Result<()> {
        let mut last = None;
        while let Some(Reverse((distance, vertex))) = doubts.pop() {
            if last.replace(vertex) == Some(vertex)
                || self.patched_entry(tree, vertex)?.is_some_and(|entry| entry.is_broken())
                || self.has_nearer_support(tree, vertex, distance)?
            {
                continue;
            }
            let entry = Entry { pivot: tree.pivot, distance };
            self.set_entry(tree, vertex, Some(EntryPatch::new(entry, true)))?;
            self.doubt_followers(tree, vertex, distance, &mut doubts)?;
        }
        Ok(())
    }

    fn doubt_followers(
        &mut self,
        tree: Tree,
        vertex: Rank,
        distance: Length,
        doubts: &mut Doubts,
    ) -> Result<()> {
        let arcs = self.arcs(vertex, tree.side.opposite(true), tree.pivot + 1)?;
        for arc in arcs.filter_map(|arc| arc.live()) {
            if let Some(follower) = self.entry(tree, arc.pivot)?
                && !follower.is_broken()
                && distance.saturating_add(arc.distance) <= follower.distance()
            {
                doubts.push(Reverse((follower.distance(), arc.pivot)));
                self.effort.hold(VERTEX_BYTES * doubts.len())?;
            }
        }
        Ok(())
    }

    /// An entry that is just as far does not count, since arcs of length 0 could then support each
    /// other in a circle.
    fn has_nearer_support(&mut self, tree: Tree, vertex: Rank, distance: Length) -> Result<bool> {
        let arcs = self.arcs(vertex, tree.side, tree.pivot)?.filter_map(|arc| arc.live());
        for arc in arcs.filter(|arc| arc.distance <= distance) {
            let holds = |near: EntryPatch| {
                near.distance() < distance && supports(near, arc.distance, distance)
            };
            // Without weights, only the pivot is near enough for a neighbour of it.
            let may_hold = arc.distance < distance || self.engine.file.summary().weighted;
            if arc.pivot == tree.pivot
                || (may_hold && self.entry(tree, arc.pivot)?.is_some_and(holds))
            {
                return Ok(true);
            }
            if !may_hold {
                break;
            }
        }
        Ok(false)
    }

    /// Mends the broken entries that a new arc supports, and those that they support in turn.
    pub(super) fn mend_across(&mut self, ends: [Rank; 2], length: Length) -> Result<()> {
        for Crossing { side, near, far } in Crossing::both(ends) {
            let patch = self.draft.patch::<EntryPatch>(far, side)?.into_owned();
            for entry in patch.into_iter().filter(EntryPatch::is_broken) {
                let tree = Tree { pivot: entry.vertex(), side };
                if self
                    .entry(tree, near)?
                    .is_some_and(|near| supports(near, length, entry.distance()))
                {
                    self.mend(tree, far, entry.distance())?;
                }
            }
        }
        Ok(())
    }

    fn mend(&mut self, tree: Tree, start: Rank, distance: Length) -> Result<()> {
        self.unbreak(tree, start, distance)?;
        let mut mended = vec![(start, distance)];
        while let Some((vertex, distance)) = mended.pop() {
            let arcs = self.arcs(vertex, tree.side.opposite(true), tree.pivot + 1)?;
            for arc in arcs.filter_map(|arc| arc.live()) {
                if let Some(follower) = self.patched_entry(tree, arc.pivot)?
                    && follower.is_broken()
                    && distance.saturating_add(arc.distance) <= follower.distance()
                {
                    self.unbreak(tree, arc.pivot, follower.distance())?;
                    mended.push((arc.pivot, follower.distance()));
                    self.effort.hold(VERTEX_BYTES * mended.len())?;
                }
            }
        }
        Ok(())
    }

    /// An entry that is the built one again leaves no patch.
    fn unbreak(&mut self, tree: Tree, vertex: Rank, distance: Length) -> Result<()> {
        let is_built = self.built_distance(tree, vertex)? == distance;
        let entry = EntryPatch::new(Entry { pivot: tree.pivot, distance }, false);
        self.set_entry(tree, vertex, (!is_built).then_some(entry))
    }
}

/// Whether the entry `near` and an arc of `length` support an entry at `distance`.
fn supports(near: EntryPatch, length: Length, distance: Length) -> bool {
    !near.is_broken() && near.distance().saturating_add(length) <= distance
}
