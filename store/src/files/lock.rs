//! One writer a database. The lock is on a file of its own: closing any handle of the database would
//! drop SQLite's locks.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{create_beside, real_path, side_file};
use crate::StoreError;

/// `is_in_use` holds the lock for an instant, which must not turn a writer away.
const ATTEMPTS: u32 = 25;
const RETRY_DELAY: Duration = Duration::from_millis(20);

fn lock_file(database: &Path) -> PathBuf {
    side_file(&real_path(database), ".lock")
}

/// Whether a run or a coordinator has the database open.
pub fn is_in_use(database: &Path) -> bool {
    File::open(lock_file(database))
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// The refusal, with the advice that the holder left in the lock file.
pub(crate) fn in_use(database: &Path) -> StoreError {
    let left = std::fs::read_to_string(lock_file(database)).ok().filter(|advice| !advice.is_empty());
    let advice =
        left.unwrap_or_else(|| "wait for it to end, stop it, or name another database with --db".into());
    StoreError::InUse { path: database.to_owned(), advice: advice.replace(char::is_control, " ") }
}

pub(crate) struct Lock(File);

impl Lock {
    pub async fn take(database: &Path) -> Result<Self, StoreError> {
        let path = lock_file(database);
        let cannot = |error: io::Error| StoreError::CannotOpen {
            path: database.to_owned(),
            cause: format!("cannot lock {}: {error}", path.display()),
        };
        let file = match create_beside(database, &path) {
            // One that another user made can be locked without being written.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                File::options().write(true).open(&path).or_else(|_| File::open(&path))
            }
            made => made,
        };
        let lock = Self(file.map_err(cannot)?);
        for _ in 0..ATTEMPTS {
            match lock.0.try_lock() {
                Ok(()) => {
                    lock.advise(
                        "wait for it to end, or stop it; or use another --db, and `merge` the two later",
                    );
                    return Ok(lock);
                }
                Err(TryLockError::WouldBlock) => tokio::time::sleep(RETRY_DELAY).await,
                Err(TryLockError::Error(error)) => return Err(cannot(error)),
            }
        }
        Err(in_use(database))
    }

    /// Writes advice into the lock file, for a second writer's error message.
    pub fn advise(&self, advice: &str) {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let text = format!("it is process {} on {host}; {advice}", std::process::id());
        let _ = self.0.set_len(0).and_then(|()| self.0.write_all_at(text.as_bytes(), 0));
    }
}
