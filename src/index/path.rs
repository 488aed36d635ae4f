//! One shortest path.

use super::{Index, Vertex};
use crate::{Error, ErrorKind, Result};

impl Index {
    /// Whether the index stores what [`Index::path`] needs. A partial or an updatable one does.
    pub fn has_paths(&self) -> bool {
        self.engine.can_search(hopdb_formats::Side::Out)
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
            let file = self.file().path().display();
            let message = format!("{file} holds no paths; build it again with `paths=true`");
            return Err(Error::new(ErrorKind::Refused, message));
        }
        let ranks = self.engine.path(self.rank(source)?, self.rank(target)?)?;
        Ok(ranks.map(|ranks| ranks.into_iter().map(|rank| self.handle(rank)).collect()))
    }
}
