//! How leases end, and how the trial that makes a job fail is found.

use std::time::Duration;

use broadfarm_store::FailedTrial;

use super::granting::SUSPICIOUS_LOSSES;
use super::piece::Piece;
use super::{LaneRef, LeaseId, Scheduler, Suspect, WorkerId};

/// A trial is recorded as failed after this many failed attempts.
pub(super) const MAX_ATTEMPTS: u32 = 3;
/// A piece that failed at an unknown trial is split into this many parts, to find that trial.
const NARROWING_PARTS: usize = 8;
/// The handling of a trial costs about this much, however quick its algorithm.
const LEAST_TRIAL_COST_S: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub kind: &'static str,
    pub cause: String,
    /// Whether the failing trial is known to be the first one without a result.
    pub is_located: bool,
}

/// What a worker says as it ends a lease. The default hands everything back.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ending {
    /// How many of the job's first trials came with results.
    pub computed: usize,
    pub runtime_s: f64,
    pub fault: Option<Fault>,
}

impl Scheduler {
    /// Ends a lease whose results have been settled. One that has already ended is ignored.
    pub fn finish(&mut self, id: LeaseId, ending: Ending) {
        let Some(lease) = self.take_lease(id) else { return };
        if ending.computed > 0 {
            let sweep = self.sweep_mut(lease.lane);
            sweep.served_s += ending.runtime_s - lease.expected_s;
            let trial_cost_s = ending.runtime_s / ending.computed as f64;
            sweep.lanes[lease.lane.index].learn_cost(trial_cost_s.max(LEAST_TRIAL_COST_S), ending.computed);
        }
        if let Some(worker) = self.workers.get_mut(&lease.worker) {
            worker.trials += ending.computed as u64;
            worker.faults += u64::from(ending.fault.is_some());
        }
        let mut rest = lease.piece;
        rest.split_front(ending.computed);
        if let Some(other_lease) = lease.other_lease {
            // Handle a fault at once. If it were left to the other lease, it could pass from backup to backup forever.
            if ending.fault.is_none() && !self.cells.unsettled(&rest.slices).is_empty() {
                return;
            }
            self.take_lease(other_lease);
        }
        match ending.fault {
            None => self.requeue(lease.lane, rest),
            Some(fault) if fault.is_located || rest.len() == 1 => {
                let culprit = rest.split_front(1);
                self.requeue(lease.lane, rest);
                self.count_failed_attempt(lease.lane, culprit, fault, lease.worker);
            }
            Some(_) => self.narrow(lease.lane, rest),
        }
    }

    /// A worker leaves in good order, so its leases do not count as lost.
    pub fn leave(&mut self, worker: WorkerId) {
        for id in self.lease_ids(|lease| lease.worker == worker) {
            self.finish(id, Ending::default());
        }
        self.forget(worker);
    }

    /// A worker is dead, frozen or cut off.
    pub fn lose_worker(&mut self, worker: WorkerId) {
        for id in self.lease_ids(|lease| lease.worker == worker) {
            self.lose_lease(id);
        }
        self.forget(worker);
    }

    /// Lets silent workers and leases run out, and returns those workers' names. Call it often.
    pub fn tick(&mut self, now: Duration) -> Vec<String> {
        let pause = now.saturating_sub(std::mem::replace(&mut self.last_tick, now));
        if pause > self.lease_timeout / 2 {
            // The coordinator itself was paused, so the workers' silence means nothing.
            self.workers.values_mut().for_each(|worker| worker.last_heard = now);
            self.leases.values_mut().for_each(|lease| lease.renewed_at = now);
        }
        let deadline = now.saturating_sub(self.lease_timeout);
        for id in self.lease_ids(|lease| lease.renewed_at < deadline) {
            self.lose_lease(id);
        }
        let silent = self.workers.values().filter(|worker| worker.last_heard < deadline);
        let (ids, names): (Vec<WorkerId>, _) =
            silent.map(|w| (w.introduction.id, w.introduction.name.clone())).unzip();
        ids.into_iter().for_each(|id| self.lose_worker(id));
        names
    }

    fn forget(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.remove(&id) {
            self.threads -= u64::from(worker.introduction.threads);
        }
        for suspect in &mut self.suspects {
            suspect.reserved_for.take_if(|reserved| *reserved == id);
        }
    }

    fn lose_lease(&mut self, id: LeaseId) {
        let Some(mut lease) = self.take_lease(id) else { return };
        self.counts.leases_lost += 1;
        lease.piece.losses += 1;
        if let Some(other_lease) = lease.other_lease.and_then(|other_lease| self.leases.get_mut(&other_lease))
        {
            other_lease.piece.losses = other_lease.piece.losses.max(lease.piece.losses);
        } else if lease.is_isolated {
            let cause = "its worker died or fell silent while it ran nothing else".to_owned();
            self.count_failed_attempt(
                lease.lane,
                lease.piece,
                Fault { kind: "lost", cause, is_located: true },
                lease.worker,
            );
        } else {
            self.narrow(lease.lane, lease.piece);
        }
    }

    fn narrow(&mut self, lane: LaneRef, mut piece: Piece) {
        let part_size = piece.len().div_ceil(NARROWING_PARTS);
        while !piece.slices.is_empty() {
            self.requeue(lane, piece.split_front(part_size));
        }
    }

    fn count_failed_attempt(&mut self, lane: LaneRef, mut piece: Piece, fault: Fault, worker: WorkerId) {
        piece.failed_on.push(worker);
        let (attempts, worker) =
            (piece.failed_on.len() as u32, self.workers.get(&worker).map(|w| &w.introduction));
        match self.cells.unsettled(&piece.slices).first() {
            Some(trial) if attempts >= MAX_ATTEMPTS => self.failures.push(FailedTrial {
                cell: trial.cell,
                seed: trial.seeds.start,
                kind: fault.kind,
                cause: fault.cause,
                attempts,
                worker: worker.map_or_else(String::new, |worker| worker.name.clone()),
                code: worker.map_or("", |worker| worker.code_of(&self.lane(lane).offer.name)).to_owned(),
            }),
            _ => self.requeue(lane, piece),
        }
    }

    fn requeue(&mut self, lane: LaneRef, piece: Piece) {
        let piece = piece.with(self.cells.unsettled(&piece.slices));
        match piece.len() {
            0 => {}
            1 if piece.losses >= SUSPICIOUS_LOSSES => {
                self.suspects.push(Suspect { lane, piece, reserved_for: None })
            }
            _ => self.sweep_mut(lane).lanes[lane.index].backlog.push_back(piece),
        }
    }
}
