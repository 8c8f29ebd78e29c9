//! Choosing a worker's next job.

use std::time::Duration;

use super::lane::Lane;
use super::piece::Piece;
use super::{Job, LaneRef, Lease, LeaseId, Offer, Scheduler, WorkerId};

const JOB_TARGET_S: f64 = 0.5;
/// As the work runs out jobs shrink, so that workers finish together, but not below this.
const SMALLEST_JOB_S: f64 = 0.01;
/// A job has at most this many trials for each that was timed: one cheap point says little of the others.
const MAX_EXTRAPOLATION: usize = 32;
/// Bounds the results that can wait in memory for the disk, however many workers there are.
const MAX_LEASED_TRIALS: usize = 200_000;
/// The most that one job takes of the room under that bound.
const ROOM_DIVISOR: usize = 16;
/// How much of the time that a sweep spent waiting it may make up for.
const MAX_CREDIT_S: f64 = 1.0;
/// A lease gets a backup once it is this old, and this many times older than expected.
const STRAGGLER_AGE_S: f64 = 2.0;
const STRAGGLER_FACTOR: f64 = 3.0;
/// Trials lost this often may be the cause. They get no backup, and a single one runs in isolation.
pub(super) const SUSPICIOUS_LOSSES: u32 = 2;

impl Scheduler {
    /// A job for a worker that has been heard from.
    pub fn lease(&mut self, id: WorkerId, now: Duration) -> Option<Job> {
        let worker = self.workers.get(&id).filter(|worker| !worker.is_isolating)?;
        let (offers, is_idle) = (worker.introduction.offers.clone(), worker.leases == 0);
        let lease = if let Some(at) = self.suspect_for(id, &offers) {
            // The worker gets nothing more until it has run dry.
            self.suspects[at].reserved_for = Some(id);
            let suspect = is_idle.then(|| self.suspects.remove(at))?;
            self.grant(id, suspect.lane, suspect.piece, true, now)
        } else if let Some((lane, piece)) = self.fairest_piece(&offers) {
            self.grant(id, lane, piece, false, now)
        } else {
            self.back_up_straggler(id, &offers, now)?
        };
        self.job(id, lease)
    }

    fn suspect_for(&mut self, worker: WorkerId, offers: &[Offer]) -> Option<usize> {
        self.suspects.retain(|suspect| !self.cells.unsettled(&suspect.piece.slices).is_empty());
        self.suspects.iter().position(|suspect| {
            suspect.reserved_for.is_none_or(|id| id == worker)
                && offers.contains(&self.lane(suspect.lane).offer)
        })
    }

    fn fairest_piece(&mut self, offers: &[Offer]) -> Option<(LaneRef, Piece)> {
        let (mut candidates, mut remaining_s) = (Vec::new(), 0.0);
        for (&id, sweep) in &self.sweeps {
            for (index, lane) in
                sweep.lanes.iter().enumerate().filter(|(_, lane)| offers.contains(&lane.offer))
            {
                remaining_s += lane.remaining(&sweep.grid) * lane.trial_cost_s.unwrap_or(0.0);
                candidates.push((sweep.served_s, lane.rank(), LaneRef { sweep: id, index }));
            }
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        candidates.into_iter().find_map(|(_, _, lane)| {
            let budget = self.budget(self.lane(lane), remaining_s);
            let sweep = self.sweeps.get_mut(&lane.sweep)?;
            let piece = sweep.lanes[lane.index].take(&sweep.grid, &mut self.cells, budget)?;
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
        let by_time = (even_finish_s.clamp(SMALLEST_JOB_S, JOB_TARGET_S) / cost_s) as usize;
        let room = MAX_LEASED_TRIALS.saturating_sub(self.leased_trials) / ROOM_DIVISOR;
        by_time.min(lane.timed_trials * MAX_EXTRAPOLATION).min(room).min(self.max_job_trials).max(1)
    }

    fn back_up_straggler(&mut self, worker: WorkerId, offers: &[Offer], now: Duration) -> Option<LeaseId> {
        let (straggler, lane, piece) = self.leases.iter().find_map(|(&id, lease)| {
            let age_s = now.saturating_sub(lease.granted_at).as_secs_f64();
            let deserves_backup = age_s > STRAGGLER_AGE_S.max(STRAGGLER_FACTOR * lease.expected_s)
                && lease.worker != worker
                && lease.twin.is_none()
                && lease.piece.losses < SUSPICIOUS_LOSSES
                && offers.contains(&self.lane(lease.lane).offer);
            let slices = deserves_backup.then(|| self.cells.unsettled(&lease.piece.slices))?;
            (!slices.is_empty()).then(|| (id, lease.lane, lease.piece.with(slices)))
        })?;
        let backup = self.grant(worker, lane, piece, false, now);
        self.leases.get_mut(&straggler)?.twin = Some(backup);
        self.leases.get_mut(&backup)?.twin = Some(straggler);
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
        let id = self.next_lease;
        self.next_lease = id.wrapping_add(1);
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
            twin: None,
            is_isolated,
        };
        self.leases.insert(id, lease);
        id
    }
}
