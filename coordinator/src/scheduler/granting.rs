//! Choosing a worker's next job.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::lane::Lane;
use super::piece::Piece;
use super::{Job, LaneRef, Lease, LeaseId, Offer, Scheduler, SweepId, WorkerId};

/// Jobs lengthen as the farm grows, so that about this many end each second.
const JOBS_PER_S: f64 = 500.0;
/// A lost worker wastes up to one job on each core, which sets the upper limit.
const JOB_TARGET_S: RangeInclusive<f64> = 0.5..=5.0;
/// A job that turns out this much slower than planned is cut short.
const JOB_OVERRUN_S: f64 = 1.5;
/// As the work runs out jobs shrink, so that workers finish together, but not below this.
const SMALLEST_JOB_S: f64 = 0.01;
/// A job has at most this many trials for each that was timed: one cheap point says little of the others.
const MAX_EXTRAPOLATION: usize = 32;
/// Bounds the results that can wait in memory for the disk, however many workers there are.
const MAX_LEASED_TRIALS: usize = 200_000;
/// One job may take this fraction of what is left under that bound.
const ROOM_DIVISOR: usize = 16;
/// How much of the time that a sweep spent waiting it may make up for.
const MAX_CREDIT_S: f64 = 1.0;
/// A lease gets a backup once it is this old, and this many times older than expected.
const STRAGGLER_AGE_S: f64 = 2.0;
const STRAGGLER_FACTOR: f64 = 3.0;
const STRAGGLER_LOOK_INTERVAL: Duration = Duration::from_millis(100);
/// Trials lost this often may be the cause. They get no backup, and a single one runs in isolation.
pub(super) const SUSPICIOUS_LOSSES: u32 = 2;

/// Decides which trials a worker may be leased.
pub(crate) trait Permits {
    /// Whether the worker that asks may have the sweep's trials of an algorithm.
    fn may_compute(&self, sweep: SweepId, offer: &Offer) -> bool;
    /// Whether it may also have those that another worker is late with.
    fn may_back_up(&self, sweep: SweepId, offer: &Offer) -> bool;
    /// Whether any worker for which `suits` is true could compute them, now or after a check.
    fn has_other(&self, sweep: SweepId, offer: &Offer, suits: &dyn Fn(WorkerId) -> bool) -> bool;
}

type May<'a> = &'a dyn Permits;

impl Scheduler {
    /// A job for a worker that has been heard from.
    pub fn lease_if(&mut self, id: WorkerId, now: Duration, may: May) -> Option<Job> {
        let is_idle = self.workers.get(&id).filter(|worker| !worker.is_isolating)?.leases == 0;
        let lease = if let Some(at) = self.suspect_for(id, may) {
            // The worker gets no new job until its other leases have ended.
            self.suspects[at].reserved_for = Some(id);
            let suspect = is_idle.then(|| self.suspects.remove(at))?;
            self.grant(id, suspect.lane, suspect.piece, true, now)
        } else if let Some((lane, piece)) = self.fairest_piece(id, may) {
            self.grant(id, lane, piece, false, now)
        } else {
            self.back_up_straggler(id, may, now)?
        };
        self.job(id, lease)
    }

    fn job_target_s(&self) -> f64 {
        (self.threads as f64 / JOBS_PER_S).clamp(*JOB_TARGET_S.start(), *JOB_TARGET_S.end())
    }

    /// After this long a worker hands back the rest of its job.
    pub fn job_time_limit(&self) -> Duration {
        Duration::from_secs_f64(self.job_target_s() + JOB_OVERRUN_S)
    }

    fn suspect_for(&mut self, worker: WorkerId, may: May) -> Option<usize> {
        self.suspects.retain(|suspect| !self.cells.unsettled(&suspect.piece.slices).is_empty());
        self.suspects.iter().position(|suspect| {
            suspect.reserved_for.is_none_or(|id| id == worker)
                && may.may_compute(suspect.lane.sweep, &self.lane(suspect.lane).offer)
        })
    }

    fn fairest_piece(&mut self, worker: WorkerId, may: May) -> Option<(LaneRef, Piece)> {
        let (mut candidates, mut remaining_s) = (Vec::new(), 0.0);
        for (&id, sweep) in &self.sweeps {
            for (index, lane) in
                sweep.lanes.iter().enumerate().filter(|(_, lane)| may.may_compute(id, &lane.offer))
            {
                remaining_s += lane.remaining(&sweep.grid) * lane.trial_cost_s.unwrap_or(0.0);
                candidates.push((sweep.served_s, lane.rank(), LaneRef { sweep: id, index }));
            }
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        candidates.into_iter().find_map(|(_, _, lane)| {
            let budget = self.budget(self.lane(lane), remaining_s);
            let sweep = self.sweeps.get_mut(&lane.sweep)?;
            let offer = sweep.lanes[lane.index].offer.clone();
            // The fault may be the machine's, so the next attempt goes to another that fails far less, if it can.
            let faults = |id: WorkerId| self.workers.get(&id).map_or(0, |worker| worker.faults);
            let for_others = |piece: &Piece| {
                let is_better = |other: WorkerId| {
                    !piece.failed_on.contains(&other)
                        && (piece.failed_on.contains(&worker) || 2 * faults(other) < faults(worker))
                };
                !piece.failed_on.is_empty() && may.has_other(lane.sweep, &offer, &is_better)
            };
            let piece = sweep.lanes[lane.index].take(&sweep.grid, &mut self.cells, budget, for_others)?;
            sweep.served_s = sweep.served_s.max(self.share_clock_s - MAX_CREDIT_S);
            self.share_clock_s = self.share_clock_s.max(sweep.served_s);
            Some((lane, piece))
        })
    }

    /// How many trials the lane's next job should have, with `remaining_s` of work left for the worker in all
    /// lanes. One, until their cost is known.
    fn budget(&self, lane: &Lane, remaining_s: f64) -> usize {
        let Some(cost_s) = lane.trial_cost_s else { return 1 };
        let even_finish_s = remaining_s / (2 * self.threads.max(1)) as f64;
        let by_time = (even_finish_s.clamp(SMALLEST_JOB_S, self.job_target_s()) / cost_s) as usize;
        let room = MAX_LEASED_TRIALS.saturating_sub(self.leased_trials) / ROOM_DIVISOR;
        by_time.min(lane.timed_trials * MAX_EXTRAPOLATION).min(room).min(self.max_job_trials).max(1)
    }

    fn back_up_straggler(&mut self, worker: WorkerId, may: May, now: Duration) -> Option<LeaseId> {
        if now >= self.stragglers.0 + STRAGGLER_LOOK_INTERVAL {
            let age_s = |lease: &Lease| now.saturating_sub(lease.granted_at).as_secs_f64();
            let is_overdue =
                |lease: &Lease| age_s(lease) > STRAGGLER_AGE_S.max(STRAGGLER_FACTOR * lease.expected_s);
            self.stragglers = (now, self.lease_ids(|lease| lease.other_lease.is_none() && is_overdue(lease)));
        }
        let (straggler, lane, piece) = self.stragglers.1.iter().find_map(|&id| {
            let lease = self.leases.get(&id)?;
            let deserves_backup = lease.worker != worker
                && lease.other_lease.is_none()
                && lease.piece.losses < SUSPICIOUS_LOSSES
                && may.may_back_up(lease.lane.sweep, &self.lane(lease.lane).offer);
            let slices = deserves_backup.then(|| self.cells.unsettled(&lease.piece.slices))?;
            (!slices.is_empty()).then(|| (id, lease.lane, lease.piece.with(slices)))
        })?;
        let backup = self.grant(worker, lane, piece, false, now);
        self.leases.get_mut(&straggler)?.other_lease = Some(backup);
        self.leases.get_mut(&backup)?.other_lease = Some(straggler);
        Some(backup)
    }

    fn grant(
        &mut self,
        worker: WorkerId,
        lane: LaneRef,
        piece: Piece,
        is_isolated: bool,
        now: Duration,
    ) -> LeaseId {
        let id = self.new_lease_id();
        let expected_s =
            self.lane(lane).trial_cost_s.map_or(SMALLEST_JOB_S, |cost_s| cost_s * piece.len() as f64);
        self.sweep_mut(lane).served_s += expected_s;
        self.leased_trials += piece.len();
        self.counts.leases_granted += 1;
        if let Some(worker) = self.workers.get_mut(&worker) {
            worker.leases += 1;
            worker.is_isolating = is_isolated;
        }
        let lease = Lease {
            worker,
            lane,
            piece,
            granted_at: now,
            renewed_at: now,
            expected_s,
            other_lease: None,
            is_isolated,
        };
        self.leases.insert(id, lease);
        id
    }
}
