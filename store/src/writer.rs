//! The one connection that writes.

use std::collections::HashMap;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use sqlx::{Connection, Sqlite, SqliteConnection, Transaction};

use crate::{StoreError, mounts, results, schema};

/// The database, held for writing by this process alone. A method that returns has reached the disk.
pub struct Store {
    pub(crate) connection: SqliteConnection,
    pub(crate) worker_ids: HashMap<String, i64>,
    path: PathBuf,
    _lock: File,
}

impl Store {
    /// Opens the database, making or migrating it as needed.
    pub async fn open(path: &Path) -> Result<Self, StoreError> {
        let mut connection = schema::connect(path, schema::options(path).create_if_missing(true)).await?;
        match Self::prepare(path, &mut connection).await {
            Ok(lock) => {
                Ok(Self { connection, worker_ids: HashMap::new(), path: path.to_owned(), _lock: lock })
            }
            Err(error) => {
                // Closing removes the side files that opening made.
                let _ = connection.close().await;
                Err(error)
            }
        }
    }

    async fn prepare(path: &Path, connection: &mut SqliteConnection) -> Result<File, StoreError> {
        schema::version(path, connection).await?;
        let lock = lock(path)?;
        sqlx::raw_sql(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY;
             PRAGMA cache_size = -16000; PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 67108864",
        )
        .execute(&mut *connection)
        .await?;
        schema::migrate(path, connection).await?;
        results::prepare(connection).await?;
        Ok(lock)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Folds the write-ahead log into the file, so that the file alone is the whole database.
    pub async fn close(mut self) -> Result<(), StoreError> {
        sqlx::raw_sql("PRAGMA busy_timeout = 1000; PRAGMA wal_checkpoint(TRUNCATE)")
            .execute(&mut self.connection)
            .await?;
        Ok(self.connection.close().await?)
    }

    pub(crate) async fn begin(&mut self) -> Result<Transaction<'_, Sqlite>, StoreError> {
        Ok(self.connection.begin_with("BEGIN IMMEDIATE").await?)
    }
}

pub(crate) fn side_file(database: &Path, suffix: &str) -> PathBuf {
    let mut path = database.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

/// The lock is on a file of its own: closing any handle of the database would drop SQLite's locks.
pub(crate) fn lock(path: &Path) -> Result<File, StoreError> {
    let cannot =
        |error: std::io::Error| StoreError::CannotOpen { path: path.to_owned(), cause: error.to_string() };
    let real_path = path.canonicalize().map_err(cannot)?;
    if let Some(kind) = mounts::network_type(&real_path) {
        tracing::warn!(
            "{} is on a network file system ({kind}), where SQLite's locks and write-ahead log are unsafe: \
             use from two machines, or a dropped connection, can corrupt it. Keep it on a local disk",
            path.display()
        );
    }
    let file =
        File::options().create(true).append(true).open(side_file(&real_path, ".lock")).map_err(cannot)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(StoreError::InUse(path.to_owned())),
        Err(TryLockError::Error(error)) => Err(cannot(error)),
    }
}
