//! Both ends of a build on a cluster: the coordinator's calls to `DaskCluster`, and a worker's task.

use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use hopdb::cluster::Cluster;
use pyo3::call::PyCallArgs;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::caller::Caller;
use crate::error::Error;

/// How long a task goes on without asking Python whether to stop.
const TICK: Duration = Duration::from_millis(100);

pub struct Dask<'a> {
    pub adapter: &'a Py<PyAny>,
    pub caller: &'a Caller,
}

impl Dask<'_> {
    /// After Ctrl-C the answer is empty and no error, so that the build counts as stopped, not failed.
    fn ask<T: for<'py> FromPyObjectOwned<'py> + Default>(
        &self,
        method: &str,
        arguments: impl for<'py> PyCallArgs<'py>,
    ) -> Result<T, String> {
        let answer =
            self.caller.call(|py| match self.adapter.call_method1(py, method, arguments) {
                Ok(answer) => answer.extract(py).map(Ok).map_err(Into::into),
                Err(error) if error.is_instance_of::<Error>(py) => {
                    Ok(Err(error.value(py).to_string()))
                }
                Err(error) if error.is_instance_of::<PyException>(py) => Ok(Err(error.to_string())),
                Err(interrupt) => Err(interrupt),
            });
        answer.unwrap_or_else(|| Ok(T::default()))
    }
}

impl Cluster for Dask<'_> {
    fn slots(&mut self) -> Result<usize, String> {
        self.ask("slots", ())
    }

    fn run_everywhere(&mut self, probe: &str) -> Result<Vec<(String, String)>, String> {
        self.ask("run_everywhere", (probe,))
    }

    fn submit(&mut self, order: String) -> Result<(), String> {
        self.ask::<Option<bool>>("submit", (order,)).map(drop)
    }

    fn wait(&mut self, timeout: Duration) -> Result<Option<String>, String> {
        self.ask("wait", (timeout.as_secs_f64(),))
    }
}

/// Carries out an order on a thread of its own, while this one asks whether it is still wanted.
#[pyfunction]
pub fn work(py: Python<'_>, order: &str, is_cancelled: Py<PyAny>) -> PyResult<String> {
    let caller = Caller::default();
    let report = py.detach(|| {
        std::thread::scope(|scope| {
            let (done, report) = crossbeam_channel::bounded(1);
            let cancel = caller.cancel.clone();
            scope.spawn(move || done.send(hopdb::cluster::work(order, cancel)));
            loop {
                match report.recv_timeout(TICK) {
                    Err(RecvTimeoutError::Timeout) => {}
                    received => break received.expect("a failure is a report too"),
                }
                if caller.call(|py| is_cancelled.call0(py)?.is_truthy(py)) == Some(true) {
                    caller.stop();
                }
            }
        })
    });
    caller.finish(py, Ok(report))
}
