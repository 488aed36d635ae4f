//! Works out what a changed edge does to the labels, and writes that into a draft.
//!
//! The labels stay those of the graph with every edge that it has had since the build, each at its
//! least length. They keep all canonical entries of that graph, for the built ranking.
//!
//! | module | does |
//! |---|---|
//! | `grow` | adds the entries that a new or shorter edge calls for |
//! | `support` | breaks the entries whose paths a removal may have cut, and mends them again |
//!
//! A peeled vertex takes part like any other, with the label that its row and its portals stand for.
//! The rank of a peeled vertex is below those in its row, so that label has all its canonical entries.

mod effort;
mod grow;
mod support;

use hopdb_formats::index::{ArcPatch, Bound, Draft, EntryPatch, JoinScratch, Patch};
use hopdb_formats::{Entry, Length, Rank, Side};

use super::{Engine, NO_PATH};
use effort::Effort;
pub use effort::{Allowance, Halt};

type Result<T> = std::result::Result<T, Halt>;

/// Changes one index.
pub struct Mender<'a> {
    pub draft: Draft<'a>,
    pub effort: Effort<'a>,
    engine: &'a Engine,
    scratch: JoinScratch,
}

/// One of the two ways in which entries cross an arc: from the labels on `side` of its `near` end to
/// those of its `far` end. In an undirected graph they are the edge's two directions.
#[derive(Clone, Copy)]
struct Crossing {
    side: Side,
    near: Rank,
    far: Rank,
}

impl Crossing {
    fn both([tail, head]: [Rank; 2]) -> [Crossing; 2] {
        [
            Crossing { side: Side::In, near: tail, far: head },
            Crossing { side: Side::Out, near: head, far: tail },
        ]
    }
}

/// The entries of one pivot in the labels on one side.
#[derive(Clone, Copy)]
struct Tree {
    pivot: Rank,
    side: Side,
}

impl<'a> Mender<'a> {
    pub fn new(engine: &'a Engine, draft: Draft<'a>, allowance: Allowance<'a>) -> Self {
        let effort = Effort::new(engine, allowance);
        Mender { draft, effort, engine, scratch: JoinScratch::default() }
    }

    /// Adds the edge between two different vertices, unless one that is as short is there. Returns
    /// whether the graph has one more edge.
    pub fn add(&mut self, ends: [Rank; 2], length: Length) -> Result<bool> {
        let built = self.engine.file.built_arc(ends)?;
        let before = self.arc(ends, built)?;
        if before.length() <= length {
            return Ok(false);
        }
        self.set_arc(ends, length, before.least().min(length), built)?;
        let is_new = before.length() == NO_PATH;
        let tally = &mut self.draft.tally;
        tally.edges = tally.edges.saturating_add(is_new.into());
        tally.added_length += length;
        self.mend_across(ends, length)?;
        if length < before.least() {
            self.grow_across(ends, length)?;
        }
        Ok(is_new)
    }

    /// Removes the edge between two different vertices. Returns whether it was there.
    pub fn remove(&mut self, ends: [Rank; 2]) -> Result<bool> {
        let built = self.engine.file.built_arc(ends)?;
        let before = self.arc(ends, built)?;
        if before.length() == NO_PATH {
            return Ok(false);
        }
        self.set_arc(ends, NO_PATH, before.least(), built)?;
        self.draft.tally.edges = self.draft.tally.edges.saturating_sub(1);
        self.break_across(ends, before.length())?;
        Ok(true)
    }

    fn arc(&self, [tail, head]: [Rank; 2], built: Length) -> Result<ArcPatch> {
        let changed = ArcPatch::find(&self.draft.patch(tail, Side::Out)?, head);
        Ok(changed.unwrap_or(ArcPatch::new(head, built, built)))
    }

    fn set_arc(
        &mut self,
        ends: [Rank; 2],
        length: Length,
        least: Length,
        built: Length,
    ) -> Result<()> {
        for Crossing { side, near, far } in Crossing::both(ends) {
            let arc = ([length, least] != [built; 2]).then(|| ArcPatch::new(near, length, least));
            let mut patch = self.draft.patch(far, side)?.into_owned();
            ArcPatch::set(&mut patch, near, arc);
            self.set_patch(far, side, &patch)?;
        }
        self.draft.tally.changes = self.draft.tally.changes.saturating_add(1);
        Ok(())
    }

    /// The arcs on `side` that `vertex` has or has had with the vertices from the rank `first` on.
    fn arcs(
        &mut self,
        vertex: Rank,
        side: Side,
        first: Rank,
    ) -> Result<impl Iterator<Item = ArcPatch> + use<'a>> {
        let patch = self.draft.patch::<ArcPatch>(vertex, side)?.into_owned();
        self.effort.spend(patch.len() as u64)?;
        let among = first..self.draft.tally.vertices as Rank;
        let arcs = self.engine.file.arc_lists(side).patched(vertex, patch)?;
        Ok(arcs.filter(move |arc| among.contains(&arc.vertex())))
    }

    /// The label of `vertex` as it is now, with the trivial entry, by rising pivots.
    fn label(&mut self, vertex: Rank, side: Side) -> Result<Vec<EntryPatch>> {
        let mut built = Vec::new();
        self.engine.with_end(vertex, side, |end| -> Result<()> {
            // An entry takes a byte or more of its record, but for the few in the dense part.
            self.effort
                .hold(end.record_bytes() * (size_of::<Entry>() + size_of::<EntryPatch>()))?;
            Ok(self.engine.built_label(end, side, &mut built)?)
        })?;
        self.effort.spend(20 * built.len() as u64)?;
        let mut label = self.draft.patch::<EntryPatch>(vertex, side)?.into_owned();
        label.extend(built.into_iter().map(|entry| EntryPatch::new(entry, false)));
        label.sort_unstable_by_key(|it| (it.vertex(), it.distance(), !it.is_broken()));
        label.dedup_by_key(|entry| entry.vertex());
        Ok(label)
    }

    /// The entry of `vertex` in `tree`, if it has one.
    fn entry(&mut self, tree: Tree, vertex: Rank) -> Result<Option<EntryPatch>> {
        if let Some(entry) = self.patched_entry(tree, vertex)? {
            return Ok(Some(entry));
        }
        let distance = self.built_distance(tree, vertex)?;
        let entry = Entry { pivot: tree.pivot, distance };
        Ok((distance != NO_PATH).then(|| EntryPatch::new(entry, false)))
    }

    fn patched_entry(&self, tree: Tree, vertex: Rank) -> Result<Option<EntryPatch>> {
        Ok(EntryPatch::find(&self.draft.patch(vertex, tree.side)?, tree.pivot))
    }

    fn built_distance(&mut self, Tree { pivot, side }: Tree, vertex: Rank) -> Result<Length> {
        self.effort.spend_on_lookup()?;
        let alone = [EntryPatch::new(Entry { pivot, distance: 0 }, false)];
        let found = self.engine.with_end(vertex, side, |end| {
            self.engine.join_patch(&alone, end, side, Bound::new(NO_PATH), &mut self.scratch)
        });
        Ok(found?.length)
    }

    /// Gives `vertex` an entry in `tree`, or with `None` has its built one count again.
    fn set_entry(&mut self, tree: Tree, vertex: Rank, entry: Option<EntryPatch>) -> Result<()> {
        let mut patch = self.draft.patch(vertex, tree.side)?.into_owned();
        EntryPatch::set(&mut patch, tree.pivot, entry);
        self.set_label_patch(vertex, tree.side, &patch)
    }

    fn set_label_patch(&mut self, vertex: Rank, side: Side, patch: &[EntryPatch]) -> Result<()> {
        let before = self.draft.patch(vertex, side)?;
        let [were, are] = [&*before, patch].map(|it| it.iter().filter(|it| it.is_broken()).count());
        let broken = &mut self.draft.tally.broken_entries;
        *broken = broken.saturating_add(are as u64).saturating_sub(were as u64);
        self.effort.spend_on_lookup()?;
        self.set_patch(vertex, side, patch)
    }

    /// [`Draft::set`], which may hold a few copies of the patch.
    fn set_patch<P: Patch>(&mut self, vertex: Rank, side: Side, patch: &[P]) -> Result<()> {
        self.effort.hold(4 * size_of_val(patch))?;
        self.effort.spend(size_of_val(patch) as u64 / 16)?;
        Ok(self.draft.set(vertex, side, patch)?)
    }
}
