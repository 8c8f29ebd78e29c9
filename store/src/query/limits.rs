//! What a query may take from a machine that has other work to do.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::StoreError;
use crate::files::{LOG, free_bytes, is_writable, side_file, size_bytes};

/// The writer checkpoints its WAL at a little less than this, unless a reader is in the way.
const USUAL_LOG_BYTES: u64 = 20 << 20;

/// The limits on a query of a coordinator or a dashboard.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct QueryLimits {
    /// The longest that it may compute without giving a row. The other times are multiples of this.
    pub time: Duration,
    /// What SQLite may allocate for it. Sorting goes to temporary files, and needs little.
    pub memory_bytes: u64,
    /// How large the write-ahead log may grow while it reads, or four times the database if that is more.
    pub log_bytes: u64,
}

impl Default for QueryLimits {
    fn default() -> Self {
        Self { time: Duration::from_secs(60), memory_bytes: 256 << 20, log_bytes: 1 << 30 }
    }
}

fn past(limit: String) -> Result<(), StoreError> {
    Err(StoreError::Limit(limit))
}

impl QueryLimits {
    /// It must fit into one message.
    pub(super) const ROW_BYTES: usize = 15 << 20;

    /// The longest that a client may take nothing.
    pub fn stall_time(&self) -> Duration {
        self.time * 10
    }

    /// Neither span counts the time spent waiting for the client.
    pub(super) fn check_computing(&self, since_row: Duration, in_all: Duration) -> Result<(), StoreError> {
        let total = self.time * 60;
        if since_row > self.time {
            past(format!("it computed for {} s without giving a row", self.time.as_secs_f64()))
        } else if in_all > total {
            past(format!("it computed for {} s in all", total.as_secs_f64()))
        } else {
            Ok(())
        }
    }
}

/// What a reader costs on disk. The log cannot be reused while anyone reads from an earlier moment.
#[derive(Clone)]
pub(super) struct DiskMeter {
    pub limits: QueryLimits,
    database: PathBuf,
    first_log_bytes: u64,
    /// Where SQLite sorts, and the room that was there.
    temporary: Option<(PathBuf, u64)>,
}

impl DiskMeter {
    pub fn start(database: &Path, limits: QueryLimits) -> Self {
        // In the order in which SQLite tries them.
        let named = ["SQLITE_TMPDIR", "TMPDIR"].into_iter().filter_map(std::env::var_os).map(PathBuf::from);
        let mut folders = named.chain(["/var/tmp", "/usr/tmp", "/tmp", "."].map(PathBuf::from));
        let folder = folders.find(|folder| folder.is_dir() && is_writable(folder));
        Self {
            limits,
            database: database.to_owned(),
            first_log_bytes: size_bytes(&side_file(database, LOG)),
            temporary: folder.and_then(|folder| free_bytes(&folder).map(|room| (folder, room))),
        }
    }

    /// `stalled` is how long the client has taken nothing.
    pub fn check_log(&self, stalled: Duration) -> Result<(), StoreError> {
        let log_bytes = size_bytes(&side_file(&self.database, LOG));
        let has_grown = log_bytes > self.first_log_bytes;
        let timeout = if has_grown { self.limits.time } else { self.limits.stall_time() };
        if stalled > timeout {
            return past(format!("its client took nothing for {} s", timeout.as_secs_f64()));
        }
        let is_too_large = || {
            log_bytes > self.limits.log_bytes.max(4 * size_bytes(&self.database))
                || (log_bytes > USUAL_LOG_BYTES
                    && free_bytes(&self.database).is_some_and(|room| room < log_bytes))
        };
        if has_grown && is_too_large() {
            return past(format!("the database's log grew to {} MiB while it read", log_bytes >> 20));
        }
        Ok(())
    }

    pub fn check_temporary_files(&self) -> Result<(), StoreError> {
        match &self.temporary {
            Some((folder, room)) if free_bytes(folder).is_some_and(|left| left < room / 2) => {
                past(format!("half of the room for temporary files in {} is gone", folder.display()))
            }
            _ => Ok(()),
        }
    }
}
