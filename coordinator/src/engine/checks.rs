//! Acting on what the repeats have shown, and drawing the trials to repeat.

use std::time::Duration;

use broadfarm_store::{
    Check, NewCode, RevisionId, StoreError, StoredAlgorithm, StoredPlan, SweepId, SweepState,
};

use super::Engine;
use super::sweeps::revisions_of;
use crate::state::{Live, ServedSweep};
use crate::vetting::{Population, choose_repeats};

/// A sweep that could end waits this long for the repeats of other workers, to name those that differ.
const GRACE_PERIOD: Duration = Duration::from_secs(3);

/// A change to store for one algorithm of a sweep.
enum Decision {
    /// The sweep names no version, so it takes the highest that a worker offers.
    FixVersion(u32),
    /// Its revision is empty, so there is nothing to repeat.
    Bind(RevisionId),
    /// The check is over. Workers with these hashes have passed it.
    Pass(RevisionId, Vec<String>),
    Replace(NewCode),
}

impl Live {
    /// With no worker connected, the sweep can finish unchecked, unless a local one is starting.
    fn decide(
        &self,
        sweep: &ServedSweep,
        algorithm: &StoredAlgorithm,
        is_worker_starting: bool,
    ) -> Option<Decision> {
        let (name, is_bound) = (&algorithm.name, algorithm.fixed.is_some());
        let Some(roster) = sweep.rosters.get(name) else {
            return self.offered_versions(name).pop_last().map(Decision::FixVersion);
        };
        let revision = roster.revision.filter(|_| algorithm.check.is_some() || !is_bound)?;
        let (is_empty, may_replace) =
            (!self.vetting.revision(revision).has_results(), algorithm.check == Some(Check::Replace));
        let is_finished = sweep.stored.state == SweepState::Finished;
        if may_replace && roster.is_empty() {
            return self.later_version(sweep, algorithm).map(Decision::Replace);
        }
        if is_empty && !is_bound {
            return Some(Decision::Bind(revision));
        }
        // An empty revision waits for the code that the user named, unless all its trials have failed.
        if let Some(codes) = roster.passed_codes(&self.vetting).filter(|_| !is_empty || is_finished) {
            return Some(Decision::Pass(revision, codes));
        }
        match roster.reference_workers().next() {
            Some((worker, code)) if may_replace && roster.is_stuck(&self.vetting) => {
                Some(Decision::Replace(NewCode {
                    name: name.clone(),
                    version: roster.version,
                    code: code.to_owned(),
                    differs_from: self.vetting.refused_by(worker),
                }))
            }
            None if is_finished && !may_replace && !is_worker_starting && !roster.is_stuck(&self.vetting) => {
                Some(Decision::Pass(revision, Vec::new()))
            }
            _ => None,
        }
    }

    /// The code of the workers, if they have a later version and the user has named neither a version nor code.
    fn later_version(&self, sweep: &ServedSweep, algorithm: &StoredAlgorithm) -> Option<NewCode> {
        let name = &algorithm.name;
        let is_named = sweep
            .stored
            .plan
            .algorithms
            .iter()
            .any(|choice| choice.name == *name && choice.version.is_some());
        let workers = self.scheduler.workers().map(|worker| &worker.introduction);
        let worker = workers.max_by_key(|worker| worker.version_of(name))?;
        let version = worker.version_of(name).filter(|&version| Some(version) > algorithm.version)?;
        let code = worker.code_of(name).to_owned();
        (!is_named && algorithm.named_code.is_empty()).then(|| NewCode {
            name: name.clone(),
            version,
            code,
            differs_from: Vec::new(),
        })
    }

    pub(super) fn waits_for_repeats(&mut self, id: SweepId, now: Duration) -> bool {
        let Some(sweep) = self.sweeps.get_mut(&id) else { return false };
        revisions_of(&sweep.stored).any(|revision| self.vetting.is_checking(revision))
            && now < *sweep.waiting_since.get_or_insert(now) + GRACE_PERIOD
    }

    /// The decisions about the sweep that can be stored now.
    fn decisions(
        &mut self,
        id: SweepId,
        is_worker_starting: bool,
        now: Duration,
    ) -> Vec<(StoredAlgorithm, Decision)> {
        let (sweep, mut decisions, mut may_replace_more) = (&self.sweeps[&id], Vec::new(), false);
        for algorithm in sweep.stored.distinct_algorithms() {
            match self.decide(sweep, algorithm, is_worker_starting) {
                Some(decision) => decisions.push((algorithm.clone(), decision)),
                None if algorithm.check == Some(Check::Replace) => {
                    may_replace_more |= sweep.rosters.get(&algorithm.name).is_some_and(|roster| {
                        !roster.has_no_results(&self.vetting)
                            && (roster.reference_workers().next().is_some() || roster.lacks_named_code())
                    });
                }
                None => {}
            }
        }
        let is_ending = sweep.stored.state == SweepState::Finished && !decisions.is_empty();
        let must_wait = is_ending && self.waits_for_repeats(id, now);
        // All edited algorithms of a sweep are replaced together, so that the sweep is set aside only once.
        decisions.retain(|(_, decision)| match decision {
            Decision::Replace(_) => !may_replace_more,
            Decision::Pass(..) => !must_wait,
            _ => true,
        });
        decisions
    }
}

impl Engine {
    /// Writes one sweep's decisions at a time, since they may change those of the next.
    pub(super) async fn settle_checks(&mut self) -> Result<(), StoreError> {
        loop {
            let (now, is_local) = (self.shared.now(), self.requested.is_some());
            let decided = self.served().into_iter().find_map(|stored| {
                let decisions = self.shared.live().decisions(stored.id, is_local, now);
                (!decisions.is_empty()).then_some((stored, decisions))
            });
            let Some((stored, decisions)) = decided else { return Ok(()) };
            if self.write_decisions(&stored, decisions).await? {
                self.reload_trials().await?;
            } else {
                self.refresh().await?;
            }
        }
    }

    /// Returns whether failures were forgotten.
    async fn write_decisions(
        &mut self,
        stored: &StoredPlan,
        decisions: Vec<(StoredAlgorithm, Decision)>,
    ) -> Result<bool, StoreError> {
        let (mut new_codes, mut has_forgotten) = (Vec::new(), false);
        for (StoredAlgorithm { name, check, named_code, .. }, decision) in decisions {
            match decision {
                Decision::FixVersion(version) => {
                    tracing::info!(
                        sweep = stored.plan.name,
                        algorithm = name,
                        version,
                        "fixed an algorithm's version"
                    );
                    self.store.fix_version(stored.id, &name, version).await?;
                }
                Decision::Bind(revision) => {
                    self.store.bind(stored.id, (&name, revision), check, &named_code).await?;
                }
                Decision::Pass(revision, codes) => {
                    has_forgotten |=
                        self.store.pass_check(stored.id, (&name, revision), &codes, &named_code).await?;
                }
                Decision::Replace(new) => new_codes.push(new),
            }
        }
        if !new_codes.is_empty() {
            let stored = self.store.plan(&stored.plan.name).await?;
            self.store.replace_code(&stored, &new_codes).await?;
        }
        Ok(has_forgotten)
    }

    /// Call this when a revision gets its first results. They complete a pending `--replace`. Earlier failures are
    /// tried again, because without results a broken worker looks like a failing trial. Returns whether there were any.
    pub(super) async fn note_first_results(&mut self, revision: RevisionId) -> Result<bool, StoreError> {
        let mut has_forgotten = false;
        for stored in self.served() {
            let Some(own) = stored.own_algorithms().find(|own| own.revision == Some(revision)).cloned()
            else {
                continue;
            };
            if own.check == Some(Check::Replace) {
                self.store
                    .bind(stored.id, (&own.name, revision), Some(Check::Repeat), &own.named_code)
                    .await?;
            }
            has_forgotten |= self.store.forget_failures(stored.id, revision, &[]).await?;
        }
        self.refresh().await?;
        Ok(has_forgotten)
    }

    /// Has the workers of these sweeps repeat a fresh sample.
    pub(super) fn recheck(&self, is_chosen: impl Fn(&StoredPlan) -> bool) {
        let Live { sweeps, vetting, .. } = &mut *self.shared.live();
        let chosen = sweeps.values().filter(|sweep| is_chosen(&sweep.stored));
        chosen.flat_map(|sweep| revisions_of(&sweep.stored)).for_each(|revision| vetting.recheck(revision));
        self.shared.work_added.notify_waiters();
    }

    /// The algorithms of which a worker must repeat some results once the sweep has all its trials.
    pub(super) fn last_checks(&self, stored: &StoredPlan) -> Vec<String> {
        let live = self.shared.live();
        let is_due = |own: &&StoredAlgorithm| {
            own.revision.is_some_and(|revision| live.vetting.needs_last_check(revision))
        };
        stored.own_algorithms().filter(is_due).map(|own| own.name.clone()).collect()
    }

    /// Forgets the failures of code that none of the sweep's workers has. Returns whether there were any.
    pub(super) async fn retry_failures_of_other_code(
        &mut self,
        stored: &StoredPlan,
    ) -> Result<bool, StoreError> {
        let passed: Vec<(RevisionId, Vec<String>)> = {
            let live = self.shared.live();
            let rosters = live.sweeps[&stored.id].rosters.values();
            rosters.filter_map(|roster| roster.revision.zip(roster.passed_codes(&live.vetting))).collect()
        };
        let mut has_forgotten = false;
        for (revision, codes) in passed {
            has_forgotten |= self.store.forget_failures(stored.id, revision, &codes).await?;
        }
        Ok(has_forgotten)
    }

    pub(super) async fn draw_samples(&mut self) -> Result<(), StoreError> {
        let requests = {
            let Live { sweeps, vetting, .. } = &mut *self.shared.live();
            // A sweep's results are known only after its points are linked.
            let is_loading = |id| {
                sweeps
                    .values()
                    .any(|sweep| !sweep.is_loaded() && revisions_of(&sweep.stored).any(|own| own == id))
            };
            vetting.take_requests(|revision| !is_loading(revision))
        };
        for request in requests {
            let Some(worker) = self.shared.live().scheduler.worker(request.worker).cloned() else { continue };
            let (code, has_other_code) = {
                let live = self.shared.live();
                let revision = live.vetting.revision(request.revision);
                let code = worker.code_of(&revision.name);
                // All processes of a worker have the same code, so only the first repeats the large sample.
                let is_first = !live.vetting.has_passed(request.revision, worker.id);
                (code, is_first && revision.codes.iter().any(|stored| stored != code))
            };
            self.read_population(request.revision).await?;
            let (population, mut failed) = (&self.populations[&request.revision], request.failed.clone());
            let fresh = if request.is_spot_check {
                population.draw_one(&mut self.rng)
            } else {
                failed.extend(self.store.mismatched_trials(request.revision, code).await?);
                population.draw(has_other_code, &mut self.rng)
            };
            let trials = choose_repeats(
                &worker,
                self.store.stored_results(&failed).await?,
                self.store.stored_results(&fresh).await?,
            );
            let has_trials = !trials.is_empty();
            self.shared.live().vetting.give_sample(&request, trials);
            if has_trials {
                self.shared.work_added.notify_waiters();
            }
        }
        Ok(())
    }

    async fn read_population(&mut self, revision: RevisionId) -> Result<(), StoreError> {
        if !self.populations.contains_key(&revision) {
            let mut shown = Vec::new();
            for sweep in self.sweeps_of(revision) {
                shown.extend(self.store.code_runs(revision, Some(sweep)).await?);
            }
            self.populations
                .insert(revision, Population::new(shown, self.store.code_runs(revision, None).await?));
        }
        Ok(())
    }
}
