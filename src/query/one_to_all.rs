//! The distances between one vertex and all.
//!
//! The vertex's label is laid out by pivot, and all the other side's labels pass it in the order in
//! which they are stored. For each that costs a fraction of a pair's query. Where the index has arcs
//! and a plain search is cheaper still, that is taken. Costs are rough nanoseconds.

use hopdb_formats::index::{EntryPatch, Fetch, SourceLabel};
use hopdb_formats::{Entry, Length, Rank, Result, Side};

use super::resolver::Resolver;
use super::search::{Spread, origin};
use super::{Engine, Heading, NO_PATH};

/// The pass over the labels costs this for each vertex, and one more for so many bytes of records.
const VERTEX_COST: u64 = 30;
const BYTES_A_NANOSECOND: u64 = 8;

/// The pass takes about this many vertices in the time of one pair's join.
const VERTICES_A_PAIR: u64 = 7;

/// A pair with a broken entry takes about the time of so many joins.
const JOINS_A_BROKEN_PAIR: u64 = 3;

/// What a pair's search is taken to cost before any has been tried.
const SEARCH_COST: u64 = 10_000;

/// A search that would not pay as a whole may still end soon, in a directed graph above all. It is
/// tried for this fraction of the other way's cost.
const TRIAL: u64 = 32;

/// In a changed partial index, [`Engine::stream_to_all`] asks about so many targets as pairs.
const SPOT_CHECKS: usize = 512;

/// So many pairs are answered before their cost is looked at again.
const PAIRS_AT_ONCE: usize = 8;

impl Engine {
    /// The distance from `vertex` (`Out`) or to it (`In`) of each vertex, by rank.
    pub fn one_to_all(&self, vertex: Rank, heading: Heading<'_>) -> Result<Vec<Length>> {
        let _scan = self.file.scan();
        if self.can_search(heading.side) {
            let by_labels = self.labels_cost();
            let is_better = self.whole_search_cost() < by_labels
                || self.is_changed && has_broken(&self.file.label_patch(vertex, heading.side)?);
            let budget = if is_better { u64::MAX } else { by_labels / TRIAL };
            let origins = [origin(vertex)];
            let spread = Spread { budget, ..self.whole_spread(&origins, heading) };
            let mut lengths = vec![NO_PATH; self.everyone().len()];
            if self.spread(spread, &mut lengths[..], |_, _| NO_PATH)? {
                return Ok(lengths);
            }
        }
        match self.is_changed {
            true => self.one_to_all_by_patches(vertex, heading),
            false => self.one_to_all_by_labels(vertex, heading),
        }
    }

    /// The same in a full index that has changed. No entry of `vertex` may be broken.
    pub(super) fn one_to_all_by_patches(
        &self,
        vertex: Rank,
        heading: Heading<'_>,
    ) -> Result<Vec<Length>> {
        let mut label = Vec::new();
        self.covering_label(vertex, heading.side, &mut label)?;
        label.sort_unstable();
        label.dedup_by_key(|entry| entry.pivot);
        let mut lengths = self.pass_labels(&label, heading)?;
        let mut doubtful = Vec::new();
        for other in self.everyone() {
            let patch = self.file.label_patch(other, heading.turned().side)?;
            let sums = patch.iter().map(EntryPatch::entry);
            let sums = sums.map(|it| lengths[it.pivot as usize].saturating_add(it.distance));
            lengths[other as usize] = sums.fold(lengths[other as usize], Length::min);
            if has_broken(&patch) {
                doubtful.push(other);
            }
        }
        for other in doubtful {
            heading.go_on()?;
            let (source, target) = heading.pair(vertex, other);
            lengths[other as usize] = self.distance(source, target)?;
        }
        Ok(lengths)
    }

    /// The same, but it searches only for what the labels do not cover. The graph must be the built one.
    pub fn one_to_all_by_labels(&self, vertex: Rank, heading: Heading<'_>) -> Result<Vec<Length>> {
        let file = &self.file;
        let original = file.original(vertex)?;
        let mut label = Vec::new();
        self.label_without_twins(original, heading.side, &mut label)?;
        // The search may stop at a vertex only if the labels also know the ways on from it. They do
        // once a path has passed a top pivot.
        label.retain(|entry| !self.uncovered.contains(&entry.pivot));
        let mut lengths = self.pass_labels(&label, heading)?;
        let origins = [origin(original)];
        let spread =
            Spread { among: self.uncovered.clone(), ..self.whole_spread(&origins, heading) };
        self.spread(spread, &mut lengths[..], |_, _| NO_PATH)?;

        for twin in file.first_twin()..self.everyone().end {
            let stands_for = file.original(twin)?;
            lengths[twin as usize] = match stands_for == original {
                true => self.distance_among_twins(vertex, twin)?,
                false => lengths[stands_for as usize],
            };
        }
        lengths[original as usize] = self.distance_among_twins(vertex, original)?;
        Ok(lengths)
    }

    /// The join of `label` with that of each vertex but the twins, by rank.
    fn pass_labels(&self, label: &[Entry], heading: Heading<'_>) -> Result<Vec<Length>> {
        let mut lengths = vec![NO_PATH; self.everyone().len()];
        self.pass_core(label, heading, &mut lengths)?;
        let far_side = heading.turned().side;
        match self.direct() {
            Some(resolvers) => self.follow_rows(&resolvers[far_side as usize], &mut lengths)?,
            None => self.follow_rows(&self.checked(far_side), &mut lengths)?,
        }
        Ok(lengths)
    }

    /// The same for the core. `lengths` has room for it, and for the pivots of `label`.
    pub(super) fn pass_core(
        &self,
        label: &[Entry],
        heading: Heading<'_>,
        lengths: &mut [Length],
    ) -> Result<()> {
        // An entry gives way to the true distance once that is known, which serves as well.
        for entry in label {
            lengths[entry.pivot as usize] = entry.distance.min(lengths[entry.pivot as usize]);
        }
        let far_side = heading.turned().side;
        let mut source = SourceLabel::new(label, &self.file.layout);
        self.file.visit_records(self.file.label_side(far_side), |records| {
            self.joiner.reach(&mut source, records, lengths);
            heading.go_on()
        })?;
        let far = self.checked(far_side);
        for leaf in self.file.first_without_label()..self.file.core() {
            let length = length_by(far.fetch.way_to_label(leaf)?, lengths);
            lengths[leaf as usize] = length.min(lengths[leaf as usize]);
        }
        Ok(())
    }

    /// Gives lengths to the peeled vertices, from those of the vertices above them.
    fn follow_rows(&self, far: &Resolver<'_, impl Fetch>, lengths: &mut [Length]) -> Result<()> {
        for vertex in self.file.core()..self.file.first_twin() {
            far.check(vertex)?;
            let mut least = lengths[vertex as usize];
            far.fetch.for_each_way(
                far.fetch.row(vertex),
                #[inline(always)]
                |way| least = least.min(length_by(way, lengths)),
            )?;
            lengths[vertex as usize] = least;
        }
        Ok(())
    }

    fn labels_cost(&self) -> u64 {
        if self.is_changed && !self.is_full() {
            return u64::MAX;
        }
        let summary = self.file.summary();
        let sides = Side::all(summary.directed).len() as u64;
        let pass =
            summary.vertices * VERTEX_COST + self.file.record_bytes() / sides / BYTES_A_NANOSECOND;
        // Few pivots leave much of the search, and none leave all of it.
        let search = match self.uncovered.start {
            _ if self.is_full() => 0,
            pivots => self.whole_search_cost() / (u64::from(pivots) + 1).isqrt(),
        };
        let broken = self.file.tally().map_or(0, |tally| tally.broken_entries) / sides;
        let pairs = broken.min(summary.vertices) * JOINS_A_BROKEN_PAIR * self.join_cost();
        pass.saturating_add(search).saturating_add(pairs)
    }

    fn one_to_all_cost(&self, heading: Heading<'_>) -> u64 {
        let by_search =
            if self.can_search(heading.side) { self.whole_search_cost() } else { u64::MAX };
        self.labels_cost().min(by_search)
    }

    /// About the nanoseconds to join one pair.
    pub fn join_cost(&self) -> u64 {
        let vertices = self.file.summary().vertices.max(1);
        VERTICES_A_PAIR * (VERTEX_COST + self.file.record_bytes() / vertices / BYTES_A_NANOSECOND)
    }

    /// Whether [`Self::one_to_all`] is quicker than the joins of so many pairs.
    pub fn is_worth_one_to_all(&self, pairs: usize, heading: Heading<'_>) -> bool {
        (pairs as u64).saturating_mul(self.join_cost()) >= self.one_to_all_cost(heading)
    }

    /// About the cost of [`Self::one_to_many`] with so many `targets`.
    pub(super) fn one_to_many_cost(&self, targets: usize, heading: Heading<'_>) -> u64 {
        let pair = self.join_cost() + if self.is_full() { 0 } else { SEARCH_COST };
        (targets as u64).saturating_mul(pair).min(self.one_to_all_cost(heading))
    }

    /// The distance between `source` and each of `targets`. What a pair's search costs depends much on
    /// the graph, so the first pairs tell whether the rest are worth a one-to-all.
    pub fn one_to_many(
        &self,
        source: Rank,
        targets: &[Rank],
        heading: Heading<'_>,
    ) -> Result<Vec<Length>> {
        let mut lengths = Vec::with_capacity(targets.len());
        let before = self.search_cost_so_far()?;
        let at_once = if self.has_cover() { targets.len() } else { PAIRS_AT_ONCE };
        for some in targets.chunks(at_once.max(1)) {
            heading.go_on()?;
            let rest = &targets[lengths.len()..];
            let pair = self.join_cost()
                + (self.search_cost_so_far()? - before) / lengths.len().max(1) as u64;
            if (rest.len() as u64).saturating_mul(pair) >= self.one_to_all_cost(heading) {
                let all = self.one_to_all(source, heading)?;
                lengths.extend(rest.iter().map(|&target| all[target as usize]));
                break;
            }
            self.distances(
                some,
                |&target| heading.pair(source, target),
                |length| lengths.push(length),
            )?;
        }
        Ok(lengths)
    }

    /// Calls `answer` with the place of each of `sources` and its distance to each vertex, by rank.
    /// It goes by the labels as far as it can. Those of a full index are read once for all the sources.
    /// Searches take [`Self::stream_bytes`].
    pub fn stream_to_all(
        &self,
        sources: &[Rank],
        mut answer: impl FnMut(usize, Length) -> Result<()>,
    ) -> Result<()> {
        if !self.is_full() {
            return sources.iter().enumerate().try_for_each(|(place, &source)| {
                let lengths = match self.is_changed {
                    true => self.spot_checked(source)?,
                    false => self.one_to_all_by_labels(source, Heading::OUT)?,
                };
                lengths.into_iter().try_for_each(|length| answer(place, length))
            });
        }
        let outs: Vec<_> = sources.iter().map(|_| self.checked(Side::Out)).collect();
        let ends = outs.iter().zip(sources).map(|(out, &source)| out.resolve(source));
        let ends = ends.collect::<Result<Vec<_>>>()?;
        self.with_scratch(|scratch| {
            for target in 0..self.file.summary().vertices as Rank {
                let into = &self.checked(Side::In);
                let to = &into.resolve(target)?;
                for (place, (out, from)) in outs.iter().zip(&ends).enumerate() {
                    answer(place, self.join_ends([out, into], [from, to], scratch)?)?;
                }
            }
            Ok(())
        })
    }

    /// A search's distances, of which some are replaced by those of pairs.
    fn spot_checked(&self, source: Rank) -> Result<Vec<Length>> {
        let mut lengths = self.one_to_all(source, Heading::OUT)?;
        for target in (0..lengths.len()).step_by(lengths.len().div_ceil(SPOT_CHECKS)) {
            lengths[target] = self.distance(source, target as Rank)?;
        }
        Ok(lengths)
    }

    /// The most that [`Self::stream_to_all`] holds: a length for each vertex, and a search's queue.
    pub fn stream_bytes(&self) -> u64 {
        let summary = self.file.summary();
        let a_vertex = if summary.weighted { 48 } else { 20 };
        let searches = if self.has_cover() { 0 } else { a_vertex * summary.vertices };
        searches + if self.is_changed { self.file.bytes_for_changes() } else { 0 }
    }
}

#[inline(always)]
pub(super) fn length_by(way: Entry, lengths: &[Length]) -> Length {
    lengths[way.pivot as usize].saturating_add(way.distance)
}

pub(super) fn has_broken(patch: &[EntryPatch]) -> bool {
    patch.iter().any(EntryPatch::is_broken)
}
