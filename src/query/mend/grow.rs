//! An added edge resumes the pruned search of each pivot in its ends' labels, from its other end
//! (Akiba, Iwata and Yoshida, WWW 2014). Entries that it outdates stay: they are too long to matter.
//!
//! Those searches all start at one vertex, and mostly go the same ways. So one search carries many pivots,
//! and reads each vertex once. A vertex can gain a pivot only if all that are before it on its shortest
//! ways have gained it, which spares most of the joins.

use std::borrow::Cow;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use hopdb_formats::index::{EntryPatch, Patch};
use hopdb_formats::{Entry, Length, MAX_LENGTH, Rank, Side};
use rustc_hash::FxHashMap;

use super::{Crossing, Mender, Result, Tree};
use crate::query::resolver::End;

/// What a search holds for each vertex that it has reached, while its tables grow.
const VERTEX_BYTES: usize = 160;

/// A bit for each [`Root`] of a search.
type RootSet = u64;

/// A pivot that a search carries.
struct Root<'a> {
    /// Its entry at the search's start, by way of the new arc.
    start: EntryPatch,
    end: &'a End<'a>,
    patch: Vec<EntryPatch>,
}

/// A walk from a search's start. Of two that are as long, the one without a removed edge comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Walk {
    length: Length,
    is_broken: bool,
}

/// The pivots of `roots` by rising ranks, and the labels on `side` that may gain them.
struct Search<'a> {
    roots: Vec<Root<'a>>,
    side: Side,
    /// The broken entries that it has made, with their owners.
    broken: Vec<(Entry, Rank)>,
}

impl Mender<'_> {
    /// Adds the entries whose paths go by a new arc.
    pub(super) fn grow_across(&mut self, ends: [Rank; 2], length: Length) -> Result<()> {
        let engine = self.engine;
        let mut groups = Vec::new();
        let mut labels = [Vec::new(), Vec::new()];
        for crossing @ Crossing { side, near, far } in Crossing::both(ends) {
            if side == Side::In || engine.file.summary().directed {
                labels = [self.label(near, side)?, self.label(far, side)?];
            } else {
                labels.reverse();
            }
            let [offered, known] = &labels;
            let may_gain = |&Entry { pivot, distance }: &Entry| {
                pivot < far
                    && (engine.is_full() || pivot < engine.uncovered.start)
                    && distance <= MAX_LENGTH
                    && EntryPatch::find(known, pivot).is_none_or(|it| distance < it.distance())
            };
            let across =
                |it: &EntryPatch| Entry { pivot: it.vertex(), distance: it.distance() + length };
            let starts: Vec<_> = offered.iter().map(across).filter(may_gain).collect();
            groups.extend(
                starts.chunks(RootSet::BITS as usize).map(|group| (group.to_vec(), crossing)),
            );
        }
        // The entries of the higher pivots prune the searches of the lower ones.
        groups.sort_by_key(|(starts, crossing)| (starts[0].pivot, crossing.near));
        groups.into_iter().try_for_each(|(starts, crossing)| self.grow_from(&starts, crossing))
    }

    /// Gives the far end of `crossing` the entries `starts`, and goes on from there.
    fn grow_from(
        &mut self,
        starts: &[Entry],
        Crossing { side, near, far }: Crossing,
    ) -> Result<()> {
        let pivots: Vec<_> = starts.iter().map(|start| start.pivot).collect();
        let mut broken =
            self.engine.with_ends(&pivots, side.opposite(true), |ends| -> Result<_> {
                // The searches before this one may have broken some.
                let of_near = self.draft.patch::<EntryPatch>(near, side)?;
                let mut roots = Vec::with_capacity(starts.len());
                let mut bytes = 0;
                for (&start, end) in starts.iter().zip(ends) {
                    let is_broken =
                        EntryPatch::find(&of_near, start.pivot).is_some_and(|it| it.is_broken());
                    let patch = self.draft.patch(start.pivot, side.opposite(true))?.into_owned();
                    bytes += size_of_val(&*patch) + end.record_bytes();
                    self.effort.hold(bytes)?;
                    self.effort.spend_on_lookup()?;
                    roots.push(Root { start: EntryPatch::new(start, is_broken), end, patch });
                }
                let mut search = Search { roots, side, broken: Vec::new() };
                self.run(&mut search, far).map(|()| search.broken)
            })?;
        // Each may have replaced an entry that others relied on.
        broken.sort_unstable();
        for of_pivot in broken.chunk_by(|a, b| a.0.pivot == b.0.pivot) {
            let owners = of_pivot.iter().map(|&(entry, owner)| (owner, entry.distance));
            self.break_beyond(Tree { pivot: of_pivot[0].0.pivot, side }, owners)?;
        }
        Ok(())
    }

    fn run(&mut self, search: &mut Search<'_>, start: Rank) -> Result<()> {
        let no_walk = Walk { length: 0, is_broken: false };
        let mut queue = BinaryHeap::from([Reverse((no_walk, start))]);
        let mut best = FxHashMap::from_iter([(start, (no_walk, search.above(start)))]);
        while let Some(Reverse((walk, vertex))) = queue.pop() {
            let (shortest, offered) = best[&vertex];
            if walk > shortest || offered == 0 {
                continue;
            }
            let gained = self.offer(search, offered, vertex, walk)?;
            let Some(highest) = search.roots.get(gained.trailing_zeros() as usize) else {
                continue;
            };
            for arc in self.arcs(vertex, search.side.opposite(true), highest.start.vertex() + 1)? {
                let further = Walk {
                    length: walk.length.saturating_add(arc.least()),
                    is_broken: walk.is_broken || arc.length() != arc.least(),
                };
                let unreached = (Walk { length: Length::MAX, is_broken: true }, 0);
                let (known, offered) = best.entry(arc.vertex()).or_insert(unreached);
                match further.length.cmp(&known.length) {
                    Ordering::Less => *offered = gained & search.above(arc.vertex()),
                    Ordering::Equal => *offered &= gained,
                    Ordering::Greater => {}
                }
                if further < *known {
                    *known = further;
                    queue.push(Reverse((further, arc.vertex())));
                    self.engine.expect_end(arc.vertex(), search.side);
                    self.effort.hold(
                        VERTEX_BYTES * best.len().max(queue.len()).max(search.broken.len()),
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Gives `vertex` an entry of each `offered` root to which the labels lack a way that is as short.
    /// Returns those roots.
    fn offer(
        &mut self,
        search: &mut Search<'_>,
        mut offered: RootSet,
        vertex: Rank,
        walk: Walk,
    ) -> Result<RootSet> {
        let Mender { engine, draft, scratch, effort } = self;
        let side = search.side;
        effort.spend_on_joins(offered.count_ones())?;
        let mut patch = draft.patch::<EntryPatch>(vertex, side)?;
        let mut gained = 0;
        engine.with_end(vertex, side, |end| -> Result<()> {
            while let Some(root) = search.roots.get(offered.trailing_zeros() as usize) {
                let bit = offered & offered.wrapping_neg();
                offered ^= bit;
                let distance = root.start.distance().saturating_add(walk.length);
                let (ends, patches) = match side {
                    Side::In => ([root.end, end], [&*root.patch, &*patch]),
                    Side::Out => ([end, root.end], [&*patch, &*root.patch]),
                };
                if distance > MAX_LENGTH || engine.has_walk(ends, patches, distance, scratch)? {
                    continue;
                }
                let entry = Entry { pivot: root.start.vertex(), distance };
                let is_broken = walk.is_broken || root.start.is_broken();
                EntryPatch::set(
                    patch.to_mut(),
                    entry.pivot,
                    Some(EntryPatch::new(entry, is_broken)),
                );
                search.broken.extend(is_broken.then_some((entry, vertex)));
                gained |= bit;
            }
            Ok(())
        })?;
        if gained != 0 {
            let patch = Cow::into_owned(patch);
            self.set_label_patch(vertex, side, &patch)?;
        }
        Ok(gained)
    }
}

impl Search<'_> {
    /// The roots that outrank `vertex`.
    fn above(&self, vertex: Rank) -> RootSet {
        let count = self.roots.partition_point(|root| root.start.vertex() < vertex);
        !RootSet::MAX.unbounded_shl(count as u32)
    }
}
