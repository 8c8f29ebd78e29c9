//! Who computes what: plain functions over one state, one for each event, with no clock or socket inside.
//!
//! Every unsettled trial of a running sweep is in exactly one place: uncut in its lanes, in a backlog,
//! waiting for isolation, leased (perhaps with a backup lease), or waiting to be recorded as failed.

mod cells;
mod endings;
mod granting;
mod lane;
mod piece;
mod seed_set;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use broadfarm_sim::OptionSpec;
use broadfarm_store::{AlgorithmId, CellId, FailedTrial, PointId, PointProgress, SweepId};

use self::cells::Cells;
pub(crate) use self::endings::{Ending, Fault};
pub(crate) use self::granting::Permits;
use self::lane::{Grid, GridPoint, Lane};
use self::piece::Piece;
pub(crate) use self::piece::Slice;

pub(crate) type WorkerId = u64;
pub(crate) type LeaseId = u64;

/// An algorithm at one version.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Offer {
    pub name: String,
    pub version: u32,
}

/// What a worker says of itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Introduction {
    pub id: WorkerId,
    pub name: String,
    pub threads: u32,
    pub offers: Vec<Offer>,
    /// The options of each offer.
    pub options: Vec<Vec<OptionSpec>>,
    /// The hash of each offer's code, or empty.
    pub codes: Vec<String>,
    /// The parameters that it knows beyond those of the first release.
    pub parameters: Vec<String>,
}

impl Introduction {
    fn place_of(&self, algorithm: &str) -> Option<usize> {
        self.offers.iter().position(|offer| offer.name == algorithm)
    }

    pub fn version_of(&self, algorithm: &str) -> Option<u32> {
        self.place_of(algorithm).map(|place| self.offers[place].version)
    }

    pub fn options_of(&self, algorithm: &str) -> &[OptionSpec] {
        self.place_of(algorithm).and_then(|place| self.options.get(place)).map_or(&[], Vec::as_slice)
    }

    pub fn code_of(&self, algorithm: &str) -> &str {
        self.place_of(algorithm).and_then(|place| self.codes.get(place)).map_or("", String::as_str)
    }
}

pub(crate) struct Worker {
    pub introduction: Introduction,
    pub last_heard: Duration,
    pub leases: u32,
    pub trials: u64,
    faults: u64,
    /// It runs a suspect trial and must get nothing else.
    is_isolating: bool,
}

/// A lease, as its worker sees it.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub lease: LeaseId,
    pub sweep: SweepId,
    pub offer: Offer,
    pub slices: Vec<Slice>,
}

struct Sweep {
    grid: Grid,
    lanes: Vec<Lane>,
    has_all_algorithms: bool,
    /// The computing time that it has had. The sweep with the least goes next.
    served_s: f64,
}

/// A lane of a sweep.
#[derive(Clone, Copy, Debug)]
struct LaneRef {
    sweep: SweepId,
    index: usize,
}

struct Lease {
    worker: WorkerId,
    lane: LaneRef,
    piece: Piece,
    granted_at: Duration,
    renewed_at: Duration,
    expected_s: f64,
    /// The other lease of the same trials, where one is a backup.
    other_lease: Option<LeaseId>,
    is_isolated: bool,
}

/// A trial that may be killing its workers, waiting to run on one that does nothing else.
struct Suspect {
    lane: LaneRef,
    piece: Piece,
    reserved_for: Option<WorkerId>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub leases_granted: u64,
    pub leases_lost: u64,
}

pub(crate) struct Scheduler {
    lease_timeout: Duration,
    max_job_trials: usize,
    sweeps: BTreeMap<SweepId, Sweep>,
    cells: Cells,
    workers: BTreeMap<WorkerId, Worker>,
    leases: BTreeMap<LeaseId, Lease>,
    suspects: Vec<Suspect>,
    failures: Vec<FailedTrial>,
    next_lease: LeaseId,
    leased_trials: usize,
    threads: u64,
    /// The `served_s` of the sweep that went last.
    share_clock_s: f64,
    last_tick: Duration,
    /// The leases that were overdue at the last search. The list is cached, since thousands of idle cores may ask.
    stragglers: (Duration, Vec<LeaseId>),
    pub counts: Counts,
}

impl Scheduler {
    /// `first_lease` should be random, so that leases from before a restart match no new ones.
    pub fn new(lease_timeout: Duration, max_job_trials: usize, first_lease: LeaseId) -> Self {
        Self {
            lease_timeout,
            max_job_trials,
            sweeps: BTreeMap::new(),
            cells: Cells::default(),
            workers: BTreeMap::new(),
            leases: BTreeMap::new(),
            suspects: Vec::new(),
            failures: Vec::new(),
            next_lease: first_lease,
            leased_trials: 0,
            threads: 0,
            share_clock_s: 0.0,
            last_tick: Duration::ZERO,
            stragglers: Default::default(),
            counts: Counts::default(),
        }
    }

    /// Starts a sweep, or starts it over, without points. An algorithm is `None` while its version is open.
    pub fn add_sweep(
        &mut self,
        id: SweepId,
        seeds: Range<u32>,
        algorithms: Vec<Option<(AlgorithmId, Offer)>>,
    ) {
        self.remove_sweep(id);
        let sweep = Sweep {
            has_all_algorithms: algorithms.iter().all(Option::is_some),
            lanes: algorithms.into_iter().flatten().map(|(id, offer)| Lane::new(id, offer, &seeds)).collect(),
            grid: Grid { points: Vec::new(), has_all_points: false, seeds, stopped_points: 0 },
            served_s: self.share_clock_s,
        };
        self.sweeps.insert(id, sweep);
    }

    /// `index` is the point's in the plan.
    pub fn add_point(&mut self, id: SweepId, index: u32, point: &PointProgress) {
        let Some(sweep) = self.sweeps.get_mut(&id) else { return };
        sweep.grid.points.push(GridPoint { index, id: point.id, end_seed: point.end_seed });
        sweep.grid.stopped_points += usize::from(point.end_seed < sweep.grid.seeds.end);
        for lane in &sweep.lanes {
            self.cells.retain(CellId { point: point.id, algorithm: lane.algorithm });
        }
        self.cells.settle_point(point);
    }

    /// The points that each sweep has been given, in order.
    pub fn points(&self) -> Vec<(SweepId, Vec<PointId>)> {
        let ids = |sweep: &Sweep| sweep.grid.points.iter().map(|point| point.id).collect();
        self.sweeps.iter().map(|(&id, sweep)| (id, ids(sweep))).collect()
    }

    /// Replaces all that it knows of stored trials with what the database now holds for its [`points`](Self::points).
    /// Leases go on.
    pub fn reload(&mut self, progress: &[(SweepId, Vec<PointProgress>)]) {
        self.cells.forget_seeds();
        for (id, points) in progress {
            let Some(Sweep { grid, lanes, .. }) = self.sweeps.get_mut(id) else { continue };
            for (known, point) in grid.points.iter_mut().zip(points) {
                known.end_seed = point.end_seed;
                self.cells.settle_point(point);
            }
            grid.stopped_points = points.iter().filter(|point| point.end_seed < grid.seeds.end).count();
            lanes.iter_mut().for_each(|lane| lane.rewind(&grid.seeds));
        }
        let backlogs = self.sweeps.values().flat_map(|sweep| &sweep.lanes).flat_map(|lane| &lane.backlog);
        let leased = self.leases.values().map(|lease| &lease.piece);
        let pieces = backlogs.chain(leased).chain(self.suspects.iter().map(|suspect| &suspect.piece));
        for slice in pieces.flat_map(|piece| &piece.slices) {
            self.cells.get_mut(slice.cell).claimed.insert(slice.seeds.clone());
        }
    }

    /// Leaves these algorithms out at a point that has just been added.
    pub fn exclude(&mut self, id: SweepId, point: PointId, algorithms: &[AlgorithmId]) {
        let Some(sweep) = self.sweeps.get_mut(&id).filter(|_| !algorithms.is_empty()) else { return };
        for lane in sweep.lanes.iter_mut().filter(|lane| algorithms.contains(&lane.algorithm)) {
            lane.excluded.insert(point);
        }
    }

    pub fn end_points(&mut self, id: SweepId) {
        if let Some(sweep) = self.sweeps.get_mut(&id) {
            sweep.grid.has_all_points = true;
        }
    }

    /// Revokes the sweep's leases, and leaves its trials to any sweep that shares them.
    pub fn remove_sweep(&mut self, id: SweepId) {
        let Some(mut sweep) = self.sweeps.remove(&id) else { return };
        let held: Vec<LeaseId> = self.lease_ids(|lease| lease.lane.sweep == id);
        let mut pieces: Vec<Piece> =
            held.into_iter().filter_map(|id| self.take_lease(id)).map(|l| l.piece).collect();
        pieces.extend(
            self.suspects.extract_if(.., |suspect| suspect.lane.sweep == id).map(|suspect| suspect.piece),
        );
        pieces.extend(sweep.lanes.iter_mut().flat_map(|lane| lane.backlog.drain(..)));
        for piece in &pieces {
            self.cells.unclaim(&piece.slices);
        }
        for &GridPoint { id: point, .. } in &sweep.grid.points {
            for lane in &sweep.lanes {
                self.cells.release(CellId { point, algorithm: lane.algorithm });
            }
        }
        // A rewound lane overstates what is left, which makes the last jobs too long.
        if !pieces.is_empty() {
            for other in self.sweeps.values_mut() {
                other.lanes.iter_mut().for_each(|lane| lane.rewind(&other.grid.seeds));
            }
        }
    }

    /// These trials are on disk.
    pub fn settle(&mut self, cell: CellId, seeds: Range<u32>) {
        self.cells.settle(cell, seeds);
    }

    /// Trials that have used up their attempts. Each is to be recorded, then settled. Those of a sweep that has
    /// stopped are dropped.
    pub fn take_failures(&mut self) -> Vec<FailedTrial> {
        self.failures.drain(..).filter(|failure| self.cells.contains(failure.cell)).collect()
    }

    /// The sweeps with nothing left to do.
    pub fn settled_sweeps(&mut self) -> Vec<SweepId> {
        let settled = self.sweeps.iter_mut().filter_map(|(&id, sweep)| {
            let lanes_settled = sweep.lanes.iter_mut().all(|lane| lane.is_settled(&sweep.grid, &self.cells));
            (sweep.has_all_algorithms && lanes_settled).then_some(id)
        });
        settled.collect()
    }

    /// The algorithms of which a sweep has trials to do.
    pub fn needs(&mut self, id: SweepId) -> Vec<Offer> {
        let Some(sweep) = self.sweeps.get_mut(&id) else { return Vec::new() };
        let lanes = sweep.lanes.iter_mut();
        lanes
            .filter_map(|lane| (!lane.is_settled(&sweep.grid, &self.cells)).then(|| lane.offer.clone()))
            .collect()
    }

    /// Notes that a worker is alive. Returns whether it is new.
    pub fn note_contact(&mut self, introduction: &Introduction, now: Duration) -> bool {
        let is_new = !self.workers.contains_key(&introduction.id);
        let worker = self.workers.entry(introduction.id).or_insert_with(|| {
            self.threads += u64::from(introduction.threads);
            Worker {
                introduction: introduction.clone(),
                last_heard: now,
                leases: 0,
                trials: 0,
                faults: 0,
                is_isolating: false,
            }
        });
        worker.last_heard = now;
        is_new
    }

    /// Renews the listed leases, and returns those that are no longer the worker's.
    pub fn renew(&mut self, worker: WorkerId, leases: &[LeaseId], now: Duration) -> Vec<LeaseId> {
        let mut revoked = Vec::new();
        for id in leases {
            match self.leases.get_mut(id).filter(|lease| lease.worker == worker) {
                Some(lease) => lease.renewed_at = now,
                None => revoked.push(*id),
            }
        }
        revoked
    }

    pub fn job(&self, worker: WorkerId, id: LeaseId) -> Option<Job> {
        let lease = self.leases.get(&id).filter(|lease| lease.worker == worker)?;
        let offer = self.lane(lease.lane).offer.clone();
        Some(Job { lease: id, sweep: lease.lane.sweep, offer, slices: lease.piece.slices.clone() })
    }

    /// The sweep of a lease that the worker still holds, and how many trials it has.
    pub fn held(&self, worker: WorkerId, id: LeaseId) -> Option<(SweepId, usize)> {
        let lease = self.leases.get(&id).filter(|lease| lease.worker == worker)?;
        Some((lease.lane.sweep, lease.piece.len()))
    }

    pub fn worker(&self, id: WorkerId) -> Option<&Introduction> {
        self.workers.get(&id).map(|worker| &worker.introduction)
    }

    pub fn workers(&self) -> impl Iterator<Item = &Worker> {
        self.workers.values()
    }

    pub fn is_connected(&self, worker: WorkerId) -> bool {
        self.workers.contains_key(&worker)
    }

    pub fn new_lease_id(&mut self) -> LeaseId {
        let id = self.next_lease;
        self.next_lease = id.wrapping_add(1);
        id
    }

    pub fn lease_count(&self) -> usize {
        self.leases.len()
    }

    fn lane(&self, lane: LaneRef) -> &Lane {
        &self.sweeps[&lane.sweep].lanes[lane.index]
    }

    fn sweep_mut(&mut self, lane: LaneRef) -> &mut Sweep {
        self.sweeps.get_mut(&lane.sweep).expect("a sweep outlives its leases")
    }

    fn lease_ids(&self, wanted: impl Fn(&Lease) -> bool) -> Vec<LeaseId> {
        self.leases.iter().filter(|(_, lease)| wanted(lease)).map(|(&id, _)| id).collect()
    }

    fn take_lease(&mut self, id: LeaseId) -> Option<Lease> {
        let lease = self.leases.remove(&id)?;
        self.leased_trials -= lease.piece.len();
        if let Some(worker) = self.workers.get_mut(&lease.worker) {
            worker.leases -= 1;
            worker.is_isolating &= !lease.is_isolated;
        }
        if let Some(other_lease) = lease.other_lease.and_then(|other_lease| self.leases.get_mut(&other_lease))
        {
            other_lease.other_lease = None;
        }
        Some(lease)
    }
}
