//! What lies near any of some sources, in a full index without arcs.
//!
//! The sources' labels are merged into one, and a pass over all labels gives each vertex's distance from
//! the closest source. Only the vertices that are near then look for the entry that it came from.

use hopdb_formats::index::Fetch;
use hopdb_formats::{Entry, Length, Rank, Result};
use rustc_hash::FxHashMap;

use super::resolver::Resolver;
use super::{Engine, Heading};

/// The place among the sources of one that is not known.
const NO_SOURCE: u32 = u32::MAX;

impl Engine {
    /// Each vertex within `radius` of any of `sources`, its distance, and the first of the sources that
    /// is so near. A twin counts as its original here. The graph must be the built one.
    pub fn near_any_by_labels(
        &self,
        sources: &[Rank],
        heading: Heading<'_>,
        radius: Length,
    ) -> Result<Vec<(Rank, Length, Rank)>> {
        let _scan = self.file.scan();
        let mut least = FxHashMap::default();
        let mut label = Vec::new();
        for (place, &source) in (0..).zip(sources) {
            self.label_without_twins(self.file.original(source)?, heading.side, &mut label)?;
            for entry in label.iter().filter(|entry| entry.distance <= radius) {
                let way = (entry.distance, place);
                least
                    .entry(entry.pivot)
                    .and_modify(|known| *known = way.min(*known))
                    .or_insert(way);
            }
        }
        let merged = least.iter().map(|(&pivot, &(distance, _))| Entry { pivot, distance });
        let lengths = self.pass_labels(&Vec::from_iter(merged), heading)?;

        let mut places = vec![NO_SOURCE; lengths.len()];
        for (pivot, (distance, place)) in least {
            if distance == lengths[pivot as usize] {
                places[pivot as usize] = place;
            }
        }
        let far_side = heading.turned().side;
        let mut tracing = Tracing { engine: self, heading, radius, lengths: &lengths, places };
        let originals = match self.direct() {
            Some(resolvers) => tracing.run(&resolvers[far_side as usize])?,
            None => tracing.run(&self.checked(far_side))?,
        };
        let answer = |vertex: Rank, original: Rank| {
            let source = sources.get(tracing.places[original as usize] as usize)?;
            Some((vertex, lengths[original as usize], *source))
        };
        let mut near = Vec::with_capacity(originals.len());
        near.extend(originals.into_iter().filter_map(|vertex| answer(vertex, vertex)));
        for twin in self.file.first_twin()..self.everyone().end {
            near.extend(answer(twin, self.file.original(twin)?));
        }
        Ok(near)
    }
}

/// Passes each source on along the entries that give a vertex its length.
struct Tracing<'a> {
    engine: &'a Engine,
    heading: Heading<'a>,
    radius: Length,
    lengths: &'a [Length],
    /// By rank, the place of the closest source.
    places: Vec<u32>,
}

impl Tracing<'_> {
    /// Returns the near vertices that are no twins. `far` has been through all rows.
    fn run(&mut self, far: &Resolver<'_, impl Fetch>) -> Result<Vec<Rank>> {
        let Tracing { engine, heading, radius, lengths, .. } = *self;
        let mut label = Vec::new();
        let is_near = |&(_, &length): &(Rank, &Length)| length <= radius;
        let near = (0..engine.file.first_twin()).zip(lengths).filter(is_near);
        let near: Vec<_> = near.map(|(vertex, _)| vertex).collect();
        for &vertex in &near {
            if vertex < engine.file.core() {
                heading.go_on()?;
                engine.label_without_twins(vertex, heading.turned().side, &mut label)?;
                label.iter().for_each(|&entry| self.go_by(entry, vertex));
            } else {
                far.fetch.for_each_way(far.fetch.row(vertex), |way| self.go_by(way, vertex))?;
            }
        }
        Ok(near)
    }

    #[inline(always)]
    fn go_by(&mut self, way: Entry, vertex: Rank) {
        let (pivot, vertex) = (way.pivot as usize, vertex as usize);
        if self.lengths[pivot].saturating_add(way.distance) == self.lengths[vertex] {
            self.places[vertex] = self.places[vertex].min(self.places[pivot]);
        }
    }
}
