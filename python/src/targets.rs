//! Queries on a prepared set of targets.

use std::ops::Range;

use hopdb::parallel::map_in_order;
use pyo3::prelude::*;

use crate::answer::Answers;
use crate::column::ValueColumn;
use crate::error::OrRaise;
use crate::index::PyIndex;
use crate::number_type::NumberType;

/// Fewer sources than this are not worth a thread.
const SOURCES_A_PIECE: usize = 512;

#[pyclass(name = "Targets", frozen, module = "hopdb._native")]
pub struct PyTargets {
    index: Py<PyIndex>,
    targets: hopdb::Targets,
}

#[pymethods]
impl PyTargets {
    #[new]
    fn prepare(
        py: Python<'_>,
        index: Py<PyIndex>,
        names: ValueColumn,
        allow_unknown: bool,
    ) -> PyResult<Self> {
        let targets = py.detach(|| {
            let found = index.get().find_all(names, allow_unknown)?;
            index.get().index.targets(&Vec::from_iter(found.into_iter().flatten())).or_raise()
        })?;
        Ok(PyTargets { index, targets })
    }

    fn nearest(&self, py: Python<'_>, source: &str, k: usize) -> PyResult<Answers> {
        let index = self.index.get();
        py.detach(|| index.named(self.targets.nearest(index.vertex(source)?, k)))
    }

    fn within(&self, py: Python<'_>, source: &str, distance: &str) -> PyResult<Answers> {
        let index = self.index.get();
        py.detach(|| index.named(self.targets.within(index.vertex(source)?, distance)))
    }

    fn distances(
        &self,
        py: Python<'_>,
        sources: ValueColumn,
        allow_unknown: bool,
        number_type: NumberType,
    ) -> PyResult<Vec<u8>> {
        let index = self.index.get();
        py.detach(|| {
            let sources = index.find_all(sources, allow_unknown)?;
            let closest = |places: Range<usize>| -> hopdb::Result<Vec<_>> {
                let distance = |source| self.targets.distance(source);
                sources[places].iter().map(|source| source.map_or(Ok(None), distance)).collect()
            };
            let mut bytes = Vec::new();
            let threads = index.index.thread_count();
            map_in_order(0..sources.len(), SOURCES_A_PIECE, threads, closest, |distances| {
                number_type.append(&distances.or_raise()?, &mut bytes)
            })?;
            Ok(bytes)
        })
    }
}
