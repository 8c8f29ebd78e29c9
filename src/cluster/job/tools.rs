//! Running other programs from a job.

use std::ffi::OsStr;
use std::process::Stdio;

use anyhow::ensure;
use tokio::process::Command;

use crate::cluster::submission::remove_variables;
use crate::cluster::system::{JobState, System};

/// Some systems send their warnings to every process of a job, and only its supervisor should act on them.
pub fn command(words: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", r#"trap '' USR1 USR2; exec "$@""#, "sh"]).args(words);
    // A user's defaults, such as SQUEUE_PARTITION, would hide jobs from these programs.
    let is_default = |name: &str| ["SQUEUE_", "SCANCEL_", "LSB_BJOBS_"].iter().any(|s| name.starts_with(s));
    remove_variables(command.as_std_mut(), is_default);
    command.stdin(Stdio::null()).kill_on_drop(true);
    command
}

/// What the program prints. Its errors go to the job's log.
pub async fn output(words: &[impl AsRef<OsStr>]) -> anyhow::Result<String> {
    let ended = command(words).stdout(Stdio::piped()).spawn()?.wait_with_output().await?;
    ensure!(ended.status.success(), "{} ended with {}", words[0].as_ref().display(), ended.status);
    Ok(String::from_utf8_lossy(&ended.stdout).into_owned())
}

/// The states of a job, or of an array's tasks. There are none once it has ended.
pub async fn job_states(system: &System, id: &str) -> anyhow::Result<Vec<JobState>> {
    let listing = output(system.list_jobs).await?;
    let state = |line: &str| (system.state_in)(&line.split_whitespace().collect::<Vec<_>>(), id);
    Ok(listing.lines().filter_map(state).collect())
}
