//! Queries. Names come in as the text that the index holds.

use std::collections::hash_map::Entry;
use std::fmt::Write;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use hopdb::parallel::map_in_order;
use hopdb::{BuildRecord, Distance, ErrorKind, Vertex};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::PyList;
use rustc_hash::FxHashMap;
use serde_json::json;

use crate::answer::{Answers, PythonDistance, VertexName, plain_row};
use crate::caller::until_interrupted;
use crate::column::ValueColumn;
use crate::error::OrRaise;
use crate::number_type::NumberType;
use crate::paths::PyPaths;

/// A matrix goes to Python in blocks of this many distances, and Ctrl-C is noticed between them.
const BLOCK_CELLS: usize = 1 << 17;

#[pyclass(name = "Index", frozen, module = "hopdb._native")]
pub struct PyIndex {
    pub index: hopdb::Index,
    names_are_text: bool,
}

#[pymethods]
impl PyIndex {
    #[new]
    fn open(
        py: Python<'_>,
        path: PathBuf,
        disk: bool,
        threads: Option<NonZeroUsize>,
        names_are_text: bool,
    ) -> PyResult<Self> {
        let open = if disk { hopdb::Index::open_on_disk } else { hopdb::Index::open };
        let index = py.detach(|| open(path)).or_raise()?;
        let index = match threads {
            Some(threads) => index.with_threads(threads),
            None => index,
        };
        Ok(PyIndex { index, names_are_text })
    }

    fn reverse(&self) -> Self {
        PyIndex { index: self.index.reverse(), ..*self }
    }

    #[getter]
    fn vertex_count(&self) -> u64 {
        self.index.vertex_count()
    }

    #[getter]
    fn directed(&self) -> bool {
        self.index.is_directed()
    }

    #[getter]
    fn weighted(&self) -> bool {
        self.index.is_weighted()
    }

    #[getter]
    fn pivots(&self) -> Option<u64> {
        self.index.pivots()
    }

    #[getter]
    fn digest(&self) -> u64 {
        self.index.digest()
    }

    fn names(&self, py: Python<'_>) -> PyResult<Vec<VertexName>> {
        py.detach(|| self.index.vertices().map(|vertex| self.name(vertex.or_raise()?)).collect())
    }

    fn contains(&self, name: &str) -> PyResult<bool> {
        Ok(self.find(name)?.is_some())
    }

    /// A full index keeps the GIL: to win it back from another thread takes far longer than the query.
    fn distance(&self, py: Python<'_>, source: &str, target: &str) -> PyResult<PythonDistance> {
        let (source, target) = (self.vertex(source)?, self.vertex(target)?);
        let ask = || self.index.distance(source, target);
        let distance = if self.index.pivots().is_some() { py.detach(ask) } else { ask() };
        distance.or_raise().map(PythonDistance)
    }

    fn distances(
        &self,
        py: Python<'_>,
        sources: ValueColumn,
        targets: ValueColumn,
        allow_unknown: bool,
        without_edge: bool,
        number_type: NumberType,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| {
            let pairs = self.find_pairs(sources, targets, allow_unknown)?;
            let distances = match without_edge {
                true => self.index.distances_without_edge(&known(&pairs)),
                false => self.index.distances(&known(&pairs)),
            };
            number_type.to_bytes(&with_gaps(distances.or_raise()?, &pairs))
        })
    }

    fn distance_without_edge(
        &self,
        py: Python<'_>,
        source: &str,
        target: &str,
    ) -> PyResult<PythonDistance> {
        let (source, target) = (self.vertex(source)?, self.vertex(target)?);
        py.detach(|| self.index.distance_without_edge(source, target))
            .or_raise()
            .map(PythonDistance)
    }

    fn distances_from(
        &self,
        py: Python<'_>,
        source: &str,
        number_type: NumberType,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| {
            number_type.to_bytes(&self.index.distances_from(self.vertex(source)?).or_raise()?)
        })
    }

    /// Calls `store` with the rows, some at a time.
    fn matrix(
        &self,
        py: Python<'_>,
        sources: ValueColumn,
        targets: ValueColumn,
        allow_unknown: bool,
        number_type: NumberType,
        store: Py<PyAny>,
    ) -> PyResult<()> {
        py.detach(|| {
            let sources = self.find_all(sources, allow_unknown)?;
            let targets = self.find_all(targets, allow_unknown)?;
            let matrix = self.index.matrix(&known(&sources), &known(&targets)).or_raise()?;
            let mut rows = 0..;
            let row_of: Vec<_> = sources.iter().map(|it| it.and_then(|_| rows.next())).collect();
            let block = |places: Range<usize>| -> PyResult<Vec<u8>> {
                let mut bytes = Vec::new();
                for row in &row_of[places] {
                    let row = row.map(|row| matrix.row(row)).transpose().or_raise()?;
                    number_type
                        .append(&with_gaps(row.unwrap_or_default(), &targets), &mut bytes)?;
                }
                Ok(bytes)
            };
            let rows_a_block = BLOCK_CELLS / targets.len().max(1);
            map_in_order(
                0..sources.len(),
                rows_a_block,
                self.index.thread_count(),
                block,
                |bytes| Python::attach(|py| store.call1(py, (bytes?,)).map(drop)),
            )
        })
    }

    fn nearest(
        &self,
        py: Python<'_>,
        source: &str,
        among: ValueColumn,
        k: usize,
    ) -> PyResult<Answers> {
        py.detach(|| {
            let source = self.vertex(source)?;
            self.named(self.index.nearest(source, &known(&self.find_all(among, false)?), k))
        })
    }

    fn within(&self, py: Python<'_>, source: &str, distance: &str) -> PyResult<Answers> {
        py.detach(|| self.named(self.index.within(self.vertex(source)?, distance)))
    }

    fn within_any<'py>(
        &self,
        py: Python<'py>,
        sources: ValueColumn,
        allow_unknown: bool,
        distance: &str,
    ) -> PyResult<Bound<'py, PyList>> {
        let near = py.detach(|| {
            let sources = known(&self.find_all(sources, allow_unknown)?);
            self.index.within_any(&sources, distance).or_raise()
        })?;
        let mut spelled_sources = FxHashMap::default();
        let rows = PyList::empty(py);
        for (vertex, distance, closest) in near {
            let closest = match spelled_sources.entry(closest) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(self.name(closest)?.into_pyobject(py)?),
            };
            rows.append(plain_row(self.name(vertex)?, distance, closest)?)?;
        }
        Ok(rows)
    }

    /// Returns the JSON of the measures, and of the diameter if that is wanted.
    fn measure(
        &self,
        py: Python<'_>,
        samples: u64,
        seed: u64,
        diameter: bool,
    ) -> PyResult<(String, String)> {
        until_interrupted(py, &self.index, |index| {
            let measures = index.measure(samples, seed)?;
            let diameter = diameter.then(|| index.diameter()).transpose()?;
            Ok((json!(measures).to_string(), json!(diameter).to_string()))
        })
    }

    /// Returns the JSON of the index's figures and of its build's.
    fn stats(&self, py: Python<'_>, path: PathBuf) -> PyResult<(String, String)> {
        py.detach(|| {
            // The record lies beside whichever index has that path now.
            let is_there = hopdb::Index::open(&path).is_ok_and(|it| it.digest() == self.digest());
            let record = BuildRecord::of_index(path).ok().flatten().filter(|_| is_there);
            let record = record.map(hopdb::cli::record_with_flags);
            Ok((json!(self.index.stats().or_raise()?).to_string(), json!(record).to_string()))
        })
    }

    fn path(
        &self,
        py: Python<'_>,
        source: &str,
        target: &str,
    ) -> PyResult<Option<Vec<VertexName>>> {
        py.detach(|| {
            let path = self.index.path(self.vertex(source)?, self.vertex(target)?).or_raise()?;
            path.map(|path| self.names_of(path)).transpose()
        })
    }

    fn path_of_each(
        &self,
        py: Python<'_>,
        sources: ValueColumn,
        targets: ValueColumn,
        allow_unknown: bool,
    ) -> PyResult<Vec<Option<Vec<VertexName>>>> {
        let pairs = self.find_pairs(sources, targets, allow_unknown)?;
        let paths = until_interrupted(py, &self.index, |index| index.path_of_each(&known(&pairs)))?;
        let named = |path: Option<_>| path.map(|path| self.names_of(path)).transpose();
        with_gaps(paths, &pairs).into_iter().map(named).collect()
    }

    fn paths(index: Py<Self>, source: &str, target: &str) -> PyResult<PyPaths> {
        let open = index.get();
        let paths = open.index.paths(open.vertex(source)?, open.vertex(target)?).or_raise()?;
        Ok(PyPaths::new(index, paths))
    }
}

impl PyIndex {
    fn find(&self, name: &str) -> PyResult<Option<Vertex>> {
        match self.index.vertex(name) {
            Err(error) if error.kind() == ErrorKind::UnknownVertex => Ok(None),
            found => found.or_raise().map(Some),
        }
    }

    pub fn vertex(&self, name: &str) -> PyResult<Vertex> {
        self.find(name)?.ok_or_else(|| PyKeyError::new_err((self.spelled(name.into()),)))
    }

    /// The vertex of each name. An unknown one is `None` or a `KeyError`.
    pub fn find_all(
        &self,
        names: ValueColumn,
        allow_unknown: bool,
    ) -> PyResult<Vec<Option<Vertex>>> {
        let mut text = String::new();
        let find = |name| {
            text.clear();
            write!(text, "{name}").expect("a String takes any text");
            if allow_unknown { self.find(&text) } else { self.vertex(&text).map(Some) }
        };
        names.into_values().map(find).collect()
    }

    fn find_pairs(
        &self,
        sources: ValueColumn,
        targets: ValueColumn,
        allow_unknown: bool,
    ) -> PyResult<Vec<Option<(Vertex, Vertex)>>> {
        let sources = self.find_all(sources, allow_unknown)?;
        let targets = self.find_all(targets, allow_unknown)?;
        Ok(std::iter::zip(sources, targets).map(|(source, target)| source.zip(target)).collect())
    }

    pub fn names_of(&self, vertices: Vec<Vertex>) -> PyResult<Vec<VertexName>> {
        vertices.into_iter().map(|vertex| self.name(vertex)).collect()
    }

    pub fn named(&self, found: hopdb::Result<Vec<(Vertex, Distance)>>) -> PyResult<Answers> {
        let named = |(vertex, distance)| Ok((self.name(vertex)?, PythonDistance(Some(distance))));
        found.or_raise()?.into_iter().map(named).collect()
    }

    fn name(&self, vertex: Vertex) -> PyResult<VertexName> {
        if !self.names_are_text
            && let Some(number) = self.index.number(vertex).or_raise()?
        {
            return Ok(VertexName::Number(number));
        }
        self.index.name(vertex).or_raise().map(|text| self.spelled(text))
    }

    fn spelled(&self, text: String) -> VertexName {
        VertexName::Text { text, may_be_int: !self.names_are_text }
    }
}

fn known<T: Copy>(found: &[Option<T>]) -> Vec<T> {
    found.iter().flatten().copied().collect()
}

/// Spreads the answers about the [`known`] items over all of `found`. The rest are unreachable.
fn with_gaps<A, T>(answers: Vec<Option<A>>, found: &[Option<T>]) -> Vec<Option<A>> {
    if answers.len() == found.len() {
        return answers;
    }
    let mut answers = answers.into_iter();
    found.iter().map(|item| item.as_ref().and_then(|_| answers.next()?)).collect()
}
