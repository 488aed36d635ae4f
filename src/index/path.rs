//! One shortest path, found by walking the stored arcs with distance queries.

use std::collections::HashSet;

use hopdb_formats::{Error as Inner, Length, Rank, Side};

use super::{Index, Vertex};
use crate::{Error, ErrorKind, Result};

impl Index {
    /// Whether the index stores what [`Index::path`] needs.
    pub fn has_paths(&self) -> bool {
        self.file.summary().paths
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
        if !self.has_paths() {
            let file = self.file.path().display();
            let message = format!("{file} holds no paths; build it again with `paths=true`");
            return Err(Error::new(ErrorKind::Refused, message));
        }
        let source = self.rank(source)?;
        let target = self.rank(target)?;
        if source == target {
            return Ok(Some(vec![self.handle(source)]));
        }
        let ends = (self.file.stand_in(source, Side::Out)?, self.file.stand_in(target, Side::In)?);
        let (Some((first, _)), Some((last, _))) = ends else { return Ok(None) };
        let Some(length) = self.file.distance(first, last)? else { return Ok(None) };
        let mut ranks = [&[source][..], &self.walk(first, last, length)?, &[target]].concat();
        ranks.dedup();
        Ok(Some(ranks.into_iter().map(|rank| self.handle(rank)).collect()))
    }

    /// A depth-first search over the arcs that lie on shortest paths. It has to turn back only where
    /// arcs of length zero form a cycle.
    fn walk(&self, source: Rank, target: Rank, length: Length) -> Result<Vec<Rank>> {
        let mut stack = vec![(source, length, self.file.arcs(source)?)];
        let mut seen = HashSet::from([source]);
        while let Some((vertex, left, arcs)) = stack.last_mut() {
            if *vertex == target {
                return Ok(stack.into_iter().map(|(vertex, ..)| vertex).collect());
            }
            let Some(arc) = arcs.next() else {
                stack.pop();
                continue;
            };
            let (next, step) = self.file.arc(arc)?;
            let Some(left) = left.checked_sub(step) else { continue };
            // Without weights, the last hop can only be to the target: a hub's other neighbours
            // need no query.
            let is_hopeless = left == 0 && next != target && !self.is_weighted();
            if !is_hopeless && self.file.distance(next, target)? == Some(left) && seen.insert(next)
            {
                stack.push((next, left, self.file.arcs(next)?));
            }
        }
        Err(Inner::damaged(self.file.path(), "its arcs and its labels disagree").into())
    }
}
