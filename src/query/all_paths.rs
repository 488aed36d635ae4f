//! All shortest paths of a pair, one after the other.
//!
//! An arc is *tight* if it brings a path nearer to the goal by its whole length. The shortest paths are
//! the walks along tight arcs that repeat no vertex, so a depth-first walk finds them, and holds only one.

use std::collections::hash_map::Entry as Slot;

use hopdb_formats::{Entry, Error, Length, Rank, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::search::{Spread, origin};
use super::{Engine, Heading, NO_PATH};

/// The paths that are still to come.
pub struct PathWalk {
    /// The path so far, and how many of each vertex's tight arcs have been tried.
    stack: Vec<(Stop, usize)>,
    on_path: FxHashSet<Rank>,
    /// Where the tight arcs of a vertex lead, in the order of the names.
    onward: FxHashMap<Rank, Box<[Stop]>>,
    goal: Goal,
}

/// A vertex on a shortest path.
#[derive(Clone, Copy)]
struct Stop {
    vertex: Rank,
    /// Its distance from the goal.
    left: Length,
}

/// Tells how far vertices are from the goal. It asks for them as pairs, until a search around the goal
/// costs less than those have.
struct Goal {
    vertex: Rank,
    /// All vertices within `radius`, and their distances.
    ball: FxHashMap<Rank, Length>,
    radius: Option<Length>,
    /// About the nanoseconds of the pairs so far, and those that the last search was given.
    spent: u64,
    last_budget: u64,
}

impl PathWalk {
    /// The index must have the arcs of `heading`, which each call must be given again.
    pub fn new(engine: &Engine, start: Rank, goal: Rank, heading: Heading<'_>) -> Result<Self> {
        let (source, target) = heading.pair(start, goal);
        let left = engine.distance(source, target)?;
        Ok(PathWalk {
            stack: Vec::from_iter((left != NO_PATH).then_some((Stop { vertex: start, left }, 0))),
            on_path: FxHashSet::from_iter([start]),
            onward: FxHashMap::default(),
            goal: Goal {
                vertex: goal,
                ball: FxHashMap::default(),
                radius: None,
                spent: 0,
                last_budget: 0,
            },
        })
    }

    /// The vertices of the next path. After an error there is none.
    pub fn next(&mut self, engine: &Engine, heading: Heading<'_>) -> Result<Option<Vec<Rank>>> {
        self.advance(engine, heading).inspect_err(|_| self.stack.clear())
    }

    fn advance(&mut self, engine: &Engine, heading: Heading<'_>) -> Result<Option<Vec<Rank>>> {
        while let Some((stop, tried)) = self.stack.last_mut() {
            heading.go_on()?;
            let (stop, turn) = (*stop, *tried);
            *tried += 1;
            if stop.vertex == self.goal.vertex && turn == 0 {
                return Ok(Some(self.stack.iter().map(|(stop, _)| stop.vertex).collect()));
            }
            match self.onward(engine, stop, heading)?.get(turn).copied() {
                Some(next)
                    if next.left == stop.left && !self.leads_on(engine, next, heading)? => {}
                Some(next) => {
                    self.on_path.insert(next.vertex);
                    self.stack.push((next, 0));
                }
                None => {
                    self.on_path.remove(&stop.vertex);
                    self.stack.pop();
                }
            }
        }
        Ok(None)
    }

    /// Whether the path can be finished from `start`, which an arc of length 0 has reached. Among such
    /// arcs the walk could else try exponentially many dead ends.
    fn leads_on(&mut self, engine: &Engine, start: Stop, heading: Heading<'_>) -> Result<bool> {
        let mut seen = FxHashSet::default();
        let mut open = vec![start];
        while let Some(stop) = open.pop() {
            if self.on_path.contains(&stop.vertex) || !seen.insert(stop.vertex) {
                continue;
            }
            if stop.left < start.left || stop.vertex == self.goal.vertex {
                return Ok(true);
            }
            open.extend_from_slice(self.onward(engine, stop, heading)?);
        }
        Ok(false)
    }

    fn onward(&mut self, engine: &Engine, stop: Stop, heading: Heading<'_>) -> Result<&[Stop]> {
        if stop.vertex == self.goal.vertex {
            return Ok(&[]);
        }
        Ok(match self.onward.entry(stop.vertex) {
            Slot::Occupied(known) => known.into_mut(),
            Slot::Vacant(slot) => slot.insert(self.goal.stops_after(engine, stop, heading)?),
        })
    }
}

impl Goal {
    fn stops_after(
        &mut self,
        engine: &Engine,
        stop: Stop,
        heading: Heading<'_>,
    ) -> Result<Box<[Stop]>> {
        // A hub next to the goal has no other arc that is worth a look.
        if stop.left == 1 && !engine.file.summary().weighted {
            return Ok([Stop { vertex: self.vertex, left: 0 }].into());
        }
        let mut stops = Vec::new();
        engine.for_each_arc(stop.vertex, heading.side, |Entry { pivot: vertex, distance }| {
            if distance <= stop.left && engine.everyone().contains(&vertex) {
                stops.push(Stop { vertex, left: stop.left - distance });
            }
        })?;
        let distances = self.distances(engine, &stops, heading)?;
        let tight = stops.into_iter().zip(distances).filter(|(stop, found)| stop.left == *found);
        let named = tight.map(|(stop, _)| Ok((engine.file.position_of(stop.vertex)?, stop)));
        let mut named = named.collect::<Result<Vec<_>>>()?;
        if named.is_empty() {
            return Err(Error::damaged(engine.file.path(), "its arcs and its labels disagree"));
        }
        named.sort_unstable_by_key(|&(position, _)| position);
        Ok(named.into_iter().map(|(_, stop)| stop).collect())
    }

    /// The distance of each of `stops` from the goal, or anything greater if that is past its `left`.
    fn distances(
        &mut self,
        engine: &Engine,
        stops: &[Stop],
        heading: Heading<'_>,
    ) -> Result<Vec<Length>> {
        let radius = stops.iter().map(|stop| stop.left).max();
        if let Some(radius) = radius.filter(|_| radius > self.radius) {
            self.try_search(engine, radius, stops.len(), heading.turned())?;
        }
        if radius <= self.radius {
            let in_ball = |stop: &Stop| self.ball.get(&stop.vertex).copied().unwrap_or(NO_PATH);
            return Ok(stops.iter().map(in_ball).collect());
        }
        let mut distances = Vec::with_capacity(stops.len());
        let before = engine.search_cost_so_far()?;
        let pair = |stop: &Stop| heading.pair(stop.vertex, self.vertex);
        engine.distances(stops, pair, |distance| distances.push(distance))?;
        self.spent +=
            stops.len() as u64 * engine.join_cost() + engine.search_cost_so_far()? - before;
        Ok(distances)
    }

    /// Widens the ball, if that takes no longer than the pairs so far and so many more. Each try may take
    /// twice as long as the last, so those that fail cost little in all.
    fn try_search(
        &mut self,
        engine: &Engine,
        radius: Length,
        pairs: usize,
        back: Heading<'_>,
    ) -> Result<()> {
        let budget = (self.spent + engine.one_to_many_cost(pairs, back)) / 2;
        if !engine.can_search(back.side) || budget < 2 * self.last_budget {
            return Ok(());
        }
        let origins = [origin(self.vertex)];
        let spread = Spread { radius, budget, ..engine.whole_spread(&origins, back) };
        let is_done = engine.spread_nearby(spread, |vertex, length| {
            self.ball.insert(vertex, length);
            radius
        })?;
        match is_done {
            true => self.radius = Some(radius),
            false => self.last_budget = budget,
        }
        Ok(())
    }
}
