//! Handing a job to a batch system.

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::process::{Command, Stdio};

use anyhow::{Context, bail, ensure};

/// These say which Slurm to talk to, and so are no part of a job's description.
const SLURM_CLIENT_VARIABLES: [&str; 5] =
    ["SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_WORKING_CLUSTER"];

/// Runs `submitter` with the script as its input. What it prints goes straight to the user.
pub fn submit(submitter: &str, arguments: &[OsString], script: &[u8]) -> anyhow::Result<()> {
    let mut command = Command::new(submitter);
    command.args(arguments).stdin(Stdio::piped());
    // Slurm passes on the variables of the job that this runs in, and the new job would take them for its own.
    if std::env::var_os("SLURM_JOB_ID").is_some() {
        remove_variables(&mut command, is_job_option);
    }
    let mut process = match command.spawn() {
        Err(error) if error.kind() == ErrorKind::NotFound => bail!(
            "there is no {submitter} on the PATH; run this on a login node, or see the script with --dry-run"
        ),
        started => started.with_context(|| format!("cannot start {submitter}"))?,
    };
    // If it refuses its arguments it reads nothing, and its exit status tells.
    let _ = process.stdin.take().map(|mut input| input.write_all(script));
    let status = process.wait()?;
    ensure!(status.success(), "{submitter} ended with {status}");
    Ok(())
}

/// Whether Slurm's programs would take this variable for an option of a job.
pub(super) fn is_job_option(name: &str) -> bool {
    (name.starts_with("SLURM_") || name.starts_with("SRUN_")) && !SLURM_CLIENT_VARIABLES.contains(&name)
}

pub(super) fn remove_variables(command: &mut Command, is_unwanted: impl Fn(&str) -> bool) {
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(&is_unwanted)) {
        command.env_remove(name);
    }
}
