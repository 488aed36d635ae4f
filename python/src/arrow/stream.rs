//! The batches of an Arrow C stream.
//!
//! The `arrow` crate's own reader drops the nulls of whole rows, and panics on a buffer that is aligned
//! as the specification allows but not as Rust wants.

#![expect(unsafe_code, reason = "the interface is pointers and C functions")]

use std::ffi::{CStr, c_int};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, StructArray};
use arrow_schema::{DataType, Fields};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

pub struct Batches {
    stream: FFI_ArrowArrayStream,
    pub fields: Fields,
    /// The rows of the last batch that have not been read.
    rest: Option<StructArray>,
}

/// Takes the stream out of what `__arrow_c_stream__` returned.
pub fn take_stream(capsule: &Bound<'_, PyCapsule>) -> PyResult<FFI_ArrowArrayStream> {
    let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: by the Arrow PyCapsule interface, a capsule of that name points to a valid
    // stream. `from_raw` leaves a released one there, which the capsule's destructor skips.
    Ok(unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) })
}

impl Batches {
    pub fn open(mut stream: FFI_ArrowArrayStream) -> Result<Self, String> {
        let get_schema = stream.release.and(stream.get_schema).ok_or("it is used up")?;
        let mut schema = FFI_ArrowSchema::empty();
        // SAFETY: the stream is not released, and `schema` is there to be filled.
        let code = unsafe { get_schema(&mut stream, &mut schema) };
        check(code, &mut stream)?;
        match DataType::try_from(&schema).map_err(|error| error.to_string())? {
            DataType::Struct(fields) => Ok(Batches { stream, fields, rest: None }),
            other => Err(format!("it holds {other}, and no columns")),
        }
    }

    /// Up to `most` more rows, or `None` after the last.
    pub fn next_rows(&mut self, most: usize) -> Result<Option<StructArray>, String> {
        // An empty slice would keep its whole batch alive while the next is made.
        let mut rest = self.rest.take().filter(|rest| !rest.is_empty());
        while rest.is_none() {
            let Some(batch) = self.next_batch()? else { return Ok(None) };
            rest = Some(batch).filter(|batch| !batch.is_empty());
        }
        Ok(rest.map(|rest| {
            let count = most.min(rest.len());
            self.rest = Some(rest.slice(count, rest.len() - count));
            rest.slice(0, count)
        }))
    }

    fn next_batch(&mut self) -> Result<Option<StructArray>, String> {
        let get_next = self.stream.get_next.ok_or("it gives no batches")?;
        let mut array = FFI_ArrowArray::empty();
        // SAFETY: the stream is not released, and `array` is there to be filled.
        let code = unsafe { get_next(&mut self.stream, &mut array) };
        check(code, &mut self.stream)?;
        if array.is_released() {
            return Ok(None);
        }
        // SAFETY: by the interface, each array of a stream is valid for the stream's schema.
        let data = unsafe { from_ffi_and_data_type(array, DataType::Struct(self.fields.clone())) };
        let mut data = data.map_err(|error| error.to_string())?;
        if data.null_count() > 0 {
            return Err("a row is null, and so no edge".into());
        }
        data.align_buffers();
        Ok(Some(data.into()))
    }
}

/// Turns the `code` of a call on `stream` into the producer's words.
fn check(code: c_int, stream: &mut FFI_ArrowArrayStream) -> Result<(), String> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the last call has failed, so this one is allowed. It gives null or a C string, which
    // lasts until the next call.
    let words = stream.get_last_error.and_then(|get_last_error| unsafe {
        let text = get_last_error(stream);
        (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned())
    });
    Err(words.unwrap_or_else(|| format!("error {code}")))
}
