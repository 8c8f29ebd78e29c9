//! One core's loop: lease, compute, report.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use broadfarm_proto::v1::{Job, LeaseRequest, ReportRequest, ResultRange};
use tokio::task::JoinSet;

use crate::computer::{Computed, Computer};
use crate::error::WorkerError;
use crate::locking::lock;
use crate::state::Worker;

/// Computing goes on while this many reports wait for the coordinator's disk.
const MAX_PENDING_REPORTS: usize = 32;
const START_ATTEMPTS: u32 = 3;
const START_RETRY_DELAY: Duration = Duration::from_millis(200);

type Reports = JoinSet<Result<(), WorkerError>>;

/// Runs until the worker stops and everything is handed in.
pub(crate) async fn run(worker: Arc<Worker>) -> Result<(), WorkerError> {
    let mut reports = Reports::new();
    let served = serve(&worker, &mut reports).await;
    if served.is_err() {
        worker.stop.cancel();
    }
    served.and(reports.join_all().await.into_iter().collect())
}

/// A computing process is replaced before the next lease is taken, so that no trial waits for its start.
async fn serve(worker: &Arc<Worker>, reports: &mut Reports) -> Result<(), WorkerError> {
    let mut process = 0;
    while let Some(mut computer) =
        worker.stop.run_until_cancelled(start_computer(worker)).await.transpose()?
    {
        while computer.is_alive()
            && let Some(job) = worker.stop.run_until_cancelled(next_job(worker, process)).await.transpose()?
        {
            let revoked = worker.stop.child_token();
            lock(&worker.leases).insert(job.lease_id, revoked.clone());
            let needed = worker.contents.needed_by(&job, &worker.link);
            let mut computed = Computed::default();
            if let Some(Some(contents)) = revoked.run_until_cancelled(needed).await.transpose()?
                && computer.is_alive()
            {
                let _busy = worker.activity.busy();
                computed = computer.compute(&job, contents, &revoked).await;
            }
            reports.spawn(report(worker.clone(), process, job, computed));
            while let Some(reported) = match reports.len() {
                ..MAX_PENDING_REPORTS => reports.try_join_next(),
                _ => reports.join_next().await,
            } {
                reported??;
            }
        }
        computer.close().await;
        process = worker.replacements.fetch_add(1, Ordering::Relaxed) + 1;
    }
    Ok(())
}

async fn start_computer(worker: &Worker) -> Result<Computer, WorkerError> {
    let _busy = worker.activity.busy();
    for _ in 1..START_ATTEMPTS {
        if let Ok(computer) = Computer::start(&worker.setup).await {
            return Ok(computer);
        }
        tokio::time::sleep(START_RETRY_DELAY).await;
    }
    Computer::start(&worker.setup).await
}

async fn next_job(worker: &Worker, process: u32) -> Result<Job, WorkerError> {
    let request = || LeaseRequest { worker: Some(worker.introduction.clone()), process };
    loop {
        let answer = worker.link.call(|mut client| async move { client.lease(request()).await }).await?;
        if let Some(job) = answer.map_err(WorkerError::refused)?.job {
            return Ok(job);
        }
    }
}

async fn report(worker: Arc<Worker>, process: u32, job: Job, computed: Computed) -> Result<(), WorkerError> {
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
        process,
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
