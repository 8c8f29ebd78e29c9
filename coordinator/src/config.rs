//! How a coordinator is set up.

use std::path::PathBuf;
use std::time::Duration;

use broadfarm_sim::Registry;
use broadfarm_store::QueryLimits;
use tokio::net::TcpListener;

#[non_exhaustive]
pub struct Config {
    /// The algorithms whose versions and limits the coordinator knows. Workers may offer others.
    pub registry: Registry,
    /// How long a worker may stay silent.
    pub lease_timeout: Duration,
    /// How long one trial may take.
    pub trial_timeout: Duration,
    pub max_job_trials: u32,
    pub query_limits: QueryLimits,
    /// Whether to go on with every running sweep in the database, or only with those asked for.
    pub resumes_stored_sweeps: bool,
    /// Where replaced tokens are picked up from.
    pub credentials_folder: Option<PathBuf>,
    /// Serves only gRPC health checks, without TLS, because Kubernetes' probes do not support TLS.
    pub health_listener: Option<TcpListener>,
    pub metrics_listener: Option<TcpListener>,
}

impl Config {
    pub const MAX_JOB_TRIALS: u32 = 8192;

    pub fn new(registry: Registry, lease_timeout: Duration, trial_timeout: Duration) -> Self {
        Self {
            registry,
            lease_timeout,
            trial_timeout,
            max_job_trials: Self::MAX_JOB_TRIALS,
            query_limits: QueryLimits::default(),
            resumes_stored_sweeps: true,
            credentials_folder: None,
            health_listener: None,
            metrics_listener: None,
        }
    }
}
