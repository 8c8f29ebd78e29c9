//! A connection to SQLite without a driver between, whose cost for each value is what bounds an export.

use std::ffi::{CString, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use std::time::Duration;

use libsqlite3_sys as ffi;

use super::authorizer::owned;
use super::memory::start_counting_memory;
use crate::files::{MODE_OFFSET, Stamp, real_path};
use crate::{StoreError, functions};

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
    pub(super) handle: *mut ffi::sqlite3,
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

/// Reads the file itself, past the cache and the log. A handle of our own would drop SQLite's locks as it closed.
///
/// # Safety
/// `handle` is an open connection that no other thread is using.
pub(super) unsafe fn read_file(handle: *mut ffi::sqlite3, offset: u64, bytes: &mut [u8]) -> bool {
    let mut file: *mut ffi::sqlite3_file = null_mut();
    // SAFETY: by this function's contract; the file lives as long as the connection.
    unsafe {
        ffi::sqlite3_file_control(handle, null(), ffi::SQLITE_FCNTL_FILE_POINTER, (&raw mut file).cast());
        let read = file.as_ref().and_then(|file| file.pMethods.as_ref()?.xRead);
        read.is_some_and(|read| {
            read(file, bytes.as_mut_ptr().cast(), bytes.len() as c_int, offset as i64) == ffi::SQLITE_OK
        })
    }
}

/// Whether the file's header asks for a write-ahead log.
///
/// # Safety
/// As for [`read_file`].
pub(crate) unsafe fn is_in_wal_mode(handle: *mut ffi::sqlite3) -> bool {
    let mut mode = [0];
    // SAFETY: by this function's contract.
    unsafe { read_file(handle, MODE_OFFSET as u64, &mut mode) && mode == [2] }
}

/// Keeps a connection from checkpointing and deleting the log as it closes.
///
/// # Safety
/// As for [`read_file`].
pub(crate) unsafe fn keep_log_on_close(handle: *mut ffi::sqlite3) {
    // SAFETY: this setting takes a flag and a pointer, which may be null.
    unsafe { ffi::sqlite3_db_config(handle, ffi::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, null_mut::<c_void>()) };
}

impl Connection {
    /// Reads nothing yet. `timeout` is how long each statement waits for a lock.
    pub fn open(path: &Path, mode: Mode, timeout: Duration) -> Result<Self, StoreError> {
        start_counting_memory();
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
        let name = CString::new(uri(&real_path, options)).expect("NUL is escaped");
        let mut connection = Self { handle: null_mut(), path: path.to_owned(), real_path, mode, stamp };
        let flags = ffi::SQLITE_OPEN_READWRITE | ffi::SQLITE_OPEN_URI | ffi::SQLITE_OPEN_NOMUTEX;
        // SAFETY: the name is a C string, and the handle is used only once it has opened.
        unsafe {
            let opened = ffi::sqlite3_open_v2(name.as_ptr(), &mut connection.handle, flags, null());
            connection.check(opened)?;
            connection.check(ffi::sqlite3_busy_timeout(connection.handle, timeout.as_millis() as c_int))?;
            connection.check(functions::register_on(connection.handle))?;
            if mode == Mode::Unlocked {
                keep_log_on_close(connection.handle);
                // This keeps the log's index in memory.
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")?;
            }
        }
        Ok(connection)
    }

    pub(super) fn check(&self, code: c_int) -> Result<(), StoreError> {
        if code == ffi::SQLITE_OK {
            return Ok(());
        }
        // What a writer has changed under us looks like damage.
        self.check_unchanged()?;
        // SAFETY: both calls take any handle that opening gave, even after a failure.
        let (mut message, cause) =
            unsafe { (owned(ffi::sqlite3_errmsg(self.handle)), ffi::sqlite3_system_errno(self.handle)) };
        if cause != 0 && matches!(code & 0xff, ffi::SQLITE_CANTOPEN | ffi::SQLITE_IOERR) {
            message = std::io::Error::from_raw_os_error(cause).to_string();
        }
        Err(StoreError::of_reading(&self.path, code, message))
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

    /// Runs statements of our own, and returns the values of their rows as text.
    pub fn execute(&self, sql: &str) -> Result<Vec<String>, StoreError> {
        unsafe extern "C" fn collect(
            all: *mut c_void,
            count: c_int,
            values: *mut *mut std::ffi::c_char,
            _: *mut *mut std::ffi::c_char,
        ) -> c_int {
            // SAFETY: `all` is the vector below, and SQLite passes `count` values, each null or a C string.
            unsafe {
                (*all.cast::<Vec<String>>()).extend((0..count as usize).map(|at| owned(*values.add(at))))
            };
            ffi::SQLITE_OK
        }
        let (sql, mut values) = (CString::new(sql).expect("our own statements hold no NUL"), Vec::new());
        let all: *mut Vec<String> = &raw mut values;
        // SAFETY: the connection is open, and the vector outlives the call.
        self.check(unsafe {
            ffi::sqlite3_exec(self.handle, sql.as_ptr(), Some(collect), all.cast(), null_mut())
        })?;
        Ok(values)
    }

    /// The first values of [`execute`](Self::execute).
    pub fn integers<const N: usize>(&self, sql: &str) -> Result<[i64; N], StoreError> {
        let values: Option<Vec<i64>> = self.execute(sql)?.iter().map(|value| value.parse().ok()).collect();
        values
            .and_then(|values| values.first_chunk().copied())
            .ok_or_else(|| StoreError::Damaged(self.path.clone()))
    }

    pub fn is_in_transaction(&self) -> bool {
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_get_autocommit(self.handle) == 0 }
    }

    pub fn is_in_wal_mode(&self) -> bool {
        // SAFETY: the connection is open, and cannot leave its thread.
        unsafe { is_in_wal_mode(self.handle) }
    }

    /// Runs `work`, whose statements are interrupted once `goes_on` says no.
    pub(super) fn watching<T, F: Fn() -> bool>(&self, goes_on: &F, work: impl FnOnce() -> T) -> T {
        const STEPS_BETWEEN_CALLS: c_int = 1000;
        unsafe extern "C" fn should_stop<F: Fn() -> bool>(goes_on: *mut c_void) -> c_int {
            // SAFETY: the pointer is the reference below.
            c_int::from(!unsafe { (*goes_on.cast::<F>())() })
        }
        let data = std::ptr::from_ref(goes_on).cast_mut().cast();
        // SAFETY: the handler is removed before the reference ends.
        unsafe {
            ffi::sqlite3_progress_handler(self.handle, STEPS_BETWEEN_CALLS, Some(should_stop::<F>), data)
        };
        let result = work();
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_progress_handler(self.handle, 0, None, null_mut()) };
        result
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // SAFETY: statements borrow the connection, so none is left. Null is allowed.
        unsafe { ffi::sqlite3_close(self.handle) };
    }
}
