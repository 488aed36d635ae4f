//! Names and distances on their way to Python.

use hopdb::Distance;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple};

/// A vertex's name. In Python it is a `str`, or an `int` if it may be and that prints the same.
pub enum VertexName {
    Number(u64),
    Text { text: String, may_be_int: bool },
}

/// An `int` if it is whole, which keeps it exact past 2^53, and else a `float`.
pub struct PythonDistance(pub Option<Distance>);

pub type Answers = Vec<(VertexName, PythonDistance)>;

/// A vertex, its distance, and another vertex's name. It can be in no cycle, so the collector is spared
/// finding that out, which takes as long as making it.
#[expect(unsafe_code, reason = "PyO3 has no safe form of the call")]
pub fn plain_row<'py>(
    vertex: VertexName,
    distance: Distance,
    other: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyTuple>> {
    let row = (vertex, PythonDistance(Some(distance)), other).into_pyobject(other.py())?;
    // SAFETY: the row is a live tuple, and this thread is attached. Python untracks such tuples too.
    unsafe { pyo3::ffi::PyObject_GC_UnTrack(row.as_ptr().cast()) };
    Ok(row)
}

impl<'py> IntoPyObject<'py> for VertexName {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let (text, may_be_int) = match self {
            VertexName::Number(number) => return number.into_bound_py_any(py),
            VertexName::Text { text, may_be_int } => (text, may_be_int),
        };
        let is_integer = match text.strip_prefix('-').unwrap_or(&text).as_bytes() {
            [b'1'..=b'9', rest @ ..] => rest.iter().all(u8::is_ascii_digit),
            _ => text == "0",
        };
        match text.parse::<i64>() {
            _ if !(is_integer && may_be_int) => text.into_bound_py_any(py),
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
