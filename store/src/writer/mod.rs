//! The one connection that writes.

mod place;
mod preparing;
mod waiting;

use std::path::{Path, PathBuf};

use sqlx::{Connection, Sqlite, SqliteConnection, Transaction};

use self::place::{Place, header_asks_for_log};
use self::preparing::prepare_files;
pub use self::waiting::stop_waiting_for_locks;
use self::waiting::{LockWait, RETRY_DELAY};
use crate::files::lock::Lock;
use crate::files::{LOG, check_whole_pages, real_path, side_file};
use crate::query::start_counting_memory;
use crate::{StoreError, mounts, schema};

const ATTEMPTS_BESIDE_READERS: u32 = 25;

/// The database, held for writing by this process alone. A method that returns has reached the disk.
pub struct Store {
    pub(crate) connection: SqliteConnection,
    path: PathBuf,
    place: Place,
    /// What happened, once the files are not in their place.
    displacement: Option<String>,
    lock: Lock,
}

impl Store {
    /// Opens the database, making or migrating it as needed.
    pub async fn open(path: &Path) -> Result<Self, StoreError> {
        let lock_wait = LockWait::new();
        start_counting_memory();
        prepare_files(path)?;
        let options = schema::options(path).create_if_missing(true);
        let mut connection = schema::connect(path, options).await.map_err(|error| error.at_opening(path))?;
        match Self::prepare(path, &mut connection, lock_wait).await {
            Ok((lock, place)) => {
                let path = path.to_owned();
                Ok(Self { connection, path, place, displacement: None, lock })
            }
            Err(error) => {
                // Closing removes the side files that opening made.
                let _ = connection.close().await;
                Err(error.at_opening(path))
            }
        }
    }

    async fn prepare(
        path: &Path,
        connection: &mut SqliteConnection,
        lock_wait: LockWait,
    ) -> Result<(Lock, Place), StoreError> {
        lock_wait.apply(connection).await?;
        schema::version(path, connection).await?;
        let page_bytes = sqlx::query_scalar("PRAGMA page_size").fetch_one(&mut *connection).await?;
        check_whole_pages(path, page_bytes)?;
        if let Some(kind) = mounts::network_type(&real_path(path)) {
            tracing::warn!(
                "{} is on a network file system ({kind}), where SQLite's locks and write-ahead log are unsafe: \
                 use from two machines, or a dropped connection, can corrupt it. Keep it on a local disk",
                path.display()
            );
        }
        let lock = Lock::take(path).await?;
        start_log(path, connection, lock_wait).await?;
        sqlx::raw_sql(
            "PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY;
             PRAGMA cache_size = -16000; PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 67108864",
        )
        .execute(&mut *connection)
        .await?;
        schema::migrate(path, connection).await?;
        Ok((lock, Place::of(path, connection).await?))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Lets the refusal of a second writer say how to reach this one.
    pub fn name_access_file(&self, client_access: &Path) {
        self.lock.advise(&format!(
            "stop it, or use `submit` with --access {}",
            real_path(client_access).display()
        ));
    }

    /// Fails, from then on, if the database was removed, moved or replaced. It first saves the results if it can.
    pub async fn check_in_place(&mut self) -> Result<(), StoreError> {
        if self.displacement.is_none() {
            self.displacement = self.place.check(&mut self.connection).await?;
        }
        self.displacement.clone().map_or(Ok(()), |news| Err(StoreError::Displaced(news)))
    }

    /// Checkpoints the write-ahead log, so that the file alone is the whole database, and any client
    /// can read it without making side files. If a reader is in the way, it warns.
    pub async fn close(mut self) -> Result<(), StoreError> {
        let checkpointed = match self.check_in_place().await {
            Ok(()) => self.checkpoint_log().await,
            displaced => displaced,
        };
        checkpointed.and(self.connection.close().await.map_err(StoreError::from))
    }

    async fn checkpoint_log(&mut self) -> Result<(), StoreError> {
        // If the header does not say WAL mode, only the file's presence does, so it must not be emptied.
        let checkpoint = if self.place.is_in_wal_mode {
            "PRAGMA wal_checkpoint(TRUNCATE)"
        } else {
            "PRAGMA wal_checkpoint(FULL)"
        };
        sqlx::raw_sql("PRAGMA busy_timeout = 1000").execute(&mut self.connection).await?;
        let counts = sqlx::query_as::<_, (i64, i64, i64)>(checkpoint).fetch_one(&mut self.connection).await;
        // This fails while anyone else has the database open. The last of our readers then does it.
        let has_left =
            sqlx::raw_sql("PRAGMA journal_mode = DELETE").execute(&mut self.connection).await.is_ok();
        if !has_left
            && !matches!(counts, Ok((_, logged, checkpointed)) if logged == checkpointed && logged >= 0)
        {
            let obstacle =
                if counts.is_ok() { "another program has the database open" } else { "writing failed" };
            tracing::warn!(
                "the latest results are only in {}, because {obstacle}. Do not copy or move {} without that log; \
                 the next broadfarm command that finds the database free folds it in",
                side_file(&real_path(&self.path), LOG).display(),
                self.path.display()
            );
        }
        Ok(counts.map(drop)?)
    }

    pub(crate) async fn begin(&mut self) -> Result<Transaction<'_, Sqlite>, StoreError> {
        self.check_in_place().await?;
        Ok(self.connection.begin_with("BEGIN IMMEDIATE").await?)
    }
}

/// SQLite does not wait for every lock that a change of mode needs, and shuts out new readers where it does.
async fn start_log(
    path: &Path,
    connection: &mut SqliteConnection,
    lock_wait: LockWait,
) -> Result<(), StoreError> {
    sqlx::raw_sql("PRAGMA busy_timeout = 0").execute(&mut *connection).await?;
    // With a log that a reader has started, the header would stay as it is. Most readers are soon done.
    for _ in 0..ATTEMPTS_BESIDE_READERS {
        if header_asks_for_log(connection).await?
            || sqlx::raw_sql("PRAGMA journal_mode = DELETE").execute(&mut *connection).await.is_ok()
        {
            break;
        }
        tokio::time::sleep(RETRY_DELAY).await;
    }
    for attempts in 0.. {
        // Until the connection has read again, a closing reader can undo the change.
        let ask = "PRAGMA journal_mode = WAL; SELECT name FROM sqlite_schema LIMIT 0; PRAGMA journal_mode";
        let modes: Result<Vec<String>, _> = sqlx::query_scalar(ask).fetch_all(&mut *connection).await;
        match modes.map_err(StoreError::from) {
            Ok(modes) if modes == ["wal", "wal"] => break,
            Ok(modes) if modes.first().is_some_and(|mode| mode == "wal") => {}
            Ok(_) => return Err(StoreError::cannot_open(path, "SQLite cannot keep a write-ahead log there")),
            Err(StoreError::Locked) if lock_wait.lasts(attempts) => tokio::time::sleep(RETRY_DELAY).await,
            Err(error) => return Err(error),
        }
    }
    lock_wait.apply(connection).await
}
