//! The one task that writes. It takes commands and reports in the order in which they arrived.
//!
//! Every change goes to the database first. Memory is then brought in line by [`Engine::refresh`], the same way by
//! which a restart builds it, and only then is the client answered.

mod checks;
mod commands;
mod reports;
mod sweeps;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use broadfarm_store::{RevisionId, Store, StoreError};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use tokio::sync::mpsc;
use tokio::time::MissedTickBehavior;
use tokio_util::sync::CancellationToken;

use crate::command::{Command, QUEUE_LENGTH};
use crate::state::Shared;
use crate::vetting::Population;

const TICK: Duration = Duration::from_millis(100);
/// Loading this many points is quick, so reports never wait long.
const POINTS_PER_LOAD: u64 = 1024;

pub(crate) struct Engine {
    pub store: Store,
    pub shared: Arc<Shared>,
    /// The sweeps that clients have asked for, where no others are served. A local run serves only its own.
    requested: Option<BTreeSet<String>>,
    pub points_per_load: u64,
    /// A cache of the stored trials that samples are drawn from.
    populations: BTreeMap<RevisionId, Population>,
    rng: Pcg64Mcg,
}

impl Engine {
    /// `seed` decides which trials workers repeat.
    pub async fn start(
        store: Store,
        shared: Arc<Shared>,
        serves_all: bool,
        seed: u64,
    ) -> Result<Self, StoreError> {
        let (requested, rng) = ((!serves_all).then(BTreeSet::new), Pcg64Mcg::seed_from_u64(seed));
        let mut engine = Self {
            store,
            shared,
            requested,
            points_per_load: POINTS_PER_LOAD,
            populations: BTreeMap::new(),
            rng,
        };
        engine.refresh().await?;
        Ok(engine)
    }

    /// Runs until `stop`, or until the database fails.
    pub async fn run(
        mut self,
        commands: mpsc::Receiver<Command>,
        stop: CancellationToken,
    ) -> Result<(), StoreError> {
        let served = self.serve(commands, stop).await;
        // The writer must close last: only then does SQLite remove its side files.
        if let Some(reader) = self.shared.reader.lock().await.take() {
            reader.close().await;
        }
        served.and(self.store.close().await)
    }

    async fn serve(
        &mut self,
        mut queue: mpsc::Receiver<Command>,
        stop: CancellationToken,
    ) -> Result<(), StoreError> {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let mut commands = Vec::new();
            tokio::select! {
                biased;
                () = stop.cancelled() => return self.record_queued(queue).await,
                _ = ticks.tick() => {
                    self.tick();
                    self.store.check_in_place().await?;
                }
                _ = queue.recv_many(&mut commands, QUEUE_LENGTH) => {}
                () = self.shared.check_due.notified() => {}
                () = std::future::ready(()), if self.sweep_to_load().is_some() => {}
            }
            self.step(commands).await?;
        }
    }

    /// After a slow commit, the queue holds finished trials whose workers have already left.
    async fn record_queued(&mut self, mut queue: mpsc::Receiver<Command>) -> Result<(), StoreError> {
        let reports = std::iter::from_fn(|| queue.try_recv().ok()).filter_map(|command| match command {
            Command::Record(report, reply) => Some((report, reply)),
            Command::Control(_) => None,
        });
        self.record(reports.take(QUEUE_LENGTH).collect()).await
    }

    pub fn tick(&self) {
        let (now, mut live) = (self.shared.now(), self.shared.live());
        live.sweeps.values_mut().for_each(|sweep| sweep.rate.sample(now));
        live.vetting.expire_repeats(now.saturating_sub(self.shared.lease_timeout));
        let lost = live.scheduler.tick(now);
        lost.iter().for_each(|worker| tracing::warn!(worker, "lost a worker; its trials go to others"));
        if !lost.is_empty() {
            live.forget_departed_workers();
        }
    }

    /// Executes the commands in order, and then the checks and rounds that are due.
    pub async fn step(&mut self, commands: Vec<Command>) -> Result<(), StoreError> {
        // Reports that follow each other share one commit.
        let mut reports = Vec::new();
        for command in commands {
            match command {
                Command::Record(report, reply) => reports.push((report, reply)),
                Command::Control(control) => {
                    self.record(std::mem::take(&mut reports)).await?;
                    self.execute(control).await?;
                }
            }
        }
        self.record(reports).await?;
        self.settle_checks().await?;
        self.load_points().await?;
        self.draw_samples().await?;
        self.end_rounds().await
    }
}
