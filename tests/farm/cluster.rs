//! A coordinator and its workers, and the sweeps that the tests give them.

use std::path::{Path, PathBuf};

use broadfarm_proto::Access;
use serde_json::Value;

use crate::support::{Lab, Process, wait_until};

pub fn example_program(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_BIN_EXE_broadfarm")).with_file_name("examples").join(name);
    assert!(path.exists(), "{} is missing; `cargo build --workspace --examples` makes it", path.display());
    path
}

/// A lab whose program also has the algorithms `slow` and `faulty`.
pub fn test_lab() -> Lab {
    Lab::with_program(example_program("test-algorithms"))
}

/// Four trials a seed, which together take 10 ms of one core.
pub fn slow_sweep(name: &str, seeds: u32) -> String {
    format!(
        "name = '{name}'\nseeds = {seeds}\nalgorithms = ['slow', 'broad']\n[scenario]\nusers = 30\ndelta_km = [5, 18]"
    )
}

/// The rows of a local run of `s.toml`, in a database of its own.
pub fn undisturbed_results(lab: &Lab) -> Vec<String> {
    lab.ok("run s.toml --db undisturbed.db --threads 16");
    let rows = lab.results("undisturbed.db");
    assert!(!rows.is_empty());
    rows
}

pub struct Cluster {
    pub coordinator: Process,
    flags: String,
    pub lab: Lab,
}

impl Cluster {
    pub fn start(lab: Lab, flags: &str) -> Self {
        let mut coordinator = lab.spawn(&format!("coordinator --listen 127.0.0.1:0 {flags}"));
        coordinator.wait_for_log("coordinator ready");
        Self { coordinator, flags: flags.to_owned(), lab }
    }

    /// With `s.toml` written and submitted.
    pub fn with_sweep(sweep: &str, flags: &str) -> Self {
        let cluster = Self::start(test_lab(), flags);
        cluster.lab.write("s.toml", sweep);
        cluster.client("submit s.toml");
        cluster
    }

    pub fn access(&self, file: &str) -> Access {
        Access::read(&self.lab.path(file)).unwrap()
    }

    /// Starts another on the same port, once the last has ended.
    pub fn restart(&mut self) {
        self.coordinator.wait();
        let command = format!("coordinator --listen {} {}", self.access("client.access").address, self.flags);
        // Meanwhile a passing connection may have been given that port.
        wait_until("the coordinator is back", || {
            self.coordinator = self.lab.spawn(&command);
            let is_ready = |coordinator: &Process| coordinator.stderr().contains("coordinator ready");
            wait_until("it starts or ends", || is_ready(&self.coordinator) || !self.coordinator.is_running());
            let log = self.coordinator.stderr();
            assert!(is_ready(&self.coordinator) || log.contains("Address already in use"), "{log}");
            is_ready(&self.coordinator)
        });
    }

    pub fn worker(&self, flags: &str) -> Process {
        self.lab.spawn(&format!("worker --access worker.access --threads 2 {flags}"))
    }

    /// Runs a client's command, which must succeed.
    pub fn client(&self, command: &str) -> String {
        self.lab.ok(&format!("{command} --access client.access"))
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.client("status --json")).unwrap()
    }

    /// Of the first sweep.
    pub fn done(&self) -> u64 {
        self.status()["sweeps"][0]["done"].as_u64().unwrap()
    }

    pub fn wait_for_leases(&self, worker: &str) {
        wait_until("the worker has a lease", || {
            self.status()["workers"]
                .as_array()
                .unwrap()
                .iter()
                .any(|w| w["name"] == worker && w["leases"] != 0)
        });
    }

    /// Waits for `s.toml` to end without a failure or a conflict, and compares its rows.
    pub fn expect_undisturbed_results(&self) {
        self.client("submit s.toml --wait");
        assert_eq!(self.lab.query("broadfarm.db", "PRAGMA integrity_check"), ["ok"]);
        assert!(self.lab.results("broadfarm.db") == undisturbed_results(&self.lab), "the rows differ");
    }
}
