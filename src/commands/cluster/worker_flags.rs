//! The flags that the commands in this folder share.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;

use crate::cluster::{Workers, command_line, submit};
use crate::exit::{BadInput, say};
use crate::flags::seconds;

#[derive(clap::Args)]
pub struct WorkerFlags {
    /// The coordinator's worker.access
    #[arg(long, value_name = "FILE", required = true)]
    access: Option<PathBuf>,
    /// Reach the coordinator here instead of at the file's address
    #[arg(long, value_name = "HOST:PORT")]
    address: Option<String>,
    /// Have the workers load algorithms from this file; repeatable
    #[arg(long, value_name = "FILE")]
    load: Vec<PathBuf>,
    /// A worker leaves after this long with nothing to compute
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    idle_exit: Option<Duration>,
}

impl WorkerFlags {
    pub fn workers(&self) -> Workers {
        Workers {
            access: self.access.clone().unwrap_or_default(),
            address: self.address.clone(),
            idle_exit: self.idle_exit,
            load: self.load.clone(),
        }
    }
}

#[derive(clap::Args)]
#[command(mut_arg("idle_exit", |idle_exit| idle_exit.default_value("120")))]
pub struct ArrayFlags {
    #[command(flatten)]
    pub each: WorkerFlags,
    /// Jobs in the array, each one worker on all the cores that it is given
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=4_000_000))]
    pub jobs: u32,
    /// Print the job's script, and submit nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Passed to sbatch, qsub, bsub or condor_submit: cores, time, queue and so on
    #[arg(last = true, value_name = "SYSTEM_ARGS")]
    pub system_args: Vec<OsString>,
}

impl ArrayFlags {
    /// Submits workers for a coordinator that is already there.
    pub fn submit_workers(
        &self,
        submitter: &str,
        arguments: &[OsString],
        script: impl FnOnce(&Workers, u32) -> anyhow::Result<Vec<u8>>,
    ) -> anyhow::Result<()> {
        if self.jobs == 0 {
            bail!(BadInput("--jobs must be at least 1".to_owned()));
        }
        let workers = self.each.workers();
        workers.check_reach(
            "give a name that the nodes know, with --address or the coordinator's --advertise",
        )?;
        self.submit(submitter, arguments, &script(&workers, self.jobs)?)
    }

    pub fn submit(&self, submitter: &str, arguments: &[OsString], script: &[u8]) -> anyhow::Result<()> {
        if !self.dry_run {
            return submit(submitter, arguments, script);
        }
        say(format_args!("would pass this script to: {}", command_line(submitter, arguments)));
        Ok(std::io::stdout().write_all(script)?)
    }
}
