//! Housekeeping, on a database or through its coordinator.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Context;
use broadfarm_proto::v1::{
    DeleteRequest, DeleteResponse, MergeChunk, MergeResponse, RenameRequest, SteerRequest,
};
use broadfarm_store::{MergeSource, Store, StoreError, SweepState, copy_database};

use super::remote::Remote;
use crate::flags::Source;

const CHUNK_BYTES: u64 = 1 << 20;

pub enum AdminClient {
    Local(Store),
    Remote(Remote),
}

impl AdminClient {
    /// Opens a database that exists for `work`, and closes it however that ends.
    pub async fn with<T>(
        source: &Source,
        work: impl AsyncFnOnce(&mut Self) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        if source.remote.access.is_none() && !source.database.path.exists() {
            return Err(StoreError::Missing(source.database.path.clone()).into());
        }
        Self::with_new(source, work).await
    }

    /// Like [`with`](Self::with), but it makes the database if there is none.
    pub async fn with_new<T>(
        source: &Source,
        work: impl AsyncFnOnce(&mut Self) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let mut admin = match source.remote.access {
            Some(_) => Self::Remote(source.remote.connect()?),
            None => Self::Local(Store::open(&source.database.path).await?),
        };
        let result = work(&mut admin).await;
        let closed = if let Self::Local(store) = admin { store.close().await } else { Ok(()) };
        result.and_then(|value| Ok(closed.map(|()| value)?))
    }

    /// Pauses or cancels, and returns the sweeps that it applied to.
    pub async fn halt(&mut self, sweep: Option<String>, state: SweepState) -> anyhow::Result<Vec<String>> {
        match self {
            Self::Local(store) => Ok(store.halt(sweep.as_deref(), state).await?),
            Self::Remote(remote) => {
                let (request, mut client) = (
                    SteerRequest { sweep: sweep.unwrap_or_default(), retry_failed: false },
                    remote.client.clone(),
                );
                let answer = if state == SweepState::Paused {
                    client.pause(request).await
                } else {
                    client.cancel(request).await
                };
                Ok(remote.answer(answer)?.sweeps)
            }
        }
    }

    pub async fn rename(&mut self, sweep: String, new_name: String) -> anyhow::Result<()> {
        match self {
            Self::Local(store) => Ok(store.rename(&sweep, &new_name).await?),
            Self::Remote(remote) => {
                remote.answer(remote.client.clone().rename(RenameRequest { sweep, new_name }).await).map(drop)
            }
        }
    }

    pub async fn delete(&mut self, sweeps: &[String], dry_run: bool) -> anyhow::Result<DeleteResponse> {
        match self {
            Self::Local(store) => {
                let deletion = store.delete(sweeps, dry_run).await?;
                let notes = if dry_run { None } else { store.shrink().await }.into_iter().collect();
                Ok(DeleteResponse {
                    trials_deleted: deletion.trials_deleted,
                    trials_kept: deletion.trials_kept,
                    notes,
                })
            }
            Self::Remote(remote) => remote.answer(
                remote.client.clone().delete(DeleteRequest { sweeps: sweeps.to_vec(), dry_run }).await,
            ),
        }
    }

    /// A database takes all of the sources or none; a coordinator takes them one by one.
    pub async fn merge(&mut self, paths: &[PathBuf]) -> anyhow::Result<MergeResponse> {
        let folder = match self {
            Self::Local(store) => scratch_beside(store.path()),
            Self::Remote(_) => tempfile::tempdir(),
        };
        let (folder, mut sources) =
            (folder.context("cannot make a folder for copies of the databases")?, Vec::new());
        for (number, path) in paths.iter().enumerate() {
            let copy = folder.path().join(format!("{number}.db"));
            copy_database(path, &copy).await?;
            sources.push(MergeSource { name: path.display().to_string(), copy });
        }
        match self {
            Self::Local(store) => {
                let merged = store.merge(&sources).await?;
                Ok(MergeResponse {
                    sweeps: merged.sweeps,
                    new_trials: merged.new_trials,
                    conflicts: merged.conflicts,
                    notes: merged.notes,
                })
            }
            Self::Remote(remote) => {
                let mut all = MergeResponse::default();
                for source in sources {
                    let merged = upload(remote, source).await?;
                    all.sweeps.retain(|sweep| !merged.sweeps.contains(sweep));
                    all.sweeps.extend(merged.sweeps);
                    all.notes.extend(merged.notes);
                    (all.new_trials, all.conflicts) =
                        (all.new_trials + merged.new_trials, all.conflicts + merged.conflicts);
                }
                Ok(all)
            }
        }
    }
}

/// `/tmp` is often too small for a copy. The name is fixed, so that what a killed merge left is cleared away.
fn scratch_beside(database: &Path) -> std::io::Result<tempfile::TempDir> {
    let database = database.canonicalize()?;
    let name = format!(".broadfarm-merge-{}", database.file_name().unwrap_or_default().to_string_lossy());
    let _ = std::fs::remove_dir_all(database.with_file_name(&name));
    tempfile::Builder::new().prefix(&name).rand_bytes(0).tempdir_in(database.with_file_name(""))
}

async fn upload(remote: &Remote, source: MergeSource) -> anyhow::Result<MergeResponse> {
    let file = std::fs::File::open(&source.copy)?;
    let total_bytes = file.metadata()?.len();
    // A failed read ends the stream early, which the coordinator refuses.
    let chunks = std::iter::from_fn(move || {
        let mut data = Vec::new();
        (&file).take(CHUNK_BYTES).read_to_end(&mut data).ok().filter(|&bytes| bytes > 0)?;
        Some(MergeChunk { data, total_bytes, file_name: source.name.clone() })
    });
    remote.answer(remote.client.clone().merge(futures_util::stream::iter(chunks)).await)
}
