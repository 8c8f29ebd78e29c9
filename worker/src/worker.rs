//! A worker's life: its cores, its heartbeat, and its leaving.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use broadfarm_proto::PROTOCOL_VERSION;
use broadfarm_proto::v1::{self, HeartbeatRequest, HeartbeatResponse};
use broadfarm_sim::{MODEL_VERSION, Registry};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::activity::Activity;
use crate::contents::Contents;
use crate::cores::allotted_cores;
use crate::error::WorkerError;
use crate::link::{AccessSource, Link};
use crate::locking::lock;
use crate::pipe::Setup;
use crate::slot;
use crate::state::Worker;

/// How long a stopping worker tries to hand in. Below the usual grace periods of 30 s.
const HAND_IN_TIME: Duration = Duration::from_secs(8);
const GOODBYE_TIME: Duration = Duration::from_secs(1);
const LEAST_HEARTBEAT_INTERVAL_MS: u32 = 20;

#[non_exhaustive]
pub struct Config {
    pub access: AccessSource,
    pub name: String,
    /// How many trials it computes at once.
    pub threads: usize,
    /// It leaves after this long with nothing to compute.
    pub idle_exit: Option<Duration>,
    /// Given to every computing process as it starts; see [`compute_if_asked`](crate::compute_if_asked).
    pub code: String,
}

impl Config {
    pub fn new(access: AccessSource) -> Self {
        let name = format!("{}:{}", host_name(), std::process::id());
        Self { access, name, threads: allotted_cores(), idle_exit: None, code: String::new() }
    }
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// Computes until `stop`, then hands in what it has and returns the rest. The program must have called
/// [`crate::compute_if_asked`] with the same algorithms.
pub async fn run(config: Config, registry: &Registry, stop: CancellationToken) -> Result<(), WorkerError> {
    // Each computing process costs descriptors.
    let most_files = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: most_files, maximum: most_files });
    let algorithms = registry.iter().map(v1::Algorithm::offer);
    tracing::info!(name = config.name, threads = config.threads, "worker started");
    let worker = Arc::new(Worker {
        introduction: v1::Worker {
            id: getrandom::u64()
                .map_err(|error| WorkerError::Start(std::io::Error::other(error.to_string())))?,
            name: config.name,
            protocol_version: PROTOCOL_VERSION,
            model_version: MODEL_VERSION,
            threads: config.threads as u32,
            algorithms: algorithms.collect(),
            parameters: v1::Worker::later_parameters(),
        },
        setup: Setup { code: config.code },
        link: Link::new(config.access)?,
        leases: Mutex::default(),
        replacements: 0.into(),
        contents: Contents::default(),
        activity: Activity::default(),
        stop: stop.child_token(),
    });
    let mut slots: JoinSet<_> = (0..config.threads).map(|_| slot::run(worker.clone())).collect();
    // The other cores hand in what they have before this ends the worker.
    let mut first_error = None;
    let all_handed_in = async {
        while let Some(ended) = slots.join_next().await {
            match ended? {
                Ok(()) => {}
                Err(error @ WorkerError::Refused(_)) => return Err(error),
                Err(error) => {
                    first_error.get_or_insert(error);
                    worker.stop.cancel();
                }
            }
        }
        Ok(())
    };
    let ended = tokio::select! {
        ended = all_handed_in => ended,
        Err(error) = keep_beating(&worker) => Err(error),
        overdue = until_overdue(&worker, config.idle_exit) => overdue,
    };
    slots.shutdown().await;
    if !matches!(ended, Err(WorkerError::Refused(_) | WorkerError::Unreached { .. })) {
        let _ = timeout(GOODBYE_TIME, beat(&worker, true)).await;
    }
    first_error.map_or(ended, Err)
}

async fn beat(worker: &Worker, leaving: bool) -> Result<HeartbeatResponse, WorkerError> {
    let request = || HeartbeatRequest {
        worker: Some(worker.introduction.clone()),
        lease_ids: lock(&worker.leases).keys().copied().collect(),
        leaving,
    };
    let answer = worker.link.call(|mut client| async move { client.heartbeat(request()).await }).await?;
    answer.map_err(WorkerError::refused)
}

async fn keep_beating(worker: &Worker) -> Result<Infallible, WorkerError> {
    loop {
        let answer = beat(worker, false).await?;
        for id in answer.revoked_lease_ids {
            lock(&worker.leases).get(&id).inspect(|revoked| revoked.cancel());
        }
        sleep(Duration::from_millis(answer.interval_ms.max(LEAST_HEARTBEAT_INTERVAL_MS).into())).await;
    }
}

/// Stops the worker once it has been idle, and returns when its time to hand in is over.
async fn until_overdue(worker: &Worker, idle_exit: Option<Duration>) -> Result<(), WorkerError> {
    if let Some(span) = idle_exit
        && worker.stop.run_until_cancelled(worker.activity.until_idle_for(span)).await.is_some()
    {
        if let Some(address) = worker.link.unreached_address() {
            return Err(WorkerError::Unreached { address, waited_s: span.as_secs_f64() });
        }
        tracing::info!("leaving after {} s without work", span.as_secs_f64());
        worker.stop.cancel();
    }
    worker.stop.cancelled().await;
    sleep(HAND_IN_TIME).await;
    tracing::warn!("could not hand in the last results; other workers will compute them again");
    Ok(())
}
