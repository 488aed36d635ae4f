//! The ball of all the vertices within a distance.

use std::fmt::Display;

use hopdb_formats::graph::{Decimal, NotALength};
use hopdb_formats::{Length, MAX_LENGTH, Rank};

use super::scaled_weight::ScaledWeight;
use super::{Index, Vertex};
use crate::query::NO_PATH;
use crate::{Distance, Error, ErrorKind, Result};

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
        let everyone = self.vertex_count() as usize;
        let mut ball = Vec::new();
        if let Some(near) =
            self.engine.nearby(source, self.heading(), radius, everyone, everyone, |_| true)?
        {
            for (rank, length) in near {
                ball.push((self.file().position_of(rank)?, rank, length));
            }
            ball.sort_unstable();
        } else {
            let lengths = self.engine.one_to_all(source, self.heading())?;
            for position in 0..self.vertex_count() {
                let rank = self.file().rank_at(position)?;
                if lengths[rank as usize] <= radius {
                    ball.push((position, rank, lengths[rank as usize]));
                }
            }
        }
        ball.sort_by_key(|&(.., length)| length);
        Ok(ball.into_iter().filter_map(|(_, rank, length)| self.answer(rank, length)).collect())
    }

    /// The vertices that are at most `distance` from any of `sources`: each one once, with its distance
    /// and the source that is closest. Of sources that tie, that is the first.
    ///
    /// The order and `distance` are as in [`Index::within`], and so is the time, for all sources together.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let watched = [index.vertex("c")?, index.vertex("b")?];
    /// let can_reach_them = index.reverse().within_any(&watched, 3)?;
    /// let (vertex, distance, closest) = can_reach_them[2];
    /// assert_eq!((index.name(vertex)?, distance.to_u64()), ("a".into(), Some(1)));
    /// assert_eq!(index.name(closest)?, "b");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn within_any(
        &self,
        sources: &[Vertex],
        distance: impl Display,
    ) -> Result<Vec<(Vertex, Distance, Vertex)>> {
        let radius = self.radius(distance)?;
        let near = match self.engine.can_search(self.side) {
            true => self.engine.near_any(&self.ranks(sources)?, self.heading(), radius)?,
            false => self.near_any_by_labels(sources, radius)?,
        };
        // Plain numbers sort faster than rows. Each has a length, a position and its row's place.
        let mut keys = Vec::with_capacity(near.len());
        for (place, &(rank, length, _)) in (0..).zip(&near) {
            let position = self.file().position_of(rank)?;
            keys.push(u128::from(length) << u64::BITS | u128::from(position << Rank::BITS | place));
        }
        keys.sort_unstable();
        let mut answers = Vec::with_capacity(near.len());
        for key in keys {
            let (rank, length, closest) = near[key as Rank as usize];
            let answer = |distance| (self.handle(rank), distance, self.handle(closest));
            answers.extend(self.in_units(length).map(answer));
        }
        Ok(answers)
    }

    /// The labels do not tell a source from its twins, so those look back for their closest source.
    fn near_any_by_labels(
        &self,
        sources: &[Vertex],
        radius: Length,
    ) -> Result<Vec<(Rank, Length, Rank)>> {
        let ranks = self.ranks(sources)?;
        let mut near =
            self.engine.near_any_by_labels(&ranks, self.heading(), radius, self.thread_count())?;
        if self.file().twins() == 0 {
            return Ok(near);
        }
        let back = self.reverse().targets(sources)?;
        for (vertex, length, source) in near.iter_mut().filter(|(_, length, _)| *length == 0) {
            self.heading().go_on()?;
            (*source, *length) = back.closest(*vertex)?.unwrap_or((*source, NO_PATH));
        }
        near.retain(|&(_, length, _)| length <= radius);
        Ok(near)
    }

    /// The most units of the index that do not exceed `distance`.
    #[doc(hidden)]
    pub fn radius(&self, distance: impl Display) -> Result<Length> {
        let text = distance.to_string();
        match Decimal::parse(&text) {
            Ok(decimal) => Ok(ScaledWeight::new(decimal, self.file().summary().decimals).floor()),
            Err(NotALength::Infinite) => Ok(MAX_LENGTH),
            Err(why) => Err(Error::new(ErrorKind::Usage, format!("the distance {text:?} {why}"))),
        }
    }
}
