//! Following the secret on disk, so that a replaced token is never left valid.

use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use broadfarm_proto::Role;
use tonic::service::Interceptor;
use tonic::{Request, Status};

use super::BoxError;
use crate::Credentials;
use crate::service::Gate;
use crate::state::{Shared, lock};

/// The file's inode, size and modification time.
type Version = (u64, u64, i64, i64);

fn version(folder: &Path) -> std::io::Result<Version> {
    let file = Credentials::path(folder).metadata()?;
    Ok((file.ino(), file.len(), file.mtime(), file.mtime_nsec()))
}

#[derive(Clone)]
pub(super) struct Tokens {
    shared: Arc<Shared>,
    /// Set while the secret may hold other tokens than ours.
    are_in_doubt: Arc<AtomicBool>,
}

impl Tokens {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, are_in_doubt: Arc::default() }
    }

    /// While the tokens are in doubt it admits nobody, with a code on which workers wait.
    pub fn gate(&self, role: Role) -> impl Interceptor + Clone + Send + Sync + use<> {
        let (mut gate, are_in_doubt) =
            (Gate { shared: self.shared.clone(), role }, self.are_in_doubt.clone());
        move |request: Request<()>| {
            if are_in_doubt.load(Ordering::Relaxed) {
                return Err(Status::unavailable(
                    "the coordinator cannot tell which tokens are valid; see its log",
                ));
            }
            gate.call(request)
        }
    }

    pub async fn follow(self, folder: PathBuf) -> Result<(), BoxError> {
        let (mut last_read, mut last_trouble) = (None, None);
        loop {
            // The folder may be on a network file system that stalls.
            let folder = folder.clone();
            let (found, loaded) =
                tokio::task::spawn_blocking(move || (version(&folder), Credentials::load(&folder))).await?;
            let trouble = match loaded.map(|saved| self.reload(saved)) {
                Ok(true) => {
                    last_read = found.ok();
                    None
                }
                Ok(false) => {
                    Some((true, "the secret now has another certificate, which needs a restart".to_owned()))
                }
                Err(error) => {
                    let was_in_doubt = self.are_in_doubt.load(Ordering::Relaxed);
                    // Deleting the secret, or failing to read the same one again, revokes nothing.
                    let may_differ =
                        found.map_or_else(|e| e.kind() != ErrorKind::NotFound, |now| Some(now) != last_read);
                    Some((was_in_doubt || may_differ, format!("cannot read the secret: {error}")))
                }
            };
            self.are_in_doubt.store(matches!(trouble, Some((true, _))), Ordering::Relaxed);
            match &trouble {
                _ if trouble == last_trouble => {}
                Some((true, cause)) => {
                    tracing::error!(
                        "{cause}. A token may have been replaced, so all calls wait until this is mended"
                    );
                }
                Some((false, cause)) => tracing::warn!("{cause}; the tokens stay as they are"),
                None => tracing::info!("the secret can be read again"),
            }
            last_trouble = trouble;
            tokio::time::sleep(Credentials::CHECK_INTERVAL).await;
        }
    }

    /// Returns whether the secret is still this coordinator's.
    fn reload(&self, saved: Credentials) -> bool {
        let mut current = lock(&self.shared.credentials);
        let is_ours = saved.certificate == current.certificate;
        if is_ours && saved != *current {
            tracing::info!("a token was replaced");
            *current = saved;
        }
        is_ours
    }
}
