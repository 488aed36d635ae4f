//! Building and resuming.

use std::path::PathBuf;

use hopdb::spelling::respell_graph;
use hopdb::{BuildStatus, Builder, Event, Ranking, ReadOptions, Resume, Strategy, set_given};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::caller::Caller;
use crate::cluster::Dask;
use crate::edges;
use crate::error::OrRaise;
use crate::spelling::with_arguments;

#[derive(FromPyObject)]
pub enum GraphArgument {
    Chunks(Py<PyIterator>),
    Files(Vec<PathBuf>),
}

/// What a build may use, and who hears of it.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ResourceArguments {
    pub memory: Option<String>,
    pub threads: Option<usize>,
    pub reporter: Py<PyAny>,
    cluster: Option<Py<PyAny>>,
}

/// How many pivots the labels hold.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ExtentArguments {
    pivots: Option<u64>,
    max_index: Option<String>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct BuildArguments {
    read: ReadArguments,
    work_dir: Option<PathBuf>,
    restart: bool,
    if_changed: bool,
    strategy: String,
    switch_after: Option<u32>,
    rank: Option<String>,
    rank_file: Option<PathBuf>,
    bit_parallel: usize,
    reduce: bool,
    compact: bool,
    paths: bool,
    updatable: bool,
    extent: ExtentArguments,
}

/// How to read a graph.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ReadArguments {
    directed: Option<bool>,
    weighted: Option<bool>,
    bipartite: Option<bool>,
    columns: Option<Vec<String>>,
    names: Option<String>,
    format: Option<String>,
    delimiter: Option<char>,
    header: Option<bool>,
    comments: Option<String>,
    decimal: Option<char>,
    encoding: Option<String>,
    skip_bad_rows: bool,
}

#[pyfunction]
pub fn build(
    py: Python<'_>,
    source: GraphArgument,
    path: PathBuf,
    options: BuildArguments,
    resources: ResourceArguments,
) -> PyResult<()> {
    with_builder(py, source, options, resources, |builder| builder.build(path).map(drop))
}

/// Returns the JSON of the summary and of the forecast.
#[pyfunction]
pub fn dry_run(
    py: Python<'_>,
    source: GraphArgument,
    path: PathBuf,
    options: BuildArguments,
    resources: ResourceArguments,
    forecast: bool,
) -> PyResult<String> {
    let (graph, forecast) =
        with_builder(py, source, options, resources, |builder| match forecast {
            true => builder.forecast(path),
            false => Ok((builder.dry_run(path)?, None)),
        })?;
    let graph = respell_graph(&graph, with_arguments);
    Ok(serde_json::json!({ "graph": graph, "forecast": forecast }).to_string())
}

/// Returns JSON.
#[pyfunction]
pub fn status(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    let status = py.detach(|| BuildStatus::of(path)).or_raise()?;
    Ok(hopdb::cli::status_as_json(&status).to_string())
}

fn with_builder<T: Send>(
    py: Python<'_>,
    source: GraphArgument,
    options: BuildArguments,
    resources: ResourceArguments,
    run: impl FnOnce(Builder<'_>) -> hopdb::Result<T> + Send,
) -> PyResult<T> {
    let strategy = options.strategy()?;
    let ranking = options.ranking()?;
    let caller = Caller::default();
    let result = py.detach(|| {
        let mut builder = match source {
            GraphArgument::Files(paths) => Builder::from_files(paths),
            GraphArgument::Chunks(chunks) if options.read.weighted == Some(true) => {
                Builder::from_weighted_edges(edges::weighted(chunks, caller.clone()))
            }
            GraphArgument::Chunks(chunks) => {
                Builder::from_edges(edges::unweighted(chunks, caller.clone()))
            }
        };
        set_given!(builder:
            memory(size(&resources.memory)?),
            threads(resources.threads),
            cluster(resources.cluster(&caller)),
            work_dir(&options.work_dir),
            pivots(options.extent.pivots),
            max_index(size(&options.extent.max_index)?),
            switch_after(options.switch_after)
        );
        run(builder
            .read_options(&options.read.options()?)
            .restart(options.restart)
            .if_changed(options.if_changed)
            .strategy(strategy)
            .ranking(ranking)
            .bit_parallel(options.bit_parallel)
            .reduce(options.reduce)
            .compact(options.compact)
            .paths(options.paths)
            .updatable(options.updatable)
            .cancel_on(caller.cancel.clone())
            .on_event(|event| report(&caller, &resources.reporter, event)))
    });
    caller.finish(py, result)
}

/// Returns the index's path.
#[pyfunction]
pub fn resume(
    py: Python<'_>,
    work_dir: PathBuf,
    path: Option<PathBuf>,
    extent: ExtentArguments,
    resources: ResourceArguments,
) -> PyResult<PathBuf> {
    let caller = Caller::default();
    let result = py.detach(|| {
        let earlier = BuildStatus::of_work_dir(&work_dir)?.output;
        let mut resume = Resume::new(&work_dir);
        set_given!(resume:
            output(&path),
            pivots(extent.pivots),
            max_index(size(&extent.max_index)?),
            memory(size(&resources.memory)?),
            threads(resources.threads),
            cluster(resources.cluster(&caller))
        );
        resume
            .cancel_on(caller.cancel.clone())
            .on_event(|event| report(&caller, &resources.reporter, event))
            .run()
            .map(|_| path.unwrap_or(earlier))
    });
    caller.finish(py, result)
}

impl ResourceArguments {
    pub fn cluster<'a>(&'a self, caller: &'a Caller) -> Option<Dask<'a>> {
        self.cluster.as_ref().map(|adapter| Dask { adapter, caller })
    }
}

pub fn size(text: &Option<String>) -> hopdb::Result<Option<u64>> {
    text.as_deref().map(hopdb::parse_size).transpose()
}

impl ReadArguments {
    pub fn options(&self) -> hopdb::Result<ReadOptions> {
        let mut read = ReadOptions::new().skip_bad_rows(self.skip_bad_rows);
        set_given!(read: directed(self.directed), weighted(self.weighted), header(self.header));
        set_given!(read: bipartite(self.bipartite), names(&self.names));
        set_given!(try read:
            columns(&self.columns),
            format(&self.format),
            delimiter(self.delimiter),
            comments(&self.comments),
            decimal(self.decimal),
            encoding(&self.encoding)
        );
        Ok(read)
    }
}

impl BuildArguments {
    fn strategy(&self) -> PyResult<Strategy> {
        match self.strategy.as_str() {
            "hybrid" => Ok(Strategy::Hybrid),
            "stepping" => Ok(Strategy::Stepping),
            "doubling" => Ok(Strategy::Doubling),
            other => wrong(format!("strategy is hybrid, stepping or doubling, not {other:?}")),
        }
    }

    fn ranking(&self) -> PyResult<Ranking> {
        match (self.rank.as_deref(), &self.rank_file) {
            (None, None) => Ok(Ranking::default()),
            (None, Some(file)) => Ok(Ranking::File(file.clone())),
            (Some(_), Some(_)) => wrong("give rank or rank_file, not both".into()),
            (Some("degree"), _) => Ok(Ranking::Degree),
            (Some("product"), _) => Ok(Ranking::Product),
            (Some("sampled"), _) => Ok(Ranking::Sampled),
            (Some(other), _) => wrong(format!("rank is degree, product or sampled, not {other:?}")),
        }
    }
}

fn wrong<T>(message: String) -> PyResult<T> {
    Err(PyValueError::new_err(message))
}

pub fn report(caller: &Caller, reporter: &Py<PyAny>, event: Event<'_>) {
    caller.call(|py| match event {
        Event::Progress(at) => {
            let fields = (at.stage, at.iteration, at.fraction, at.tasks_done);
            reporter.call_method1(py, "progress", fields).map(drop)
        }
        Event::Graph(graph) => {
            let graph = respell_graph(graph, with_arguments);
            let json = serde_json::to_string(&graph).expect("a summary is plain data");
            reporter.call_method1(py, "graph", (json,)).map(drop)
        }
        Event::Forecast(expected) => {
            let json = serde_json::to_string(expected).expect("a forecast is plain data");
            reporter.call_method1(py, "forecast", (json,)).map(drop)
        }
        Event::Notice(text) => {
            reporter.call_method1(py, "notice", (with_arguments(text),)).map(drop)
        }
        Event::Warning(text) => {
            reporter.call_method1(py, "warning", (with_arguments(text),)).map(drop)
        }
        _ => Ok(()),
    });
}
