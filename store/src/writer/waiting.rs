//! Waiting out another program's lock, with a warning, until the user stops the program.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use sqlx::SqliteConnection;

use crate::StoreError;
use crate::direct::configure;

pub(super) const RETRY_DELAY: Duration = Duration::from_millis(20);
/// Two seconds. A shorter lock needs no warning, and must not cost a stopping run its last results.
const QUIET_ATTEMPTS: u32 = 100;
const ATTEMPTS_BETWEEN_WARNINGS: u32 = 3000;

static STOPS: AtomicUsize = AtomicUsize::new(0);

/// Makes the stores that are open give up on another program's lock, with [`StoreError::Locked`]. Like the
/// signal that it is for, it applies to the whole process.
pub fn stop_waiting_for_locks() {
    STOPS.fetch_add(1, Ordering::Relaxed);
}

/// Lasts until the next [`stop_waiting_for_locks`].
#[derive(Clone, Copy)]
pub(super) struct LockWait(usize);

impl LockWait {
    pub fn new() -> Self {
        Self(STOPS.load(Ordering::Relaxed))
    }

    /// Whether to try again after this many attempts.
    pub fn lasts(self, attempts: u32) -> bool {
        if attempts % ATTEMPTS_BETWEEN_WARNINGS == QUIET_ATTEMPTS {
            tracing::warn!(
                "another program holds a lock on the database, as an SQL client does within a transaction; \
                 waiting until it commits or closes the database"
            );
        }
        attempts < QUIET_ATTEMPTS || STOPS.load(Ordering::Relaxed) == self.0
    }

    /// Makes every statement of the connection wait, until a `PRAGMA busy_timeout` replaces this.
    pub async fn apply(self, connection: &mut SqliteConnection) -> Result<(), StoreError> {
        let try_again = move |attempts: i32| {
            let lasts = self.lasts(attempts as u32);
            // The first waits are short, since the lock is mostly that of a reader's instant.
            std::thread::sleep(RETRY_DELAY.min(Duration::from_millis(attempts as u64 + 1)));
            lasts
        };
        configure(connection, |borrowed| borrowed.busy_handler(Some(try_again))).await
    }
}
