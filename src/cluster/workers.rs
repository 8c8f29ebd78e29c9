//! What all ways of starting workers tell them, and check beforehand.

use std::ffi::OsString;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::bail;
use broadfarm_proto::{Access, Connection, Role};
use broadfarm_worker::AccessSource;

use super::shell::flag;
use crate::exit::{BadInput, say};

pub struct Workers {
    pub access: PathBuf,
    pub address: Option<String>,
    pub idle_exit: Option<Duration>,
    pub load: Vec<PathBuf>,
}

impl Workers {
    /// The one variable that a worker reads.
    pub const PYTHON_VARIABLE: &str = "BROADFARM_PYTHON";

    /// Finds now what every worker would otherwise find, perhaps after a wait in the queue.
    pub fn read_access(&self) -> anyhow::Result<Access> {
        let access =
            AccessSource::File { path: self.access.clone(), address: self.address.clone() }.read()?;
        let file = self.access.display();
        if access.role != Role::Worker {
            bail!(BadInput(format!("{file} is a client's access file; workers need worker.access")));
        }
        Connection::new(&access)?;
        if !self.access.is_file() {
            bail!(BadInput(format!("{file} is not a regular file, so it could not be read again")));
        }
        Ok(access)
    }

    /// Checks the access, for workers that connect to its address from other machines.
    pub fn check_reach(&self, remedy: &str) -> anyhow::Result<()> {
        let address = self.read_access()?.address;
        if is_loopback(&address) {
            say(format_args!(
                "warning: {address} is a loopback address, so only workers on the coordinator's own machine \
                 will reach it; {remedy}"
            ));
        }
        Ok(())
    }

    /// The files to load, by paths that hold in any folder.
    pub fn loaded_files(&self) -> anyhow::Result<Vec<PathBuf>> {
        self.load.iter().map(|file| existing_file(file)).collect()
    }

    /// The flags that name no file.
    pub fn plain_flags(&self) -> Vec<OsString> {
        let address = self.address.iter().map(|address| flag("address", address));
        address.chain(self.idle_exit_flag()).collect()
    }

    pub fn idle_exit_flag(&self) -> Option<OsString> {
        self.idle_exit.map(|span| flag("idle-exit", span.as_secs_f64().to_string()))
    }

    /// All but `--access`, for machines that see the same files as this one.
    pub fn flags(&self) -> anyhow::Result<Vec<OsString>> {
        Ok([self.plain_flags(), self.load_flags()?].concat())
    }

    pub fn load_flags(&self) -> anyhow::Result<Vec<OsString>> {
        Ok(self.loaded_files()?.into_iter().map(|file| flag("load", file)).collect())
    }
}

pub fn existing_file(file: &Path) -> anyhow::Result<PathBuf> {
    if !file.is_file() {
        bail!(BadInput(format!("--load {}: there is no such file", file.display())));
    }
    Ok(std::path::absolute(file)?)
}

/// Names are not looked up: Debian gives a host's own name a loopback address, but only on that host.
fn is_loopback(address: &str) -> bool {
    let address = address.trim_start_matches("https://");
    let host = address.rsplit_once(':').map_or(address, |(host, _)| host).trim_matches(['[', ']', '.']);
    match host.parse::<IpAddr>() {
        Ok(ip) => ip.to_canonical().is_loopback() || ip.is_unspecified(),
        Err(_) => {
            let name = host.to_ascii_lowercase();
            matches!(name.as_str(), "localhost" | "localhost.localdomain" | "ip6-localhost")
                || name.ends_with(".localhost")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::is_loopback;

    #[test]
    fn loopback_is_told_in_each_spelling() {
        for host in
            ["127.0.0.1", "127.0.1.1", "[::1]", "[::ffff:127.0.0.1]", "0.0.0.0", "LocalHost", "localhost."]
        {
            assert!(is_loopback(&format!("{host}:7420")), "{host}");
        }
        for host in ["login1", "localhost-ib", "127.example.org", "192.0.2.1", "[2001:db8::1]"] {
            assert!(!is_loopback(&format!("{host}:7420")), "{host}");
        }
    }
}
