//! Long work that Ctrl-C can interrupt.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;
use tokio_util::sync::CancellationToken;

use crate::errors::Error;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work` on another thread, since Python handles signals only on the one that waits here. Its token is
/// cancelled when nobody waits any more.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(CancellationToken) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let (abandoned, (done, mut outcome)) = (CancellationToken::new(), mpsc::channel());
    let _waiting = abandoned.clone().drop_guard();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(done.send(work(abandoned))))?;
    loop {
        // Only a unique reference to a receiver may leave the interpreter.
        let outcome = &mut outcome;
        match py.detach(move || outcome.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Error::new_err("broadfarm panicked")),
        }
    }
}
