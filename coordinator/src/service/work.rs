//! The service that workers call.

use std::sync::Arc;
use std::time::Duration;

use broadfarm_proto::v1::work_server::Work;
use broadfarm_proto::v1::{
    self, GetUsersRequest, GetWeatherRequest, HeartbeatRequest, HeartbeatResponse, LeaseRequest,
    LeaseResponse, ReportRequest, ReportResponse, TrialRange, UsersContent, WeatherContent,
};
use broadfarm_sim::Options;
use broadfarm_store::{StoreError, StoredAlgorithm, StoredPlan};
use tokio::time::Instant;
use tonic::{Request, Response, Status};

use super::{Service, intake, stopping};
use crate::command::{Command, Report, ReportedRun};
use crate::scheduler::{Introduction, Job, Slice};
use crate::state::Live;
use crate::vetting::{JobRequest, ProcessId};

const HEARTBEATS_PER_TIMEOUT: u32 = 6;
const LEASE_WAIT: Duration = Duration::from_secs(5);
/// Work also appears without an event, as stragglers become overdue and leases expire.
const LEASE_RECHECK: Duration = Duration::from_millis(500);

fn with_plan(job: Option<Job>, live: &Live) -> Option<(Job, Arc<StoredPlan>)> {
    let stored = live.sweeps.get(&job.as_ref()?.sweep)?.stored.clone();
    Some((job?, stored))
}

fn parameters(slice: &Slice, stored: &StoredPlan) -> Result<String, Status> {
    let point =
        stored.plan.point(slice.point_index.into()).map_err(|error| Status::internal(error.to_string()))?;
    Ok(point.key())
}

fn options<'a>(job: &Job, stored: &'a StoredPlan) -> &'a Options {
    let is_job_s = |algorithm: &&StoredAlgorithm| {
        algorithm.fixed.is_some_and(|(id, _)| id == job.slices[0].cell.algorithm)
    };
    stored.algorithms.iter().find(is_job_s).map_or(Options::NONE, |algorithm| &algorithm.options)
}

fn named(name: &str, version: u32, options: &Options) -> v1::Algorithm {
    let options = if options.is_empty() { String::new() } else { options.to_json() };
    v1::Algorithm { name: name.to_owned(), version, options, ..v1::Algorithm::default() }
}

fn not_found(error: StoreError) -> Status {
    if error.is_bad_input() {
        Status::not_found(error.to_string())
    } else {
        Status::unavailable(error.to_string())
    }
}

/// Whether the runs are the job's trials in order, up to some point.
fn is_start_of(runs: &[ReportedRun], job: &Job, stored: &StoredPlan) -> bool {
    runs.len() <= job.slices.len()
        && runs.iter().zip(&job.slices).enumerate().all(|(index, (run, slice))| {
            let may_be_short = index + 1 == runs.len();
            run.first_seed == slice.seeds.start
                && (run.results.len() == slice.seeds.len()
                    || may_be_short && run.results.len() < slice.seeds.len())
                && parameters(slice, stored).is_ok_and(|key| key == run.parameters)
        })
}

impl Service {
    pub(crate) fn note_contact(&self, worker: Option<v1::Worker>) -> Result<Introduction, Status> {
        let worker = intake::introduction(worker)?;
        if self.0.live().note_contact(&worker, self.0.now()) {
            tracing::info!(worker = worker.name, threads = worker.threads, "a worker joined");
            self.0.check_due.notify_one();
        }
        Ok(worker)
    }

    /// A stored trial to repeat, or else trials to compute.
    pub(crate) fn next_job(
        &self,
        worker: &Introduction,
        process: ProcessId,
    ) -> Result<Option<v1::Job>, Status> {
        let (mut live, now) = (self.0.live(), self.0.now());
        let Live { scheduler, vetting, sweeps } = &mut *live;
        if !scheduler.is_connected(worker.id) {
            return Ok(None);
        }
        let limits = v1::Job {
            trial_timeout_ms: self.0.trial_timeout.as_millis() as u64,
            time_limit_ms: scheduler.job_time_limit().as_millis() as u64,
            stores_traces: true,
            ..v1::Job::default()
        };
        let revisions = sweeps
            .values()
            .flat_map(|sweep| sweep.rosters.values())
            .filter_map(|roster| roster.revision_for(worker.id));
        let repeat = vetting.next_repeat(revisions, worker.id, process, || scheduler.new_lease_id(), now);
        if vetting.wants_samples() {
            self.0.check_due.notify_one();
        }
        if let Some((lease_id, trial)) = repeat {
            let ranges =
                vec![TrialRange { parameters: trial.parameters.clone(), first_seed: trial.seed, count: 1 }];
            let algorithm = Some(named(&trial.algorithm, trial.version, &trial.options));
            return Ok(Some(v1::Job { lease_id, algorithm, ranges, ..limits }));
        }
        let job =
            scheduler.lease_if(worker.id, now, &JobRequest { sweeps, vetting, worker: worker.id, process });
        let Some((job, stored)) = with_plan(job, &live) else { return Ok(None) };
        drop(live);
        let ranges = job.slices.iter().map(|slice| {
            let (first_seed, count) = (slice.seeds.start, slice.seeds.len() as u32);
            Ok(TrialRange { parameters: parameters(slice, &stored)?, first_seed, count })
        });
        Ok(Some(v1::Job {
            lease_id: job.lease,
            ranges: ranges.collect::<Result<_, Status>>()?,
            algorithm: Some(named(&job.offer.name, job.offer.version, options(&job, &stored))),
            ..limits
        }))
    }

    fn checked_report(&self, request: ReportRequest) -> Result<Report, Status> {
        let worker = self.note_contact(request.worker)?;
        let algorithm = request.algorithm.unwrap_or_default();
        let reported_options = Options::from_json(&algorithm.options)
            .map_err(|error| Status::invalid_argument(error.message))?;
        let offer = intake::offer(algorithm)?;
        let runs: Result<Vec<_>, _> = request.ranges.into_iter().map(intake::run).collect();
        let mut runs = runs.map_err(|cause| {
            tracing::warn!(worker = worker.name, cause, "refused malformed results");
            Status::invalid_argument(cause)
        })?;
        runs.retain(|run| !run.results.is_empty());
        let held = {
            let live = self.0.live();
            with_plan(live.scheduler.job(worker.id, request.lease_id), &live)
        };
        // Naming the points takes time, which is better spent here than in the one task that writes.
        let matching = held.filter(|(job, stored)| {
            offer == job.offer && reported_options == *options(job, stored) && is_start_of(&runs, job, stored)
        });
        Ok(Report {
            leased_cells: matching.map(|(job, _)| job.slices.iter().map(|slice| slice.cell).collect()),
            code: worker.code_of(&offer.name).to_owned(),
            worker: worker.id,
            worker_name: worker.name,
            process: request.process,
            lease: request.lease_id,
            offer,
            options: reported_options,
            runs,
            fault: request.fault.map(intake::fault),
        })
    }
}

#[tonic::async_trait]
impl Work for Service {
    async fn heartbeat(
        &self,
        request: Request<HeartbeatRequest>,
    ) -> Result<Response<HeartbeatResponse>, Status> {
        let request = request.into_inner();
        let worker = self.note_contact(request.worker)?;
        let mut live = self.0.live();
        if request.leaving {
            tracing::info!(worker = worker.name, "a worker left");
            live.scheduler.leave(worker.id);
            live.forget_departed_workers();
            self.0.work_added.notify_waiters();
        }
        let mut revoked_lease_ids = live.scheduler.renew(worker.id, &request.lease_ids, self.0.now());
        revoked_lease_ids.retain(|&lease| !live.vetting.renew(worker.id, lease, self.0.now()));
        Ok(Response::new(HeartbeatResponse {
            revoked_lease_ids,
            interval_ms: (self.0.lease_timeout / HEARTBEATS_PER_TIMEOUT).as_millis() as u32,
        }))
    }

    async fn lease(&self, request: Request<LeaseRequest>) -> Result<Response<LeaseResponse>, Status> {
        let LeaseRequest { worker, process } = request.into_inner();
        let worker = self.note_contact(worker)?;
        let deadline = Instant::now() + LEASE_WAIT;
        loop {
            let work_added = self.0.work_added.notified();
            let job = self.next_job(&worker, process)?;
            if job.is_some() || Instant::now() >= deadline {
                return Ok(Response::new(LeaseResponse { job }));
            }
            let _ = tokio::time::timeout(LEASE_RECHECK, work_added).await;
        }
    }

    async fn report(&self, request: Request<ReportRequest>) -> Result<Response<ReportResponse>, Status> {
        let report = self.checked_report(request.into_inner())?;
        self.ask_engine(|reply| Command::Record(report, reply)).await?;
        Ok(Response::new(ReportResponse {}))
    }

    async fn get_users(&self, request: Request<GetUsersRequest>) -> Result<Response<UsersContent>, Status> {
        let mut reader = self.0.reader.lock().await;
        let users = reader.as_mut().ok_or_else(stopping)?.user_list(&request.into_inner().id).await;
        Ok(Response::new(UsersContent { users: users.map_err(not_found)?.to_bytes() }))
    }

    async fn get_weather(
        &self,
        request: Request<GetWeatherRequest>,
    ) -> Result<Response<WeatherContent>, Status> {
        let mut reader = self.0.reader.lock().await;
        let weather = reader.as_mut().ok_or_else(stopping)?.weather(&request.into_inner().id).await;
        Ok(Response::new(WeatherContent { weather: weather.map_err(not_found)?.to_bytes() }))
    }
}
