//! The commands that start workers on other machines.

mod batch;
mod htcondor;
mod job;
mod ssh;
mod worker_flags;

use broadfarm_sim::Registry;

use crate::cluster::System;

#[derive(clap::Subcommand)]
pub enum Command {
    Ssh(ssh::Args),
    /// Starts workers as a Slurm job array; given sweeps, their coordinator too
    #[command(after_help = "Examples:
  broadfarm slurm --access worker.access --jobs 20 -- --cpus-per-task=8 --time=2:00:00
  broadfarm slurm sweeps/weather.toml --db results.db --jobs 20 -- --cpus-per-task=8 --time=2:00:00")]
    Slurm(batch::Args),
    /// The same on Grid Engine
    #[command(
        alias = "gridengine",
        alias = "grid-engine",
        after_help = "Example:
  broadfarm sge --access worker.access --jobs 20 -- -pe smp 8 -l s_rt=2:00:00"
    )]
    Sge(batch::Args),
    /// The same on PBS
    #[command(after_help = "Example:
  broadfarm pbs --access worker.access --jobs 20 -- -l select=1:ncpus=8 -l walltime=2:00:00")]
    Pbs(batch::Args),
    /// The same on LSF
    #[command(after_help = "Example:
  broadfarm lsf --access worker.access --jobs 20 -- -n 8 -W 2:00")]
    Lsf(batch::Args),
    #[command(alias = "condor")]
    Htcondor(htcondor::Args),
    #[command(hide = true)]
    BatchJob(job::Args),
}

impl Command {
    pub async fn run(self, registry: &Registry) -> anyhow::Result<()> {
        match self {
            Self::Ssh(args) => ssh::run(args).await,
            Self::Slurm(args) => batch::run(args, &System::SLURM),
            Self::Sge(args) => batch::run(args, &System::GRID_ENGINE),
            Self::Pbs(args) => batch::run(args, &System::PBS),
            Self::Lsf(args) => batch::run(args, &System::LSF),
            Self::Htcondor(args) => htcondor::run(args),
            Self::BatchJob(args) => job::run(args, registry).await,
        }
    }
}
