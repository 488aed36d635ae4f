//! The ball of all the vertices within a distance.
//!
//! Where the index stores the graph's arcs, Dijkstra's search finds a small ball in about the time
//! that it takes to list it. A ball that turns out large, or an index without arcs, takes a sweep.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::fmt::Display;

use hopdb_formats::graph::{Decimal, NotALength};
use hopdb_formats::{Length, MAX_LENGTH, Name, Rank, Side};

use super::scaled_weight::ScaledWeight;
use super::{Index, Vertex};
use crate::{Distance, Error, ErrorKind, Result};

/// A sweep passes about this many vertices while the search follows one arc.
const VERTICES_AN_ARC: u64 = 4;

/// The search may always follow this many arcs.
const LEAST_ARCS: u64 = 64;

/// An arc from an anchor to one of its folded leaves, which the stored arcs leave out.
pub(super) struct LeafArc {
    anchor: Rank,
    leaf: Rank,
    length: Length,
}

/// A name that sorts as in [`Index::vertices`].
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum OwnedName {
    Number(u64),
    Text(String),
}

impl Index {
    /// The vertices that are at most `distance` from `source`, nearest first. `source` is one of
    /// them, and ties are in the order of [`Index::vertices`].
    ///
    /// `distance` is anything that displays as a number: `2`, `0.3`, `"1e3"`, a [`Distance`] or
    /// `f64::INFINITY`. It is compared exactly, as that decimal.
    ///
    /// If the index [has paths](Index::has_paths), the time grows with the answer. If not, it is
    /// that of [`Index::distances_from`].
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let ball = index.within(index.vertex("a")?, 1)?;
    /// assert_eq!(ball.len(), 2);
    /// assert_eq!(index.name(ball[1].0)?, "b");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn within(
        &self,
        source: Vertex,
        distance: impl Display,
    ) -> Result<Vec<(Vertex, Distance)>> {
        let source = self.rank(source)?;
        let radius = self.radius(distance)?;
        let searched = if self.has_paths() { self.search_ball(source, radius)? } else { None };
        let mut ball = match searched {
            Some(ball) => ball,
            None => self.sweep_ball(source, radius)?,
        };
        ball.sort_by_key(|&(_, length)| length);
        Ok(ball.into_iter().filter_map(|(rank, length)| self.answer(rank, length)).collect())
    }

    /// The most units of the index that do not exceed `distance`.
    pub(crate) fn radius(&self, distance: impl Display) -> Result<Length> {
        let text = distance.to_string();
        match Decimal::parse(&text) {
            Ok(decimal) => Ok(ScaledWeight::new(decimal, self.file.summary().decimals).floor()),
            Err(NotALength::Infinite) => Ok(MAX_LENGTH),
            Err(why) => Err(Error::new(ErrorKind::Usage, format!("the distance {text:?} {why}"))),
        }
    }

    /// The ball, in the order of the names.
    fn sweep_ball(&self, source: Rank, radius: Length) -> Result<Vec<(Rank, Length)>> {
        let lengths = self.sweep(source)?;
        let mut ball = Vec::new();
        for position in 0..self.vertex_count() {
            let rank = self.file.rank_at(position)?;
            if lengths[rank as usize] <= radius {
                ball.push((rank, lengths[rank as usize]));
            }
        }
        Ok(ball)
    }

    /// The ball, in the order of the names, or `None` as soon as a sweep would be faster.
    fn search_ball(&self, source: Rank, radius: Length) -> Result<Option<Vec<(Rank, Length)>>> {
        let mut arcs_left = LEAST_ARCS + self.vertex_count() / VERTICES_AN_ARC;
        let least_arc = if self.is_weighted() { 0 } else { 1 };
        let mut lengths = HashMap::from([(source, 0)]);
        let mut queue = BinaryHeap::from([(Reverse(0), source)]);
        let mut arcs = Vec::new();
        while let Some((Reverse(length), vertex)) = queue.pop() {
            if length > lengths[&vertex] {
                continue;
            }
            self.arcs_from(vertex, &mut arcs)?;
            let Some(left) = arcs_left.checked_sub(arcs.len() as u64) else { return Ok(None) };
            arcs_left = left;
            for &(next, step) in &arcs {
                let through = step.saturating_add(length);
                if through > radius {
                    continue;
                }
                let known = lengths.entry(next).or_insert(Length::MAX);
                if through < *known {
                    *known = through;
                    // Most of a ball is its rim, from which no arc can stay inside.
                    if through + least_arc <= radius {
                        queue.push((Reverse(through), next));
                    }
                }
            }
        }
        let named = |(rank, length)| Ok((self.owned_name(rank)?, rank, length));
        let mut ball = lengths.into_iter().map(named).collect::<Result<Vec<_>>>()?;
        ball.sort_unstable();
        Ok(Some(ball.into_iter().map(|(_, rank, length)| (rank, length)).collect()))
    }

    fn owned_name(&self, rank: Rank) -> Result<OwnedName> {
        Ok(self.file.with_name(rank, |name| match name {
            Name::Number(number) => OwnedName::Number(number),
            Name::Text(text) => OwnedName::Text(text.into()),
        })?)
    }

    /// Replaces `arcs` with the target and the length of each arc that leaves a vertex.
    fn arcs_from(&self, vertex: Rank, arcs: &mut Vec<(Rank, Length)>) -> Result<()> {
        arcs.clear();
        if self.file.fold(vertex)?.is_some() {
            arcs.extend(self.file.stand_in(vertex, Side::Out)?);
            return Ok(());
        }
        for arc in self.file.arcs(vertex)? {
            arcs.push(self.file.arc(arc)?);
        }
        let leaf_arcs = self.leaf_arcs()?;
        let own = &leaf_arcs[leaf_arcs.partition_point(|arc| arc.anchor < vertex)..];
        let own = own.iter().take_while(|arc| arc.anchor == vertex);
        arcs.extend(own.map(|arc| (arc.leaf, arc.length)));
        Ok(())
    }

    /// By anchor. They are collected at the first search.
    fn leaf_arcs(&self) -> Result<&[LeafArc]> {
        if let Some(arcs) = self.leaf_arcs.get() {
            return Ok(arcs);
        }
        let mut arcs = Vec::new();
        for leaf in 0..self.vertex_count() as Rank {
            if let Some(fold) = self.file.fold(leaf)? {
                let arc = |length| LeafArc { anchor: fold.anchor, leaf, length };
                arcs.extend(fold.from_anchor.map(arc));
            }
        }
        arcs.sort_unstable_by_key(|arc| arc.anchor);
        Ok(self.leaf_arcs.get_or_init(|| arcs))
    }
}
