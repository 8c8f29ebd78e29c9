//! A thousand workers of ten cores, each with a TLS connection of its own, whose trials are slept instead of computed.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use broadfarm_proto::v1::{
    Algorithm, HeartbeatRequest, Job, LeaseRequest, ReportRequest, ResultRange, TrialResult, Worker,
};
use broadfarm_proto::{Access, Connection, PROTOCOL_VERSION};
use broadfarm_sim::{MODEL_VERSION, Parameters, Registry, Settings, run_trial};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until};

use crate::rig::{Served, goal_row, near_empty_sweep, peak_memory_mb};
use crate::support::Lab;

const WORKERS: u64 = 1000;
const CORES: u32 = 10;
/// The cores' busy share is taken after this, in which they connect and jobs grow from one trial.
const WARM_UP: Duration = Duration::from_secs(15);
/// Three lease timeouts.
const SPAN: Duration = Duration::from_secs(45);
const TRIAL_TIME: Duration = Duration::from_millis(500);
/// One core of every hundredth worker holds its first job this long, which only heartbeats make possible.
const LONG_JOB: Duration = Duration::from_secs(30);

pub struct SimulatedWorker {
    connection: Connection,
    introduction: Worker,
    held: Mutex<Vec<u64>>,
}

impl SimulatedWorker {
    pub fn new(lab: &Lab, id: u64) -> Self {
        let introduction = Worker {
            id,
            name: format!("simulated-{id}"),
            protocol_version: PROTOCOL_VERSION,
            model_version: MODEL_VERSION,
            threads: CORES,
            algorithms: Registry::builtin().iter().map(Algorithm::offer).collect(),
            parameters: Worker::later_parameters(),
        };
        let connection = Connection::new(&Access::read(&lab.path("worker.access")).unwrap()).unwrap();
        Self { connection, introduction, held: Mutex::default() }
    }

    pub async fn lease(&self) -> Option<Job> {
        let request = LeaseRequest { worker: Some(self.introduction.clone()), process: 0 };
        self.connection.work().lease(request).await.unwrap().into_inner().job
    }

    async fn keep_beating(&self) {
        loop {
            let (worker, lease_ids) = (Some(self.introduction.clone()), self.held.lock().unwrap().clone());
            let answer = self
                .connection
                .work()
                .heartbeat(HeartbeatRequest { worker, lease_ids, leaving: false })
                .await;
            sleep(Duration::from_millis(answer.unwrap().into_inner().interval_ms.into())).await;
        }
    }

    async fn report(self: Arc<Self>, job: Job) {
        let registry = Registry::builtin();
        let ranges = job.ranges.into_iter().map(|range| {
            let point = Parameters::resolve(&Settings::from_key(&range.parameters).unwrap(), None).unwrap();
            let outcome = run_trial(registry.get("broad").unwrap(), &point, 0).unwrap().outcome;
            let results = vec![TrialResult::new(&outcome, TRIAL_TIME.as_secs_f64()); range.count as usize];
            ResultRange { results, parameters: range.parameters, first_seed: range.first_seed }
        });
        let (worker, ranges) = (Some(self.introduction.clone()), ranges.collect());
        let report = ReportRequest {
            worker,
            lease_id: job.lease_id,
            algorithm: job.algorithm,
            ranges,
            fault: None,
            process: 0,
        };
        self.connection.work().report(report).await.unwrap();
        self.held.lock().unwrap().retain(|&lease| lease != job.lease_id);
    }

    /// Like a real core, it computes on while its report waits. Returns its jobs and its busy time in `window`.
    async fn work(self: Arc<Self>, mut is_long: bool, window: Range<Instant>) -> (u64, Duration) {
        let (mut jobs, mut busy) = (0, Duration::ZERO);
        while Instant::now() < window.end {
            let Some(job) = self.lease().await else { continue };
            self.held.lock().unwrap().push(job.lease_id);
            let planned = TRIAL_TIME * job.ranges.iter().map(|range| range.count).sum();
            let start = Instant::now();
            let end = start + if std::mem::take(&mut is_long) { LONG_JOB } else { planned };
            sleep_until(end).await;
            busy += end.min(window.end).saturating_duration_since(start.max(window.start));
            jobs += u64::from(window.contains(&end));
            tokio::spawn(self.clone().report(job));
        }
        (jobs, busy)
    }
}

pub fn ten_thousand_cores() {
    let most_files = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: most_files, maximum: most_files }).unwrap();
    let lab = Lab::new();
    let served = Served::start(&lab);
    lab.write("s.toml", near_empty_sweep("s", 5, 100, 1_000_000));
    lab.ok("submit s.toml --access client.access");
    let cores: Vec<(u64, Duration)> = served.runtime.block_on(async {
        let workers: Vec<_> = (0..WORKERS).map(|id| Arc::new(SimulatedWorker::new(&lab, id))).collect();
        let (window, mut cores) = (Instant::now() + WARM_UP..Instant::now() + WARM_UP + SPAN, JoinSet::new());
        for worker in workers {
            for core in 0..CORES {
                cores.spawn(
                    worker
                        .clone()
                        .work(core == 0 && worker.introduction.id.is_multiple_of(100), window.clone()),
                );
            }
            tokio::spawn(async move { worker.keep_beating().await });
        }
        cores.join_all().await
    });
    let (status, memory_mb) = (served.status(), peak_memory_mb(&served.process).unwrap());
    let busy = cores.iter().map(|(_, busy)| busy.as_secs_f64()).sum::<f64>()
        / cores.len() as f64
        / SPAN.as_secs_f64();
    let jobs_per_s = cores.iter().map(|(jobs, _)| jobs).sum::<u64>() as f64 / SPAN.as_secs_f64();
    goal_row(
        "10,000 simulated cores on 1,000 connections, 0.5 s a trial",
        format!(
            "{:.1}% busy, {} leases lost, {memory_mb:.0} MB, {jobs_per_s:.0} jobs/s",
            100.0 * busy,
            status.leases_lost
        ),
        "95%, none, 300 MB",
        busy >= 0.95
            && status.leases_lost == 0
            && memory_mb < 300.0
            && status.workers.len() as u64 == WORKERS,
    );
    served.runtime.shutdown_background();
}
