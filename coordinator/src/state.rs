//! What the services and the engine share.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use broadfarm_sim::Registry;
use broadfarm_store::{Reader, StoreError, StoredPlan, SweepId};
use tokio::sync::{Notify, mpsc};

use crate::command::{Command, QUEUE_LENGTH};
use crate::metrics::Metrics;
use crate::rate::RateMeter;
use crate::reading::Readings;
use crate::scheduler::{Introduction, Scheduler};
use crate::vetting::{Roster, Vetting};
use crate::{Config, Credentials};

/// The time since the coordinator started. A simulation gives its own.
pub(crate) type Clock = Box<dyn Fn() -> Duration + Send + Sync>;

pub(crate) struct Shared {
    pub database: PathBuf,
    pub readings: Readings,
    pub registry: Registry,
    pub lease_timeout: Duration,
    pub trial_timeout: Duration,
    clock: Clock,
    pub engine: mpsc::Sender<Command>,
    /// The reader for `status`. It is `None` once the coordinator stops.
    pub reader: tokio::sync::Mutex<Option<Reader>>,
    pub credentials: Mutex<Credentials>,
    pub live: Mutex<Live>,
    pub metrics: Metrics,
    /// Wakes workers that wait for a job.
    pub work_added: Notify,
    /// Wakes the engine when a worker joins, or needs stored trials to repeat.
    pub check_due: Notify,
    /// Wakes clients that wait for a sweep to end.
    pub sweep_stopped: Notify,
}

/// Apart from leases and what is known of connected workers, all of it is a copy of the database.
pub(crate) struct Live {
    pub scheduler: Scheduler,
    /// The same sweeps as the scheduler's.
    pub sweeps: BTreeMap<SweepId, ServedSweep>,
    pub vetting: Vetting,
}

pub(crate) struct ServedSweep {
    pub stored: Arc<StoredPlan>,
    /// As it was in the database when `stored` was read.
    pub stamp: String,
    /// How many of its points the scheduler has been given.
    pub loaded_points: u64,
    /// By the name of each algorithm that has a version.
    pub rosters: BTreeMap<String, Roster>,
    pub rate: RateMeter,
    /// Since when the sweep has been waiting only for some workers' repeats.
    pub waiting_since: Option<Duration>,
}

impl ServedSweep {
    pub fn is_loaded(&self) -> bool {
        self.loaded_points == self.stored.plan.point_count()
    }
}

/// A panic under a lock leaves state that cannot be trusted, so it spreads and stops the coordinator.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no panic under this lock")
}

impl Shared {
    /// Also returns the engine's end of the queue of commands.
    pub async fn new(
        database: &Path,
        credentials: Credentials,
        config: &Config,
        clock: Clock,
        first_lease: u64,
    ) -> Result<(Arc<Self>, mpsc::Receiver<Command>), StoreError> {
        let scheduler = Scheduler::new(config.lease_timeout, config.max_job_trials as usize, first_lease);
        let (engine, commands) = mpsc::channel(QUEUE_LENGTH);
        let shared = Self {
            database: database.to_owned(),
            readings: Readings::new(database, config.query_limits),
            registry: config.registry.clone(),
            lease_timeout: config.lease_timeout,
            trial_timeout: config.trial_timeout,
            clock,
            engine,
            reader: Some(Reader::open(database).await?).into(),
            credentials: Mutex::new(credentials),
            live: Mutex::new(Live { scheduler, sweeps: BTreeMap::new(), vetting: Vetting::default() }),
            metrics: Metrics::default(),
            work_added: Notify::new(),
            check_due: Notify::new(),
            sweep_stopped: Notify::new(),
        };
        Ok((Arc::new(shared), commands))
    }

    pub fn live(&self) -> MutexGuard<'_, Live> {
        lock(&self.live)
    }

    pub fn now(&self) -> Duration {
        (self.clock)()
    }
}

impl Live {
    /// Notes that a worker is alive. Returns whether it is new.
    pub fn note_contact(&mut self, worker: &Introduction, now: Duration) -> bool {
        let is_new = self.scheduler.note_contact(worker, now);
        let rosters = self.sweeps.values_mut().flat_map(|sweep| sweep.rosters.values_mut());
        rosters.take_while(|_| is_new).for_each(|roster| roster.meet(worker));
        is_new
    }

    /// Call it whenever the scheduler has dropped a worker.
    pub fn forget_departed_workers(&mut self) {
        let is_connected = |worker| self.scheduler.is_connected(worker);
        self.vetting.retain_workers(is_connected);
        for roster in self.sweeps.values_mut().flat_map(|sweep| sweep.rosters.values_mut()) {
            roster.retain_workers(is_connected);
        }
    }

    /// The versions of an algorithm that workers have.
    pub fn offered_versions(&self, algorithm: &str) -> BTreeSet<u32> {
        self.scheduler.workers().filter_map(|worker| worker.introduction.version_of(algorithm)).collect()
    }
}
