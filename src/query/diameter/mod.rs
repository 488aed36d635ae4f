//! The longest distance between any two vertices that a path joins.
//!
//! In an undirected graph it is found exactly. A few *sweeps*, each from one vertex to all, find a long
//! distance and a centre. A longer one needs two vertices whose distances from the centre add up to more,
//! and few pairs are left that do. That is iFUB (Crescenzi and others, 2013), but the labels answer for
//! just those pairs, where it would search from each end.

mod components;
mod directed;

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hopdb_formats::{Length, Rank, Result};

use super::{Engine, Heading, NO_PATH};
use crate::parallel::map_in_order;

/// The search for a better centre ends after so many that spared few pairs.
const PATIENCE: u32 = 3;

/// Two more sweeps cost about as much as one pair for this many vertices.
const VERTICES_A_PAIR: usize = 4;

/// A thread takes so many vertices' pairs at a time.
const SUSPECTS_A_PIECE: usize = 8;

/// What the sweeps have shown of one component. A vertex is known by its place among the `members`.
struct Survey<'a> {
    engine: &'a Engine,
    heading: Heading<'a>,
    members: &'a [Rank],
    /// The longest distance so far, in any component.
    longest: Length,
    /// For each vertex, the least and the most that its longest distance can be.
    bounds: Vec<[Length; 2]>,
}

impl Engine {
    /// The least and the most that the diameter can be. They differ only in a directed graph.
    pub fn diameter(&self, heading: Heading<'_>, threads: usize) -> Result<[Length; 2]> {
        if self.everyone().is_empty() {
            return Ok([0; 2]);
        }
        let summary = self.file.summary();
        if summary.directed {
            return self.directed_diameter(heading);
        }
        let from_top = self.one_to_all(0, heading)?;
        let (joined, apart): (Vec<_>, _) =
            self.everyone().partition(|&vertex| from_top[vertex as usize] != NO_PATH);
        let around = joined.iter().map(|&vertex| from_top[vertex as usize]).collect();
        let mut longest = Survey::new(self, heading, &joined, 0).finish(around, threads)?;
        for members in self.components(&apart, heading)? {
            if summary.weighted || members.len() as Length > longest + 1 {
                let around = self.one_to_many(members[0], &members, heading)?;
                longest = Survey::new(self, heading, &members, longest).finish(around, threads)?;
            }
        }
        Ok([longest; 2])
    }
}

impl<'a> Survey<'a> {
    fn new(engine: &'a Engine, heading: Heading<'a>, members: &'a [Rank], longest: Length) -> Self {
        Survey { engine, heading, members, longest, bounds: vec![[0, NO_PATH]; members.len()] }
    }

    /// The longest distance, given the distances `around` one member.
    fn finish(mut self, mut around: Vec<Length>, threads: usize) -> Result<Length> {
        self.take_note(&around);
        let mut best = (u64::MAX, Vec::new());
        let mut setbacks = 0;
        while let Some(farthest) = self.suspect_places().max_by_key(|&place| around[place]) {
            self.sweep(farthest)?;
            let pairs = open_pairs(&self.suspects(&around), self.longest);
            setbacks += u32::from(pairs > best.0 / 4 * 3);
            if pairs < best.0 {
                best = (pairs, around);
            }
            if setbacks == PATIENCE || pairs <= (self.members.len() / VERTICES_A_PAIR) as u64 {
                return self.ask_pairs(&self.suspects(&best.1), threads);
            }
            let centre = (0..self.members.len()).min_by_key(|&place| self.bounds[place][0]);
            around = self.sweep(centre.unwrap_or(0))?;
        }
        Ok(self.longest)
    }

    fn sweep(&mut self, place: usize) -> Result<Vec<Length>> {
        let lengths = self.engine.one_to_many(self.members[place], self.members, self.heading)?;
        self.take_note(&lengths);
        Ok(lengths)
    }

    fn take_note(&mut self, lengths: &[Length]) {
        let farthest = lengths.iter().copied().max().unwrap_or(0);
        self.longest = self.longest.max(farthest);
        for ([least, most], &length) in self.bounds.iter_mut().zip(lengths) {
            *least = length.max(farthest - length).max(*least);
            *most = farthest.saturating_add(length).min(*most);
        }
    }

    /// Those of the vertices that may be an end of a longer distance.
    fn suspect_places(&self) -> impl Iterator<Item = usize> {
        (0..self.members.len()).filter(|&place| self.bounds[place][1] > self.longest)
    }

    /// Those vertices with their distances `around` a centre, farthest first.
    fn suspects(&self, around: &[Length]) -> Vec<(Length, Rank)> {
        let with_length = |place| (around[place], self.members[place]);
        let mut suspects: Vec<_> = self.suspect_places().map(with_length).collect();
        suspects.sort_unstable_by_key(|&(length, _)| Reverse(length));
        suspects
    }

    fn ask_pairs(&self, suspects: &[(Length, Rank)], threads: usize) -> Result<Length> {
        let longest = AtomicU64::new(self.longest);
        let ask = |mut places: Range<usize>| {
            places.try_for_each(|place| {
                let partners = partners(suspects, place, longest.load(Relaxed));
                let partners: Vec<_> = partners.iter().map(|&(_, vertex)| vertex).collect();
                let lengths =
                    self.engine.one_to_many(suspects[place].1, &partners, self.heading)?;
                longest.fetch_max(lengths.into_iter().max().unwrap_or(0), Relaxed);
                Ok(())
            })
        };
        let far = suspects.partition_point(|&(length, _)| length > self.longest / 2);
        map_in_order(0..far, SUSPECTS_A_PIECE, threads, ask, |asked: Result<()>| asked)?;
        Ok(longest.into_inner())
    }
}

/// The `suspects` after the one at `place` whose way to it through the centre is over `longest`.
fn partners(suspects: &[(Length, Rank)], place: usize, longest: Length) -> &[(Length, Rank)] {
    let later = &suspects[place + 1..];
    &later
        [..later.partition_point(|&(length, _)| length.saturating_add(suspects[place].0) > longest)]
}

fn open_pairs(suspects: &[(Length, Rank)], longest: Length) -> u64 {
    let counts = (0..suspects.len()).map(|place| partners(suspects, place, longest).len() as u64);
    counts.take_while(|&count| count > 0).sum()
}
