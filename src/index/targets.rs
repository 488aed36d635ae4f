//! A set of targets that is prepared once, and then asked from many sources.
//!
//! Each pivot has a list of the targets that it reaches, nearest first. A source's label picks some
//! of those lists, and adds its own distance to each. The closest target then heads one of them, the
//! nearest few come from merging them, and those within a distance are the start of each.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, HashMap, HashSet};
use std::fmt::{self, Display};

use hopdb_formats::{Length, MAX_LENGTH, Rank};

use super::target_entries::TargetEntry;
use super::{Index, Vertex};
use crate::{Distance, Result};

/// The most entries that are inverted, which take 1 GiB.
const MOST_ENTRIES: usize = 1 << 26;

/// Sorting or merging one entry costs about as much as filling this many cells of an array.
const CELLS_AN_ENTRY: usize = 16;

/// A set of vertices from [`Index::targets`]. It keeps its index open, and threads can share it.
///
/// Its answers leave out the targets that the source cannot reach. Ties keep the order in which the
/// targets were given, and a target that was given twice counts once.
pub struct Targets {
    index: Index,
    ranks: Vec<Rank>,
    /// The place of each in `ranks`.
    columns: HashMap<Rank, u32>,
    /// Without them, a query searches around its source, or computes the distance to every target.
    lists: Option<PivotLists>,
}

struct PivotLists {
    entries: Vec<TargetEntry>,
    /// Ascending.
    pivots: Vec<Rank>,
    /// Where each pivot's entries start, and where the last one's end.
    starts: Vec<usize>,
}

/// The targets that a source reaches through one pivot, nearest first. There is at least one.
struct Route<'a> {
    to_pivot: Length,
    onward: &'a [TargetEntry],
}

/// A path to a target. They sort as the answers do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    length: Length,
    column: u32,
}

impl Index {
    /// Prepares a set of targets, so that a query's time depends on its answer and hardly on the
    /// size of the set.
    ///
    /// That takes 16 bytes for each entry of the targets' labels. A set that would need more than
    /// 1 GiB stays unprepared, and gives the same answers slowly. So does any set on a
    /// [partial](Index::pivots) index, or on one that has had edges [removed](crate::Update). There a
    /// query searches outwards from its source.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let a = index.vertex("a")?;
    /// let b = index.vertex("b")?;
    /// let c = index.vertex("c")?;
    /// let shops = index.targets(&[c, b])?;
    /// assert_eq!(shops.nearest(a, 1)?[0].0, b);
    /// assert_eq!(shops.within(a, 2)?.len(), 2);
    /// assert_eq!(shops.distance(a)?.map(f64::from), Some(1.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn targets(&self, vertices: &[Vertex]) -> Result<Targets> {
        self.targets_inverting_at_most(vertices, MOST_ENTRIES)
    }

    /// The `k` vertices of `among` that are closest to `source`, nearest first.
    ///
    /// Ties keep their order in `among`, and a vertex that is there twice counts once. Those that
    /// `source` cannot reach are left out, so there may be fewer than `k`. To ask from many sources,
    /// use [`Index::targets`].
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let a = index.vertex("a")?;
    /// let b = index.vertex("b")?;
    /// let c = index.vertex("c")?;
    /// assert_eq!(index.nearest(a, &[c, b], 1)?[0].0, b);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn nearest(
        &self,
        source: Vertex,
        among: &[Vertex],
        k: usize,
    ) -> Result<Vec<(Vertex, Distance)>> {
        self.unprepared_targets(among)?.nearest(source, k)
    }

    /// For so few sources that preparing would not pay.
    #[doc(hidden)]
    pub fn unprepared_targets(&self, vertices: &[Vertex]) -> Result<Targets> {
        let mut ranks = self.ranks(vertices)?;
        let mut columns = HashMap::with_capacity(ranks.len());
        ranks.retain(|&rank| {
            let next = columns.len() as u32;
            *columns.entry(rank).or_insert(next) == next
        });
        Ok(Targets { index: self.share(), ranks, columns, lists: None })
    }

    fn targets_inverting_at_most(&self, vertices: &[Vertex], most: usize) -> Result<Targets> {
        let targets = self.unprepared_targets(vertices)?;
        if !self.engine.has_cover() {
            return Ok(targets);
        }
        let entries = self.target_entries(&targets.ranks, most, self.thread_count())?;
        Ok(Targets { lists: entries.map(PivotLists::new), ..targets })
    }
}

impl Targets {
    /// The `k` targets that are closest to `source`, nearest first.
    pub fn nearest(&self, source: Vertex, k: usize) -> Result<Vec<(Vertex, Distance)>> {
        let source = self.index.rank(source)?;
        let hits = match &self.lists {
            Some(lists) if k <= self.ranks.len() / CELLS_AN_ENTRY => {
                merge(lists.routes(&self.index, source)?, k)
            }
            _ => self.hits_within(source, MAX_LENGTH, k)?,
        };
        Ok(self.answers(hits, k))
    }

    /// The targets that are at most `distance` from `source`, nearest first. The distance is given
    /// as for [`Index::within`].
    pub fn within(
        &self,
        source: Vertex,
        distance: impl Display,
    ) -> Result<Vec<(Vertex, Distance)>> {
        let source = self.index.rank(source)?;
        let hits = self.hits_within(source, self.index.radius(distance)?, usize::MAX)?;
        Ok(self.answers(hits, usize::MAX))
    }

    /// The distance from `source` to the closest target, or `None` if it reaches none.
    pub fn distance(&self, source: Vertex) -> Result<Option<Distance>> {
        let closest = self.closest(self.index.rank(source)?)?;
        Ok(closest.and_then(|(_, length)| self.index.in_units(length)))
    }

    pub(super) fn closest(&self, source: Rank) -> Result<Option<(Rank, Length)>> {
        let closest = match &self.lists {
            Some(lists) => lists.routes(&self.index, source)?.iter().map(Route::first).min(),
            None => self.hits_within(source, MAX_LENGTH, 1)?.into_iter().min(),
        };
        Ok(closest.map(|hit| (self.ranks[hit.column as usize], hit.length)))
    }

    /// The shortest path to each target within `radius`, in no set order. Those past the `most`
    /// nearest may be missing.
    fn hits_within(&self, source: Rank, radius: Length, most: usize) -> Result<Vec<Hit>> {
        let lengths: Vec<_> = match &self.lists {
            Some(lists) => {
                let routes = lists.routes(&self.index, source)?;
                let routes: Vec<_> = routes.iter().filter_map(|it| it.within(radius)).collect();
                let paths = routes.iter().flat_map(Route::hits);
                let path_count: usize = routes.iter().map(|route| route.onward.len()).sum();
                if path_count * CELLS_AN_ENTRY < self.ranks.len() {
                    let mut hits: Vec<_> = paths.collect();
                    hits.sort_unstable_by_key(|hit| (hit.column, hit.length));
                    hits.dedup_by_key(|hit| hit.column);
                    return Ok(hits);
                }
                let mut lengths = vec![Length::MAX; self.ranks.len()];
                paths.for_each(|Hit { length, column }| {
                    lengths[column as usize] = length.min(lengths[column as usize]);
                });
                lengths
            }
            None => {
                let (engine, heading) = (&self.index.engine, self.index.heading());
                let is_target = |rank| self.columns.contains_key(&rank);
                if let Some(near) =
                    engine.nearby(source, heading, radius, most, self.ranks.len(), is_target)?
                {
                    let hit = |(rank, length)| Hit { length, column: self.columns[&rank] };
                    return Ok(near.into_iter().map(hit).collect());
                }
                engine.one_to_many(source, &self.ranks, heading)?
            }
        };
        let hits = (0..).zip(lengths).map(|(column, length)| Hit { length, column });
        Ok(hits.filter(|hit| hit.length <= radius).collect())
    }

    fn answers(&self, mut hits: Vec<Hit>, most: usize) -> Vec<(Vertex, Distance)> {
        if hits.len() > most {
            hits.select_nth_unstable(most);
            hits.truncate(most);
        }
        hits.sort_unstable();
        let answer = |hit: Hit| self.index.answer(self.ranks[hit.column as usize], hit.length);
        hits.into_iter().filter_map(answer).collect()
    }
}

impl fmt::Debug for Targets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Targets").field("targets", &self.ranks.len()).finish_non_exhaustive()
    }
}

impl PivotLists {
    fn new(mut entries: Vec<TargetEntry>) -> Self {
        entries.shrink_to_fit();
        let mut pivots = Vec::new();
        let mut starts = vec![0];
        for list in entries.chunk_by(|a, b| a.pivot == b.pivot) {
            starts.push(starts[pivots.len()] + list.len());
            pivots.push(list[0].pivot);
        }
        PivotLists { entries, pivots, starts }
    }

    fn routes(&self, index: &Index, source: Rank) -> Result<Vec<Route<'_>>> {
        let mut label = Vec::new();
        index.engine.covering_label(source, index.side, &mut label)?;
        let routes = label.iter().filter_map(|entry| {
            let list = self.pivots.binary_search(&entry.pivot).ok()?;
            let onward = &self.entries[self.starts[list]..self.starts[list + 1]];
            Some(Route { to_pivot: entry.distance, onward })
        });
        Ok(routes.collect())
    }
}

impl Route<'_> {
    fn hit(&self, entry: &TargetEntry) -> Hit {
        Hit { length: self.to_pivot.saturating_add(entry.distance), column: entry.column }
    }

    fn first(&self) -> Hit {
        self.hit(&self.onward[0])
    }

    fn hits(&self) -> impl Iterator<Item = Hit> {
        self.onward.iter().map(|entry| self.hit(entry))
    }

    /// The part of the route that ends within `radius`, if there is one.
    fn within(&self, radius: Length) -> Option<Self> {
        let left = radius.checked_sub(self.to_pivot)?;
        (self.onward[0].distance <= left).then(|| {
            let end = self.onward.partition_point(|entry| entry.distance <= left);
            Route { onward: &self.onward[..end], ..*self }
        })
    }
}

/// The first `k` targets in the merge of the routes. A target first comes by its shortest path.
fn merge(mut routes: Vec<Route<'_>>, k: usize) -> Vec<Hit> {
    let heads = routes.iter().enumerate().map(|(place, route)| Reverse((route.first(), place)));
    let mut heads: BinaryHeap<_> = heads.collect();
    let mut hits = Vec::with_capacity(k);
    let mut seen = HashSet::with_capacity(k);
    while hits.len() < k
        && let Some(mut head) = heads.peek_mut()
    {
        let Reverse((hit, place)) = *head;
        if seen.insert(hit.column) {
            hits.push(hit);
        }
        let route = &mut routes[place];
        route.onward = &route.onward[1..];
        if route.onward.is_empty() {
            PeekMut::pop(head);
        } else {
            *head = Reverse((route.first(), place));
        }
    }
    hits
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::tests::sample_index;

    #[test]
    fn a_set_answers_as_pairs_do_whether_or_not_it_could_be_prepared() {
        let (index, mut all) = sample_index();
        fastrand::Rng::with_seed(1).shuffle(&mut all);
        for (among, most_entries) in [(&all[..], MOST_ENTRIES), (&all, 999), (&all[..40], 40)] {
            let twice = [among, among].concat();
            let targets = index.targets_inverting_at_most(&twice, most_entries).unwrap();
            assert_eq!(targets.lists.is_some(), most_entries == MOST_ENTRIES);
            for &source in all.iter().step_by(3) {
                let reach = |&target| Some((target, index.distance(source, target).unwrap()?));
                let mut reached: Vec<_> = among.iter().filter_map(reach).collect();
                reached.sort_by_key(|&(_, distance)| distance);
                assert_eq!(targets.distance(source).unwrap(), reached.first().map(|it| it.1));
                for k in [0, 1, 25, 200, usize::MAX] {
                    let expected = &reached[..k.min(reached.len())];
                    assert_eq!(targets.nearest(source, k).unwrap(), expected);
                }
                for radius in [0.0, 1.0, 2.5, 6.0, f64::INFINITY] {
                    let count = reached.partition_point(|it| it.1.to_f64() <= radius);
                    assert_eq!(targets.within(source, radius).unwrap(), reached[..count]);
                }
            }
        }
    }
}
