//! The answer to `status`: counts from the database, the rest from memory.

use std::time::Duration;

use broadfarm_proto::v1::{FailureStatus, StatusResponse, SweepStatus, WorkerStatus};
use broadfarm_store::{Check, Reader, StoreError, SweepId};

use crate::state::Live;

const FAILURES_PER_SWEEP: u32 = 10;

/// The status of the named sweeps, or of all, as far as the database knows it: no rates or workers.
pub async fn read_status(reader: &mut Reader, names: &[String]) -> Result<StatusResponse, StoreError> {
    let mut status = StatusResponse::default();
    for sweep in reader.sweeps_named(names).await? {
        if sweep.failed > 0 {
            for failure in reader.first_failures(&sweep.name, FAILURES_PER_SWEEP).await? {
                let (sweep, kind, cause, command) =
                    (failure.sweep, failure.kind, failure.cause, failure.command);
                status.failures.push(FailureStatus { sweep, kind, cause, command });
            }
        }
        let (total, done, failed, conflicts) = (sweep.total, sweep.done, sweep.failed, sweep.conflicts);
        let (name, state, mut notes, mut obstacles) = (sweep.name, sweep.state, sweep.notes, Vec::new());
        match sweep.dispute {
            Some(dispute) if sweep.is_set_aside => notes.push(format!("in `{name}`, {dispute}")),
            dispute => obstacles.extend(dispute),
        }
        let is_stuck = !obstacles.is_empty();
        status.sweeps.push(SweepStatus {
            name,
            state,
            total,
            done,
            failed,
            conflicts,
            notes,
            obstacles,
            is_stuck,
            ..Default::default()
        });
    }
    if let Some(unknown) = names.iter().find(|name| status.sweeps.iter().all(|sweep| sweep.name != **name)) {
        // This is called only for its error, which lists the stored sweeps.
        reader.plan(unknown).await?;
    }
    Ok(status)
}

pub(super) fn add_live_figures(status: &mut StatusResponse, live: &mut Live, now: Duration) {
    for sweep in &mut status.sweeps {
        let Some(served) = live.sweeps.values().find(|served| served.stored.plan.name == sweep.name) else {
            continue;
        };
        let (id, trials_per_s) = (served.stored.id, served.rate.trials_per_s(now));
        if matches!(sweep.state.as_str(), "finished" | "failed") {
            // Its stored results are being checked.
            sweep.state = "running".to_owned();
        }
        add_waits(sweep, id, live);
        sweep.set_rate(trials_per_s);
    }
    status.leases_lost = live.scheduler.counts.leases_lost;
    status.workers.extend(live.scheduler.workers().map(|worker| WorkerStatus {
        name: worker.introduction.name.clone(),
        threads: worker.introduction.threads,
        leases: worker.leases,
        trials: worker.trials,
        silent_s: now.saturating_sub(worker.last_heard).as_secs_f64(),
        algorithms: worker.introduction.offers.iter().map(|o| format!("{}@{}", o.name, o.version)).collect(),
    }));
    status.workers.sort_by(|a, b| a.name.cmp(&b.name));
}

/// Says which of the algorithms that the sweep still needs no worker can compute, and why.
fn add_waits(status: &mut SweepStatus, id: SweepId, live: &mut Live) {
    let needs = live.scheduler.needs(id);
    let (sweep, vetting) = (&live.sweeps[&id], &live.vetting);
    let mut obstacles = Vec::new();
    for algorithm in sweep.stored.distinct_algorithms() {
        let name = &algorithm.name;
        let Some(roster) = sweep.rosters.get(name) else {
            status.waiting_for.extend(live.offered_versions(name).is_empty().then(|| name.clone()));
            continue;
        };
        let is_open = algorithm.check.is_some() || algorithm.fixed.is_none();
        // Differing workers do not block a sweep that `--replace` is about to move to their code.
        if algorithm.check == Some(Check::Replace) && roster.reference_workers().next().is_some() {
            continue;
        }
        if is_open || needs.iter().any(|need| need.name == *name) {
            if roster.lacks_named_code() || !roster.has_candidate(vetting) {
                status.waiting_for.push(format!("{name}@{}", roster.version));
            }
            status.is_stuck |= roster.is_stuck(vetting);
        }
        obstacles.extend(roster.obstacles(vetting));
    }
    if !obstacles.is_empty() {
        // The stored note names one of the same workers.
        status.notes.retain(|note| !note.starts_with("the worker "));
    }
    status.obstacles.extend(obstacles);
    status.obstacles.sort();
    status.obstacles.dedup();
}
