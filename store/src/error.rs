//! What can go wrong with the database.

use std::path::{Path, PathBuf};

use broadfarm_plan::InputError;
use rusqlite::ffi;

use crate::SCHEMA_VERSION;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("{0}: no such database; `broadfarm paper` or `broadfarm run` makes one")]
    Missing(PathBuf),
    #[error("{0}: not a broadfarm database; it was left untouched")]
    Foreign(PathBuf),
    #[error("{path}: cannot open the database: {cause}")]
    CannotOpen { path: PathBuf, cause: String },
    #[error(
        "{path}: its schema version {found} is newer than this program's version {SCHEMA_VERSION}; \
         it was left untouched. Upgrade broadfarm to use it"
    )]
    NewerSchema { path: PathBuf, found: i64 },
    #[error(
        "{0}: the database is damaged or incomplete, as after a copy that was cut short; it was left untouched. \
         Copy or pull it again, with its -wal file if it has one, or see what `sqlite3 FILE .recover` can save"
    )]
    Damaged(PathBuf),
    #[error("{path}: cannot read the database: {cause}")]
    Unreadable { path: PathBuf, cause: String },
    #[error("{path}: another coordinator is using this database; {advice}")]
    InUse { path: PathBuf, advice: String },
    #[error(
        "another program holds a lock on the database. Every stored result is safe: \
         close that program, then run the same command again"
    )]
    Locked,
    #[error(
        "{0}: the database was written to while it was being read without a lock, so the output is incomplete; \
         run the command again"
    )]
    Changed(PathBuf),
    /// The file was removed, moved or replaced under its writer. The text says where the results are.
    #[error("{0}")]
    Displaced(String),
    #[error(
        "cannot write to the database, most likely because the disk is full or a quota is reached ({0}). \
         Every stored result is safe: free some space, then run the same command again"
    )]
    DiskFull(String),
    #[error("no sweep is named `{name}`; the database has {}", if known.is_empty() { "none".into() } else { known.join(", ") })]
    UnknownSweep { name: String, known: Vec<String> },
    #[error(
        "the sweep `{name}` is already stored, and the new plan would drop {}. Give it another name, \
         or pass --replace to keep the stored one under a numbered name",
        dropped.join(", ")
    )]
    ChangedSweep { name: String, dropped: Vec<String> },
    #[error(
        "{0}: this file may hold results of its own, as `pull` did not make it or sweeps have run on it since; \
         name another with --db, or pass --force to overwrite it"
    )]
    NotACopy(PathBuf),
    #[error("the database holds no users with the id {0}")]
    UnknownUserList(String),
    #[error("a stored sweep cannot be read: {0}")]
    UnreadablePlan(#[from] InputError),
    /// A request that cannot be met. The text says why, and the way out.
    #[error("{0}")]
    Refused(String),
    #[error("the query failed: {0}")]
    Query(String),
    /// One of the [`QueryLimits`](crate::QueryLimits) was passed.
    #[error(
        "the query was stopped at a limit: {0}. `broadfarm sql --db`, as on a copy from `pull`, has none"
    )]
    Limit(String),
    #[error("the query ran out of memory")]
    OutOfMemory,
    /// Something other than the database or the request has failed, such as the way to a coordinator.
    #[error("{0}")]
    Unavailable(String),
    #[error("database error: {0}")]
    Sql(sqlx::Error),
}

impl StoreError {
    /// Whether the user named the wrong thing, rather than something having broken.
    pub fn is_bad_input(&self) -> bool {
        use StoreError::*;
        !matches!(
            self,
            InUse { .. }
                | Unreadable { .. }
                | Locked
                | Changed(_)
                | Displaced(_)
                | DiskFull(_)
                | UnreadablePlan(_)
                | Limit(_)
                | OutOfMemory
                | Unavailable(_)
                | Sql(_)
        )
    }

    pub(crate) fn cannot_open(path: &Path, cause: impl ToString) -> Self {
        Self::CannotOpen { path: path.to_owned(), cause: cause.to_string() }
    }

    /// Tells a fault of the query, such as an overflow, from a fault of the database.
    pub(crate) fn of_reading(path: &Path, code: i32, message: String) -> Self {
        match code & 0xff {
            ffi::SQLITE_ERROR | ffi::SQLITE_AUTH | ffi::SQLITE_MISMATCH | ffi::SQLITE_TOOBIG => {
                Self::Query(message)
            }
            ffi::SQLITE_NOTADB => Self::Foreign(path.to_owned()),
            ffi::SQLITE_CORRUPT => Self::Damaged(path.to_owned()),
            ffi::SQLITE_CANTOPEN => Self::cannot_open(path, message),
            ffi::SQLITE_BUSY => Self::Locked,
            ffi::SQLITE_NOMEM => Self::OutOfMemory,
            ffi::SQLITE_FULL => Self::Unavailable(format!(
                "{}: the disk has no room for a copy or a temporary file; TMPDIR says where those go",
                path.display()
            )),
            _ => Self::Unreadable { path: path.to_owned(), cause: message },
        }
    }

    /// Names the file in an error that came while it was being opened for writing.
    pub(crate) fn at_opening(self, path: &Path) -> Self {
        let Self::Sql(error) = &self else { return self };
        match sqlite_code(error) {
            Some(code) if code & 0xff == ffi::SQLITE_CORRUPT => Self::Damaged(path.to_owned()),
            Some(ffi::SQLITE_IOERR_LOCK | ffi::SQLITE_IOERR_RDLOCK | ffi::SQLITE_IOERR_SHMLOCK) => {
                Self::cannot_open(
                    path,
                    "its file system has no locks, which writing needs; run on a local disk, and `pull` or copy it here",
                )
            }
            _ => Self::Unreadable { path: path.to_owned(), cause: error.to_string() },
        }
    }
}

/// SQLite's extended result code, where the error came from SQLite.
pub(crate) fn sqlite_code(error: &sqlx::Error) -> Option<i32> {
    error.as_database_error()?.code()?.parse().ok()
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        use ffi::{SQLITE_FULL, SQLITE_IOERR_FSYNC, SQLITE_IOERR_SHMSIZE, SQLITE_IOERR_WRITE};
        match sqlite_code(&error) {
            Some(SQLITE_FULL | SQLITE_IOERR_WRITE | SQLITE_IOERR_FSYNC | SQLITE_IOERR_SHMSIZE) => {
                Self::DiskFull(error.to_string())
            }
            Some(code) if code & 0xff == ffi::SQLITE_BUSY => Self::Locked,
            _ => Self::Sql(error),
        }
    }
}
