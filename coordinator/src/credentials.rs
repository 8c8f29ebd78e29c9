//! The coordinator's certificate and tokens, and the files that hand them out.

use std::io::Write;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::time::Duration;

use broadfarm_proto::{Access, Role, SERVER_NAME};
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;

const SECRET_FILE: &str = "coordinator.secret";

/// It has no `Debug`, so that nothing in it can slip into a log.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Credentials {
    worker_token: String,
    client_token: String,
    pub(crate) certificate: String,
    pub(crate) private_key: String,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CredentialsError {
    #[error("{path}: {cause}")]
    File { path: PathBuf, cause: std::io::Error },
    #[error("{0}: not a secret that a coordinator wrote; delete it to make a new certificate and new tokens")]
    Malformed(PathBuf),
    #[error("cannot make a certificate or a token: {0}")]
    Generation(String),
}

fn new_token() -> Result<String, CredentialsError> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| CredentialsError::Generation(error.to_string()))?;
    Ok(hex::encode(bytes))
}

/// Replaces the file in one step, readable by its owner alone. An unchanged file may be read-only.
/// It keeps its owner, or gets the folder's, since root may be acting for a coordinator that runs as another user.
fn write_private(path: &Path, text: &str) -> Result<(), CredentialsError> {
    if std::fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    let write = || -> std::io::Result<()> {
        let folder = std::path::absolute(path)?.with_file_name("");
        std::fs::create_dir_all(&folder)?;
        let mut file = tempfile::NamedTempFile::new_in(&folder)?;
        let earlier = path.symlink_metadata();
        let is_read_by_coordinator = earlier.is_ok() && path.ends_with(SECRET_FILE);
        let owner = earlier.or_else(|_| folder.metadata())?;
        if owner.uid() != file.as_file().metadata()?.uid()
            && let Err(error) = fchown(&file, Some(owner.uid()), Some(owner.gid()))
            && is_read_by_coordinator
        {
            return Err(std::io::Error::other(format!(
                "cannot keep its owner ({error}); run this as that user"
            )));
        }
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(())
    };
    write().map_err(|cause| CredentialsError::File { path: path.to_owned(), cause })
}

impl Credentials {
    /// How often a running coordinator looks for replaced tokens.
    pub const CHECK_INTERVAL: Duration = Duration::from_millis(500);

    pub fn generate() -> Result<Self, CredentialsError> {
        let names = [SERVER_NAME, "localhost", "127.0.0.1", "::1"].map(String::from);
        let signed = rcgen::generate_simple_self_signed(names)
            .map_err(|error| CredentialsError::Generation(error.to_string()))?;
        Ok(Self {
            worker_token: new_token()?,
            client_token: new_token()?,
            certificate: signed.cert.pem(),
            private_key: signed.signing_key.serialize_pem(),
        })
    }

    /// The file in `folder` that keeps them.
    pub fn path(folder: &Path) -> PathBuf {
        folder.join(SECRET_FILE)
    }

    /// The credentials kept in `folder`.
    pub fn load(folder: &Path) -> Result<Self, CredentialsError> {
        let path = Self::path(folder);
        match std::fs::read_to_string(&path) {
            Ok(text) => toml::from_str(&text).map_err(|_| CredentialsError::Malformed(path)),
            Err(cause) => Err(CredentialsError::File { path, cause }),
        }
    }

    /// The credentials kept in `folder`, made and saved first if it has none.
    pub fn load_or_generate(folder: &Path) -> Result<Self, CredentialsError> {
        if Self::path(folder).exists() {
            return Self::load(folder);
        }
        let credentials = Self::generate()?;
        credentials.save(folder)?;
        Ok(credentials)
    }

    pub fn save(&self, folder: &Path) -> Result<(), CredentialsError> {
        let fields = toml::to_string(self).expect("TOML can hold any strings");
        let text = format!("# A broadfarm coordinator's key and tokens. Give this file to nobody.\n{fields}");
        write_private(&Self::path(folder), &text)
    }

    pub fn replace_token(&mut self, role: Role) -> Result<(), CredentialsError> {
        match role {
            Role::Worker => self.worker_token = new_token()?,
            Role::Client => self.client_token = new_token()?,
        }
        Ok(())
    }

    pub fn access(&self, role: Role, address: &str) -> Access {
        let (token, certificate) = (self.token(role).to_owned(), self.certificate.clone());
        Access { role, address: address.to_owned(), token, certificate }
    }

    pub fn write_access(&self, role: Role, address: &str, path: &Path) -> Result<(), CredentialsError> {
        write_private(path, &self.access(role, address).to_toml())
    }

    fn token(&self, role: Role) -> &str {
        match role {
            Role::Worker => &self.worker_token,
            Role::Client => &self.client_token,
        }
    }

    /// Compares in constant time.
    pub(crate) fn role_of(&self, token: &[u8]) -> Option<Role> {
        let admits = |role: &Role| !token.is_empty() && bool::from(self.token(*role).as_bytes().ct_eq(token));
        [Role::Worker, Role::Client].into_iter().find(admits)
    }
}
