//! The two calls of SQLite's C interface that rusqlite does not wrap.

use std::ffi::c_int;
use std::ptr::{null, null_mut};

use rusqlite::{Connection, ffi};

use crate::files::MODE_OFFSET;

/// Reads the file itself, past the cache and the WAL. A handle of our own would drop SQLite's locks as it closed.
pub(super) fn read_file(connection: &Connection, offset: u64, bytes: &mut [u8]) -> bool {
    let mut file: *mut ffi::sqlite3_file = null_mut();
    // SAFETY: the connection is open and not shared between threads, and the file lives as long as it does.
    unsafe {
        let request = ffi::SQLITE_FCNTL_FILE_POINTER;
        ffi::sqlite3_file_control(connection.handle(), null(), request, (&raw mut file).cast());
        let read = file.as_ref().and_then(|file| file.pMethods.as_ref()?.xRead);
        read.is_some_and(|read| {
            read(file, bytes.as_mut_ptr().cast(), bytes.len() as c_int, offset as i64) == ffi::SQLITE_OK
        })
    }
}

/// Whether the file's header asks for a write-ahead log.
pub(crate) fn is_in_wal_mode(connection: &Connection) -> bool {
    let mut mode = [0];
    read_file(connection, MODE_OFFSET as u64, &mut mode) && mode == [2]
}

/// What the operating system said at the connection's last failure to open or read a file.
pub(super) fn system_error(connection: &Connection) -> Option<std::io::Error> {
    // SAFETY: the connection is open.
    let code = unsafe { ffi::sqlite3_system_errno(connection.handle()) };
    (code != 0).then(|| std::io::Error::from_raw_os_error(code))
}
