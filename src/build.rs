//! Building an index.

pub(crate) mod edges;
pub(crate) mod event;
mod forecast;
mod record;
mod resume;
pub(crate) mod setters;
mod status;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use hopdb_formats::Bytes;
use hopdb_pipeline::{self as pipeline, Extent, Options, Request, Resources, Source};

pub use event::Event;
pub use forecast::Forecast;
pub use hopdb_formats::graph::EdgeAsRead;
pub use hopdb_pipeline::{BuildState, PivotChoice, Progress, RankBy as Ranking, Strategy};
pub use record::{BuildRecord, BusiestVertex, GraphSummary, IterationStats, StageStats};
pub use resume::Resume;
pub use status::BuildStatus;

use crate::{Error, ErrorKind, ReadOptions, Result};
use edges::CallerEdges;
use event::Listener;
use setters::shared_setters;

/// Builds an index within a memory budget.
///
/// The work is done in a work directory, which is removed at the end. If a build stops for any
/// reason, the same build goes on from its last finished task.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let file = directory.path().join("friends.hop");
/// let record = hopdb::Builder::from_edges([("ann", "bo"), ("bo", "cy")])
///     .directed(false)
///     .memory(64 << 20)
///     .build(&file)?;
/// assert_eq!(record.graph.unwrap().vertices, 3);
///
/// let index = hopdb::Index::open(&file)?;
/// let distance = index.distance(index.vertex("cy")?, index.vertex("ann")?)?;
/// assert_eq!(distance.unwrap().to_u64(), Some(2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing happens until `build` is called"]
pub struct Builder<'a> {
    input: Input<'a>,
    directed: Option<bool>,
    options: Options,
    work_dir: Option<PathBuf>,
    restart: bool,
    if_changed: bool,
    resources: Resources<'a>,
    listener: Listener<'a>,
}

enum Input<'a> {
    Files(Vec<PathBuf>),
    Edges(CallerEdges<'a>),
}

impl<'a> Builder<'a> {
    /// A build of the graph in a file or in a folder of parts. `-` is standard input.
    pub fn from_file(path: impl AsRef<Path>) -> Self {
        Builder::from_files([path])
    }

    /// A build of the graph whose parts are in several files.
    pub fn from_files(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Builder::new(Input::Files(paths.into_iter().map(|path| path.as_ref().into()).collect()))
    }

    /// A build of unweighted edges, which are arcs unless [`directed`](Self::directed) says not. A
    /// vertex's name is how it displays. A loop adds its vertex and no edge.
    pub fn from_edges<S: Display, T: Display>(
        edges: impl IntoIterator<Item = (S, T), IntoIter: Send + 'a>,
    ) -> Self {
        Builder::new(Input::Edges(CallerEdges::unweighted(edges)))
    }

    /// As [`from_edges`](Self::from_edges), with a weight for each. A weight is the decimal that it
    /// displays as, so `0.1` is exactly a tenth. An infinite weight means no edge.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("roads.hop");
    /// hopdb::Builder::from_weighted_edges([(1, 2, 0.1), (2, 3, 0.2)]).build(&file)?;
    /// let index = hopdb::Index::open(&file)?;
    /// let distance = index.distance(index.vertex("1")?, index.vertex("3")?)?;
    /// assert_eq!(distance.unwrap().to_string(), "0.3");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_weighted_edges<S: Display, T: Display, W: Display>(
        edges: impl IntoIterator<Item = (S, T, W), IntoIter: Send + 'a>,
    ) -> Self {
        Builder::new(Input::Edges(CallerEdges::weighted(edges)))
    }

    fn new(input: Input<'a>) -> Self {
        Builder {
            input,
            directed: None,
            options: Default::default(),
            work_dir: None,
            restart: false,
            if_changed: false,
            resources: Default::default(),
            listener: Default::default(),
        }
    }

    /// Whether an edge goes one way. The default is what the file declares, or else that it does.
    pub fn directed(self, directed: bool) -> Self {
        Builder { directed: Some(directed), ..self }
    }

    /// How to read the files.
    pub fn read_options(mut self, options: &ReadOptions) -> Self {
        self.options.read = options.inner().clone();
        self
    }

    shared_setters! {
        default_memory: "half of the machine's or the cgroup's",
        default_threads: "one for each core",
    }

    /// Where to keep the work. The default is the index's path with `.work` added.
    pub fn work_dir(self, path: impl AsRef<Path>) -> Self {
        Builder { work_dir: Some(path.as_ref().into()), ..self }
    }

    /// Whether to discard the progress in the work directory.
    pub fn restart(self, restart: bool) -> Self {
        Builder { restart, ..self }
    }

    /// Whether to leave the index alone if it was built from the same graph with the same options.
    /// [`BuildRecord::was_current`] then says so. Files that have been touched since are read to tell.
    pub fn if_changed(self, if_changed: bool) -> Self {
        Builder { if_changed, ..self }
    }

    /// How candidates are generated.
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.options.strategy = strategy;
        self
    }

    /// Makes the hybrid strategy step for exactly this many iterations. By default it steps for ten,
    /// and for more while doubling would be far slower.
    pub fn switch_after(mut self, iterations: u32) -> Self {
        self.options.switch_after = Some(iterations);
        self
    }

    /// How the vertices are ranked.
    pub fn ranking(mut self, ranking: Ranking) -> Self {
        self.options.rank = ranking;
        self
    }

    /// Makes bit-parallel labels with up to 64 `roots`. The graph must be undirected and unweighted.
    pub fn bit_parallel(mut self, roots: usize) -> Self {
        self.options.roots = roots;
        self
    }

    /// Whether twins and the periphery are taken out, so that only the core gets labels. They are by
    /// default.
    pub fn reduce(mut self, reduce: bool) -> Self {
        self.options.no_reduce = !reduce;
        self
    }

    /// Whether to make the index as small as can be, for slower queries. It needs
    /// [`reduce`](Self::reduce).
    pub fn compact(mut self, compact: bool) -> Self {
        self.options.compact = compact;
        self
    }

    /// Whether to store what [`Index::path`](crate::Index::path) needs.
    pub fn paths(mut self, paths: bool) -> Self {
        self.options.paths = paths;
        self
    }

    /// Whether the index takes an [`Update`](crate::Update). It then has paths too.
    pub fn updatable(mut self, updatable: bool) -> Self {
        self.options.updatable = updatable;
        self
    }

    /// Makes a *partial* index: its labels hold only the top `count` pivots, and a search over its arcs
    /// finishes each query. It is as exact, and far smaller and sooner built where hubs are weak. With
    /// no fewer pivots than vertices, the index is the full one.
    ///
    /// A stopped build goes on with fewer pivots than it had, and keeps what it has grown.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// hopdb::Builder::from_edges((0..99).map(|at| (at, (at + 1) % 99))).pivots(2).build(&file)?;
    /// let index = hopdb::Index::open(&file)?;
    /// let distance = index.distance(index.vertex("7")?, index.vertex("9")?)?;
    /// assert_eq!((index.pivots(), distance.map(f64::from)), (Some(2), Some(2.0)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn pivots(mut self, count: u64) -> Self {
        self.options.extent = Extent::Pivots(count);
        self
    }

    /// Caps the index's size. If the full index is larger, it is a partial one with about the most
    /// [`pivots`](Self::pivots) that fit. If even none would, the build is refused. Of the two
    /// setters, the last counts.
    pub fn max_index(mut self, bytes: u64) -> Self {
        self.options.extent = Extent::MaxIndex(hopdb_formats::Bytes(bytes));
        self
    }

    /// Builds the index. It replaces the file at `index` atomically, and the record is also left
    /// beside it as `INDEX.build.json`.
    pub fn build(self, index: impl AsRef<Path>) -> Result<BuildRecord> {
        let (request, mut listener) = self.into_request(index.as_ref());
        Ok(BuildRecord::new(&pipeline::build(request, &mut |event| listener.tell(event))?))
    }

    /// Reads the graph and says what it was understood to be. That takes scratch space where the
    /// build of `index` would, and leaves nothing.
    pub fn dry_run(self, index: impl AsRef<Path>) -> Result<GraphSummary> {
        self.rehearse(index.as_ref(), false).map(|(graph, _)| graph)
    }

    /// A [`dry_run`](Self::dry_run) that goes on to rank the graph, and also says what its build is
    /// expected to cost. If that cannot be told, an [`Event::Notice`] says why.
    pub fn forecast(self, index: impl AsRef<Path>) -> Result<(GraphSummary, Option<Forecast>)> {
        self.rehearse(index.as_ref(), true)
    }

    fn rehearse(self, index: &Path, forecasts: bool) -> Result<(GraphSummary, Option<Forecast>)> {
        let (request, mut listener) = self.into_request(index);
        let (graph, estimate) =
            pipeline::dry_run(request, forecasts, &mut |event| listener.tell(event))?;
        Ok((GraphSummary::new(&graph), estimate.as_ref().map(Forecast::new)))
    }

    fn into_request(self, index: &Path) -> (Request<'a>, Listener<'a>) {
        let Builder {
            input,
            directed,
            mut options,
            work_dir,
            restart,
            if_changed,
            resources,
            listener,
        } = self;
        options.read.directed = directed.or(options.read.directed);
        let source = match input {
            Input::Files(paths) => Source::Files(paths),
            Input::Edges(edges) => edges.into_source(options.read.directed, resources.disk.clone()),
        };
        let work_dir = work_dir.unwrap_or_else(|| pipeline::default_work_dir(index));
        let output = index.into();
        let request = Request {
            source,
            output,
            work_dir,
            restart,
            if_changed,
            rebuild: None,
            options,
            resources,
        };
        (request, listener)
    }
}

/// The bytes in a size as `--memory` takes it. `K`, `M`, `G` and `T` are powers of 1,024.
///
/// ```
/// assert_eq!(hopdb::parse_size("1.5G")?, 3 << 29);
/// # Ok::<(), hopdb::Error>(())
/// ```
pub fn parse_size(text: &str) -> Result<u64> {
    text.parse().map(|Bytes(bytes)| bytes).map_err(|problem| Error::new(ErrorKind::Usage, problem))
}
