//! Bringing memory in line with the database, and ending rounds.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use broadfarm_sim::MODEL_VERSION;
use broadfarm_store::{RevisionId, StoreError, StoredPlan, SweepId, SweepState};

use super::Engine;
use crate::scheduler::Offer;
use crate::state::{Live, ServedSweep};
use crate::vetting::Roster;

pub(super) fn revisions_of(stored: &StoredPlan) -> impl Iterator<Item = RevisionId> {
    stored.own_algorithms().filter_map(|algorithm| algorithm.revision)
}

/// Whether the sweep still has the same trials, so that the scheduler can keep its leases.
fn has_the_same_trials(one: &StoredPlan, other: &StoredPlan) -> bool {
    let ids =
        |stored: &StoredPlan| stored.algorithms.iter().map(|algorithm| algorithm.fixed).collect::<Vec<_>>();
    let files = |stored: &StoredPlan| {
        let users = stored.plan.inputs.iter().map(|input| (input.path.clone(), input.id.clone()));
        users
            .chain(stored.plan.weather_inputs.iter().map(|input| (input.path.clone(), input.id.clone())))
            .collect::<Vec<_>>()
    };
    (&one.plan.source, &one.seeds, ids(one), files(one))
        == (&other.plan.source, &other.seeds, ids(other), files(other))
}

impl Live {
    fn serve(&mut self, stored: StoredPlan, stamp: String, is_local: bool, now: std::time::Duration) {
        let (earlier, mut rosters) = (self.sweeps.remove(&stored.id), BTreeMap::new());
        for algorithm in stored.distinct_algorithms() {
            let Some(mut roster) = Roster::new(&stored, algorithm, is_local) else { continue };
            self.scheduler.workers().for_each(|worker| roster.meet(&worker.introduction));
            rosters.insert(algorithm.name.clone(), roster);
        }
        let kept = earlier.as_ref().filter(|earlier| has_the_same_trials(&earlier.stored, &stored));
        let loaded_points = kept.map_or(0, |earlier| earlier.loaded_points);
        if kept.is_none() {
            let algorithms = stored.algorithms.iter().map(|algorithm| {
                algorithm.fixed.map(|(id, version)| (id, Offer { name: algorithm.name.clone(), version }))
            });
            self.scheduler.add_sweep(stored.id, stored.seeds.clone(), algorithms.collect());
        }
        let mut rate = earlier.map(|earlier| earlier.rate).unwrap_or_default();
        rate.sample(now);
        let (id, stored) = (stored.id, Arc::new(stored));
        self.sweeps
            .insert(id, ServedSweep { stored, stamp, loaded_points, rosters, rate, waiting_since: None });
    }

    pub(super) fn served_revisions(&self) -> BTreeSet<RevisionId> {
        self.sweeps.values().flat_map(|sweep| revisions_of(&sweep.stored)).collect()
    }
}

impl Engine {
    /// Reads the sweeps that have work from the database, and stops serving the others.
    pub async fn refresh(&mut self) -> Result<(), StoreError> {
        let mut open = self.store.open_sweeps().await?;
        open.retain(|sweep| self.requested.as_ref().is_none_or(|requested| requested.contains(&sweep.name)));
        let (known, mut ids) = (self.shared.live().served_revisions(), BTreeSet::new());
        let (mut changed, mut revisions) = (Vec::new(), BTreeMap::new());
        for sweep in open {
            if self.shared.live().sweeps.get(&sweep.id).is_none_or(|served| served.stamp != sweep.stamp) {
                let stored = self.store.plan(&sweep.name).await?;
                if stored.model_version != MODEL_VERSION {
                    self.cancel_of_other_model(&stored).await?;
                    continue;
                }
                for id in revisions_of(&stored).filter(|id| !known.contains(id)).collect::<Vec<_>>() {
                    revisions.insert(id, self.store.revision(id).await?);
                }
                changed.push((stored, sweep.stamp));
            }
            ids.insert(sweep.id);
        }
        // Swap them under one lock, so that a client always sees either a replaced sweep or its successor.
        let live = &mut *self.shared.live();
        for (id, _) in live.sweeps.extract_if(.., |id, _| !ids.contains(id)) {
            live.scheduler.remove_sweep(id);
        }
        for (id, revision) in revisions {
            live.vetting.update(id, revision);
            live.vetting.recheck(id);
        }
        changed.into_iter().for_each(|(stored, stamp)| {
            live.serve(stored, stamp, self.requested.is_some(), self.shared.now())
        });
        self.populations.clear();
        self.shared.work_added.notify_waiters();
        self.shared.sweep_stopped.notify_waiters();
        Ok(())
    }

    async fn cancel_of_other_model(&mut self, stored: &StoredPlan) -> Result<(), StoreError> {
        let (sweep, theirs) = (&stored.plan.name, stored.model_version);
        tracing::warn!(
            sweep,
            "cannot go on with a sweep: it has model version {theirs}, this program {MODEL_VERSION}. Submit it again with --replace"
        );
        self.store.halt(Some(sweep), SweepState::Cancelled).await.map(drop)
    }

    /// After failures have been forgotten, reads anew which trials are settled.
    pub(super) async fn reload_trials(&mut self) -> Result<(), StoreError> {
        self.refresh().await?;
        let (points, mut progress) = (self.shared.live().scheduler.points(), Vec::new());
        for (sweep, points) in points {
            progress.push((sweep, self.store.progress_at(sweep, &points).await?));
        }
        self.shared.live().scheduler.reload(&progress);
        self.shared.work_added.notify_waiters();
        Ok(())
    }

    /// Call this after a command has added or removed results. Workers must then repeat a new sample.
    pub(super) async fn reload_all(&mut self) -> Result<(), StoreError> {
        self.reload_trials().await?;
        let (served, mut revisions) = (self.shared.live().served_revisions(), Vec::new());
        for &id in &served {
            revisions.push((id, self.store.revision(id).await?));
        }
        let vetting = &mut self.shared.live().vetting;
        vetting.retain_revisions(|id| served.contains(&id));
        for (id, revision) in revisions {
            vetting.update(id, revision);
            vetting.recheck(id);
        }
        Ok(())
    }

    pub(super) fn served(&self) -> Vec<Arc<StoredPlan>> {
        self.shared.live().sweeps.values().map(|sweep| sweep.stored.clone()).collect()
    }

    /// The sweep with the fewest points loaded, so that a small sweep does not wait for a huge one.
    pub fn sweep_to_load(&self) -> Option<(Arc<StoredPlan>, u64)> {
        let live = self.shared.live();
        let loading = live.sweeps.values().filter(|sweep| !sweep.is_loaded());
        loading
            .min_by_key(|sweep| sweep.loaded_points)
            .map(|sweep| (sweep.stored.clone(), sweep.loaded_points))
    }

    pub async fn load_points(&mut self) -> Result<(), StoreError> {
        let Some((stored, start)) = self.sweep_to_load() else { return Ok(()) };
        let end = stored.plan.point_count().min(start + self.points_per_load);
        let points = self.store.register_points(&stored, start..end).await?;
        let mut live = self.shared.live();
        for point in points {
            live.scheduler.add_point(stored.id, point.index, &point.progress);
            live.scheduler.exclude(stored.id, point.progress.id, &point.excluded);
        }
        if end == stored.plan.point_count() {
            live.scheduler.end_points(stored.id);
        }
        live.sweeps.entry(stored.id).and_modify(|sweep| sweep.loaded_points = end);
        self.shared.work_added.notify_waiters();
        Ok(())
    }

    /// The scheduler only says when to look. The database decides whether a sweep is finished.
    pub(super) async fn end_rounds(&mut self) -> Result<(), StoreError> {
        let settled = self.shared.live().scheduler.settled_sweeps();
        for id in settled {
            let Some(stored) = self.ready_to_end_round(id) else { continue };
            if self.retry_failures_of_other_code(&stored).await? {
                return self.reload_trials().await;
            }
            let to_check = self.last_checks(&stored);
            if self.store.end_round(&stored, &to_check).await? {
                tracing::info!(sweep = stored.plan.name, "a sweep finished");
                if self.requested.is_some() {
                    self.store
                        .finish_complete(&self.served().iter().map(|stored| stored.id).collect::<Vec<_>>())
                        .await?;
                }
                self.refresh().await?;
                self.recheck(|sweep| sweep.id == id && !to_check.is_empty());
                continue;
            }
            self.refresh().await?;
            // A point with fewer seeds than the others can start a round without raising the sweep's last seed.
            if self.shared.live().sweeps.get(&id).is_some_and(ServedSweep::is_loaded) {
                return self.reload_trials().await;
            }
        }
        Ok(())
    }

    fn ready_to_end_round(&self, id: SweepId) -> Option<Arc<StoredPlan>> {
        let mut live = self.shared.live();
        let stored =
            live.sweeps.get(&id).filter(|sweep| sweep.stored.state == SweepState::Running)?.stored.clone();
        (!live.waits_for_repeats(id, self.shared.now())).then_some(stored)
    }
}
