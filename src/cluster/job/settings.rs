//! What a job learns from its variables.

use std::net::{Ipv4Addr, TcpListener};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, bail};

use crate::cluster::System;
use crate::exit::BadInput;

pub struct Job {
    pub system: &'static System,
    pub id: String,
    pub results: PathBuf,
    /// Beside the results. It holds the access files and the claims.
    pub shared_folder: PathBuf,
    /// Where other nodes reach the coordinator.
    pub address: String,
    pub port: u16,
    pub snapshot_interval: Duration,
}

impl Job {
    pub const SETTINGS: [&str; 4] =
        ["BROADFARM_SCRATCH", "BROADFARM_SNAPSHOT_S", "BROADFARM_HOST", "BROADFARM_PORT"];

    pub fn new(system: &'static System, results: PathBuf) -> anyhow::Result<Self> {
        let Ok(id) = std::env::var(system.job_variable) else {
            bail!(BadInput(format!("this runs only in a job; submit it with {}", system.submitter)));
        };
        // A link may lead to a file that is yet to be made.
        let follow = |link: &PathBuf| Some(link.with_file_name(link.read_link().ok()?));
        let links = std::iter::successors(Some(std::path::absolute(&results)?), follow);
        let results = links.take(40).last().unwrap_or(results);
        let node = broadfarm_worker::host_name();
        let host = setting("BROADFARM_HOST", "text")?.unwrap_or(node.clone());
        if host.contains([':', ' ']) {
            bail!(BadInput("BROADFARM_HOST must be a name or an IPv4 address, without a port".to_owned()));
        }
        let port = setting("BROADFARM_PORT", "one port number")?.unwrap_or(0);
        let probe = TcpListener::bind((Ipv4Addr::UNSPECIFIED, port));
        let port = probe.with_context(|| format!("cannot listen on port {port}"))?.local_addr()?.port();
        Ok(Self {
            system,
            id: id.split('.').next().unwrap_or(&id).to_owned(),
            shared_folder: results.with_added_extension("farm"),
            results,
            address: format!("{}:{port}", host.replace("%h", node.split('.').next().unwrap_or(&node))),
            port,
            snapshot_interval: seconds_setting("BROADFARM_SNAPSHOT_S", 300)?,
        })
    }

    pub fn worker_access(&self) -> PathBuf {
        self.shared_folder.join(broadfarm_proto::Role::Worker.file_name())
    }

    pub fn network_advice(&self) -> String {
        format!("If they cannot reach {}, set BROADFARM_HOST or BROADFARM_PORT", self.address)
    }
}

/// An empty variable counts as unset.
fn setting<T: FromStr>(name: &str, expected: &str) -> Result<Option<T>, BadInput> {
    let text = std::env::var(name).ok().filter(|text| !text.is_empty());
    text.map(|text| text.parse().map_err(|_| BadInput(format!("{name} must be {expected}")))).transpose()
}

pub fn seconds_setting(name: &str, default_s: u64) -> Result<Duration, BadInput> {
    let seconds = setting(name, "a whole number of seconds")?;
    Ok(Duration::from_secs(seconds.map_or(default_s, NonZeroU64::get)))
}
