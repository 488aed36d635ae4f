//! Reads a table through the Arrow C stream interface, a few rows at a time, without PyArrow.
//!
//! The columns go to Python as arrays and lists, where they are checked like any other source's.

mod stream;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, DecimalType,
};
use arrow_array::{Array, downcast_dictionary_array};
use arrow_schema::{DataType, Field, Fields};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use stream::{Batches, take_stream};

#[pyclass(frozen, module = "hopdb._native")]
pub struct ArrowStream {
    fields: Fields,
    batches: Mutex<Batches>,
}

#[pymethods]
impl ArrowStream {
    #[new]
    fn open(capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let stream = take_stream(capsule)?;
        without_panic(|| {
            let batches = capsule.py().detach(|| Batches::open(stream)).map_err(|error| {
                PyTypeError::new_err(format!("cannot read the Arrow stream as a table: {error}"))
            })?;
            Ok(ArrowStream { fields: batches.fields.clone(), batches: Mutex::new(batches) })
        })
    }

    #[getter]
    fn columns(&self) -> Vec<&str> {
        self.fields.iter().map(|field| field.name().as_str()).collect()
    }

    /// Up to `most_rows` more rows of the columns at `places`, or `None` after the last.
    fn read<'py>(
        &self,
        py: Python<'py>,
        places: Vec<usize>,
        most_rows: usize,
    ) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
        without_panic(|| {
            // The producer's own threads may need the GIL to make the next batch.
            let rows = py.detach(|| {
                self.batches.lock().unwrap_or_else(PoisonError::into_inner).next_rows(most_rows)
            });
            let Some(rows) = rows.map_err(failure)? else { return Ok(None) };
            let column = |place: usize| to_python(py, &self.fields[place], rows.column(place));
            places.into_iter().map(column).collect::<PyResult<_>>().map(Some)
        })
    }
}

fn failure(problem: String) -> PyErr {
    PyValueError::new_err(format!("the Arrow stream failed: {problem}"))
}

/// The `arrow` crates panic on data that breaks their rules, which is bad input like any other.
fn without_panic<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(failure("its data is not valid".into())))
}

/// All digits of a decimal. DuckDB's `HUGEINT` has one more than its type declares.
fn digits<T: DecimalType>(array: &dyn Array, row: usize) -> String {
    let array = array.as_primitive::<T>();
    T::format_decimal(array.value(row), u8::MAX, array.scale())
}

/// A NumPy array of numbers, or else a list, in which a null is `None`.
fn to_python<'py>(
    py: Python<'py>,
    field: &Field,
    array: &dyn Array,
) -> PyResult<Bound<'py, PyAny>> {
    let data_type = array.data_type();
    if array.null_count() == 0 && (data_type.is_integer() || data_type.is_floating()) {
        return numbers(py, array);
    }
    let nulls = array.logical_nulls();
    let cell = |row| match nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
        true => Ok(py.None().into_bound(py)),
        false => value(py, field, array, row),
    };
    Ok(PyList::new(py, (0..array.len()).map(cell).collect::<PyResult<Vec<_>>>()?)?.into_any())
}

/// A copy of an array of integers or floats. Arrow's `UInt8` is NumPy's `uint8`, and so on.
fn numbers<'py>(py: Python<'py>, array: &dyn Array) -> PyResult<Bound<'py, PyAny>> {
    let data = array.to_data();
    let width = array.data_type().primitive_width().expect("a number has a width");
    let bytes = &data.buffers()[0][data.offset() * width..][..data.len() * width];
    let dtype = array.data_type().to_string().to_lowercase();
    py.import("numpy")?.call_method1("frombuffer", (bytes, dtype))
}

/// A value that is not null.
fn value<'py>(
    py: Python<'py>,
    field: &Field,
    array: &dyn Array,
    row: usize,
) -> PyResult<Bound<'py, PyAny>> {
    let decimal = |text: String| py.import("decimal")?.call_method1("Decimal", (text,));
    match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().value(row).into_bound_py_any(py),
        DataType::LargeUtf8 => array.as_string::<i64>().value(row).into_bound_py_any(py),
        DataType::Utf8View => array.as_string_view().value(row).into_bound_py_any(py),
        DataType::Binary => array.as_binary::<i32>().value(row).into_bound_py_any(py),
        DataType::LargeBinary => array.as_binary::<i64>().value(row).into_bound_py_any(py),
        DataType::BinaryView => array.as_binary_view().value(row).into_bound_py_any(py),
        DataType::FixedSizeBinary(16) if field.extension_type_name() == Some("arrow.uuid") => {
            let bytes = array.as_fixed_size_binary().value(row);
            py.import("uuid")?.call_method1("UUID", (py.None(), bytes))
        }
        DataType::Boolean => array.as_boolean().value(row).into_bound_py_any(py),
        DataType::Decimal32(..) => decimal(digits::<Decimal32Type>(array, row)),
        DataType::Decimal64(..) => decimal(digits::<Decimal64Type>(array, row)),
        DataType::Decimal128(..) => decimal(digits::<Decimal128Type>(array, row)),
        DataType::Decimal256(..) => decimal(digits::<Decimal256Type>(array, row)),
        DataType::Dictionary(..) => downcast_dictionary_array!(
            array => value(py, field, array.values(), array.key(row).expect("it is not null")),
            _ => unreachable!("it is a dictionary")
        ),
        number if number.is_integer() || number.is_floating() => {
            numbers(py, &array.slice(row, 1))?.get_item(0)
        }
        other => Err(PyTypeError::new_err(format!(
            "the column {:?} holds {other}: cast it to integers, strings or floats",
            field.name()
        ))),
    }
}
