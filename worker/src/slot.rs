//! One core's loop: lease, compute, report.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use broadfarm_proto::v1::{GetUsersRequest, Job, LeaseRequest, ReportRequest, ResultRange};
use broadfarm_sim::Settings;
use tokio::task::JoinSet;

use crate::WorkerError;
use crate::computer::{Computed, Computer};
use crate::worker::{Worker, lock};

/// Computing goes on while this many reports wait for the coordinator's disk.
const MAX_PENDING_REPORTS: usize = 32;
const MAX_CACHED_USER_LISTS: usize = 64;
const START_ATTEMPTS: u32 = 3;

/// Runs until the worker stops and everything is handed in.
pub(crate) async fn run(worker: Arc<Worker>) -> Result<(), WorkerError> {
    let mut reports = JoinSet::new();
    let mut computer = start_computer().await?;
    while let Some(job) = worker.stop.run_until_cancelled(next_job(&worker)).await.transpose()? {
        let revoked = worker.stop.child_token();
        lock(&worker.leases).insert(job.lease_id, revoked.clone());
        let mut computed = Computed::default();
        if let Some(Some(lists)) = revoked.run_until_cancelled(user_lists(&worker, &job)).await.transpose()? {
            if !computer.is_alive() {
                computer = start_computer().await?;
            }
            let _busy = worker.activity.busy();
            computed = computer.compute(&job, lists, &revoked).await;
        }
        reports.spawn(report(worker.clone(), job, computed));
        while let Some(reported) = match reports.len() {
            ..MAX_PENDING_REPORTS => reports.try_join_next(),
            _ => reports.join_next().await,
        } {
            reported??;
        }
    }
    computer.end().await;
    reports.join_all().await.into_iter().collect()
}

async fn start_computer() -> Result<Computer, WorkerError> {
    for _ in 1..START_ATTEMPTS {
        if let Ok(computer) = Computer::start().await {
            return Ok(computer);
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    Computer::start().await.map_err(WorkerError::Start)
}

async fn next_job(worker: &Worker) -> Result<Job, WorkerError> {
    let request = || LeaseRequest { worker: Some(worker.introduction.clone()) };
    loop {
        let answer = worker.link.call(|mut client| async move { client.lease(request()).await }).await?;
        if let Some(job) = answer.map_err(WorkerError::refused)?.job {
            return Ok(job);
        }
    }
}

/// `None` if the sweep has stopped meanwhile.
async fn user_lists(worker: &Worker, job: &Job) -> Result<Option<HashMap<String, Arc<[u8]>>>, WorkerError> {
    let mut needed = HashMap::new();
    for range in job.ranges.iter().filter(|range| range.parameters.contains("users_file")) {
        let settings = Settings::from_key(&range.parameters).unwrap_or_default();
        let Some(id) = settings.get("users_file").map(ToString::to_string) else { continue };
        // Held while fetching, so that all cores share one download.
        let mut cache = worker.user_lists.lock().await;
        if !cache.contains_key(&id) {
            let request = || GetUsersRequest { id: id.clone() };
            let fetched =
                worker.link.call(|mut client| async move { client.get_users(request()).await }).await?;
            let Ok(content) = fetched else { return Ok(None) };
            if cache.len() >= MAX_CACHED_USER_LISTS {
                cache.clear();
            }
            cache.insert(id.clone(), content.users.into());
        }
        needed.insert(id.clone(), cache[&id].clone());
    }
    Ok(Some(needed))
}

async fn report(worker: Arc<Worker>, job: Job, computed: Computed) -> Result<(), WorkerError> {
    let mut results = computed.results.into_iter();
    let ranges = job.ranges.into_iter().map(|range| ResultRange {
        results: results.by_ref().take(range.count as usize).collect(),
        parameters: range.parameters,
        first_seed: range.first_seed,
    });
    let request = &ReportRequest {
        worker: Some(worker.introduction.clone()),
        lease_id: job.lease_id,
        algorithm: job.algorithm,
        ranges: ranges.filter(|range| !range.results.is_empty()).collect(),
        fault: computed.fault,
    };
    if let Some(fault) = &request.fault {
        tracing::info!(cause = fault.cause, "a job stopped at a fault");
    }
    if let Err(refusal) =
        worker.link.call(|mut client| async move { client.report(request.clone()).await }).await?
    {
        tracing::error!("the coordinator refused a job's results: {}", refusal.message());
    }
    lock(&worker.leases).remove(&job.lease_id);
    Ok(())
}
