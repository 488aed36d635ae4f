//! An open index, and the distance between two of its vertices.

mod label;
mod matrix;
mod measure;
mod name_rows;
mod path;
pub(crate) mod scaled_weight;
mod stats;
mod target_entries;
mod targets;
#[cfg(test)]
mod tests;
mod verify;
mod within;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use hopdb_formats::index::{Access, IndexFile};
use hopdb_formats::{Length, Name, Rank};

pub use label::Side;
pub use matrix::Matrix;
pub use measure::{Diameter, DistanceBin, Measures};
pub use name_rows::{NameRows, write_name};
pub use path::Paths;
pub use stats::{CoveragePoint, Hub, IndexStats, LabelSizes, SizeBin};
pub use targets::Targets;
pub use verify::Verifier;

use crate::query::{Engine, Heading};
use crate::{Distance, Error, ErrorKind, Result, parallel};

/// An index file, open for queries. Threads can share it.
///
/// Opening reads only the header. Each other part is checked against its checksum when it is first
/// used, so a damaged file gives an [`ErrorKind::Damaged`] error and never a wrong distance.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let file = directory.path().join("graph.hop");
/// hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
///
/// let index = hopdb::Index::open(&file)?;
/// let a = index.vertex("a")?;
/// let c = index.vertex("c")?;
/// assert_eq!(index.distance(a, c)?.map(f64::from), Some(2.0));
/// assert_eq!(index.distance(c, a)?, None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Index {
    engine: Arc<Engine>,
    threads: OnceLock<usize>,
    /// `In` if the arcs are turned round.
    side: hopdb_formats::Side,
    cancel: Option<Arc<AtomicBool>>,
}

/// A vertex of an [`Index`], found by name once and then used in any number of queries.
///
/// It is good for every `Index` with the same content. Any other gives an [`ErrorKind::Usage`]
/// error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Vertex {
    rank: Rank,
    /// Part of its index's digest.
    index: u32,
}

impl Index {
    /// Opens an index by mapping it into memory, which is the fastest way to query it.
    ///
    /// The file must not be cut or overwritten in place while it is open. To delete it, to
    /// [update](crate::Update) it, or to build another index under its name, is safe: this one goes on
    /// answering for the graph that it opened.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Index::new(Engine::open(path.as_ref(), Access::Mapped)?.into()))
    }

    /// Opens an index without mapping it. A query then fetches each label that it needs with one
    /// positioned read, and memory use stays at a few megabytes, beside what searches need.
    pub fn open_on_disk(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Index::new(Engine::open(path.as_ref(), Access::Positioned)?.into()))
    }

    /// Sets the most threads that one call uses, such as [`Index::matrix`]. The default is one for
    /// each core.
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Index { threads: parallel::thread_count(Some(threads)).into(), ..self }
    }

    /// The same index with every arc turned round, so that what is asked *from* a vertex is about the
    /// paths that end there. It shares the open file, the vertices and the speed of this one.
    /// Only [`Index::stats`] and the verifying methods still describe the file as it is.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let c = index.vertex("c")?;
    /// assert_eq!(index.within(c, 2)?.len(), 1);
    /// assert_eq!(index.reverse().within(c, 2)?.len(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn reverse(&self) -> Self {
        Index { side: self.side.opposite(self.is_directed()), ..self.share() }
    }

    /// The same index, whose long questions fail as [`ErrorKind::Cancelled`] soon after `flag` is set.
    #[doc(hidden)]
    pub fn cancelled_by(&self, flag: Arc<AtomicBool>) -> Self {
        Index { cancel: Some(flag), ..self.share() }
    }

    /// The same index, which need not map and check again what `earlier` has. That must be the same
    /// file, as it was before some updates.
    #[doc(hidden)]
    pub fn carrying_on_from(mut self, earlier: &Index) -> Self {
        if let Some(engine) = Arc::get_mut(&mut self.engine) {
            engine.file.carry_on_from(earlier.file());
        }
        self
    }

    fn new(engine: Arc<Engine>) -> Self {
        Index { engine, threads: OnceLock::new(), side: hopdb_formats::Side::Out, cancel: None }
    }

    #[inline(always)]
    fn heading(&self) -> Heading<'_> {
        Heading { side: self.side, cancel: self.cancel.as_deref() }
    }

    /// The ranks of the source and the target in the file's graph.
    #[inline(always)]
    fn pair(&self, source: Vertex, target: Vertex) -> Result<(Rank, Rank)> {
        Ok(self.heading().pair(self.rank(source)?, self.rank(target)?))
    }

    #[inline(always)]
    fn file(&self) -> &IndexFile {
        &self.engine.file
    }

    /// Another handle on the same open file.
    fn share(&self) -> Self {
        let Index { engine, threads, side, cancel } = self;
        Index {
            engine: engine.clone(),
            threads: threads.clone(),
            side: *side,
            cancel: cancel.clone(),
        }
    }

    /// The system is asked only when threads are needed, since that takes longer than a query.
    #[doc(hidden)]
    pub fn thread_count(&self) -> usize {
        *self.threads.get_or_init(|| parallel::thread_count(None))
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> u64 {
        self.file().summary().vertices
    }

    /// The number of distinct edges, or arcs, without loops.
    pub fn edge_count(&self) -> u64 {
        self.file().summary().edges
    }

    /// The label entries stored, as in [`IndexStats::label_entries`], without a scan.
    pub fn entry_count(&self) -> u64 {
        self.file().summary().label_entries + self.file().row_entries()
    }

    /// In a *partial* index, the number of top pivots that its labels hold. A search over its arcs then
    /// finishes each query, so the answers are as exact. See [`Builder::pivots`](crate::Builder::pivots).
    pub fn pivots(&self) -> Option<u64> {
        self.file().summary().pivots.map(u64::from)
    }

    /// Whether the labels of [`Index::label`] give every distance.
    #[doc(hidden)]
    pub fn has_cover(&self) -> bool {
        self.engine.has_cover()
    }

    /// Whether the distance from one vertex to another can differ from the distance back.
    pub fn is_directed(&self) -> bool {
        self.file().summary().directed
    }

    /// Whether distances add up weights. If not, they count hops.
    pub fn is_weighted(&self) -> bool {
        self.file().summary().weighted
    }

    /// Whether every name is a whole number from 0 to `i64::MAX`, without sign or leading zero.
    pub fn names_are_numbers(&self) -> bool {
        self.file().names_are_numbers()
    }

    /// Whether every distance is a whole number that fits an `i64`.
    #[doc(hidden)]
    pub fn has_integer_distances(&self) -> bool {
        self.file().summary().decimals == 0
    }

    /// A hash of the index's content, the same for each build of the same index. An update changes it.
    pub fn digest(&self) -> u64 {
        self.file().summary().digest
    }

    /// The vertex with this name, or an [`ErrorKind::UnknownVertex`] error.
    #[inline]
    pub fn vertex(&self, name: &str) -> Result<Vertex> {
        match self.file().rank_of(Name::parse(name))? {
            Some(rank) => Ok(self.handle(rank)),
            None => Err(self.unknown(name)),
        }
    }

    /// The vertex whose name is this number, if there is one.
    #[doc(hidden)]
    #[inline]
    pub fn vertex_by_number(&self, number: u64) -> Result<Option<Vertex>> {
        Ok(self.file().rank_of(Name::Number(number))?.map(|rank| self.handle(rank)))
    }

    /// The name of a vertex.
    pub fn name(&self, vertex: Vertex) -> Result<String> {
        Ok(self.file().with_name(self.rank(vertex)?, |name| name.to_string())?)
    }

    /// Says that the vertex with this number for its name will soon be looked up.
    #[doc(hidden)]
    #[inline]
    pub fn expect_number(&self, number: u64) {
        self.file().expect_number(number);
    }

    /// The name of a vertex, if [that is a number](Index::names_are_numbers).
    #[doc(hidden)]
    pub fn number(&self, vertex: Vertex) -> Result<Option<u64>> {
        let number =
            |name: Name<'_>| if let Name::Number(number) = name { Some(number) } else { None };
        Ok(self.file().with_name(self.rank(vertex)?, number)?)
    }

    /// Every vertex: those named by numbers in their order, then the others by their names' bytes.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let names: hopdb::Result<Vec<_>> = index.vertices().map(|v| index.name(v?)).collect();
    /// assert_eq!(names?, ["a", "b", "c"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn vertices(
        &self,
    ) -> impl ExactSizeIterator<Item = Result<Vertex>> + DoubleEndedIterator + '_ {
        let vertex = |position: u32| Ok(self.handle(self.file().rank_at(position.into())?));
        (0..self.vertex_count() as u32).map(vertex)
    }

    /// The distance from `source` to `target`, or `None` if no path leads there.
    ///
    /// On an index from [`Index::open`] it takes no lock, and allocates nothing but a thread's
    /// scratch space. That is about 256K, and in a [partial](Index::pivots) index what its searches touch
    /// of 2 bits for each vertex, or 16 bytes with weights.
    pub fn distance(&self, source: Vertex, target: Vertex) -> Result<Option<Distance>> {
        let (source, target) = self.pair(source, target)?;
        Ok(self.in_units(self.engine.distance(source, target)?))
    }

    /// The distance of each pair of source and target, in order.
    ///
    /// This is faster than one call of [`Index::distance`] for each, since the labels of later
    /// pairs are fetched while earlier ones are joined. It runs on the caller's thread, except that
    /// an index from [`Index::open_on_disk`] starts threads to keep up to 16 reads in flight.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let a = index.vertex("a")?;
    /// let b = index.vertex("b")?;
    /// let distances = index.distances(&[(a, b), (b, a)])?;
    /// assert!(distances[0].is_some() && distances[1].is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn distances(&self, pairs: &[(Vertex, Vertex)]) -> Result<Vec<Option<Distance>>> {
        pairs.iter().try_for_each(|&(s, t)| self.rank(s).and(self.rank(t)).map(drop))?;
        let mut distances = Vec::with_capacity(pairs.len());
        let heading = self.heading();
        let ranks = |(source, target): &(Vertex, Vertex)| heading.pair(source.rank, target.rank);
        self.engine.distances(pairs, ranks, |length| distances.push(self.in_units(length)))?;
        Ok(distances)
    }

    /// The distance from `source` to every vertex, in the order of [`Index::vertices`].
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let distances = index.distances_from(index.vertex("b")?)?;
    /// let hops: Vec<_> = distances.iter().map(|found| found.map(f64::from)).collect();
    /// assert_eq!(hops, [None, Some(0.0), Some(1.0)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn distances_from(&self, source: Vertex) -> Result<Vec<Option<Distance>>> {
        let lengths = self.engine.one_to_all(self.rank(source)?, self.heading())?;
        let mut distances = Vec::with_capacity(lengths.len());
        for position in 0..self.vertex_count() {
            distances.push(self.in_units(lengths[self.file().rank_at(position)? as usize]));
        }
        Ok(distances)
    }

    /// The distance from every vertex to `target`, in the order of [`Index::vertices`].
    pub fn distances_to(&self, target: Vertex) -> Result<Vec<Option<Distance>>> {
        self.reverse().distances_from(target)
    }

    /// Announces about this many queries, so that the file may be read ahead from the first.
    #[doc(hidden)]
    pub fn expect_pairs(&self, pairs: u64) {
        self.file().expect_pairs(pairs);
    }

    #[inline]
    fn in_units(&self, length: Length) -> Option<Distance> {
        Distance::new(length, self.file().summary().decimals)
    }

    #[inline]
    fn answer(&self, target: Rank, length: Length) -> Option<(Vertex, Distance)> {
        Some((self.handle(target), self.in_units(length)?))
    }

    #[inline]
    fn handle(&self, rank: Rank) -> Vertex {
        Vertex { rank, index: self.digest() as u32 }
    }

    #[inline]
    fn rank(&self, vertex: Vertex) -> Result<Rank> {
        if vertex.index == self.digest() as u32 && u64::from(vertex.rank) < self.vertex_count() {
            Ok(vertex.rank)
        } else {
            Err(self.foreign())
        }
    }

    fn ranks(&self, vertices: &[Vertex]) -> Result<Vec<Rank>> {
        vertices.iter().map(|&vertex| self.rank(vertex)).collect()
    }

    #[cold]
    fn unknown(&self, name: &str) -> Error {
        let message = format!("{} has no vertex {name:?}", self.file().path().display());
        Error::new(ErrorKind::UnknownVertex, message)
    }

    #[cold]
    fn foreign(&self) -> Error {
        let message =
            format!("the vertex is of another index than {}", self.file().path().display());
        Error::new(ErrorKind::Usage, message)
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Index");
        fields.field("path", &self.file().path()).field("vertices", &self.vertex_count());
        fields.finish_non_exhaustive()
    }
}
