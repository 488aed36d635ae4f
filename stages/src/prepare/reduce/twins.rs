//! Twins: vertices with the same arcs, of the same lengths, to and from all other vertices.
//!
//! *Open* twins are not neighbours of each other, and *closed* ones are. Either kind is found by a
//! 95-bit hash of the neighbourhood, to which a closed twin adds itself. The first of a class is its
//! *original* and stays. The others are as far from every vertex as it is.

use hopdb_formats::run::Run;
use hopdb_formats::{Length, Result};

use super::changes::Changes;
use super::hubs::Hubs;
use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, NO_ARC, Reader, Writer};
use crate::runtime::lasting_sort::LastingSet;
use crate::runtime::output::Largest;
use crate::runtime::random::scramble;
use crate::runtime::shards::{self, Input};

/// A vertex with fewer neighbours is peeled instead, which takes as little room.
const LEAST_NEIGHBOURS: u64 = 3;

pub(super) struct Twins<'a> {
    /// As in [`Reduction::twins`](super::Reduction::twins).
    pub run: Run,
    pub longest: Length,
    /// What takes them out of the graph.
    pub changes: Changes<'a>,
}

pub(super) fn find<'a>(context: &Context<'a>, graph: &Graph, hubs: &Hubs<'a>) -> Result<Twins<'a>> {
    let of_graph = Input::Run(&graph.neighbours);
    let by_twin = pair_up(context, graph, sort_by_hash(context, graph)?)?;
    context.meter.set(0.6);
    let changes = Changes::new(context, graph, 0)?;
    let (twins, Largest(longest)) = shards::run(context, "remove twins", of_graph, |shard| {
        let mut by_twin = by_twin.within(shard.keys())?;
        let mut neighbours = Reader::<Adjacent>::of_shard(context.files, &graph.neighbours, shard)?;
        let mut router = hubs.router(&changes);
        let mut twins = Writer::create(context.files, "twins")?;
        let mut longest = 0;
        while let Some([twin, original, is_closed]) = by_twin.read()? {
            let mut around = Neighbourhood::new();
            neighbours.skip_before(twin)?;
            neighbours.read_while(
                |next| next.vertex == twin,
                |adjacent| {
                    around.add(graph.scaled(adjacent));
                    router.to(adjacent.neighbour).remove(adjacent.neighbour, twin, 0)
                },
            )?;
            router.to(twin).remove_vertex(twin)?;
            let distance =
                if is_closed == 1 { around.closed_distance() } else { around.open_distance() };
            let to = distance.unwrap_or(NO_ARC).wrapping_add(1);
            longest = longest.max(to);
            twins.push(Adjacent { vertex: twin, neighbour: original, to, from: NO_ARC })?;
        }
        router.finish()?;
        Ok((twins.into_run()?, Largest(longest)))
    })?;
    Ok(Twins { run: twins, longest, changes })
}

pub(super) fn none<'a>(context: &Context<'a>, graph: &Graph) -> Result<Twins<'a>> {
    let run = context.step("no twins", || context.files.store("twins", &[]))?;
    Ok(Twins { run, longest: 0, changes: Changes::new(context, graph, 0)? })
}

/// The [`SetHash::sort_key`] of each vertex, for each kind of twin that it could be.
fn sort_by_hash(context: &Context<'_>, graph: &Graph) -> Result<LastingSet> {
    let sorter = context.lasting_sorter([u64::MAX, u32::MAX.into(), graph.keys_end], 2)?;
    let pass = context.meter.pass(0.0..0.4, graph.vertices.into());
    shards::run(context, "hash neighbours", Input::Run(&graph.neighbours), |shard| {
        let mut neighbours = Reader::<Adjacent>::of_shard(context.files, &graph.neighbours, shard)?;
        let mut by_hash = sorter.feeder();
        let mut pass = pass.clone();
        while let Some(Adjacent { vertex, .. }) = neighbours.peek()? {
            let mut around = Neighbourhood::new();
            neighbours.read_while(
                |next| next.vertex == vertex,
                |adjacent| {
                    around.add(graph.scaled(adjacent));
                    Ok(())
                },
            )?;
            pass.tick();
            if around.count >= LEAST_NEIGHBOURS {
                if around.open_distance().is_some() {
                    by_hash.push(around.hash.sort_key(false, vertex))?;
                }
                if let Some(length) = around.closed_distance() {
                    around.hash.add(Adjacent {
                        vertex,
                        neighbour: vertex,
                        to: length,
                        from: length,
                    });
                    by_hash.push(around.hash.sort_key(true, vertex))?;
                }
            }
        }
        by_hash.finish()
    })?;
    sorter.seal()
}

/// Each twin, its original, and whether they are closed twins.
fn pair_up(context: &Context<'_>, graph: &Graph, by_hash: LastingSet) -> Result<LastingSet> {
    let by_twin = context.lasting_sorter([graph.keys_end, graph.keys_end, 1], 2)?;
    shards::run(context, "pair twins", Input::Sorted(&by_hash), |shard| {
        let mut by_hash = by_hash.within(shard.keys())?;
        let mut by_twin = by_twin.feeder();
        let mut original = None;
        while let Some([high, low, vertex]) = by_hash.read()? {
            match original {
                Some((hash, original)) if hash == [high, low] => {
                    by_twin.push([vertex, original, low % 2])?;
                }
                _ => original = Some(([high, low], vertex)),
            }
        }
        by_twin.finish()
    })?;
    drop(by_hash);
    by_twin.seal()
}

/// What is known of one vertex's arcs.
struct Neighbourhood {
    hash: SetHash,
    count: u64,
    shortest_to: Length,
    shortest_from: Length,
    /// The shortest way to a neighbour and back.
    shortest_return: Length,
}

impl Neighbourhood {
    fn new() -> Self {
        Neighbourhood {
            hash: SetHash::default(),
            count: 0,
            shortest_to: NO_ARC,
            shortest_from: NO_ARC,
            shortest_return: NO_ARC,
        }
    }

    #[inline(always)]
    fn add(&mut self, adjacent: Adjacent) {
        self.hash.add(adjacent);
        self.count += 1;
        self.shortest_to = self.shortest_to.min(adjacent.to);
        self.shortest_from = self.shortest_from.min(adjacent.from);
        self.shortest_return = self.shortest_return.min(adjacent.to.saturating_add(adjacent.from));
    }

    /// The distance to an open twin, if the arcs alone tell it: no path can be shorter than the
    /// shortest arc out and the shortest arc in.
    fn open_distance(&self) -> Option<Length> {
        let least = self.shortest_to.saturating_add(self.shortest_from);
        (self.shortest_return == least && !(MAX_DISTANCE..NO_ARC).contains(&least)).then_some(least)
    }

    /// The distance to a closed twin, which counts as one only if no arc is shorter than theirs.
    fn closed_distance(&self) -> Option<Length> {
        let is_possible = self.shortest_to == self.shortest_from && self.shortest_to < MAX_DISTANCE;
        is_possible.then_some(self.shortest_to)
    }
}

/// One more than a twin's distance must still be a length.
const MAX_DISTANCE: Length = hopdb_formats::MAX_LENGTH;

/// A hash of a set of neighbours and their lengths, in any order.
#[derive(Clone, Copy, Default)]
struct SetHash(u64, u64);

const fn salts(to: Length, from: Length) -> [u64; 2] {
    [scramble(scramble(to) ^ from), scramble(scramble(!from).wrapping_add(to))]
}

impl SetHash {
    #[inline(always)]
    fn add(&mut self, Adjacent { neighbour, to, from, .. }: Adjacent) {
        // Each half mixes the three in its own way, so that they fail independently.
        let [first, second] = match (to, from) {
            (1, 1) => const { salts(1, 1) },
            _ => salts(to, from),
        };
        let first = scramble(first ^ neighbour);
        let second = scramble(second.wrapping_add(neighbour.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        self.0 = self.0.wrapping_add(first);
        self.1 = self.1.wrapping_add(second);
    }

    fn sort_key(self, is_closed: bool, vertex: u64) -> [u64; 3] {
        [self.0, self.1 >> 33 << 1 | u64::from(is_closed), vertex]
    }
}
