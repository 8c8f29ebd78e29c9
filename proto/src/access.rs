//! An access file: all that its holder needs to reach one coordinator in one role.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// The name in every coordinator's certificate. The certificate itself is pinned, so any address works.
pub const SERVER_NAME: &str = "broadfarm";

const MAX_FILE_BYTES: u64 = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Worker,
    Client,
}

impl Role {
    pub fn file_name(self) -> &'static str {
        match self {
            Self::Worker => "worker.access",
            Self::Client => "client.access",
        }
    }
}

/// It has no `Debug`, so that the token cannot slip into a log.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Access {
    pub role: Role,
    /// `host:port`
    pub address: String,
    pub token: String,
    /// The coordinator's, in PEM.
    pub certificate: String,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AccessError {
    #[error("{path}: cannot read the access file: {cause}")]
    Unreadable { path: PathBuf, cause: std::io::Error },
    #[error("{file}:{line}: not an access file that a coordinator wrote")]
    Malformed { file: String, line: usize },
    #[error("`{0}` is no coordinator address; write it as host:port")]
    Address(String),
    #[error("the access file's {0} is damaged; copy the file from the coordinator again")]
    Damaged(&'static str),
}

impl Access {
    pub fn read(path: &Path) -> Result<Self, AccessError> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
            .map_err(|cause| AccessError::Unreadable { path: path.to_owned(), cause })?;
        // A copy made by a Windows shell may have become UTF-16.
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        Self::parse(&path.display().to_string(), &text)
    }

    /// `file` names the text in errors, which never quote it: it holds a token.
    pub fn parse(file: &str, text: &str) -> Result<Self, AccessError> {
        toml::from_str(text).map_err(|error| {
            let before = text.bytes().take(error.span().map_or(0, |span| span.start));
            AccessError::Malformed {
                file: file.to_owned(),
                line: 1 + before.filter(|&byte| byte == b'\n').count(),
            }
        })
    }

    pub fn to_toml(&self) -> String {
        let fields = toml::to_string(self).expect("TOML can hold any strings");
        format!("# Access to a broadfarm coordinator. Keep it as secret as a password.\n{fields}")
    }
}
