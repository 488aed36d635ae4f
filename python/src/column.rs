//! Names and weights, copied out of Python so that they can be used without the GIL.

use std::fmt;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::prelude::*;
use pyo3::types::PyList;

/// A list of `str`, or a NumPy array of one of three types.
pub enum ValueColumn {
    Texts(Vec<String>),
    Integers(Vec<i64>),
    Doubles(Vec<f64>),
    /// Not widened, which would turn 0.1 into 0.10000000149011612.
    Singles(Vec<f32>),
}

/// One value of a [`ValueColumn`]. It displays as the name or the decimal that it stands for.
pub enum ColumnValue {
    Text(String),
    Integer(i64),
    Double(f64),
    Single(f32),
}

impl FromPyObject<'_, '_> for ValueColumn {
    type Error = PyErr;

    fn extract(values: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if values.is_instance_of::<PyList>() {
            return values.extract().map(ValueColumn::Texts);
        }
        let py = values.py();
        let buffer = PyUntypedBuffer::get(&values)?;
        match buffer.format().to_bytes().last() {
            Some(b'd') => buffer.as_typed()?.to_vec(py).map(ValueColumn::Doubles),
            Some(b'f') => buffer.as_typed()?.to_vec(py).map(ValueColumn::Singles),
            _ => buffer.as_typed()?.to_vec(py).map(ValueColumn::Integers),
        }
    }
}

impl ValueColumn {
    pub fn into_values(self) -> Box<dyn Iterator<Item = ColumnValue> + Send> {
        match self {
            ValueColumn::Texts(values) => Box::new(values.into_iter().map(ColumnValue::Text)),
            ValueColumn::Integers(values) => Box::new(values.into_iter().map(ColumnValue::Integer)),
            ValueColumn::Doubles(values) => Box::new(values.into_iter().map(ColumnValue::Double)),
            ValueColumn::Singles(values) => Box::new(values.into_iter().map(ColumnValue::Single)),
        }
    }
}

impl fmt::Display for ColumnValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ColumnValue::Text(text) => f.write_str(text),
            ColumnValue::Integer(number) => f.write_str(itoa::Buffer::new().format(*number)),
            ColumnValue::Double(number) => write!(f, "{number:e}"),
            ColumnValue::Single(number) => write!(f, "{number:e}"),
        }
    }
}
