//! A job's coordinator. It is a process of its own, so that its results are saved even if it is killed.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use anyhow::ensure;
use broadfarm_coordinator::Credentials;
use broadfarm_proto::Role;
use tokio::process::Child;

use super::settings::Job;
use super::tools::command;
use crate::cluster::shell::flag;
use crate::farm::remote::Remote;

/// Returns once it answers. It runs until its standard input is closed.
pub async fn start(job: &Job, database: &Path) -> anyhow::Result<(Child, Remote)> {
    let credentials = Credentials::load_or_generate(&job.shared_folder)?;
    let remote = Remote::new(&credentials.access(Role::Client, &format!("127.0.0.1:{}", job.port)))?;
    let mut process = command(broadfarm_worker::own_command())
        .args(["coordinator", "--supervised", &format!("--listen=0.0.0.0:{}", job.port)])
        .args([flag("db", database), flag("access-dir", &job.shared_folder), flag("advertise", &job.address)])
        .stdin(Stdio::piped())
        .spawn()?;
    while remote.status(&[], 0).await.is_err() {
        ensure!(process.try_wait()?.is_none(), "the coordinator did not start");
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    Ok((process, remote))
}
