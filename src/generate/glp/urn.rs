//! Draws vertices in proportion to their degree less `beta`, in constant time.
//!
//! That weight is `1 - beta` for the vertex's first edge and 1 for each later one. So a draw is
//! either a uniform vertex or a uniform item from the list of later edge ends.
//!
//! Reading that list is a cache miss. To overlap the misses, a batch is drawn ahead from the urn as
//! it then stands. A draw that falls on the old weight takes its vertex from the batch, and one
//! that falls on what was added since reads the list's warm tail. The distribution is exact.

use hopdb_formats::Result;
use hopdb_formats::arena::Arena;

use super::ADVICE;
use hopdb_stages::runtime::random::Random;

const END_WEIGHT: u64 = 10_000;
/// `1 - beta`, in the same unit.
const VERTEX_WEIGHT: u64 = END_WEIGHT - 6_447;
/// The pairs drawn ahead. A change here changes every seed's graph.
const BATCH: usize = 128;

/// How much the urn held at some moment.
#[derive(Clone, Copy, Default)]
struct UrnLevel {
    vertices: u32,
    ends: usize,
}

impl UrnLevel {
    #[inline]
    fn weight(self) -> u64 {
        u64::from(self.vertices) * VERTEX_WEIGHT + self.ends as u64 * END_WEIGHT
    }
}

pub struct Urn {
    later_ends: Arena<u32>,
    level: UrnLevel,
    batch: [(u32, u32); BATCH],
    batch_level: UrnLevel,
    batch_used: usize,
}

impl Urn {
    /// An urn that holds vertex 0, with room for `later_ends` calls of `add_end`.
    pub fn new(later_ends: u64) -> Result<Self> {
        Ok(Urn {
            later_ends: Arena::unbudgeted(later_ends, ADVICE)?,
            level: UrnLevel { vertices: 1, ends: 0 },
            batch: [(0, 0); BATCH],
            batch_level: UrnLevel::default(),
            batch_used: BATCH,
        })
    }

    pub fn vertices(&self) -> u32 {
        self.level.vertices
    }

    /// Adds a vertex of degree one, and returns it.
    pub fn add_vertex(&mut self) -> u32 {
        self.level.vertices += 1;
        self.level.vertices - 1
    }

    /// Raises the degree of `vertex` by one.
    #[inline]
    pub fn add_end(&mut self, vertex: u32) {
        self.later_ends[self.level.ends] = vertex;
        self.level.ends += 1;
    }

    #[inline]
    pub fn needs_refill(&self) -> bool {
        self.batch_used == BATCH
    }

    /// Draws the next batch, and returns the pairs that are likely to come.
    pub fn refill(&mut self, random: &mut Random) -> &[(u32, u32)] {
        let weight = self.level.weight();
        let points: [_; BATCH] = std::array::from_fn(|_| [(); 2].map(|()| random.below(weight)));
        let vertex_at = |point| self.vertex_at(UrnLevel::default(), point);
        self.batch = points.map(|[a, b]| (vertex_at(a), vertex_at(b)));
        self.batch_level = self.level;
        self.batch_used = 0;
        &self.batch
    }

    /// Two independent draws, which may be the same vertex.
    #[inline]
    pub fn draw_pair(&mut self, random: &mut Random) -> (u32, u32) {
        let (a, b) = self.batch[self.batch_used];
        self.batch_used += 1;
        let mut draw = |drawn_ahead| {
            let point = random.below(self.level.weight()).checked_sub(self.batch_level.weight());
            point.map_or(drawn_ahead, |point| self.vertex_at(self.batch_level, point))
        };
        (draw(a), draw(b))
    }

    /// The vertex at `point` in the weight that was added after `since`.
    #[inline]
    fn vertex_at(&self, since: UrnLevel, point: u64) -> u32 {
        match point.checked_sub((self.level.ends - since.ends) as u64 * END_WEIGHT) {
            None => self.later_ends[since.ends + (point / END_WEIGHT) as usize],
            Some(point) => since.vertices + (point / VERTEX_WEIGHT) as u32,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_follow_degree_less_beta_though_the_urn_grew_since_the_batch() {
        let mut random = Random::new(1);
        let mut drawn = [0.0; 3];
        for _ in 0..1_000 {
            let mut urn = Urn::new(4).unwrap();
            urn.add_vertex();
            urn.add_end(0);
            urn.refill(&mut random);
            urn.add_vertex();
            [0, 0, 1].into_iter().for_each(|vertex| urn.add_end(vertex));
            while !urn.needs_refill() {
                let (a, b) = urn.draw_pair(&mut random);
                drawn[a as usize] += 1.0;
                drawn[b as usize] += 1.0;
            }
        }
        for (count, degree) in drawn.iter().zip([4.0, 2.0, 1.0]) {
            let expected = (degree - 0.6447) / (7.0 - 3.0 * 0.6447);
            let share = count / drawn.iter().sum::<f64>();
            assert!((share - expected).abs() < 0.004, "{share} against {expected}");
        }
    }
}
