//! `broadfarm worker`: compute for a coordinator.

use std::time::{Duration, Instant};

use broadfarm_proto::Access;
use broadfarm_sim::Registry;
use broadfarm_worker::{AccessSource, Config, WorkerError};

use crate::exit::BadInput;
use crate::farm::executor::stop_with_coordinator;
use crate::farm::supervisor::SUPERVISED_ACCESS_VARIABLE;
use crate::flags::{AccessArgs, process_count, seconds};
use crate::signals::{stop_token, stop_with_standard_input};

/// Computes trials for a coordinator until it is stopped
#[derive(clap::Args)]
#[command(mut_arg("access", |access| access.required(false).required_unless_present("supervised")), after_help = "Example:
  broadfarm worker --access worker.access --threads 8 --load swarm.py")]
pub struct Args {
    #[command(flatten)]
    remote: AccessArgs,
    /// Trials to compute at once [default: the cores allotted to this process]
    #[arg(long, value_name = "N", value_parser = process_count())]
    threads: Option<usize>,
    /// Its name in `status` and `trials` [default: HOST:PID]
    #[arg(long)]
    name: Option<String>,
    /// Leave after this long with nothing to compute
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    idle_exit: Option<Duration>,
    /// How long to wait for an access file that a coordinator has yet to write
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    access_wait: Duration,
    /// Belongs to a local run: takes its access from the environment, and leaves when standard input closes
    #[arg(long, hide = true)]
    supervised: bool,
    /// Is a task of an executor: also leaves when the run ends, and does not wait for a coordinator
    #[arg(long, hide = true, requires = "supervised")]
    task: bool,
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let stop = stop_token()?;
    let access = if args.supervised {
        stop_with_standard_input(stop.clone());
        let text = std::env::var(SUPERVISED_ACCESS_VARIABLE).unwrap_or_default();
        let access = Access::parse(SUPERVISED_ACCESS_VARIABLE, &text)?;
        if args.task {
            stop.run_until_cancelled(stop_with_coordinator(&access, stop.clone())).await.transpose()?;
        }
        AccessSource::Given(access)
    } else if stop.run_until_cancelled(wait_for_access_file(&args)).await.is_some() {
        args.remote.source()
    } else {
        return Ok(());
    };
    let mut config = Config::new(access);
    config.threads = args.threads.unwrap_or(config.threads);
    config.name = args.name.unwrap_or(config.name);
    config.idle_exit = args.idle_exit;
    config.code = crate::load::in_force().to_owned();
    match broadfarm_worker::run(config, registry, stop).await {
        Err(WorkerError::Code(cause)) => Err(BadInput(cause).into()),
        ended => Ok(ended?),
    }
}

async fn wait_for_access_file(args: &Args) {
    let Some(path) = args.remote.access.as_ref().filter(|path| !path.exists()) else { return };
    tracing::warn!(
        "{} does not exist; waiting up to {} s for it",
        path.display(),
        args.access_wait.as_secs_f64()
    );
    let deadline = Instant::now() + args.access_wait;
    while !path.exists() && Instant::now() < deadline {
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}
