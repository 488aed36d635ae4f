//! The shortest paths of one pair, as an iterator.

use pyo3::prelude::*;

use crate::answer::VertexName;
use crate::error::OrRaise;
use crate::index::PyIndex;

#[pyclass(name = "Paths", module = "hopdb._native")]
pub struct PyPaths {
    index: Py<PyIndex>,
    paths: hopdb::Paths,
}

impl PyPaths {
    pub fn new(index: Py<PyIndex>, paths: hopdb::Paths) -> Self {
        PyPaths { index, paths }
    }
}

#[pymethods]
impl PyPaths {
    fn __iter__(paths: PyRef<'_, Self>) -> PyRef<'_, Self> {
        paths
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Vec<VertexName>>> {
        // `list` looks for no Ctrl-C itself, and the paths may never end.
        py.check_signals()?;
        let path = py.detach(|| self.paths.next()).transpose().or_raise()?;
        path.map(|path| self.index.get().names_of(path)).transpose()
    }
}
