//! The signals that ask a process to stop, in a computing process.
//!
//! Slurm and systemd signal every process at once, and the worker must be the one to end a computing process. But
//! what an algorithm starts must obey them, or no pool could end its children. An ignored signal would be inherited.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Duration;

const SIGNALS: [i32; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
/// Ample for a worker that had the same signal to stop listening.
const STOPPING_TIME: Duration = Duration::from_secs(5);

static OWNER: AtomicU32 = AtomicU32::new(0);
static HAS_COME: AtomicBool = AtomicBool::new(false);

/// Holds them back until [`outlast`]. It may be called between fork and exec.
pub(crate) fn block() {
    mask(libc::SIG_BLOCK);
}

/// From now on they do not end this process. They do end any that it starts or forks.
pub(crate) fn outlast() {
    OWNER.store(std::process::id(), Ordering::Relaxed);
    for signal in SIGNALS {
        // SAFETY: the handler uses only atomics, and calls that a handler may make.
        unsafe { libc::signal(signal, handle as extern "C" fn(i32) as libc::sighandler_t) };
    }
    mask(libc::SIG_UNBLOCK);
}

/// The signal may have ended a solver that the last trial relied on, so a stopping worker must not get that trial.
pub(crate) fn pause_if_signalled() {
    if HAS_COME.swap(false, Ordering::Relaxed) {
        std::thread::sleep(STOPPING_TIME);
    }
}

extern "C" fn handle(signal: i32) {
    if std::process::id() == OWNER.load(Ordering::Relaxed) {
        HAS_COME.store(true, Ordering::Relaxed);
    } else {
        // SAFETY: a handler may make both calls.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}

fn mask(how: i32) {
    // SAFETY: the set is initialised before it is read.
    unsafe {
        let mut set: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        for signal in SIGNALS {
            libc::sigaddset(&mut set, signal);
        }
        libc::pthread_sigmask(how, &set, std::ptr::null_mut());
    }
}
