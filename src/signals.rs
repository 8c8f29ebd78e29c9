//! Stopping cleanly on Ctrl-C, on SIGTERM and when the terminal closes.

use std::sync::atomic::{AtomicBool, Ordering};

use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

/// The exit code of a command that the user stopped.
pub const INTERRUPTED: u8 = 130;

static HAS_COME: AtomicBool = AtomicBool::new(false);

/// Whether a signal has asked this process to stop.
pub fn has_come() -> bool {
    HAS_COME.load(Ordering::Relaxed)
}

/// As under `nohup`. A handler would undo that, for the processes that this one starts too.
fn is_hangup_ignored() -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads the present one.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut present) == 0
            && present.sa_sigaction == libc::SIG_IGN
    }
}

/// A token that the first signal cancels. A second Ctrl-C ends the process at once, which loses nothing stored.
pub fn stop_token() -> std::io::Result<CancellationToken> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let mut hangup = (!is_hangup_ignored()).then(|| signal(SignalKind::hangup())).transpose()?;
    // With a handler, passing `ulimit -f` is a write error like a full disk, not a silent death.
    drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
    let token = CancellationToken::new();
    let stop = token.clone();
    tokio::spawn(async move {
        let was_interrupt = tokio::select! {
            _ = interrupt.recv() => true,
            _ = terminate.recv() => false,
            Some(()) = async { hangup.as_mut()?.recv().await } => false,
        };
        HAS_COME.store(true, Ordering::Relaxed);
        broadfarm_store::stop_waiting_for_locks();
        stop.cancel();
        // The Python package answers a Ctrl-C with SIGTERM, and the two may be seen in either order.
        if !was_interrupt {
            interrupt.recv().await;
        }
        interrupt.recv().await;
        std::process::exit(INTERRUPTED.into());
    });
    Ok(token)
}

/// For a process that must end with the one that started it.
pub fn stop_with_standard_input(stop: CancellationToken) {
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        stop.cancel();
    });
}
