//! `broadfarm htcondor`: workers as HTCondor jobs.

use super::worker_flags::ArrayFlags;
use crate::cluster::htcondor::{SUBMITTER, arguments, description};

/// Starts workers as HTCondor jobs
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm htcondor --access worker.access --jobs 20 -- request_cpus=8 request_memory=2GB")]
pub struct Args {
    #[command(flatten)]
    array: ArrayFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    args.array.submit_workers(SUBMITTER, &arguments(&args.array.system_args), description)
}
