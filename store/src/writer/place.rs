//! Noticing that the database is no longer where its writer opened it, and saving what can be saved.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use sqlx::SqliteConnection;

use crate::StoreError;
use crate::direct::directly;
use crate::files::stray_log::set_log_aside;
use crate::files::{Identity, LOG, LOG_INDEX, create_beside, numbered_names, real_path, side_file};
use crate::query::{is_in_wal_mode, keep_log_on_close};

/// The files that the writer has open.
pub(super) struct Place {
    database: PathBuf,
    files: [(PathBuf, Option<Identity>); 3],
    /// What the header said. It stays as it was if the log was started by a reader.
    pub is_in_wal_mode: bool,
}

pub(super) async fn header_asks_for_log(connection: &mut SqliteConnection) -> Result<bool, StoreError> {
    directly(connection, |borrowed| Ok(is_in_wal_mode(borrowed))).await
}

fn is_still_there((path, identity): &(PathBuf, Option<Identity>)) -> bool {
    match Identity::of(path) {
        Ok(now) => Some(now) == *identity,
        Err(error) => {
            identity.is_none() || !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
        }
    }
}

impl Place {
    pub async fn of(path: &Path, connection: &mut SqliteConnection) -> Result<Self, StoreError> {
        let database = real_path(path);
        let files = ["", LOG, LOG_INDEX].map(|suffix| side_file(&database, suffix)).map(|path| {
            let identity = Identity::of(&path).ok();
            (path, identity)
        });
        Ok(Self { database, files, is_in_wal_mode: header_asks_for_log(connection).await? })
    }

    /// If a file is gone or is another one, saves the results and says what happened. Nothing may be written then.
    pub async fn check(&self, connection: &mut SqliteConnection) -> Result<Option<String>, StoreError> {
        let is_overwritten = self.is_in_wal_mode && !header_asks_for_log(connection).await?;
        let lost = self.files.iter().find(|file| !is_still_there(file)).map(|(path, _)| path.display());
        let news = match lost {
            _ if is_overwritten => {
                let path = self.database.display();
                format!(
                    "{path} was overwritten while in use. It is left as it is, and the results that it held are lost"
                )
            }
            Some(path) => {
                // A file that was moved is whole after this.
                let _ = sqlx::raw_sql("PRAGMA busy_timeout = 1000; PRAGMA wal_checkpoint(FULL)")
                    .execute(&mut *connection)
                    .await;
                let outcome = match self.rescue(connection).await {
                    Ok(copy) => {
                        format!("Every stored result was saved in {}; go on from that file", copy.display())
                    }
                    Err(error) => format!("The results could not be saved elsewhere: {error}"),
                };
                format!("{path} was removed, moved or replaced while in use. {outcome}")
            }
            None => return Ok(None),
        };
        directly(connection, keep_log_on_close).await?;
        self.take_side_files_away(is_overwritten);
        Ok(Some(news))
    }

    /// Copies the database, through its open handles, beside its old place or else wherever there is room.
    async fn rescue(&self, connection: &mut SqliteConnection) -> Result<PathBuf, String> {
        let stem = side_file(&self.database.with_extension(""), "-rescued");
        let name = stem.file_name().unwrap_or_default();
        let mut cause = String::new();
        for stem in [stem.clone(), real_path(name.as_ref()), std::env::temp_dir().join(name)] {
            let Some(copy) = numbered_names(&stem, ".db").find(|name| !name.exists()) else { continue };
            if let Err(error) = create_beside(&self.database, &copy) {
                cause = error.to_string();
                continue;
            }
            match sqlx::query("VACUUM INTO ?").bind(copy.to_string_lossy()).execute(&mut *connection).await {
                Ok(_) => return Ok(copy),
                Err(error) => cause = error.to_string(),
            }
            let _ = std::fs::remove_file(copy);
        }
        Err(cause)
    }

    /// SQLite would apply our log to whatever file has the database's name.
    fn take_side_files_away(&self, keeps_log: bool) {
        let [_, log, index] = &self.files;
        if keeps_log && is_still_there(log) {
            let _ = set_log_aside(&self.database);
        }
        for (path, _) in [log, index].into_iter().filter(|file| is_still_there(file)) {
            let _ = std::fs::remove_file(path);
        }
    }
}
