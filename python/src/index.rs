//! Queries. Names come in as the text that the index holds.

use std::fmt::Write;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use hopdb::parallel::map_in_order;
use hopdb::{BuildRecord, Distance, ErrorKind, Vertex};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::PyInt;
use serde_json::json;

use crate::column::ValueColumn;
use crate::error::{Error, OrRaise};
use crate::number_type::NumberType;

/// A matrix goes to Python in blocks of this many distances, and Ctrl-C is noticed between them.
const BLOCK_CELLS: usize = 1 << 17;

/// A vertex's name: an `int` in Python if that would print as the same text, and else a `str`.
pub struct VertexName(String);

/// An `int` if it is whole, which keeps it exact past 2^53, and else a `float`.
pub struct PythonDistance(Option<Distance>);

pub type Answers = Vec<(VertexName, PythonDistance)>;

#[pyclass(name = "Index", frozen, module = "hopdb._native")]
pub struct PyIndex(pub hopdb::Index);

#[pymethods]
impl PyIndex {
    #[new]
    fn open(
        py: Python<'_>,
        path: PathBuf,
        disk: bool,
        threads: Option<NonZeroUsize>,
    ) -> PyResult<Self> {
        let open = if disk { hopdb::Index::open_on_disk } else { hopdb::Index::open };
        let index = py.detach(|| open(path)).or_raise()?;
        Ok(PyIndex(match threads {
            Some(threads) => index.with_threads(threads),
            None => index,
        }))
    }

    #[getter]
    fn vertex_count(&self) -> u64 {
        self.0.vertex_count()
    }

    #[getter]
    fn directed(&self) -> bool {
        self.0.is_directed()
    }

    #[getter]
    fn weighted(&self) -> bool {
        self.0.is_weighted()
    }

    #[getter]
    fn pivots(&self) -> Option<u64> {
        self.0.pivots()
    }

    #[getter]
    fn digest(&self) -> u64 {
        self.0.digest()
    }

    fn names(&self, py: Python<'_>) -> PyResult<Vec<VertexName>> {
        py.detach(|| self.0.vertices().map(|vertex| self.name(vertex.or_raise()?)).collect())
    }

    fn contains(&self, name: &str) -> PyResult<bool> {
        Ok(self.find(name)?.is_some())
    }

    /// A full index keeps the GIL: to win it back from another thread takes far longer than the query.
    fn distance(&self, py: Python<'_>, source: &str, target: &str) -> PyResult<PythonDistance> {
        let (source, target) = (self.vertex(source)?, self.vertex(target)?);
        let ask = || self.0.distance(source, target);
        let distance = if self.0.pivots().is_some() { py.detach(ask) } else { ask() };
        distance.or_raise().map(PythonDistance)
    }

    fn distances(
        &self,
        py: Python<'_>,
        sources: ValueColumn,
        targets: ValueColumn,
        allow_unknown: bool,
        number_type: NumberType,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| {
            let sources = self.find_all(sources, allow_unknown)?;
            let targets = self.find_all(targets, allow_unknown)?;
            let pairs: Vec<_> = std::iter::zip(sources, targets).map(|(s, t)| s.zip(t)).collect();
            let distances = self.0.distances(&known(&pairs)).or_raise()?;
            number_type.to_bytes(&with_gaps(distances, &pairs))
        })
    }

    fn distances_from(
        &self,
        py: Python<'_>,
        source: &str,
        number_type: NumberType,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| number_type.to_bytes(&self.0.distances_from(self.vertex(source)?).or_raise()?))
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
            let matrix = self.0.matrix(&known(&sources), &known(&targets)).or_raise()?;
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
            map_in_order(0..sources.len(), rows_a_block, self.0.thread_count(), block, |bytes| {
                Python::attach(|py| store.call1(py, (bytes?,)).map(drop))
            })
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
            self.named(self.0.nearest(source, &known(&self.find_all(among, false)?), k))
        })
    }

    fn within(&self, py: Python<'_>, source: &str, distance: &str) -> PyResult<Answers> {
        py.detach(|| self.named(self.0.within(self.vertex(source)?, distance)))
    }

    /// Returns the JSON of the index's figures and of its build's.
    fn stats(&self, py: Python<'_>, path: PathBuf) -> PyResult<(String, String)> {
        py.detach(|| {
            // The record lies beside whichever index has that path now.
            let is_there = hopdb::Index::open(&path).is_ok_and(|it| it.digest() == self.digest());
            let record = BuildRecord::of_index(path).ok().flatten().filter(|_| is_there);
            let record = record.map(hopdb::cli::record_with_flags);
            Ok((json!(self.0.stats().or_raise()?).to_string(), json!(record).to_string()))
        })
    }

    fn path(
        &self,
        py: Python<'_>,
        source: &str,
        target: &str,
    ) -> PyResult<Option<Vec<VertexName>>> {
        if !self.0.has_paths() {
            return Err(Error::new_err("the index holds no paths; build it again with paths=True"));
        }
        py.detach(|| {
            let path = self.0.path(self.vertex(source)?, self.vertex(target)?).or_raise()?;
            path.map(|path| path.into_iter().map(|vertex| self.name(vertex)).collect()).transpose()
        })
    }
}

impl PyIndex {
    fn find(&self, name: &str) -> PyResult<Option<Vertex>> {
        match self.0.vertex(name) {
            Err(error) if error.kind() == ErrorKind::UnknownVertex => Ok(None),
            found => found.or_raise().map(Some),
        }
    }

    pub fn vertex(&self, name: &str) -> PyResult<Vertex> {
        self.find(name)?.ok_or_else(|| PyKeyError::new_err((VertexName(name.into()),)))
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

    pub fn named(&self, found: hopdb::Result<Vec<(Vertex, Distance)>>) -> PyResult<Answers> {
        let named = |(vertex, distance)| Ok((self.name(vertex)?, PythonDistance(Some(distance))));
        found.or_raise()?.into_iter().map(named).collect()
    }

    fn name(&self, vertex: Vertex) -> PyResult<VertexName> {
        self.0.name(vertex).or_raise().map(VertexName)
    }
}

fn known<T: Copy>(found: &[Option<T>]) -> Vec<T> {
    found.iter().flatten().copied().collect()
}

/// Spreads the distances of the [`known`] items over all of `found`. The rest are unreachable.
fn with_gaps<T>(distances: Vec<Option<Distance>>, found: &[Option<T>]) -> Vec<Option<Distance>> {
    if distances.len() == found.len() {
        return distances;
    }
    let mut distances = distances.into_iter();
    found.iter().map(|item| item.as_ref().and_then(|_| distances.next()?)).collect()
}

impl<'py> IntoPyObject<'py> for VertexName {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let VertexName(text) = self;
        let is_integer = match text.strip_prefix('-').unwrap_or(&text).as_bytes() {
            [b'1'..=b'9', rest @ ..] => rest.iter().all(u8::is_ascii_digit),
            _ => text == "0",
        };
        match text.parse::<i64>() {
            _ if !is_integer => text.into_bound_py_any(py),
            Ok(number) => number.into_bound_py_any(py),
            // Python refuses to read an integer of some thousands of digits.
            Err(_) => {
                py.get_type::<PyInt>().call1((&text,)).or_else(|_| text.into_bound_py_any(py))
            }
        }
    }
}

impl<'py> IntoPyObject<'py> for PythonDistance {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self.0.and_then(Distance::to_u64) {
            Some(whole) => whole.into_bound_py_any(py),
            None => self.0.map_or(f64::INFINITY, f64::from).into_bound_py_any(py),
        }
    }
}
