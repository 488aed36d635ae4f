//! Joins in an index that has changed.
//!
//! The labels are those of the graph with every edge that it has had since the build. So the least
//! sum of all entries is never too long. It is the distance if two entries give it that no removal has
//! *broken*, and only otherwise is a search needed.

use hopdb_formats::index::{Bound, EntryPatch, JoinScratch, Patch};
use hopdb_formats::{Length, Rank, Result, Side};

use super::resolver::{End, peeled_bit};
use super::search::Lengths;
use super::{Engine, NO_PATH, Scratch};

/// Those of the source and of the target.
pub(super) type Patches<'a> = [&'a [EntryPatch]; 2];

/// What the entries of a pair tell.
pub(super) enum Joined {
    Distance(Length),
    /// The graph may have no path that is as short.
    AtLeast(Length),
}

impl Engine {
    /// Says that the ends will soon be joined.
    #[inline(always)]
    pub(super) fn expect_patches(&self, [source, target]: [&End<'_>; 2]) {
        if self.is_changed {
            self.file.expect_label_patch(source.rank, Side::Out);
            self.file.expect_label_patch(target.rank, Side::In);
        }
    }

    /// The least sum of all entries, given that of the `built` ones.
    #[inline(never)]
    pub(super) fn correct(
        &self,
        ends: [&End<'_>; 2],
        built: Length,
        scratch: &mut Scratch,
    ) -> Result<Joined> {
        let out = self.file.label_patch(ends[0].rank, Side::Out)?;
        let into = self.file.label_patch(ends[1].rank, Side::In)?;
        if out.is_empty() && into.is_empty() {
            return Ok(Joined::Distance(built));
        }
        let bound = self.join_patches(ends, [&out, &into], built, &mut scratch.join)?;
        let is_sure = !bound.is_doubtful()
            || self.has_unbroken(ends, [&out, &into], bound.length, scratch)?;
        Ok(if is_sure { Joined::Distance(bound.length) } else { Joined::AtLeast(bound.length) })
    }

    /// Lends `work` the ends of a pair, and their patches.
    pub(super) fn with_pair<T>(
        &self,
        [source, target]: [Rank; 2],
        work: impl FnOnce([&End<'_>; 2], Patches<'_>) -> Result<T>,
    ) -> Result<T> {
        let out = self.file.label_patch(source, Side::Out)?;
        let into = self.file.label_patch(target, Side::In)?;
        self.with_end(source, Side::Out, |from| {
            self.with_end(target, Side::In, |to| work([from, to], [&out, &into]))
        })
    }

    /// The lesser of `best` and the least sum of all entries.
    pub(super) fn bound_between(
        &self,
        pair: [Rank; 2],
        best: Length,
        scratch: &mut JoinScratch,
    ) -> Result<Bound> {
        if pair[0] == pair[1] {
            return Ok(Bound::new(0));
        }
        self.with_pair(pair, |ends, patches| {
            let built = self.join_built(ends, best, scratch)?;
            self.join_patches(ends, patches, built, scratch)
        })
    }

    /// Whether any two entries of two different ends add up to at most `length`.
    #[inline(always)]
    pub(super) fn has_walk(
        &self,
        ends: [&End<'_>; 2],
        patches: Patches<'_>,
        length: Length,
        scratch: &mut JoinScratch,
    ) -> Result<bool> {
        Ok(self.join_built(ends, length + 1, scratch)? <= length
            || self.join_patches(ends, patches, length + 1, scratch)?.length <= length)
    }

    #[inline(always)]
    fn join_patches(
        &self,
        [source, target]: [&End<'_>; 2],
        [out, into]: Patches<'_>,
        built: Length,
        scratch: &mut JoinScratch,
    ) -> Result<Bound> {
        let mut bound = Bound::new(built);
        let (mut ups, mut downs) = (out, into);
        while let (Some(up), Some(down)) = (ups.first(), downs.first()) {
            if up.vertex() == down.vertex() {
                bound.offer(up.distance() + down.distance(), up.is_broken() || down.is_broken());
            }
            ups = &ups[usize::from(up.vertex() <= down.vertex())..];
            downs = &downs[usize::from(down.vertex() <= up.vertex())..];
        }
        bound = self.join_patch(out, target, Side::In, bound, scratch)?;
        self.join_patch(into, source, Side::Out, bound, scratch)
    }

    /// `bound` with the sums of `patch` and the built label of `other`, which is on `side`.
    #[inline(always)]
    pub(super) fn join_patch(
        &self,
        patch: &[EntryPatch],
        other: &End<'_>,
        side: Side,
        mut bound: Bound,
        scratch: &mut JoinScratch,
    ) -> Result<Bound> {
        if patch.is_empty() {
            return Ok(bound);
        }
        let mut peeled = patch.iter().rev().take_while(|entry| entry.vertex() >= self.file.core());
        if peeled.any(|entry| peeled_bit(entry.vertex()) & other.peeled != 0) {
            self.checked(side).peeled_ways(other, |way| {
                if let Some(entry) = EntryPatch::find(patch, way.pivot) {
                    bound.offer(entry.distance() + way.distance, entry.is_broken());
                }
            })?;
        }
        Ok(self.joiner.join_patch(&self.file, patch, &other.portals, bound, scratch))
    }

    /// Whether two entries that are not broken give `length`, the least sum of all.
    #[cold]
    pub(super) fn has_unbroken(
        &self,
        [source, target]: [&End<'_>; 2],
        [out, into]: Patches<'_>,
        length: Length,
        Scratch { search, label, .. }: &mut Scratch,
    ) -> Result<bool> {
        let by_pivot = search.lengths_by_rank(self.file.summary().vertices)?;
        self.built_label(source, Side::Out, label)?;
        label.extend(out.iter().map(EntryPatch::entry));
        for entry in label.iter().filter(|entry| entry.distance <= length) {
            by_pivot.lower(entry.pivot, entry.distance);
        }
        for broken in out.iter().chain(into).filter(|entry| entry.is_broken()) {
            by_pivot.forget(broken.vertex());
        }
        self.built_label(target, Side::In, label)?;
        label.extend(into.iter().map(EntryPatch::entry));
        let sums = label.iter().map(|it| by_pivot.get(it.pivot).saturating_add(it.distance));
        Ok(sums.fold(NO_PATH, Length::min) == length)
    }
}
