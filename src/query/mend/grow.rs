//! An added edge resumes the pruned search of each pivot in its ends' labels, from its other end
//! (Akiba, Iwata and Yoshida, WWW 2014). Entries that it outdates stay: they are too long to matter.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopdb_formats::index::{EntryPatch, Patch};
use hopdb_formats::{Entry, Length, MAX_LENGTH, Rank, Side};
use rustc_hash::FxHashMap;

use super::{Crossing, Mender, Result, Tree};
use crate::query::resolver::End;

/// What a search holds for each vertex that it has reached, while its tables grow.
const VERTEX_BYTES: usize = 128;

/// A walk from a pivot. Of two that are as long, the one without a removed edge comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Walk {
    length: Length,
    is_broken: bool,
}

impl Mender<'_> {
    /// Adds the entries whose paths go by a new arc.
    pub(super) fn grow_across(&mut self, ends: [Rank; 2], length: Length) -> Result<()> {
        let engine = self.engine;
        let mut starts = Vec::new();
        for crossing in Crossing::both(ends) {
            let label = self.label(crossing.near, crossing.side)?;
            let is_held = |pivot| engine.is_full() || pivot < engine.uncovered.start;
            let pivots = label.iter().map(EntryPatch::entry);
            let pivots = pivots.filter(|entry| entry.pivot < crossing.far && is_held(entry.pivot));
            starts.extend(pivots.map(|entry| (entry, crossing)));
        }
        // The entries of the higher pivots prune the searches of the lower ones.
        starts.sort_by_key(|(entry, _)| entry.pivot);
        for (Entry { pivot, distance }, Crossing { side, near, far }) in starts {
            let tree = Tree { pivot, side };
            engine.with_end(pivot, side.opposite(true), |root| -> Result<()> {
                if self.is_covered(tree, root, far, distance + length)? {
                    return Ok(());
                }
                // The searches before this one may have broken the entry.
                let is_broken = self.patched_entry(tree, near)?.is_some_and(|it| it.is_broken());
                self.resume(tree, root, far, Walk { length: distance + length, is_broken })
            })?;
        }
        Ok(())
    }

    /// Gives `start` the entry of `walk`, and goes on from there for as long as the labels lack a
    /// way that is as short.
    fn resume(&mut self, tree: Tree, root: &End<'_>, start: Rank, walk: Walk) -> Result<()> {
        let mut queue = BinaryHeap::from([Reverse((walk, start))]);
        let mut best = FxHashMap::from_iter([(start, walk)]);
        let mut broken = Vec::new();
        while let Some(Reverse((walk, vertex))) = queue.pop() {
            if walk > best[&vertex]
                || (vertex != start && self.is_covered(tree, root, vertex, walk.length)?)
            {
                continue;
            }
            let entry = Entry { pivot: tree.pivot, distance: walk.length };
            self.set_entry(tree, vertex, Some(EntryPatch::new(entry, walk.is_broken)))?;
            if walk.is_broken {
                broken.push((vertex, walk.length));
            }
            for arc in self.arcs(vertex, tree.side.opposite(true), tree.pivot + 1)? {
                let further = Walk {
                    length: walk.length.saturating_add(arc.least()),
                    is_broken: walk.is_broken || arc.length() != arc.least(),
                };
                if best.get(&arc.vertex()).is_none_or(|&known| further < known) {
                    best.insert(arc.vertex(), further);
                    queue.push(Reverse((further, arc.vertex())));
                    self.effort.hold(VERTEX_BYTES * best.len().max(queue.len()))?;
                }
            }
        }
        drop((queue, best));
        // Each may have replaced an entry that others relied on.
        self.break_beyond(tree, &broken)
    }

    /// Whether the labels give a way between `vertex` and the `root` of `tree` of at most `length`.
    fn is_covered(
        &mut self,
        tree: Tree,
        root: &End<'_>,
        vertex: Rank,
        length: Length,
    ) -> Result<bool> {
        if length > MAX_LENGTH {
            return Ok(true);
        }
        self.effort.spend_on_join()?;
        let Mender { engine, draft, scratch, .. } = self;
        let of_root = draft.patch(tree.pivot, tree.side.opposite(true))?;
        let of_vertex = draft.patch(vertex, tree.side)?;
        let bound = engine.with_end(vertex, tree.side, |end| match tree.side {
            Side::In => engine.bound([root, end], [&of_root, &of_vertex], length + 1, scratch),
            Side::Out => engine.bound([end, root], [&of_vertex, &of_root], length + 1, scratch),
        });
        Ok(bound?.length <= length)
    }
}
