//! sqlx's connection, borrowed as one of rusqlite, to run SQL on the calling thread.
//!
//! sqlx sends each statement to a thread of its own, which for many small rows costs more than the statements do.
//! A one-row insert is 28 times as fast this way: 0.7 µs against 20 µs, by `cargo bench -p broadfarm-store --bench direct`.

use std::borrow::Cow;
use std::error::Error;

use rusqlite::Connection;
use rusqlite::config::DbConfig;
use sqlx::SqliteConnection;
use sqlx::error::{DatabaseError, ErrorKind};
use tokio::runtime::{Handle, RuntimeFlavor};

use crate::StoreError;

/// Runs `work` on the connection, within whatever transaction it has open.
pub(crate) async fn directly<T>(
    connection: &mut SqliteConnection,
    work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
) -> Result<T, StoreError> {
    configure(connection, |borrowed| work(borrowed)).await
}

/// Like [`directly`], for the hooks that rusqlite sets only through `&mut`.
pub(crate) async fn configure<T>(
    connection: &mut SqliteConnection,
    work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>,
) -> Result<T, StoreError> {
    // A dropped transaction is rolled back by sqlx's thread, and `lock_handle` alone can get ahead of that.
    sqlx::Connection::ping(connection).await?;
    let mut handle = connection.lock_handle().await?;
    let run = || {
        // SAFETY: the handle is locked until after this borrowed connection, which does not close it, is dropped.
        let mut borrowed = unsafe { Connection::from_handle(handle.as_raw_handle().as_ptr()) }?;
        borrowed.set_prepared_statement_cache_capacity(48);
        // Or SQLite would plan a statement with a range anew for each set of bound values.
        borrowed.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        work(&mut borrowed)
    };
    let is_shared = Handle::current().runtime_flavor() == RuntimeFlavor::MultiThread;
    Ok(if is_shared { tokio::task::block_in_place(run) } else { run() }?)
}

/// rusqlite's error as one of sqlx, so that a full disk is told from the rest in one place.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct DirectError {
    code: Option<i32>,
    message: String,
}

impl DatabaseError for DirectError {
    fn message(&self) -> &str {
        &self.message
    }

    fn code(&self) -> Option<Cow<'_, str>> {
        self.code.map(|code| code.to_string().into())
    }

    fn kind(&self) -> ErrorKind {
        ErrorKind::Other
    }

    fn as_error(&self) -> &(dyn Error + Send + Sync + 'static) {
        self
    }

    fn as_error_mut(&mut self) -> &mut (dyn Error + Send + Sync + 'static) {
        self
    }

    fn into_error(self: Box<Self>) -> Box<dyn Error + Send + Sync + 'static> {
        self
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        let code = error.sqlite_error().map(|error| error.extended_code);
        sqlx::Error::database(DirectError { code, message: error.to_string() }).into()
    }
}
