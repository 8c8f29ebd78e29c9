//! Read-only connections, which work beside a running coordinator.

use std::path::Path;

use sqlx::{Connection, SqliteConnection};

use crate::writer::side_file;
use crate::{SCHEMA_VERSION, Store, StoreError, schema};

/// A connection that cannot write.
pub struct Reader {
    pub(crate) connection: SqliteConnection,
}

impl Reader {
    /// Opens a database that exists, migrating it first if an older release wrote it.
    pub async fn open(path: &Path) -> Result<Self, StoreError> {
        if !path.exists() {
            return Err(StoreError::Missing(path.to_owned()));
        }
        let options = schema::options(path).read_only(true).immutable(is_sealed(path));
        let mut connection = schema::connect(path, options).await?;
        match schema::version(path, &mut connection).await? {
            0 => return Err(StoreError::Missing(path.to_owned())),
            SCHEMA_VERSION => {}
            _ => Store::open(path).await?.close().await?,
        }
        Ok(Self { connection })
    }

    pub async fn close(self) -> Result<(), StoreError> {
        Ok(self.connection.close().await?)
    }
}

/// A closed database in a folder that we may not write to: SQLite cannot make its side files there,
/// and opens it only as immutable.
fn is_sealed(path: &Path) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    let is_read_only = |folder: &Path| rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).is_err();
    !side_file(&path, "-wal").exists() && path.parent().is_some_and(is_read_only)
}
