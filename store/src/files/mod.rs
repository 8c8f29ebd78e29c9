//! A database as files: the one that is named, and those that lie beside it.

pub(crate) mod lock;
pub(crate) mod mark;
pub(crate) mod stray_log;

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustix::fs::Access;

use crate::StoreError;

pub(crate) const LOG: &str = "-wal";
pub(crate) const LOG_INDEX: &str = "-shm";
pub(crate) const JOURNAL: &str = "-journal";

/// Where the header says, in two bytes, whether the database has a write-ahead log (2) or not (1).
pub(crate) const MODE_OFFSET: usize = 18;

const LOG_HEADER_BYTES: u64 = 32;

pub(crate) fn side_file(database: &Path, suffix: &str) -> PathBuf {
    let mut path = database.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

/// The path without links, beside which SQLite keeps its files. The file need not exist.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    let in_real_folder = || {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| path.to_owned())
}

/// 0 for a file that is not there.
pub(crate) fn size_bytes(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}

/// Whether the write-ahead log may hold something that the file does not.
pub(crate) fn has_logged_changes(database: &Path) -> bool {
    size_bytes(&side_file(database, LOG)) > LOG_HEADER_BYTES
}

/// SQLite notices that pages are missing, but reads the rest of a page that was cut short as zeros.
pub(crate) fn check_whole_pages(path: &Path, page_bytes: u64) -> Result<(), StoreError> {
    let database = real_path(path);
    // With a log, the page may be one that a full disk kept from being checkpointed.
    let is_whole = size_bytes(&database).is_multiple_of(page_bytes) || has_logged_changes(&database);
    if is_whole { Ok(()) } else { Err(StoreError::Damaged(path.to_owned())) }
}

/// The free space on the disk that holds `path`, if the system reports it.
pub fn free_bytes(path: &Path) -> Option<u64> {
    rustix::fs::statvfs(path).ok().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}

pub(crate) fn is_writable(path: &Path) -> bool {
    rustix::fs::access(path, Access::WRITE_OK).is_ok()
}

/// Whether the database's owner could write to side files that we make: SQLite gives them the
/// database's mode and, unless we are root, our name.
pub(crate) fn may_make_side_files(database: &Path) -> bool {
    let user = rustix::process::geteuid();
    let is_ours =
        |file: std::fs::Metadata| (user.is_root() || user.as_raw() == file.uid()) && file.mode() & 0o200 != 0;
    database.metadata().is_ok_and(is_ours)
        && is_writable(database)
        && database.parent().is_some_and(is_writable)
}

/// Makes an empty file beside the database, with its mode and, as far as we may, its owner.
pub(crate) fn create_beside(database: &Path, path: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create_new(true).open(path)?;
    if let Ok(model) = database.metadata() {
        let _ = file.set_permissions(model.permissions());
        let _ = std::os::unix::fs::fchown(&file, Some(model.uid()), Some(model.gid()));
    }
    Ok(file)
}

/// `stem` and `ending`, and then the same with a number between them.
pub(crate) fn numbered_names(stem: &Path, ending: &str) -> impl Iterator<Item = PathBuf> {
    let numbers = std::iter::once(String::new()).chain((2..).map(|number: u32| format!("-{number}")));
    numbers.map(move |number| side_file(stem, &format!("{number}{ending}")))
}

/// Which file a path leads to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity(u64, u64);

impl Identity {
    pub fn of(path: &Path) -> io::Result<Self> {
        path.metadata().map(|file| Self(file.dev(), file.ino()))
    }
}

/// The sizes and times of a database and its WAL. Any write changes the stamp.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub identity: Option<Identity>,
    pub file: Option<(u64, SystemTime)>,
    pub log: Option<(u64, SystemTime)>,
}

impl Stamp {
    pub fn of(database: &Path) -> Self {
        let state = |path: &Path| path.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok();
        Self {
            identity: Identity::of(database).ok(),
            file: state(database),
            log: state(&side_file(database, LOG)).filter(|&(bytes, _)| bytes > LOG_HEADER_BYTES),
        }
    }
}
