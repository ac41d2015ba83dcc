//! Work without the GIL, which Ctrl-C and the user's own exceptions can still end.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::support::cancel::{Cancel, Signal};
use crate::support::error::{Error, Result};

const POLL: Duration = Duration::from_millis(50);

// When the thread that Python called in on is next to look for signals.
thread_local!(static NEXT_POLL: Cell<Option<Instant>> = const { Cell::new(None) });

#[derive(Debug, Default)]
pub struct Interruption {
    is_raised: AtomicBool,
    exception: Mutex<Option<PyErr>>,
}

impl Signal for Interruption {
    fn is_raised(&self) -> bool {
        if NEXT_POLL.get().is_some_and(|time| time <= Instant::now()) {
            NEXT_POLL.set(Some(Instant::now() + POLL));
            _ = self.calling(|py| py.check_signals());
        }
        self.is_raised.load(Relaxed)
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        PyValueError::new_err(error.to_string())
    }
}

impl Interruption {
    pub fn token(self: &Arc<Self>) -> Cancel {
        Cancel::on(self.clone())
    }

    /// Stops the work at its best point, with no exception.
    pub fn raise(&self) {
        self.is_raised.store(true, Relaxed);
    }

    /// Calls Python. An exception stops the work, and is kept to be raised again.
    pub fn calling<T>(&self, call: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
        Python::attach(call).map_err(|exception| {
            if let Ok(mut first) = self.exception.lock() {
                first.get_or_insert(exception);
            }
            self.raise();
            Error::new("an exception stopped it")
        })
    }

    pub fn released<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        static FIRST_PROCESS: OnceLock<u32> = OnceLock::new();
        let outer = NEXT_POLL.replace(Some(Instant::now() + POLL));
        let outcome = if *FIRST_PROCESS.get_or_init(std::process::id) == std::process::id() {
            Ok(py.detach(work))
        } else {
            // A fork has none of its parent's threads, and would wait for them for ever.
            py.detach(|| rayon::ThreadPoolBuilder::new().build().map(|pool| pool.install(work)))
        };
        NEXT_POLL.set(outer);
        self.is_raised.store(false, Relaxed);
        match self.exception.lock().ok().and_then(|mut kept| kept.take()) {
            Some(exception) => Err(exception),
            None => Ok(outcome.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))??),
        }
    }
}
