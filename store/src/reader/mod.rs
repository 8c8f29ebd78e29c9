//! Reading a database, here or on a coordinator, also while it is being written.

mod local;
mod opening;

use std::path::Path;

use futures_util::future::BoxFuture;

use self::local::Local;
pub use self::local::copy_database;
pub(crate) use self::local::session_as_found;
pub use crate::files::lock::is_in_use;
use crate::files::mark::is_marked;
pub use crate::query::QueryLimits;
use crate::query::Session;
use crate::{Datum, Rows, SCHEMA_VERSION, StoreError};

/// A database that is somewhere else.
pub trait RemoteDatabase: Send {
    /// As [`Reader::query`].
    fn query<'a>(&'a mut self, sql: &'a str) -> BoxFuture<'a, Result<Rows<'static>, StoreError>>;

    /// As [`Reader::hold_still`].
    fn hold_still(&mut self) -> BoxFuture<'_, Result<(), StoreError>>;
}

enum Source {
    Local(Local),
    Remote(Box<dyn RemoteDatabase>),
}

/// A connection that cannot write.
pub struct Reader(Source);

impl Reader {
    /// Opens a database that exists. One of an older release is migrated, or read through a migrated copy.
    pub async fn open(path: &Path) -> Result<Self, StoreError> {
        Ok(Self(Source::Local(Local::open(path, None).await?)))
    }

    /// For queries that must leave the machine and the database's writer unharmed.
    pub async fn open_limited(path: &Path, limits: QueryLimits) -> Result<Self, StoreError> {
        Ok(Self(Source::Local(Local::open(path, Some(limits)).await?)))
    }

    /// Fails unless the database answers, and has this release's schema.
    pub async fn remote(database: impl RemoteDatabase + 'static) -> Result<Self, StoreError> {
        let mut reader = Self(Source::Remote(Box::new(database)));
        let version = reader.query("PRAGMA user_version").await?.next().await?;
        match version.as_deref() {
            Some([Datum::Integer(SCHEMA_VERSION)]) => Ok(reader),
            _ => Err(StoreError::Refused(format!(
                "the coordinator's database does not have this program's schema, version {SCHEMA_VERSION}; \
                 use the coordinator's release, or `pull` a copy with the newer of the two"
            ))),
        }
    }

    /// Runs one statement that only reads. Dropping the rows stops it.
    pub async fn query(&mut self, sql: &str) -> Result<Rows<'_>, StoreError> {
        match &mut self.0 {
            Source::Local(local) => local.session().await?.query(sql).await,
            Source::Remote(remote) => remote.query(sql).await,
        }
    }

    /// Makes all later reads see one snapshot of the database, although a sweep may be running.
    pub async fn hold_still(&mut self) -> Result<(), StoreError> {
        match &mut self.0 {
            Source::Local(local) => local.hold_still().await,
            Source::Remote(remote) => remote.hold_still().await,
        }
    }

    async fn local_session(&mut self) -> Result<&Session, StoreError> {
        match &mut self.0 {
            Source::Local(local) => local.session().await,
            Source::Remote(_) => {
                Err(StoreError::Refused("use `pull` to copy a coordinator's database".to_owned()))
            }
        }
    }

    /// Writes the database, as it stands at one moment, to a file that is new or empty.
    pub async fn snapshot(&mut self, destination: &Path) -> Result<(), StoreError> {
        self.local_session().await?.snapshot(destination).await
    }

    /// Like a snapshot, but on no disk: its size, and its bytes as rows of one blob each. It is for the
    /// process that writes the database, and holds the log for as long as the rows are read.
    pub async fn image(&mut self) -> Result<(u64, Rows<'_>), StoreError> {
        self.local_session().await?.image().await
    }

    /// Whether `pull` made this file, and nothing but a migration has changed it since.
    pub async fn is_untouched_snapshot(path: &Path) -> Result<bool, StoreError> {
        is_marked(path).map_err(|error| StoreError::cannot_open(path, error))
    }

    /// Returns once the WAL is checkpointed and the side files are gone, if nobody else has the database open.
    pub async fn close(self) {
        if let Source::Local(local) = self.0 {
            local.close().await;
        }
    }
}
