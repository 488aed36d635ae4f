//! The crate's errors as Python's exceptions.

use std::error::Error as _;
use std::io;

use hopdb::ErrorKind;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::spelling::with_arguments;

pyo3::create_exception!(
    hopdb,
    Error,
    PyRuntimeError,
    "A damaged file, a request that hopdb refuses, or a failure of the cluster."
);

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for hopdb::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| exception(&error))
    }
}

/// The operating system's error, with its `errno`, becomes the exception's `__cause__`.
fn exception(error: &hopdb::Error) -> PyErr {
    let message = with_arguments(&error.to_string());
    let raised = match error.kind() {
        ErrorKind::Io => PyOSError::new_err(message),
        ErrorKind::Input | ErrorKind::Usage => PyValueError::new_err(message),
        _ => Error::new_err(message),
    };
    if let Some(cause) = error.source().and_then(|cause| cause.downcast_ref::<io::Error>())
        && let Some(errno) = cause.raw_os_error()
    {
        let cause = PyOSError::new_err((errno, cause.kind().to_string()));
        Python::attach(|py| raised.set_cause(py, Some(cause)));
    }
    raised
}
