//! `broadfarm batch-job`: what the script of a coordinator's job runs. Users do not call it.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::bail;
use broadfarm_sim::Registry;

use crate::cluster::System;
use crate::cluster::job::{self, Array, Job, JobWorkers, Nodes};
use crate::exit::BadInput;
use crate::farm::remote::{Remote, read_sweeps};
use crate::flags::{Database, Resubmission};

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_parser = System::named)]
    system: &'static System,
    #[arg(value_name = "SWEEP.toml", required = true)]
    sweeps: Vec<PathBuf>,
    #[command(flatten)]
    database: Database,
    #[command(flatten)]
    resubmission: Resubmission,
    #[arg(long, value_name = "FILE")]
    load: Vec<PathBuf>,
    /// Run this broadfarm as a worker on each node of the job, in place of an array
    #[arg(long, value_name = "PATH")]
    program: Option<PathBuf>,
    /// Jobs in the array
    #[arg(long, value_name = "N", default_value_t = 0, conflicts_with = "program")]
    jobs: u32,
    /// A further word for the command that submits the array
    #[arg(long, value_name = "WORD")]
    array_arg: Vec<OsString>,
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    if args.database.path.extension().is_some_and(|ending| ending == "toml") {
        bail!(BadInput("name the database of results first, and then the sweep files".to_owned()));
    }
    let registry = crate::load::for_command(&args.load, registry.clone(), false).map_err(BadInput)?;
    let plans = read_sweeps(&args.sweeps, &registry)?;
    let workers = match args.program {
        Some(program) => JobWorkers::Nodes(Box::new(Nodes::new(program, args.load)?)),
        None => JobWorkers::Array(Array::new(args.jobs, args.array_arg)),
    };
    let submit = async |remote: &Remote| remote.submit(&plans, args.resubmission, &registry).await;
    job::run(&Job::new(args.system, args.database.path)?, workers, submit).await
}
