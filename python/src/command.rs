//! The command line, inside a Python process.

use std::ffi::OsString;

use hopdb::cli::{self, Extension};
use hopdb::{Builder, Resume, Update};
use pyo3::prelude::*;

use crate::caller::Caller;
use crate::cluster::Dask;

/// Runs the `hopdb` command and gives its exit code. `--memory` leaves the interpreter its bytes.
#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>, interpreter: u64) -> u8 {
    py.detach(|| cli::run(arguments, &InInterpreter { resident_bytes: interpreter }))
}

struct InInterpreter {
    resident_bytes: u64,
}

impl Extension for InInterpreter {
    fn adjust_build<'a>(&'a self, builder: Builder<'a>) -> Builder<'a> {
        builder.host_memory(self.resident_bytes)
    }

    fn adjust_resume<'a>(&'a self, resume: Resume<'a>) -> Resume<'a> {
        resume.host_memory(self.resident_bytes)
    }

    fn adjust_update<'a>(&'a self, update: Update<'a>) -> Update<'a> {
        update.host_memory(self.resident_bytes)
    }
}

/// Runs the command with its builds on `cluster`. `program` is the shell text that would call it again.
#[pyfunction]
pub fn command_on_cluster(
    py: Python<'_>,
    arguments: Vec<OsString>,
    program: String,
    cluster: Py<PyAny>,
) -> u8 {
    let extension = OnCluster { program, adapter: cluster, caller: Caller::default() };
    py.detach(|| cli::run(arguments, &extension))
}

struct OnCluster {
    program: String,
    adapter: Py<PyAny>,
    caller: Caller,
}

impl Extension for OnCluster {
    fn program(&self) -> &str {
        &self.program
    }

    fn adjust_build<'a>(&'a self, builder: Builder<'a>) -> Builder<'a> {
        builder.cluster(Dask { adapter: &self.adapter, caller: &self.caller })
    }

    fn adjust_resume<'a>(&'a self, resume: Resume<'a>) -> Resume<'a> {
        resume.cluster(Dask { adapter: &self.adapter, caller: &self.caller })
    }
}
