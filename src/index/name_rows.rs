//! Files that list vertices by name, and names in rows of output.

use std::fmt;
use std::path::Path;

use hopdb_formats::graph;

use super::Index;
use crate::Result;

/// The rows of a file with `N` names on each: pairs to query, or a list of vertices.
///
/// Separators, quotes, comments, a header, the encoding and compression are found as in a graph.
/// The file may be Parquet too.
pub struct NameRows<'a, const N: usize>(graph::ListReader<'a>);

impl Index {
    /// Opens a file with one name a row (`N` = 1) or two (`N` = 2). `-` is standard input.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// # let list = directory.path().join("pairs.csv");
    /// std::fs::write(&list, "a,c\n")?;
    /// let mut rows = index.read_names(&list)?;
    /// assert_eq!(rows.next_row()?, Some((1, ["a", "c"])));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read_names<const N: usize>(&self, path: impl AsRef<Path>) -> Result<NameRows<'_, N>> {
        const { assert!(N == 1 || N == 2, "a row has one name or two") };
        // Damage must not make a first row pass for a header: the caller's own lookup reports it.
        let is_vertex =
            |name: &str| !matches!(self.file().rank_of(hopdb_formats::Name::parse(name)), Ok(None));
        Ok(NameRows(graph::ListReader::open(path.as_ref(), N, is_vertex)?))
    }
}

impl<const N: usize> NameRows<'_, N> {
    /// Says, before the first row is read, that the file may have names that are no vertices.
    ///
    /// A first row of two such names is then a pair, and not taken for a header of unknown words.
    pub fn expect_unknown_names(&mut self) {
        self.0.expect_strangers();
    }

    /// Says, before the first row is read, that a list of single vertices is the column of targets if
    /// the header names sources and targets. By default it is the column of sources.
    pub fn prefer_targets(&mut self) {
        self.0.prefer_targets();
    }

    /// Chooses, before the first row is read, the columns to read: each a name from the header, or a
    /// number from 1.
    pub fn columns(&mut self, columns: [&str; N]) {
        self.0.choose_columns(&columns);
    }

    /// The next row's line, counted from 1, and its names. On a pipe it waits for that row alone.
    #[inline]
    pub fn next_row(&mut self) -> Result<Option<(u64, [&str; N])>> {
        Ok(self.0.next_row()?.map(|row| (row.line, std::array::from_fn(|cell| row.cells[cell]))))
    }

    /// Whether [`next_row`](Self::next_row) would return without waiting on a pipe.
    #[inline]
    pub fn is_ready(&mut self) -> bool {
        self.0.is_ready()
    }

    /// What was assumed about the file so far: one line each.
    pub fn notices(&self) -> &[String] {
        self.0.notices()
    }

    /// The signs so far that the file is misread: one line each.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }
}

impl<const N: usize> fmt::Debug for NameRows<'_, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NameRows").finish_non_exhaustive()
    }
}

/// Appends a name to a tab-separated row, so that [`NameRows`] reads it back.
///
/// A name that would break the row is written in the shell's `$'...'` form.
///
/// ```
/// let mut row = Vec::new();
/// hopdb::write_name(&mut row, "two\nlines");
/// assert_eq!(row, br"$'two\nlines'");
/// ```
#[inline]
pub fn write_name(row: &mut Vec<u8>, name: &str) {
    graph::write_cell(row, name);
}
