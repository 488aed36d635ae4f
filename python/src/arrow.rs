//! Reads a table through the Arrow C stream interface, a few rows at a time, without PyArrow.
//!
//! The columns go to Python as arrays and lists, where they are checked like any other source's.

use std::sync::{Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::types::{Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type};
use arrow_array::{Array, RecordBatch, RecordBatchReader, downcast_dictionary_array};
use arrow_schema::{ArrowError, DataType, Field, SchemaRef};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

#[pyclass(frozen, module = "hopdb._native")]
pub struct ArrowStream {
    schema: SchemaRef,
    batches: Mutex<ArrowBatches>,
}

struct ArrowBatches {
    reader: ArrowArrayStreamReader,
    /// The rows of the last batch that have not been read.
    rest: RecordBatch,
}

#[pymethods]
impl ArrowStream {
    /// Takes the stream out of what `__arrow_c_stream__` returned.
    #[new]
    #[expect(unsafe_code, reason = "the interface hands over a pointer")]
    fn open(capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: by the Arrow PyCapsule interface, a capsule of that name points to a valid
        // stream. `from_raw` leaves a released one there, which the capsule's destructor skips.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
        let reader = capsule.py().detach(|| ArrowArrayStreamReader::try_new(stream));
        let reader = reader.map_err(|error| {
            PyTypeError::new_err(format!("cannot read the Arrow stream as a table: {error}"))
        })?;
        let schema = reader.schema();
        let rest = RecordBatch::new_empty(arrow_schema::Schema::empty().into());
        Ok(ArrowStream { schema, batches: Mutex::new(ArrowBatches { reader, rest }) })
    }

    #[getter]
    fn columns(&self) -> Vec<&str> {
        self.schema.fields().iter().map(|field| field.name().as_str()).collect()
    }

    /// Up to `most_rows` more rows of the columns at `places`, or `None` after the last.
    fn read<'py>(
        &self,
        py: Python<'py>,
        places: Vec<usize>,
        most_rows: usize,
    ) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
        // The producer's own threads may need the GIL to make the next batch.
        let rows = py.detach(|| {
            self.batches.lock().unwrap_or_else(PoisonError::into_inner).next_rows(most_rows)
        });
        let rows = rows
            .map_err(|error| PyValueError::new_err(format!("the Arrow stream failed: {error}")))?;
        let Some(rows) = rows else { return Ok(None) };
        let column = |place| to_python(py, self.schema.field(place), rows.column(place));
        places.into_iter().map(column).collect::<PyResult<_>>().map(Some)
    }
}

impl ArrowBatches {
    fn next_rows(&mut self, most_rows: usize) -> Result<Option<RecordBatch>, ArrowError> {
        while self.rest.num_rows() == 0 {
            // An empty slice would keep its whole batch alive while the next is made.
            self.rest = RecordBatch::new_empty(arrow_schema::Schema::empty().into());
            let Some(batch) = self.reader.next() else { return Ok(None) };
            self.rest = batch?;
        }
        let count = most_rows.min(self.rest.num_rows());
        let rows = self.rest.slice(0, count);
        self.rest = self.rest.slice(count, self.rest.num_rows() - count);
        Ok(Some(rows))
    }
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
        DataType::Decimal32(..) => {
            decimal(array.as_primitive::<Decimal32Type>().value_as_string(row))
        }
        DataType::Decimal64(..) => {
            decimal(array.as_primitive::<Decimal64Type>().value_as_string(row))
        }
        DataType::Decimal128(..) => {
            decimal(array.as_primitive::<Decimal128Type>().value_as_string(row))
        }
        DataType::Decimal256(..) => {
            decimal(array.as_primitive::<Decimal256Type>().value_as_string(row))
        }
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
