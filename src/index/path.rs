//! The questions that need the graph's arcs: paths, and the way round an edge.

use std::fmt;
use std::ops::Range;

use hopdb_formats::{Rank, Side};

use super::{Index, Vertex};
use crate::parallel::map_in_order;
use crate::query::PathWalk;
use crate::{Distance, Error, ErrorKind, Result};

/// A thread finds so many paths at a time.
const PAIRS_A_PIECE: usize = 32;

/// The shortest paths of one pair, from [`Index::paths`]. It keeps its index open.
pub struct Paths {
    index: Index,
    walk: PathWalk,
}

impl Index {
    /// Whether the index stores what [`Index::path`] needs. A partial or an updatable one does.
    pub fn has_paths(&self) -> bool {
        self.engine.can_search(Side::Out)
    }

    /// The vertices of one shortest path, from `source` to `target`, or `None` if there is none.
    ///
    /// An index that was built without paths gives an [`ErrorKind::Refused`] error.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).paths(true).build(&file)?;
    ///
    /// let index = hopdb::Index::open(&file)?;
    /// let a = index.vertex("a")?;
    /// let b = index.vertex("b")?;
    /// let c = index.vertex("c")?;
    /// assert_eq!(index.path(a, c)?, Some(vec![a, b, c]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn path(&self, source: Vertex, target: Vertex) -> Result<Option<Vec<Vertex>>> {
        self.require_arcs()?;
        let (source, target) = self.pair(source, target)?;
        let Some(mut ranks) = self.engine.path(source, target)? else { return Ok(None) };
        if self.side == Side::In {
            ranks.reverse();
        }
        Ok(Some(self.handles(ranks)))
    }

    /// [`Index::path`] for each pair of source and target, in order, on all threads.
    pub fn path_of_each(&self, pairs: &[(Vertex, Vertex)]) -> Result<Vec<Option<Vec<Vertex>>>> {
        self.require_arcs()?;
        let find = |places: Range<usize>| -> Result<Vec<_>> {
            self.heading().go_on()?;
            pairs[places].iter().map(|&(source, target)| self.path(source, target)).collect()
        };
        let mut paths = Vec::with_capacity(pairs.len());
        map_in_order(0..pairs.len(), PAIRS_A_PIECE, self.thread_count(), find, |found| {
            found.map(|found| paths.extend(found))
        })?;
        Ok(paths)
    }

    /// All shortest paths from `source` to `target`. None repeats a vertex, even where lengths are 0.
    ///
    /// There can be exponentially many, so each is found only when the iterator is asked for it. They are
    /// sorted as words are, by the order of [`Index::vertices`].
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// let square = [("a", "c"), ("a", "b"), ("b", "d"), ("c", "d")];
    /// hopdb::Builder::from_edges(square).paths(true).build(&file)?;
    ///
    /// let index = hopdb::Index::open(&file)?;
    /// let mut between = Vec::new();
    /// for path in index.paths(index.vertex("a")?, index.vertex("d")?)?.take(100) {
    ///     between.push(index.name(path?[1])?);
    /// }
    /// assert_eq!(between, ["b", "c"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn paths(&self, source: Vertex, target: Vertex) -> Result<Paths> {
        self.require_arcs_on(self.side)?;
        let walk =
            PathWalk::new(&self.engine, self.rank(source)?, self.rank(target)?, self.heading())?;
        Ok(Paths { index: self.share(), walk })
    }

    /// The distance from `source` to `target` if the edge between them were not there. It is the plain
    /// distance for a pair without one. The index must [have paths](Index::has_paths).
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// hopdb::Builder::from_edges([("a", "b"), ("b", "c"), ("a", "c")]).paths(true).build(&file)?;
    ///
    /// let index = hopdb::Index::open(&file)?;
    /// let (a, c) = (index.vertex("a")?, index.vertex("c")?);
    /// assert_eq!(index.distance_without_edge(a, c)?.map(f64::from), Some(2.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn distance_without_edge(
        &self,
        source: Vertex,
        target: Vertex,
    ) -> Result<Option<Distance>> {
        self.require_arcs()?;
        let (source, target) = self.pair(source, target)?;
        Ok(self.in_units(self.engine.distance_without_arc(source, target)?))
    }

    /// [`Index::distance_without_edge`] for each pair of source and target, in order.
    pub fn distances_without_edge(
        &self,
        pairs: &[(Vertex, Vertex)],
    ) -> Result<Vec<Option<Distance>>> {
        self.require_arcs()?;
        self.expect_pairs(pairs.len() as u64);
        let ask = |&(source, target): &(Vertex, Vertex)| {
            self.heading().go_on()?;
            self.distance_without_edge(source, target)
        };
        pairs.iter().map(ask).collect()
    }

    /// Fails unless the index [has paths](Index::has_paths).
    #[doc(hidden)]
    pub fn require_arcs(&self) -> Result<()> {
        self.require_arcs_on(Side::Out)
    }

    fn require_arcs_on(&self, side: Side) -> Result<()> {
        if self.engine.can_search(side) {
            return Ok(());
        }
        let file = self.file().path().display();
        let way = if self.has_paths() { " in reverse" } else { "" };
        let message = format!("{file} holds no paths{way}; build it again with `paths=true`");
        Err(Error::new(ErrorKind::Refused, message))
    }

    fn handles(&self, ranks: Vec<Rank>) -> Vec<Vertex> {
        ranks.into_iter().map(|rank| self.handle(rank)).collect()
    }
}

impl Iterator for Paths {
    type Item = Result<Vec<Vertex>>;

    fn next(&mut self) -> Option<Self::Item> {
        let ranks = self.walk.next(&self.index.engine, self.index.heading()).transpose()?;
        Some(ranks.map(|ranks| self.index.handles(ranks)).map_err(Error::from))
    }
}

impl fmt::Debug for Paths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paths").field("index", &self.index).finish_non_exhaustive()
    }
}
