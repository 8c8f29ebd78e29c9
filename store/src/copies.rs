//! Making a copy of a database, and putting it in place without losing another.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::writer::{lock, side_file};
use crate::{Reader, StoreError};

impl Reader {
    /// Writes the database, as it stands at one moment, to a file that is new or empty.
    pub async fn snapshot(&mut self, destination: &Path) -> Result<(), StoreError> {
        sqlx::query("VACUUM INTO ?")
            .bind(destination.to_string_lossy())
            .execute(&mut self.connection)
            .await?;
        Ok(())
    }

    /// Whether this is a snapshot that no coordinator has opened, which gives it a write-ahead log.
    pub async fn is_untouched_snapshot(path: &Path) -> Result<bool, StoreError> {
        let mut reader = Self::open(path).await?;
        let mode: String =
            sqlx::query_scalar("PRAGMA journal_mode").fetch_one(&mut reader.connection).await?;
        reader.close().await;
        Ok(mode != "wal")
    }
}

/// A path that a copy may take.
pub struct Destination {
    path: PathBuf,
    _lock: Option<File>,
}

impl Destination {
    /// Refuses a database that is in use and, without `force`, anything but an earlier copy.
    pub async fn claim(path: &Path, force: bool) -> Result<Self, StoreError> {
        let Ok(real_path) = path.canonicalize() else {
            return Ok(Self { path: path.to_owned(), _lock: None });
        };
        let lock = side_file(&real_path, ".lock").exists().then(|| lock(path)).transpose()?;
        let is_empty = real_path.metadata().is_ok_and(|file| file.len() == 0);
        if !force && !is_empty && !Reader::is_untouched_snapshot(path).await.unwrap_or(false) {
            return Err(StoreError::NotACopy(path.to_owned()));
        }
        Ok(Self { path: real_path, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Moves `copy`, which lies in the same folder, into place.
    pub fn fill(self, copy: &Path) -> io::Result<()> {
        // SQLite would apply the old database's log to the new one.
        for suffix in ["-wal", "-shm"] {
            match std::fs::remove_file(side_file(&self.path, suffix)) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        std::fs::rename(copy, &self.path)
    }
}
