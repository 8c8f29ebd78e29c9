//! The gRPC interface, called by hand.

use std::path::Path;

use broadfarm_proto::v1::{
    Algorithm, Job, LeaseRequest, ReportRequest, ResultRange, SubmitRequest, SweepFile, TrialResult, Worker,
};
use broadfarm_proto::{Connection, MAX_MESSAGE_BYTES, WorkClient};
use broadfarm_sim::{Parameters, Registry, Settings, run_trial};
use rustix::process::Signal;
use tokio::runtime::Runtime;
use tonic::{Code, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::cluster::{Cluster, test_lab};
use crate::support::{Process, skip};

const SWEEP: &str = "name = 's'\nseeds = 4\nalgorithms = ['star']\n[scenario]\nusers = 9";

fn worker() -> Worker {
    let algorithms = vec![Algorithm { name: "star".into(), version: 1, ..Default::default() }];
    Worker {
        id: 7,
        name: "by-hand".into(),
        protocol_version: 1,
        model_version: 1,
        threads: 1,
        algorithms,
        parameters: Vec::new(),
    }
}

fn report(lease_id: u64, seed: u32) -> ReportRequest {
    let parameters = Parameters::resolve(&Settings::from_key("users=9").unwrap(), None).unwrap();
    let trial = run_trial(Registry::builtin().get("star").unwrap(), &parameters, seed.into()).unwrap();
    let range = ResultRange {
        parameters: parameters.key(),
        first_seed: seed,
        results: vec![TrialResult::new(&trial.outcome, 0.1)],
    };
    ReportRequest {
        worker: Some(worker()),
        lease_id,
        algorithm: worker().algorithms.pop(),
        ranges: vec![range],
        fault: None,
        process: 0,
    }
}

struct Caller {
    runtime: Runtime,
    cluster: Cluster,
}

impl Caller {
    fn new() -> Self {
        Self { runtime: Runtime::new().unwrap(), cluster: Cluster::with_sweep(SWEEP, "") }
    }

    fn connect(&self, file: &str) -> Connection {
        let _entered = self.runtime.enter();
        Connection::new(&self.cluster.access(file)).unwrap()
    }

    fn work(&self) -> WorkClient {
        self.connect("worker.access").work()
    }

    fn lease(&self, worker: Worker) -> Result<Option<Job>, Status> {
        Ok(self
            .runtime
            .block_on(self.work().lease(LeaseRequest { worker: Some(worker), process: 0 }))?
            .into_inner()
            .job)
    }

    fn report(&self, request: ReportRequest) -> Result<(), Status> {
        self.runtime.block_on(self.work().report(request)).map(drop)
    }
}

#[test]
fn a_worker_of_another_version_hears_both_versions() {
    let caller = Caller::new();
    let strangers = [
        (
            Worker { protocol_version: 8, ..worker() },
            "protocol version 8, but the coordinator has protocol version 1",
        ),
        (Worker { model_version: 9, ..worker() }, "model version 9, but the coordinator has model version 1"),
    ];
    for (stranger, message) in strangers {
        let refusals = [
            caller.lease(stranger.clone()).unwrap_err(),
            caller.report(ReportRequest { worker: Some(stranger), ..report(0, 0) }).unwrap_err(),
        ];
        assert!(
            refusals.iter().all(|r| r.code() == Code::FailedPrecondition && r.message().contains(message))
        );
    }
}

#[test]
fn malformed_and_unplanned_results_are_refused_whole() {
    let caller = Caller::new();
    let lease_id = caller.lease(worker()).unwrap().unwrap().lease_id;
    let spoilers: [fn(&mut ReportRequest); 13] = [
        |r| r.ranges[0].results[0].x_m = f64::NAN,
        |r| r.ranges[0].results[0].throughput_mbps = f64::INFINITY,
        |r| r.ranges[0].results[0].satisfied = 10,
        |r| r.ranges[0].results[0].upper_bound = Some(0),
        |r| r.ranges[0].results[0].altitude_m = 49.0,
        |r| r.ranges[0].results[0].access_utilization = 1.1,
        |r| r.ranges[0].results[0].runtime_s = -1.0,
        |r| r.ranges[0].first_seed = 4,
        |r| r.ranges[0].first_seed = u32::MAX,
        |r| r.ranges[0].parameters = "users=10".into(),
        |r| r.ranges[0].parameters = "'; DROP TABLE results; --".into(),
        |r| r.ranges.extend(report(0, 4).ranges),
        |r| r.algorithm = Some(Algorithm { name: "star".into(), version: 2, ..Default::default() }),
    ];
    for (index, spoil) in spoilers.into_iter().enumerate() {
        let mut request = report(lease_id, 0);
        spoil(&mut request);
        assert_eq!(
            caller.report(request).map_err(|refusal| refusal.code()),
            Err(Code::InvalidArgument),
            "{index}"
        );
    }
    assert_eq!(caller.cluster.lab.count("broadfarm.db", "results"), 0);
    let _worker = caller.cluster.worker("");
    caller.cluster.expect_undisturbed_results();
}

#[test]
fn acknowledged_results_survive_a_kill_and_repeats_are_harmless_unless_they_disagree() {
    let mut caller = Caller::new();
    let lease_id = caller.lease(worker()).unwrap().unwrap().lease_id;
    caller.report(report(lease_id, 0)).unwrap();
    caller.cluster.coordinator.signal(Signal::KILL);
    caller.cluster.restart();
    assert_eq!(caller.cluster.done(), 1);
    caller.report(report(lease_id, 0)).unwrap();
    caller.report(report(12_345, 2)).unwrap();
    let _worker = caller.cluster.worker("");
    caller.cluster.expect_undisturbed_results();

    let (rows, mut different) = (caller.cluster.lab.results("broadfarm.db"), report(lease_id, 0));
    different.ranges[0].results[0].x_m += 1e-9;
    caller.report(different).unwrap();
    let cluster = &mut caller.cluster;
    cluster.coordinator.wait_for_log("CONFLICT");
    assert!(cluster.client("status").contains("CONFLICT"));
    cluster.lab.run("submit s.toml --wait --access client.access").expect(1, "disagreed");
    assert_eq!(cluster.lab.query("broadfarm.db", "SELECT worker || seed FROM conflicts"), ["by-hand0"]);
    assert_eq!(cluster.lab.results("broadfarm.db"), rows);
}

#[test]
fn the_coordinator_enforces_its_limits_itself() {
    let caller = Caller::new();
    let sources = [
        ("#".repeat(MAX_MESSAGE_BYTES), Code::OutOfRange),
        (SWEEP.replace("users = 9", "users = 200001"), Code::InvalidArgument),
        (SWEEP.replace("seeds = 4", "seeds = 1000000001"), Code::InvalidArgument),
        (SWEEP.replace("users = 9", "users_file = 'client.access'"), Code::InvalidArgument),
    ];
    for (source, code) in sources {
        let sweeps = vec![SweepFile { source: source.replace("'s'", "'t'"), ..SweepFile::default() }];
        let mut client = caller.connect("client.access").control();
        let refusal =
            caller.runtime.block_on(client.submit(SubmitRequest { sweeps, ..SubmitRequest::default() }));
        assert_eq!(refusal.unwrap_err().code(), code);
    }
    assert_eq!(caller.cluster.lab.count("broadfarm.db", "sweeps"), 1);
}

#[test]
fn health_needs_no_token_and_has_a_plain_port_for_probes() {
    let cluster = Cluster::start(test_lab(), "--health-listen 127.0.0.1:0");
    let log = cluster.coordinator.stderr();
    let plain = log.split("health probes address=").nth(1).unwrap().lines().next().unwrap();
    Runtime::new().unwrap().block_on(async {
        let plain = tonic::transport::Endpoint::new(format!("http://{plain}")).unwrap().connect_lazy();
        for channel in [Connection::new(&cluster.access("worker.access")).unwrap().channel(), plain] {
            let answer = HealthClient::new(channel).check(HealthCheckRequest::default()).await.unwrap();
            assert_eq!(answer.into_inner().status(), ServingStatus::Serving);
        }
    });
}

#[test]
fn a_stock_python_client_submits_and_pulls_through_reflection() {
    let Some(python) = std::env::var_os("BROADFARM_PYTHON") else {
        return skip("the Python client needs BROADFARM_PYTHON, a Python with grpcio and grpcio-reflection");
    };
    let cluster = Cluster::start(test_lab(), "");
    let (lab, _worker) = (&cluster.lab, cluster.worker(""));
    lab.write("s.toml", SWEEP);
    lab.write("client.py", include_str!("../../examples/client.py"));
    let mut client =
        Process::start(lab.command_of(Path::new(&python), "client.py client.access s.toml copy.db"));
    assert!(client.wait().expect(0, "").stdout.ends_with("s: finished, 4 of 4\n"));
    assert_eq!(lab.results("copy.db"), crate::cluster::undisturbed_results(lab));
}
