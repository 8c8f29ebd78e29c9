//! Judging reports, and committing those that count.

use std::collections::BTreeSet;
use std::time::Instant;

use broadfarm_sim::is_built_in;
use broadfarm_store::{CellId, Mismatch, ResultRun, RevisionId, StoreError};
use tonic::Status;

use super::Engine;
use super::sweeps::revisions_of;
use crate::command::{Reply, Report};
use crate::scheduler::{Ending, LeaseId, Offer, WorkerId};

/// What one commit holds, and what follows it.
#[derive(Default)]
struct Batch {
    runs: Vec<ResultRun>,
    mismatches: Vec<Mismatch>,
    endings: Vec<(WorkerId, LeaseId, Ending)>,
    replies: Vec<Reply<()>>,
    /// The revisions that get their first results.
    first_stored: BTreeSet<RevisionId>,
    /// The revisions that must be read again from the database after the commit.
    changed: BTreeSet<RevisionId>,
}

/// Where a report's results go.
struct Place {
    cells: Vec<CellId>,
    /// `None` for a built-in algorithm.
    revision: Option<RevisionId>,
    /// Whether they are the first trials of a lease that is still held.
    is_leased: bool,
}

impl Engine {
    pub(super) async fn record(&mut self, reports: Vec<(Report, Reply<()>)>) -> Result<(), StoreError> {
        let mut batch = Batch::default();
        for (report, reply) in reports {
            if self.shared.live().vetting.is_repeat(report.worker, report.lease) {
                batch.mismatches.extend(self.shared.live().vetting.end_repeat(&report));
                self.shared.work_added.notify_waiters();
            } else {
                match self.place(&report).await? {
                    Ok(place) => self.add(&mut batch, report, place),
                    Err(refusal) => {
                        let _ = reply.send(Err(refusal));
                        continue;
                    }
                }
            }
            batch.replies.push(reply);
        }
        self.commit(batch).await
    }

    /// `None` if the worker is not known to have the right code, so that its trials are computed again.
    async fn place(&mut self, report: &Report) -> Result<Result<Option<Place>, Status>, StoreError> {
        let (Offer { name, version }, is_built_in) = (&report.offer, is_built_in(&report.offer.name));
        let trusting = self.shared.live().vetting.trusting(&report.offer, report.worker, report.process);
        {
            // Deleting a sweep revokes its leases, and lease ids are never reused. So a held lease has valid cells.
            let live = self.shared.live();
            if let Some((cells, (sweep, _))) =
                report.leased_cells.clone().zip(live.scheduler.held(report.worker, report.lease))
            {
                let roster = &live.sweeps[&sweep].rosters[name];
                let counts = roster.revision.is_none_or(|revision| {
                    trusting.contains(&revision)
                        || roster.may_store_first(report.worker, &live.sweeps, &live.vetting)
                });
                return Ok(Ok(counts.then_some(Place { cells, revision: roster.revision, is_leased: true })));
            }
        }
        let revisions = if is_built_in { vec![None] } else { trusting.into_iter().map(Some).collect() };
        'revisions: for revision in revisions {
            let mut cells = Vec::new();
            for run in &report.runs {
                let (algorithm, parameters) = ((name.as_str(), *version, &report.options), &run.parameters);
                let seeds = run.first_seed..run.first_seed + run.results.len() as u32;
                match self.store.planned_cell(parameters, algorithm, revision, seeds.clone()).await? {
                    Some(cell) => cells.push(cell),
                    None if is_built_in => {
                        let trials = format!("{name}@{version} with seeds {seeds:?} at {parameters:?}");
                        tracing::warn!(
                            worker = report.worker_name,
                            trials,
                            "refused results that are in no sweep's plan"
                        );
                        return Ok(Err(Status::invalid_argument(format!("{trials} is in no sweep's plan"))));
                    }
                    None => continue 'revisions,
                }
            }
            return Ok(Ok(Some(Place { cells, revision, is_leased: false })));
        }
        Ok(Ok(None))
    }

    fn add(&mut self, batch: &mut Batch, report: Report, place: Option<Place>) {
        let Report { worker, worker_name, process, lease, code, runs, fault, .. } = report;
        let Some(Place { cells, revision, is_leased }) = place else {
            return batch.endings.push((worker, lease, Ending::default()));
        };
        let results = || runs.iter().flat_map(|run| &run.results);
        let (computed, runtime_s) = (results().count(), results().map(|result| result.runtime_s).sum());
        if let Some(revision) = revision {
            let vetting = &mut self.shared.live().vetting;
            if computed > 0 {
                batch.first_stored.extend((!vetting.revision(revision).has_results()).then_some(revision));
                batch.changed.extend(
                    vetting.note_results(revision, worker, process, &code, computed).then_some(revision),
                );
            }
            fault.iter().for_each(|_| vetting.note_fault(revision, worker, process));
            if self.populations.get_mut(&revision).is_some_and(|population| population.grow(computed)) {
                self.populations.remove(&revision);
            }
        }
        let ending = if is_leased { Ending { computed, runtime_s, fault } } else { Ending::default() };
        batch.endings.push((worker, lease, ending));
        batch.runs.extend(runs.into_iter().zip(cells).map(|(run, cell)| ResultRun {
            cell,
            first_seed: run.first_seed,
            results: run.results,
            worker: worker_name.clone(),
            code: revision.map(|_| code.clone()),
        }));
    }

    async fn commit(&mut self, mut batch: Batch) -> Result<(), StoreError> {
        let mut has_lost_failures = false;
        if !batch.runs.is_empty() {
            batch.runs.sort_by_key(|run| (run.cell, run.first_seed));
            let started = Instant::now();
            let recorded = self.store.record(&batch.runs, &[]).await?;
            let metrics = &self.shared.metrics;
            metrics.commit_s.observe(started.elapsed().as_secs_f64());
            metrics.trials_stored.inc_by(recorded.new);
            metrics.conflicts.inc_by(recorded.conflicts);
            has_lost_failures = recorded.has_mended_failures;
        }
        for mismatch in &batch.mismatches {
            tracing::info!("{}", mismatch.cause);
            has_lost_failures |=
                self.store.record_mismatch(mismatch, &self.sweeps_of(mismatch.revision)).await?;
            batch.changed.insert(mismatch.revision);
            self.shared.sweep_stopped.notify_waiters();
        }
        for id in batch.changed {
            let revision = self.store.revision(id).await?;
            self.shared.live().vetting.update(id, revision);
        }
        self.end_leases(&batch.runs, batch.endings);
        self.record_failures().await?;
        for revision in batch.first_stored {
            has_lost_failures |= self.note_first_results(revision).await?;
        }
        if has_lost_failures {
            self.reload_trials().await?;
        }
        batch.replies.into_iter().for_each(|reply| drop(reply.send(Ok(()))));
        Ok(())
    }

    pub(super) fn sweeps_of(&self, revision: RevisionId) -> Vec<broadfarm_store::SweepId> {
        self.served()
            .iter()
            .filter(|stored| revisions_of(stored).any(|id| id == revision))
            .map(|stored| stored.id)
            .collect()
    }

    fn end_leases(&self, runs: &[ResultRun], endings: Vec<(WorkerId, LeaseId, Ending)>) {
        let mut live = self.shared.live();
        runs.iter().for_each(|run| live.scheduler.settle(run.cell, run.seeds()));
        for (worker, lease, ending) in endings {
            let Some((sweep, leased_trials)) = live.scheduler.held(worker, lease) else { continue };
            live.sweeps.entry(sweep).and_modify(|sweep| sweep.rate.trials += ending.computed as u64);
            if ending.computed < leased_trials {
                self.shared.work_added.notify_waiters();
            }
            live.scheduler.finish(lease, ending);
        }
    }

    async fn record_failures(&mut self) -> Result<(), StoreError> {
        let failures = self.shared.live().scheduler.take_failures();
        if failures.is_empty() {
            return Ok(());
        }
        self.store.record(&[], &failures).await?;
        let mut live = self.shared.live();
        for failure in failures {
            // A broken algorithm fails every trial; the view `failures` has them all.
            let earlier = self.shared.metrics.trials_failed.inc();
            if earlier < 10 || earlier.is_power_of_two() {
                let (seed, kind, cause) = (failure.seed, failure.kind, &failure.cause);
                tracing::warn!(seed, kind, cause, so_far = earlier + 1, "a trial failed");
            }
            live.scheduler.settle(failure.cell, failure.seed..failure.seed + 1);
        }
        Ok(())
    }
}
