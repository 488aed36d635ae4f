//! The ball of all the vertices within a distance.

use std::fmt::Display;

use hopdb_formats::graph::{Decimal, NotALength};
use hopdb_formats::{Length, MAX_LENGTH, Side};

use super::scaled_weight::ScaledWeight;
use super::{Index, Vertex};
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
        if let Some(near) = self.engine.nearby(source, radius, everyone, everyone, |_| true)? {
            for (rank, length) in near {
                ball.push((self.file().position_of(rank)?, rank, length));
            }
            ball.sort_unstable();
        } else {
            let lengths = self.engine.one_to_all(source, Side::Out)?;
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
