//! Opening a database so that reading neither stops its writer nor locks its owner out.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use crate::files::lock::is_in_use;
use crate::files::stray_log::set_log_aside;
use crate::files::{
    Identity, JOURNAL, LOG, LOG_INDEX, check_whole_pages, create_beside, may_make_side_files, real_path,
    side_file, size_bytes,
};
use crate::query::{Connection, Mode, has_stray_log};
use crate::{SCHEMA_VERSION, StoreError, mounts, schema};

const LOCK_TIMEOUT: Duration = Duration::from_secs(10);
/// Long enough for another reader that is opening or closing.
const SHORT_LOCK_TIMEOUT: Duration = Duration::from_millis(200);
/// A writer that starts or stops changes the files, and so the right way to open them.
const ATTEMPTS: usize = 5;

/// Opens with SQLite's locks, but only in WAL mode: otherwise a reader's lock would keep writers out.
fn through_log(path: &Path, mode: Mode) -> Option<Connection> {
    let connection = Connection::open(path, mode, LOCK_TIMEOUT).ok()?;
    let values = connection.execute("SELECT 1 FROM sqlite_schema LIMIT 0; PRAGMA journal_mode").ok()?;
    (values == ["wal".to_owned().into()]).then_some(connection)
}

fn connect(path: &Path) -> Result<Connection, StoreError> {
    let real_path = real_path(path);
    let mode = if may_make_side_files(&real_path) { Mode::Owner } else { Mode::Guest };
    if size_bytes(&side_file(&real_path, JOURNAL)) > 0 {
        // Some program is in the middle of a write, or died there, and only SQLite can tell.
        if mode == Mode::Owner {
            Connection::open(path, Mode::Write, LOCK_TIMEOUT)?.execute("PRAGMA user_version")?;
        }
        if size_bytes(&side_file(&real_path, JOURNAL)) > 0 {
            return Connection::open(path, mode, LOCK_TIMEOUT);
        }
    }
    if has_stray_log(&real_path)
        && !is_in_use(path)
        && !(mode == Mode::Owner && set_log_aside(&real_path).is_ok())
    {
        let cause = format!("the {LOG} file beside it is the log of another database; move that away");
        return Err(StoreError::cannot_open(path, cause));
    }
    let has_log = [LOG, LOG_INDEX].iter().all(|suffix| side_file(&real_path, suffix).exists());
    match has_log.then(|| through_log(path, mode)).flatten() {
        Some(connection) => Ok(connection),
        None => Connection::open(path, Mode::Unlocked, LOCK_TIMEOUT),
    }
}

fn recognise(connection: Connection) -> Result<(Connection, i64), StoreError> {
    let path = &connection.path;
    let [application, found, objects] = connection.integers(schema::IDENTIFYING_QUERY)?;
    let version = schema::recognise(path, application, found, objects)?;
    let [page_bytes] = connection.integers("PRAGMA page_size")?;
    check_whole_pages(path, page_bytes as u64)?;
    connection.check_unchanged()?;
    // Since schema 4, a database leaves WAL mode when it is closed.
    let lacks_log = connection.is_in_wal_mode() && !side_file(&connection.real_path, LOG).exists();
    if lacks_log && !(1..4).contains(&version) && !is_in_use(path) {
        tracing::warn!(
            "{0} has lost its log, {0}{LOG}. If it was copied or moved while in use or after a crash, \
             it lacks the latest results",
            path.display()
        );
    }
    if version == 0 { Err(StoreError::Missing(path.clone())) } else { Ok((connection, version)) }
}

/// Returns the schema's version too. It changes no database, and makes no file.
pub(super) fn open_as_found(path: &Path) -> Result<(Connection, i64), StoreError> {
    match path.metadata() {
        Ok(file) if file.is_file() => {}
        Ok(_) => return Err(StoreError::cannot_open(path, "it is not a file")),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
            return Err(StoreError::Missing(path.to_owned()));
        }
        Err(error) => return Err(StoreError::cannot_open(path, error)),
    }
    for _ in 1..ATTEMPTS {
        match connect(path).and_then(recognise) {
            Err(StoreError::Changed(_)) => std::thread::sleep(SHORT_LOCK_TIMEOUT),
            opened => return opened,
        }
    }
    connect(path).and_then(recognise)
}

/// Gives a closed database an empty log. SQLite uses a log that it finds, whatever the header says, so
/// the database's bytes stay as they are, and a sweep can start while we read.
fn start_log(path: &Path) -> Option<Connection> {
    let writer = Connection::open(path, Mode::Write, SHORT_LOCK_TIMEOUT).ok()?;
    // Nobody may be reading without the log as it appears.
    writer.execute("BEGIN EXCLUSIVE").ok()?;
    let log = side_file(&writer.real_path, LOG);
    // SQLite overlooks a file without a byte.
    if let Ok(mut file) = create_beside(&writer.real_path, &log)
        && file.write_all(&[0]).is_err()
    {
        let _ = std::fs::remove_file(&log);
    }
    writer.execute("ROLLBACK").ok()?;
    through_log(path, Mode::Owner)
}

/// Like [`open_as_found`], but under locks wherever that does no harm.
pub(super) fn open(path: &Path) -> Result<(Connection, i64), StoreError> {
    let (found, version) = open_as_found(path)?;
    let wants_log = found.mode == Mode::Unlocked
        && version == SCHEMA_VERSION
        && may_make_side_files(&found.real_path)
        && mounts::network_type(&found.real_path).is_none();
    if !wants_log {
        return Ok((found, version));
    }
    // Close it first, since closing could drop the next connection's locks.
    drop(found);
    Ok((start_log(path).map_or_else(|| connect(path), Ok)?, version))
}

/// If nobody else has the database open, checkpoints its WAL and removes the side files.
pub(super) fn close(connection: Connection) {
    let (path, stamp) = (connection.real_path.clone(), connection.stamp);
    drop(connection);
    if side_file(&path, LOG).exists()
        && Identity::of(&path).ok() == stamp.identity
        && may_make_side_files(&path)
        && !is_in_use(&path)
        && let Ok(last) = Connection::open(&path, Mode::Write, Duration::ZERO)
    {
        let _ = last.execute("PRAGMA journal_mode = DELETE");
    }
}
