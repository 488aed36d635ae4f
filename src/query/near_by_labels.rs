//! What lies near any of some sources, in a full index without arcs.
//!
//! The sources' labels are merged into one, and a pass over the core's labels gives each of its vertices
//! the distance from the closest source. Those that are near then look for the entry that it came from.
//! The peeled vertices need only their rows after that, and take all threads.

use std::ops::Range;

use hopdb_formats::index::Fetch;
use hopdb_formats::{Entry, Length, Rank, Result};
use rustc_hash::FxHashMap;

use super::one_to_all::length_by;
use super::resolver::Resolver;
use super::{Engine, Heading, NO_PATH};
use crate::parallel::map_in_order;

/// A thread takes so many rows at a time.
const ROWS_A_PIECE: usize = 1 << 15;

/// The way from the closest source. Of sources that tie, the first is the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Way {
    length: Length,
    /// The source's place among the sources.
    place: u32,
}

const NO_WAY: Way = Way { length: NO_PATH, place: u32::MAX };

/// All that rows can lead to.
struct Ways {
    /// By rank. Only the near ones have a source.
    core: Vec<Way>,
    /// The merged label.
    by_pivot: FxHashMap<Rank, Way>,
    /// By rank: the length of its way, or `u8::MAX` if that is less. These rule out most rows.
    floors: Vec<u8>,
    radius: Length,
}

impl Engine {
    /// Each vertex within `radius` of any of `sources`, its distance, and the first of the sources that
    /// is so near. A twin counts as its original here. The graph must be the built one.
    pub fn near_any_by_labels(
        &self,
        sources: &[Rank],
        heading: Heading<'_>,
        radius: Length,
        threads: usize,
    ) -> Result<Vec<(Rank, Length, Rank)>> {
        let _scan = self.file.scan();
        let by_pivot = self.merge_labels(sources, heading, radius)?;
        let core = self.ways_to_core(&by_pivot, heading, radius)?;
        let ways = Ways::new(core, by_pivot, self.file.first_twin(), radius);
        let answer = |(vertex, way): (Rank, Way)| {
            Some((vertex, way.length, *sources.get(way.place as usize)?))
        };
        let mut near: Vec<_> = (0..).zip(ways.core.iter().copied()).filter_map(answer).collect();

        let far_side = heading.turned().side;
        let follow = |peeled: Range<usize>| {
            heading.go_on()?;
            let peeled = peeled.start as Rank..peeled.end as Rank;
            match self.direct() {
                Some(resolvers) => ways.follow_rows(&resolvers[far_side as usize], peeled),
                None => ways.follow_rows(&self.checked(far_side), peeled),
            }
        };
        let peeled = self.file.core() as usize..self.file.first_twin() as usize;
        map_in_order(peeled, ROWS_A_PIECE, threads, follow, |found| {
            found.map(|found| near.extend(found.into_iter().filter_map(answer)))
        })?;

        let originals = near.len();
        for twin in self.file.first_twin()..self.everyone().end {
            let original = self.file.original(twin)?;
            if let Ok(at) = near[..originals].binary_search_by_key(&original, |&(it, ..)| it) {
                let (_, length, source) = near[at];
                near.push((twin, length, source));
            }
        }
        Ok(near)
    }

    fn merge_labels(
        &self,
        sources: &[Rank],
        heading: Heading<'_>,
        radius: Length,
    ) -> Result<FxHashMap<Rank, Way>> {
        let mut by_pivot = FxHashMap::default();
        let mut label = Vec::new();
        for (place, &source) in (0..).zip(sources) {
            self.label_without_twins(self.file.original(source)?, heading.side, &mut label)?;
            for entry in label.iter().filter(|entry| entry.distance <= radius) {
                let known = by_pivot.entry(entry.pivot).or_insert(NO_WAY);
                *known = Way { length: entry.distance, place }.min(*known);
            }
        }
        Ok(by_pivot)
    }

    fn ways_to_core(
        &self,
        by_pivot: &FxHashMap<Rank, Way>,
        heading: Heading<'_>,
        radius: Length,
    ) -> Result<Vec<Way>> {
        let in_core = by_pivot.iter().filter(|&(&pivot, _)| pivot < self.file.core());
        let mut label: Vec<_> =
            in_core.map(|(&pivot, way)| Entry { pivot, distance: way.length }).collect();
        let mut lengths = vec![NO_PATH; self.file.core() as usize];
        self.pass_core(&label, heading, &mut lengths)?;

        let mut ways = vec![NO_WAY; lengths.len()];
        for (vertex, &length) in (0..).zip(&lengths).filter(|&(_, &length)| length <= radius) {
            heading.go_on()?;
            self.label_without_twins(vertex, heading.turned().side, &mut label)?;
            let tight = label.iter().filter(|&&entry| length_by(entry, &lengths) == length);
            let by = |entry: &Entry| Some(by_pivot.get(&entry.pivot)?.longer(entry.distance));
            ways[vertex as usize] = tight.filter_map(by).fold(NO_WAY, Way::min);
        }
        Ok(ways)
    }
}

impl Way {
    #[inline(always)]
    fn longer(self, by: Length) -> Way {
        Way { length: self.length.saturating_add(by), ..self }
    }
}

impl Ways {
    fn new(core: Vec<Way>, by_pivot: FxHashMap<Rank, Way>, end: Rank, radius: Length) -> Self {
        let floor = |way: &Way| way.length.try_into().unwrap_or(u8::MAX);
        let mut floors: Vec<_> = core.iter().map(floor).collect();
        floors.resize(end as usize, u8::MAX);
        for (&pivot, way) in by_pivot.iter().filter(|&(&pivot, _)| pivot as usize >= core.len()) {
            floors[pivot as usize] = floor(way);
        }
        Ways { core, by_pivot, floors, radius }
    }

    /// Those of the `peeled` vertices that are near.
    fn follow_rows(
        &self,
        far: &Resolver<'_, impl Fetch>,
        peeled: Range<Rank>,
    ) -> Result<Vec<(Rank, Way)>> {
        let mut near = Vec::new();
        for vertex in peeled {
            far.check(vertex)?;
            let row = far.fetch.row(vertex);
            let mut may_be_near = self.floor_of(vertex) <= self.radius;
            far.fetch.for_each_way(
                row.clone(),
                #[inline(always)]
                |it| {
                    // A saturating sum would branch on each missing path, which nothing predicts.
                    let floor = self.floor_of(it.pivot) + (it.distance & (Length::MAX >> 1));
                    may_be_near |= floor <= self.radius;
                },
            )?;
            if !may_be_near {
                continue;
            }
            let mut least = self.to(vertex);
            far.fetch.for_each_way(
                row,
                #[inline(always)]
                |entry| least = least.min(self.to(entry.pivot).longer(entry.distance)),
            )?;
            if least.length <= self.radius {
                near.push((vertex, least));
            }
        }
        Ok(near)
    }

    #[inline(always)]
    fn floor_of(&self, vertex: Rank) -> Length {
        self.floors[vertex as usize].into()
    }

    #[inline(always)]
    fn to(&self, vertex: Rank) -> Way {
        let way = self.core.get(vertex as usize).or_else(|| self.by_pivot.get(&vertex));
        way.copied().unwrap_or(NO_WAY)
    }
}
