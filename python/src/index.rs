//! Queries. Names come in as the text that the index holds.

use std::fmt::Write;
use std::path::PathBuf;

use hopdb::{BuildRecord, Distance, ErrorKind, Vertex};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::PyInt;
use serde_json::json;

use crate::column::ValueColumn;
use crate::error::{Error, OrRaise};

/// A matrix goes to Python in blocks of this size, and Ctrl-C is noticed between them.
const BLOCK_BYTES: usize = 1 << 21;

/// A vertex's name: an `int` in Python if that would print as the same text, and else a `str`.
struct VertexName(String);

/// An `int` if it is whole, which keeps it exact past 2^53, and else a `float`.
struct PythonDistance(Option<Distance>);

#[pyclass(frozen, module = "hopdb._native")]
pub struct Index(hopdb::Index);

#[pymethods]
impl Index {
    #[new]
    fn open(py: Python<'_>, path: PathBuf, disk: bool) -> PyResult<Self> {
        let open = if disk { hopdb::Index::open_on_disk } else { hopdb::Index::open };
        py.detach(|| open(path)).or_raise().map(Index)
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
    fn digest(&self) -> u64 {
        self.0.digest()
    }

    fn names(&self, py: Python<'_>) -> PyResult<Vec<VertexName>> {
        py.detach(|| self.0.vertices().map(|vertex| self.name(vertex.or_raise()?)).collect())
    }

    fn contains(&self, name: &str) -> PyResult<bool> {
        match self.0.vertex(name) {
            Err(error) if error.kind() == ErrorKind::UnknownVertex => Ok(false),
            found => found.or_raise().map(|_| true),
        }
    }

    /// Keeps the GIL: to win it back from another thread takes far longer than the query.
    fn distance(&self, source: &str, target: &str) -> PyResult<PythonDistance> {
        self.0.distance(self.vertex(source)?, self.vertex(target)?).or_raise().map(PythonDistance)
    }

    /// Returns `float64`s.
    fn distances(
        &self,
        py: Python<'_>,
        sources: ValueColumn,
        targets: ValueColumn,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| {
            let pairs: Vec<_> =
                std::iter::zip(self.vertices(sources)?, self.vertices(targets)?).collect();
            let mut bytes = Vec::new();
            push_floats(&mut bytes, &self.0.distances(&pairs).or_raise()?);
            Ok(bytes)
        })
    }

    /// Calls `store` with the rows, some at a time, as `float64`s.
    fn matrix(
        &self,
        py: Python<'_>,
        sources: ValueColumn,
        targets: ValueColumn,
        store: Py<PyAny>,
    ) -> PyResult<()> {
        py.detach(|| {
            let mut rows =
                self.0.matrix(&self.vertices(sources)?, &self.vertices(targets)?).or_raise()?;
            let mut block = Vec::new();
            while let Some(row) = rows.next() {
                push_floats(&mut block, &row.or_raise()?);
                if block.len() >= BLOCK_BYTES || rows.len() == 0 {
                    Python::attach(|py| store.call1(py, (&block,)).map(drop))?;
                    block.clear();
                }
            }
            Ok(())
        })
    }

    fn nearest(
        &self,
        py: Python<'_>,
        source: &str,
        among: ValueColumn,
        k: usize,
    ) -> PyResult<Vec<(VertexName, PythonDistance)>> {
        py.detach(|| {
            let found = self.0.nearest(self.vertex(source)?, &self.vertices(among)?, k);
            let named =
                |(vertex, distance)| Ok((self.name(vertex)?, PythonDistance(Some(distance))));
            found.or_raise()?.into_iter().map(named).collect()
        })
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

impl Index {
    fn vertex(&self, name: &str) -> PyResult<Vertex> {
        match self.0.vertex(name) {
            Err(error) if error.kind() == ErrorKind::UnknownVertex => {
                Err(PyKeyError::new_err((VertexName(name.into()),)))
            }
            found => found.or_raise(),
        }
    }

    fn vertices(&self, names: ValueColumn) -> PyResult<Vec<Vertex>> {
        let mut text = String::new();
        let find = |name| {
            text.clear();
            write!(text, "{name}").expect("a String takes any text");
            self.vertex(&text)
        };
        names.into_values().map(find).collect()
    }

    fn name(&self, vertex: Vertex) -> PyResult<VertexName> {
        self.0.name(vertex).or_raise().map(VertexName)
    }
}

fn push_floats(bytes: &mut Vec<u8>, distances: &[Option<Distance>]) {
    bytes.extend(distances.iter().flat_map(|it| it.map_or(f64::INFINITY, f64::from).to_ne_bytes()));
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
