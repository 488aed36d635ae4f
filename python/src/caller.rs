//! Calls into Python from long work, which runs without the GIL and cannot carry an exception.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use pyo3::prelude::*;

use crate::error::OrRaise;

/// How often a long question looks for Ctrl-C.
const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// Keeps the first exception, Ctrl-C included, until the build has ended.
#[derive(Clone, Default)]
pub struct Caller {
    pub cancel: Arc<AtomicBool>,
    raised: Arc<OnceLock<PyErr>>,
}

impl Caller {
    /// Runs the signal handlers and then `work`. An exception from either stops the build.
    pub fn call<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.is_cancelled() {
            return None;
        }
        Python::attach(|py| py.check_signals().and_then(|()| work(py)))
            .map_err(|error| {
                self.keep(error);
                self.stop();
            })
            .ok()
    }

    pub fn stop(&self) {
        self.cancel.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }

    pub fn keep(&self, error: PyErr) {
        self.raised.get_or_init(|| error);
    }

    /// The exception, if there was one, and otherwise `result`.
    pub fn finish<T>(&self, py: Python<'_>, result: hopdb::Result<T>) -> PyResult<T> {
        self.raised.get().map_or_else(|| result.or_raise(), |error| Err(error.clone_ref(py)))
    }
}

/// Asks `index` a long question on another thread, and cancels that on Ctrl-C.
pub fn until_interrupted<T: Send>(
    py: Python<'_>,
    index: &hopdb::Index,
    ask: impl FnOnce(&hopdb::Index) -> hopdb::Result<T> + Send,
) -> PyResult<T> {
    let caller = Caller::default();
    let index = index.cancelled_by(caller.cancel.clone());
    let answer = py.detach(|| {
        std::thread::scope(|scope| {
            let (is_running, has_ended) = mpsc::channel::<()>();
            let asking = scope.spawn(|| {
                let _is_running = is_running;
                ask(&index)
            });
            while has_ended.recv_timeout(SIGNAL_PERIOD) == Err(RecvTimeoutError::Timeout) {
                caller.call(|_| Ok(()));
            }
            asking.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    });
    caller.finish(py, answer)
}
