//! Recognising this product's databases, and bringing them up to date.

use std::path::Path;
use std::time::Duration;

use rusqlite::ffi::{SQLITE_CANTOPEN, SQLITE_NOTADB};
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection, SqlStr, SqliteConnection};

use crate::direct::directly;
use crate::error::sqlite_code;
use crate::query::functions;
use crate::{StoreError, SweepState, rounds, sums};

const MIGRATIONS: [(&str, &str); 5] = [
    ("tables", include_str!("../../migrations/0001_tables.sql")),
    ("progress views", include_str!("../../migrations/0002_progress_views.sql")),
    ("result views", include_str!("../../migrations/0003_result_views.sql")),
    ("studies", include_str!("../../migrations/0004_studies.sql")),
    ("code", include_str!("../../migrations/0005_code.sql")),
];

/// The `user_version` of the databases that this release writes.
pub const SCHEMA_VERSION: i64 = MIGRATIONS.len() as i64;

const FIRST_SCHEMA_WITH_SUMS: i64 = 4;
/// Earlier releases could mark a sweep as finished while it lacked trials.
const FIRST_SCHEMA_WITH_SURE_ENDS: i64 = 5;

/// "BRDF", in SQLite's header.
const APPLICATION_ID: i64 = 0x4252_4446;

pub(crate) fn options(path: &Path) -> SqliteConnectOptions {
    // An absolute path keeps SQLite from reading `:memory:` or `file:…` as anything but a file.
    SqliteConnectOptions::new()
        .filename(std::path::absolute(path).unwrap_or_else(|_| path.to_owned()))
        .busy_timeout(Duration::from_secs(60))
        .disable_statement_logging()
}

fn opening_error(path: &Path, error: sqlx::Error) -> StoreError {
    match sqlite_code(&error).map(|code| code & 0xff) {
        Some(SQLITE_NOTADB) => StoreError::Foreign(path.to_owned()),
        Some(SQLITE_CANTOPEN) => StoreError::CannotOpen { path: path.to_owned(), cause: error.to_string() },
        _ => error.into(),
    }
}

pub(crate) async fn connect(
    path: &Path,
    options: SqliteConnectOptions,
) -> Result<SqliteConnection, StoreError> {
    let mut connection = options.connect().await.map_err(|error| opening_error(path, error))?;
    directly(&mut connection, functions::register).await?;
    Ok(connection)
}

/// Gives the numbers that [`recognise`] takes.
pub(crate) const IDENTIFYING_QUERY: &str =
    "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
    FROM pragma_application_id, pragma_user_version";

pub(crate) async fn version(path: &Path, connection: &mut SqliteConnection) -> Result<i64, StoreError> {
    let identity = sqlx::query_as(IDENTIFYING_QUERY).fetch_one(connection).await;
    let (application, found, objects) = identity.map_err(|error| opening_error(path, error))?;
    recognise(path, application, found, objects)
}

/// The schema version, 0 for a blank file. Refuses anything else that is not ours to use.
pub(crate) fn recognise(path: &Path, application: i64, found: i64, objects: i64) -> Result<i64, StoreError> {
    // SQLite takes a file of one byte for an empty database.
    let is_blank =
        (application, found, objects) == (0, 0, 0) && path.metadata().is_ok_and(|file| file.len() != 1);
    if application != APPLICATION_ID && !is_blank {
        return Err(StoreError::Foreign(path.to_owned()));
    }
    if found > SCHEMA_VERSION {
        return Err(StoreError::NewerSchema { path: path.to_owned(), found });
    }
    Ok(found)
}

pub(crate) async fn migrate(path: &Path, connection: &mut SqliteConnection) -> Result<(), StoreError> {
    // The mark comes first, so that a file left half made by a crash is still recognised.
    let found = version(path, connection).await?;
    if found == 0 {
        let mark = format!("PRAGMA application_id = {APPLICATION_ID}");
        sqlx::query(sqlx::AssertSqlSafe(mark)).execute(&mut *connection).await?;
    }
    let migrations = (1..).zip(MIGRATIONS).map(|(version, (description, sql))| {
        Migration::new(version, description.into(), MigrationType::Simple, SqlStr::from_static(sql), false)
    });
    let migrator = Migrator::with_migrations(migrations.collect());
    // One transaction covers both, because the views are right only with their sums.
    let mut transaction =
        connection.begin_with(if found < SCHEMA_VERSION { "BEGIN IMMEDIATE" } else { "BEGIN" }).await?;
    // Unlike `run`, this future is `Send`.
    migrator.run_direct(None, &mut *transaction, false).await.map_err(|error| match error {
        MigrateError::VersionMissing(found) => StoreError::NewerSchema { path: path.to_owned(), found },
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
        other => StoreError::CannotOpen { path: path.to_owned(), cause: other.to_string() },
    })?;
    if found < FIRST_SCHEMA_WITH_SUMS {
        directly(&mut transaction, sums::fill).await?;
    }
    if found < FIRST_SCHEMA_WITH_SURE_ENDS {
        for (name, lacking) in rounds::reopen(&mut transaction, "true", SweepState::Paused).await? {
            tracing::warn!(
                "`{name}` was marked as finished, but lacks at least {lacking} trials; `broadfarm resume {name}` computes them"
            );
        }
    }
    Ok(transaction.commit().await?)
}
