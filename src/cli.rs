//! The command line's top level, and the flags that commands share.

use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use broadfarm_coordinator::Config;
use broadfarm_store::Reader;

use crate::commands::Command;
use crate::logging::Logging;

static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!(
        "{} (model {}, protocol {}, schema {})",
        env!("CARGO_PKG_VERSION"),
        broadfarm_sim::MODEL_VERSION,
        broadfarm_proto::PROTOCOL_VERSION,
        broadfarm_store::SCHEMA_VERSION
    )
});

/// An experiment farm for drone base station placement
#[derive(clap::Parser)]
#[command(name = "broadfarm", version = VERSION.as_str(), after_help = "Example:
  broadfarm paper

Exit codes: 0 done, 1 failed, 2 bad usage or input, 130 interrupted.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub logging: Logging,
}

#[derive(clap::Args)]
pub struct Database {
    /// The database of sweeps and results
    #[arg(id = "db", long = "db", value_name = "FILE", default_value = "broadfarm.db")]
    pub path: PathBuf,
}

impl Database {
    /// Opens the database for `work`, and closes it however that ends.
    pub async fn read<T>(
        &self,
        work: impl AsyncFnOnce(&mut Reader) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let mut reader = Reader::open(&self.path).await?;
        let result = work(&mut reader).await;
        reader.close().await;
        result
    }
}

/// How a coordinator leases, whether it serves a cluster or this machine.
#[derive(clap::Args)]
pub struct Leasing {
    /// Count a trial as hung after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "600")]
    trial_timeout: Duration,
    /// Give a worker's trials to others after it has been silent for this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "15")]
    lease_timeout: Duration,
    /// The most trials in one job
    #[arg(long, value_name = "N", default_value_t = Config::MAX_JOB_TRIALS,
          value_parser = clap::value_parser!(u32).range(1..=i64::from(Config::MAX_JOB_TRIALS)))]
    job_trials: u32,
}

impl Leasing {
    pub fn config(&self, registry: &broadfarm_sim::Registry) -> Config {
        let mut config = Config::new(registry.clone(), self.lease_timeout, self.trial_timeout);
        config.max_job_trials = self.job_trials;
        config
    }
}

/// What to do about a sweep that is already stored.
#[derive(clap::Args, Clone, Copy)]
pub struct Resubmission {
    /// If the plan would drop trials of the sweep stored under its name, keep that one as NAME.1
    #[arg(long)]
    pub replace: bool,
    /// Run failed trials again
    #[arg(long)]
    pub retry_failed: bool,
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.5..=1e7).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "expected seconds, from 0.5 to 10000000".to_owned())
}

/// A count of processes.
pub fn process_count() -> clap::builder::RangedU64ValueParser<usize> {
    (1..=1024).into()
}
