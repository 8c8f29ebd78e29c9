//! A farm on this machine: a coordinator on loopback, and worker processes that alone have its token.

use std::path::PathBuf;
use std::time::Instant;

use broadfarm_coordinator::{Coordinator, Credentials};
use broadfarm_proto::Role;
use broadfarm_proto::v1::StatusResponse;
use broadfarm_sim::Registry;
use broadfarm_store::{Reader, Store};
use broadfarm_worker::allotted_cores;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::executor::{listen_for, request_workers};
use super::progress::{conclude, follow};
use super::remote::Remote;
use super::supervisor::supervise;
use crate::exit::{Interrupted, say};
use crate::flags::{Database, Leasing, process_count};
use crate::signals::stop_token;

#[derive(clap::Args)]
pub struct LocalFarm {
    #[command(flatten)]
    pub database: Database,
    /// Worker processes, which share the cores
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = process_count())]
    workers: usize,
    /// Trials that each worker computes at once [default: its share of the cores]
    #[arg(long, value_name = "N", value_parser = process_count())]
    threads: Option<usize>,
    #[command(flatten)]
    leasing: Leasing,
    /// Start no workers, but ask the Python package for them through this named pipe
    #[arg(long, hide = true)]
    executor: Option<PathBuf>,
    /// Where the executor's workers reach this machine [default: loopback]
    #[arg(long, hide = true, requires = "executor")]
    advertise: Option<String>,
}

impl LocalFarm {
    /// With the flags' defaults.
    pub fn on(database: &std::path::Path) -> Self {
        #[derive(clap::Parser)]
        struct Defaults {
            #[command(flatten)]
            farm: LocalFarm,
        }
        let Defaults { mut farm } = clap::Parser::parse_from(["broadfarm"]);
        farm.database.path = database.to_owned();
        farm
    }

    /// The threads of each worker.
    pub fn threads(&self) -> Vec<usize> {
        let cores = allotted_cores();
        (0..self.workers)
            .map(|worker| self.threads.unwrap_or(((cores + worker) / self.workers).max(1)))
            .collect()
    }

    /// Runs the sweeps that `start` sets going and names, to their end.
    pub async fn run(
        &self,
        registry: &Registry,
        start: impl AsyncFnOnce(&Remote) -> anyhow::Result<Vec<String>>,
    ) -> anyhow::Result<()> {
        let (interrupt, started) = (stop_token()?, Instant::now());
        if Reader::is_untouched_snapshot(&self.database.path).await.unwrap_or(false) {
            say(format_args!(
                "note: {} is a pulled copy, and what runs here does not reach its coordinator; \
                 to steer that, use `submit` or `resume` with --access",
                self.database.path.display()
            ));
        }
        let (listener, workers_address) =
            listen_for(self.advertise.as_deref().unwrap_or("127.0.0.1")).await?;
        let store = Store::open(&self.database.path).await?;
        // Linux takes the unspecified address to mean this machine.
        let (address, credentials) = (listener.local_addr()?.to_string(), Credentials::generate()?);
        let remote = Remote::new(&credentials.access(Role::Client, &address))?;
        let worker_access = credentials.access(Role::Worker, &workers_address);
        let mut config = self.leasing.config(registry);
        config.resumes_stored_sweeps = false;
        let coordinator = Coordinator::start(store, listener, credentials, config).await?;
        let (notify_death, dismissal) = (coordinator.death_notifier(), coordinator.dismissal());
        let (stop_coordinator, stop_workers) = (CancellationToken::new(), interrupt.child_token());
        let mut recording = tokio::spawn(coordinator.run(stop_coordinator.clone()));

        let supervised =
            |threads| supervise(worker_access.to_toml(), threads, notify_death.clone(), stop_workers.clone());
        let mut workers: JoinSet<_> = match self.executor {
            None => self.threads().into_iter().map(supervised).collect(),
            Some(_) => JoinSet::new(),
        };
        let sweep = async {
            let sweeps = start(&remote).await?;
            // To the coordinator, no names stand for all.
            if sweeps.is_empty() {
                return Ok(Some(StatusResponse::default()));
            }
            // Only now, so that a sweep that is refused puts no task in a cluster's queue.
            if let Some(pipe) = self.executor.clone() {
                workers.spawn(request_workers(pipe, worker_access.clone(), dismissal, stop_workers.clone()));
            }
            tokio::select! {
                status = follow(&remote, &sweeps) => status.map(Some),
                Some(supervised) = workers.join_next() => supervised?.map(|()| None),
            }
        };
        let ended: anyhow::Result<Option<StatusResponse>> = tokio::select! {
            biased;
            recorded = &mut recording => {
                workers.shutdown().await;
                return Ok(recorded??);
            }
            () = interrupt.cancelled() => Ok(None),
            ended = sweep => ended,
        };
        stop_workers.cancel();
        workers.join_all().await;
        stop_coordinator.cancel();
        recording.await??;
        let status = ended?.ok_or_else(|| self.how_to_go_on())?;
        say(format_args!(
            "computed {} new trials in {:.1} s",
            status.trials_stored,
            started.elapsed().as_secs_f64()
        ));
        conclude(&status)
    }

    fn how_to_go_on(&self) -> Interrupted {
        let path = self.database.path.to_string_lossy();
        let path = shlex::try_quote(&path).unwrap_or_default();
        Interrupted(format!(
            "Stopped, with every finished trial stored. To go on, run the same command again, or: broadfarm resume --db {path}"
        ))
    }
}
