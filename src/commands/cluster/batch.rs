//! `broadfarm slurm`, `sge`, `pbs` and `lsf`: workers as a job array, and their coordinator as a job.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::bail;
use broadfarm_sim::Registry;

use super::worker_flags::ArrayFlags;
use crate::cluster::coordinator_job::CoordinatorJob;
use crate::cluster::{System, array};
use crate::exit::{BadInput, say};
use crate::farm::remote::read_sweeps;
use crate::flags::{Database, Resubmission};

#[derive(clap::Args)]
#[command(mut_arg("access", |access| access
    .help("A running coordinator's worker.access, on a file system that the nodes share")
    .required(false)
    .required_unless_present("sweeps")
    .conflicts_with_all(["sweeps", "db", "coordinator_args", "replace", "retry_failed"])))]
pub struct Args {
    /// In place of --access: run these under a coordinator that is a job too, and submits the array
    #[arg(value_name = "SWEEP.toml", conflicts_with = "address")]
    sweeps: Vec<PathBuf>,
    #[command(flatten)]
    array: ArrayFlags,
    #[command(flatten, next_help_heading = "With sweeps")]
    database: Database,
    /// SYSTEM_ARGS for the coordinator's job, in one pair of quotes [default: those of the workers]
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true)]
    coordinator_args: Option<String>,
    #[command(flatten)]
    resubmission: Resubmission,
}

pub fn run(args: Args, system: &System) -> anyhow::Result<()> {
    let Args { sweeps, array, database, coordinator_args, resubmission } = args;
    if sweeps.is_empty() {
        let arguments = (system.arguments)(&array.system_args);
        let script = |workers: &_, jobs| array::script(system, workers, jobs, &arguments);
        return array.submit_workers(system.submitter, &arguments, script);
    }
    // Now, and not after a wait in the queue. The job checks them against any further algorithms.
    read_sweeps(&sweeps, &Registry::builtin())?;
    let arguments = match coordinator_args.as_deref().map(shlex::split) {
        None => array.system_args.clone(),
        Some(Some(words)) => words.into_iter().map(OsString::from).collect(),
        Some(None) => bail!(BadInput("--coordinator-args has a quote that is not closed".to_owned())),
    };
    let job = CoordinatorJob {
        database: &database.path,
        sweeps: &sweeps,
        resubmission,
        workers: &array.each.workers(),
        jobs: array.jobs,
        array_arguments: &array.system_args,
    };
    array.submit(system.submitter, &(system.arguments)(&arguments), &job.script(system, &arguments)?)?;
    if !array.dry_run {
        let access = format!("{}.farm/client.access", database.path.display());
        let access = shlex::try_quote(&access).unwrap_or_default();
        say(format_args!("once it runs: broadfarm status --access {access}"));
    }
    Ok(())
}
