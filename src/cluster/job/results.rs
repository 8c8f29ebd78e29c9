//! A job's results. SQLite must not be written over a network file system, so the database is on the
//! node's own disk, and the user's file is only ever replaced by a complete snapshot.

use std::env::var_os;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use broadfarm_store::{Destination, copy_database, network_type};
use broadfarm_worker::host_name;
use tempfile::{Builder, TempDir, TempPath};

use super::settings::Job;
use super::tools::job_states;
use crate::cluster::system::JobState;
use crate::exit::{BadInput, message, say};

const DATABASE_NAME: &str = "farm.db";

/// Two jobs would overwrite each other's snapshots, and not every cluster has file locks. So each job
/// leaves a file with its number, until the returned path is dropped.
pub async fn claim(job: &Job) -> anyhow::Result<TempPath> {
    let own = job.shared_folder.join(format!("job-{}", job.id));
    let written = std::fs::create_dir_all(&job.shared_folder).and_then(|()| std::fs::write(&own, ""));
    written.with_context(|| format!("cannot write {}", own.display()))?;
    let own = TempPath::try_from_path(own)?;
    for entry in job.shared_folder.read_dir()? {
        let file = entry?.path();
        let other = file.file_name().and_then(|name| name.to_str()?.strip_prefix("job-"));
        let Some(other) = other.filter(|other| *other != job.id) else { continue };
        let unknown = || format!("cannot tell whether job {other} runs; if not, remove {}", file.display());
        let states = job_states(job.system, other).await.with_context(unknown)?;
        let is_live = states.iter().any(|state| matches!(state, JobState::Active | JobState::Suspended));
        ensure!(!is_live, "job {other} is already working on {}", job.results.display());
        let _ = std::fs::remove_file(&file);
    }
    Ok(own)
}

pub struct NodeDatabase {
    pub folder: TempDir,
    pub path: PathBuf,
}

impl NodeDatabase {
    /// Starts from the results that are there.
    pub fn new(job: &Job) -> anyhow::Result<Self> {
        let places = match var_os("BROADFARM_SCRATCH").filter(|place| !place.is_empty()) {
            Some(place) => vec![Some(place)],
            None => vec![var_os("SLURM_TMPDIR"), var_os("TMPDIR"), Some("/tmp".into())],
        };
        let mut folder = Err(String::new());
        for place in places.into_iter().flatten().map(PathBuf::from) {
            folder = folder.or_else(|_| local_folder(&place, job));
        }
        let advice = "set BROADFARM_SCRATCH to a folder on the node's own disk";
        let folder = folder.map_err(|fault| BadInput(format!("{fault}; {advice}")))?;
        let path = copy_files(&job.results, folder.path())?;
        Ok(Self { folder, path })
    }

    /// Without `force`, it replaces only an earlier snapshot.
    pub async fn snapshot(&self, file: &Path, force: bool) -> anyhow::Result<()> {
        let destination = Destination::claim(file, force).await?;
        let copy = (Builder::new().prefix(".broadfarm-pull-").permissions(PermissionsExt::from_mode(0o666)))
            .tempfile_in(destination.path().with_file_name(""))?
            .into_temp_path();
        copy_database(&self.path, &copy).await?;
        Ok(destination.fill(&copy).await?)
    }

    /// Gets the results off the node, since many sites wipe its disk. Fails unless they reach their place.
    pub async fn save(mut self, job: &Job) -> anyhow::Result<()> {
        let results = job.results.display();
        for file in [&job.results, &job.results.with_added_extension(format!("job-{}.db", job.id))] {
            if let Err(error) = self.snapshot(file, false).await {
                say(message(&error));
                continue;
            }
            self.folder.disable_cleanup(false);
            say(format_args!("saved the results in {}", file.display()));
            ensure!(*file == job.results, "could not write {results}");
            return Ok(());
        }
        let places =
            [Some(job.results.with_file_name("")), std::env::current_dir().ok(), std::env::home_dir()];
        for place in places.into_iter().flatten() {
            let folder = TempDir::with_prefix_in(format!("broadfarm-rescued-{}-", job.id), place);
            let Ok(mut folder) = folder else { continue };
            let Ok(copy) = copy_files(&self.path, folder.path()) else { continue };
            folder.disable_cleanup(true);
            self.folder.disable_cleanup(false);
            bail!("could not write {results}; the results are in {}, for `broadfarm merge`", copy.display());
        }
        let (path, node) = (self.path.display(), host_name());
        bail!("could not save the results; they are in {path} on {node}, unless the site wipes that")
    }
}

fn local_folder(place: &Path, job: &Job) -> Result<TempDir, String> {
    let name = place.display();
    let real = place.canonicalize().map_err(|_| format!("{name} does not exist on {}", host_name()))?;
    if let Some(kind) = network_type(&real) {
        return Err(format!("{name} is on a network file system ({kind})"));
    }
    (Builder::new().prefix(&format!("broadfarm-{}-", job.id)).permissions(PermissionsExt::from_mode(0o700)))
        .tempdir_in(real)
        .map_err(|_| format!("{name} cannot be written"))
}

/// Copies a database that is not in use, and returns the copy. A killed run has its last results in the WAL.
fn copy_files(database: &Path, folder: &Path) -> anyhow::Result<PathBuf> {
    for suffix in ["", "-wal"] {
        let mut file = database.as_os_str().to_owned();
        file.push(suffix);
        let cannot = || format!("cannot copy {} to {}", file.display(), folder.display());
        if std::fs::exists(&file).with_context(cannot)? {
            std::fs::copy(&file, folder.join(format!("{DATABASE_NAME}{suffix}"))).with_context(cannot)?;
        }
    }
    Ok(folder.join(DATABASE_NAME))
}
