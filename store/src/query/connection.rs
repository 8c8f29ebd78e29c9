//! A reader's connection. It uses rusqlite, since sqlx's cost for each value would bound an export.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::Value;
use rusqlite::{Batch, ErrorCode, OpenFlags, ffi};
use rustix::fs::{Access, access};

use super::{functions, memory, raw};
use crate::StoreError;
use crate::files::{Stamp, real_path};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Reads under SQLite's locks.
    Owner,
    /// The same, but never makes or writes the log's index.
    Guest,
    /// Reads with no lock and no side file, and so has to watch for changes.
    Unlocked,
    Write,
}

pub(crate) struct Connection {
    pub(super) sqlite: rusqlite::Connection,
    /// As the user gave it.
    pub path: PathBuf,
    pub real_path: PathBuf,
    pub mode: Mode,
    /// From just before it was opened.
    pub stamp: Stamp,
}

/// A name that SQLite reads as this file whatever it holds, with options.
pub(crate) fn uri(path: &Path, options: &str) -> String {
    let escaped = |&byte: &u8| match byte {
        b'/' | b'.' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    format!(
        "file:{}?{options}",
        real_path(path).as_os_str().as_bytes().iter().map(escaped).collect::<String>()
    )
}

/// Keeps a connection from checkpointing and deleting the WAL as it closes.
pub(crate) fn keep_log_on_close(connection: &rusqlite::Connection) -> rusqlite::Result<()> {
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).map(drop)
}

/// `system_error` names the cause of a failure with a file, which SQLite's message does not.
fn reading_error(path: &Path, error: rusqlite::Error, system_error: Option<std::io::Error>) -> StoreError {
    let (code, message) = match error {
        rusqlite::Error::SqliteFailure(error, message) => {
            (error.extended_code, message.unwrap_or_else(|| error.to_string()))
        }
        rusqlite::Error::SqlInputError { error, msg, .. } => (error.extended_code, msg),
        other => (ffi::SQLITE_ERROR, other.to_string()),
    };
    if code == ffi::SQLITE_TOOBIG && memory::is_limited() {
        return StoreError::OutOfMemory;
    }
    let is_of_a_file =
        matches!(ffi::Error::new(code).code, ErrorCode::CannotOpen | ErrorCode::SystemIoFailure);
    let message = system_error.filter(|_| is_of_a_file).map_or(message, |cause| cause.to_string());
    StoreError::of_reading(path, code, message)
}

impl Connection {
    /// Reads nothing yet. `timeout` is how long each statement waits for a lock.
    pub fn open(path: &Path, mode: Mode, timeout: Duration) -> Result<Self, StoreError> {
        memory::start_counting_memory();
        let real_path = real_path(path);
        let stamp = Stamp::of(&real_path);
        let options = match mode {
            Mode::Owner => "mode=ro",
            Mode::Guest => "mode=ro&readonly_shm=1",
            // An immutable database is read without its log.
            Mode::Unlocked if stamp.log.is_some() => "mode=ro&vfs=unix-none",
            Mode::Unlocked => "immutable=1&mode=ro",
            Mode::Write => "mode=rw",
        };
        let flags =
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let sqlite =
            rusqlite::Connection::open_with_flags(uri(&real_path, options), flags).map_err(|error| {
                reading_error(path, error, access(&real_path, Access::READ_OK).err().map(Into::into))
            })?;
        let connection = Self { sqlite, path: path.to_owned(), real_path, mode, stamp };
        connection.check(connection.sqlite.busy_timeout(timeout))?;
        connection.check(functions::register(&connection.sqlite))?;
        if mode == Mode::Unlocked {
            connection.check(keep_log_on_close(&connection.sqlite))?;
            // This keeps the WAL's index in memory.
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")?;
        }
        Ok(connection)
    }

    pub(super) fn check<T>(&self, result: rusqlite::Result<T>) -> Result<T, StoreError> {
        result.or_else(|error| {
            // What a writer has changed under us looks like damage.
            self.check_unchanged()?;
            Err(reading_error(&self.path, error, raw::system_error(&self.sqlite)))
        })
    }

    /// Fails if what was read without a lock may be a mix of two states.
    pub fn check_unchanged(&self) -> Result<(), StoreError> {
        if self.mode != Mode::Unlocked {
            return Ok(());
        }
        let (then, now) = (self.stamp, Stamp::of(&self.real_path));
        let has_changed = now.file != then.file || (then.log.is_some() && now.log != then.log);
        // A file that took this one's name leaves this one as it was.
        if has_changed && now.identity == then.identity {
            Err(StoreError::Changed(self.path.clone()))
        } else {
            Ok(())
        }
    }

    /// Runs statements of our own, and returns the values of their rows.
    pub fn execute(&self, sql: &str) -> Result<Vec<Value>, StoreError> {
        let mut values = Vec::new();
        self.check(Batch::new(&self.sqlite, sql).for_each(|mut statement| {
            let (columns, mut rows) = (statement.column_count(), statement.raw_query());
            while let Some(row) = rows.next()? {
                for column in 0..columns {
                    values.push(row.get(column)?);
                }
            }
            Ok(())
        }))?;
        Ok(values)
    }

    /// The first values of [`execute`](Self::execute).
    pub fn integers<const N: usize>(&self, sql: &str) -> Result<[i64; N], StoreError> {
        let integer = |value| if let Value::Integer(integer) = value { Some(integer) } else { None };
        let values: Option<Vec<i64>> = self.execute(sql)?.into_iter().map(integer).collect();
        values
            .and_then(|values| values.first_chunk().copied())
            .ok_or_else(|| StoreError::Damaged(self.path.clone()))
    }

    pub fn is_in_transaction(&self) -> bool {
        !self.sqlite.is_autocommit()
    }

    pub fn is_in_wal_mode(&self) -> bool {
        raw::is_in_wal_mode(&self.sqlite)
    }
}
