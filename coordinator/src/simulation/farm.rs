//! A coordinator without sockets, whose engine runs only when it is told to.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use broadfarm_sim::Registry;
use broadfarm_store::Store;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, MaybeDone, maybe_done};
use rand::{Rng, RngExt};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use crate::command::Command;
use crate::engine::Engine;
use crate::scheduler::Scheduler;
use crate::service::Service;
use crate::state::{Live, Shared};
use crate::{Config, Credentials};

pub const LEASE_TIMEOUT: Duration = Duration::from_secs(16);

pub struct Farm<Answer> {
    pub service: Service,
    engine: Engine,
    queue: mpsc::Receiver<Command>,
    /// Those that wait for the engine, in the order of their arrival.
    calls: Vec<MaybeDone<BoxFuture<'static, Answer>>>,
    now_ms: Arc<AtomicU64>,
    /// Where the memory of a restart is built, to be compared.
    spare: Arc<Shared>,
}

/// All that a restart must build alike. Sweeps that are still loading have no `trials`.
#[derive(Debug, PartialEq)]
pub struct Memory {
    sweeps: Vec<String>,
    trials: Option<Vec<String>>,
}

fn memory(live: &Live, has_trials: bool) -> Memory {
    let sweeps = live.sweeps.values().map(|sweep| {
        let stored = &sweep.stored;
        let revisions: Vec<_> =
            stored.own_algorithms().filter_map(|own| Some(live.vetting.revision(own.revision?))).collect();
        format!(
            "{:?}",
            (
                stored.id,
                &stored.plan.name,
                &stored.plan.source,
                stored.state,
                &stored.seeds,
                &stored.algorithms,
                revisions
            )
        )
    });
    Memory {
        sweeps: sweeps.collect(),
        trials: has_trials.then(|| live.sweeps.keys().map(|&id| live.scheduler.knowledge(id)).collect()),
    }
}

async fn answers_to<Answer>(calls: Vec<MaybeDone<BoxFuture<'static, Answer>>>) -> Vec<Answer> {
    let mut answers = Vec::new();
    for mut call in calls {
        (&mut call).await;
        answers.extend(std::pin::Pin::new(&mut call).take_output());
    }
    answers
}

impl<Answer> Farm<Answer> {
    pub async fn start(database: &Path, rng: &mut impl Rng) -> Self {
        let (store, now_ms) = (Store::open(database).await.unwrap(), Arc::new(AtomicU64::new(0)));
        let mut config = Config::new(Registry::builtin(), LEASE_TIMEOUT, Duration::from_secs(600));
        config.max_job_trials = rng.random_range(1..30);
        let (credentials, first_lease) = (Credentials::generate().unwrap(), rng.random());
        let new_shared = || {
            let now_ms = now_ms.clone();
            let clock = Box::new(move || Duration::from_millis(now_ms.load(Ordering::Relaxed)));
            Shared::new(database, credentials.clone(), &config, clock, first_lease)
        };
        let ((shared, queue), (spare, _)) = (new_shared().await.unwrap(), new_shared().await.unwrap());
        spare.reader.lock().await.take().unwrap().close().await;
        let mut engine = Engine::start(store, shared.clone(), true, first_lease).await.unwrap();
        engine.points_per_load = rng.random_range(1..6);
        Self { service: Service(shared), engine, queue, calls: Vec::new(), now_ms, spare }
    }

    /// As a kill does, it drops what waits in the queue.
    pub async fn stop(self) {
        drop(self.calls);
        self.service.0.reader.lock().await.take().unwrap().close().await;
        self.engine.store.close().await.unwrap();
    }

    /// Stops the engine as Ctrl-C does, and returns the answers to the calls that waited.
    pub async fn interrupt(self) -> Vec<Answer> {
        let stop = CancellationToken::new();
        stop.cancel();
        self.engine.run(self.queue, stop).await.unwrap();
        answers_to(self.calls).await
    }

    /// Lets a call run until it waits for the engine.
    pub fn call(&mut self, call: impl Future<Output = Answer> + Send + 'static) {
        let mut call = maybe_done(call.boxed());
        let _ = (&mut call).now_or_never();
        self.calls.push(call);
    }

    /// Gives the engine one turn with all that waits.
    pub async fn turn(&mut self) -> Vec<Answer> {
        let commands = std::iter::from_fn(|| self.queue.try_recv().ok()).collect();
        self.engine.step(commands).await.unwrap();
        answers_to(std::mem::take(&mut self.calls)).await
    }

    pub fn pass(&self, time: Duration) {
        self.now_ms.fetch_add(time.as_millis() as u64, Ordering::Relaxed);
    }

    pub fn tick(&self) {
        self.engine.tick();
    }

    /// What it holds, and what a restart would.
    pub async fn both_memories(&mut self) -> [Memory; 2] {
        let is_loaded = self.engine.sweep_to_load().is_none();
        let scheduler = Scheduler::new(LEASE_TIMEOUT, 1, 0);
        *self.spare.live() = Live { scheduler, sweeps: Default::default(), vetting: Default::default() };
        self.engine.shared = self.spare.clone();
        self.engine.refresh().await.unwrap();
        while is_loaded && self.engine.sweep_to_load().is_some() {
            self.engine.load_points().await.unwrap();
        }
        self.engine.shared = self.service.0.clone();
        [&self.service.0, &self.spare].map(|shared| memory(&shared.live(), is_loaded))
    }
}
