//! The lease logic under thousands of random event orders, against a plain model of the database.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::IteratorRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::tests::{LEASE_TIMEOUT, Trial, introduction, offer, trials_of};
use super::*;

const RUNS: u64 = 2000;
const EVENTS: usize = 150;
const ALGORITHMS: [AlgorithmId; 2] = [1, 2];

#[derive(Clone, Copy, PartialEq)]
enum Poison {
    Panics,
    Crashes,
    KillsWorker,
}

struct SweepModel {
    points: Vec<PointId>,
    seeds: Range<u32>,
    algorithms: Vec<AlgorithmId>,
    /// How many points the scheduler has; `None` while paused.
    loaded: Option<usize>,
}

impl SweepModel {
    fn trials(&self) -> Vec<Trial> {
        let cells = self
            .points
            .iter()
            .flat_map(|&point| self.algorithms.iter().map(move |&algorithm| CellId { point, algorithm }));
        cells.flat_map(|cell| self.seeds.clone().map(move |seed| (cell, seed))).collect()
    }
}

struct WorkerModel {
    introduction: Introduction,
    jobs: Vec<Job>,
    is_frozen: bool,
}

struct World {
    rng: Pcg64Mcg,
    now: Duration,
    scheduler: Scheduler,
    sweeps: Vec<SweepModel>,
    workers: Vec<WorkerModel>,
    poison: BTreeMap<Trial, Poison>,
    stored: BTreeSet<Trial>,
    failed: BTreeSet<Trial>,
    times_isolated: BTreeMap<Trial, u32>,
    backups: u32,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let sweep = |rng: &mut Pcg64Mcg| {
            let (first_point, first_seed) = (rng.random_range(0..3), rng.random_range(0..4));
            SweepModel {
                points: (first_point..first_point + rng.random_range(1..4)).collect(),
                seeds: first_seed..first_seed + rng.random_range(1..12),
                algorithms: ALGORITHMS[..rng.random_range(1..=2)].to_vec(),
                loaded: None,
            }
        };
        let sweeps: Vec<SweepModel> = (0..rng.random_range(1..=3)).map(|_| sweep(&mut rng)).collect();
        let kinds = [Poison::Panics, Poison::Crashes, Poison::KillsWorker];
        let poison = (0..rng.random_range(0..4)).map(|_| {
            (
                sweeps[0].trials().into_iter().choose(&mut rng).unwrap(),
                kinds.into_iter().choose(&mut rng).unwrap(),
            )
        });
        let mut world = Self {
            poison: poison.collect(),
            scheduler: Scheduler::new(LEASE_TIMEOUT, rng.random_range(1..20), u64::MAX - 5),
            now: Duration::ZERO,
            rng,
            sweeps,
            workers: Vec::new(),
            stored: BTreeSet::new(),
            failed: BTreeSet::new(),
            times_isolated: BTreeMap::new(),
            backups: 0,
        };
        (0..world.sweeps.len()).for_each(|sweep| world.start_sweep(sweep));
        world
    }

    fn start_sweep(&mut self, index: usize) {
        let sweep = &mut self.sweeps[index];
        let algorithms = sweep.algorithms.iter().map(|&id| Some((id, offer(id))));
        self.scheduler.add_sweep(index as SweepId, sweep.seeds.clone(), algorithms.collect());
        sweep.loaded = Some(0);
    }

    fn load_point(&mut self, index: usize) {
        let sweep = &mut self.sweeps[index];
        let Some(loaded) = sweep.loaded.filter(|&loaded| loaded < sweep.points.len()) else { return };
        let point = sweep.points[loaded];
        let on_disk = self.stored.union(&self.failed).filter(|(cell, _)| cell.point == point);
        let settled: Vec<_> = on_disk.map(|&(cell, seed)| (cell.algorithm, seed..seed + 1)).collect();
        self.scheduler.add_point(
            index as SweepId,
            loaded as u32,
            &PointProgress { id: point, end_seed: sweep.seeds.end, settled },
        );
        sweep.loaded = Some(loaded + 1);
        if loaded + 1 == sweep.points.len() {
            self.scheduler.end_points(index as SweepId);
        }
    }

    fn add_worker(&mut self, algorithms: &[AlgorithmId]) {
        let introduction = introduction(self.rng.random(), algorithms);
        self.workers.push(WorkerModel { introduction, jobs: Vec::new(), is_frozen: false });
    }

    fn lease(&mut self, index: usize) {
        let worker = &mut self.workers[index];
        self.scheduler.note_contact(&worker.introduction, self.now);
        let Some(job) = self.scheduler.lease(worker.introduction.id, self.now) else { return };
        assert!(worker.introduction.offers.contains(&job.offer));
        let (trials, planned) = (trials_of(&job.slices), self.sweeps[job.sweep as usize].trials());
        assert!(!trials.is_empty() && trials.len() <= self.scheduler.max_job_trials);
        assert!(
            trials
                .iter()
                .all(|t| planned.contains(t) && !self.stored.contains(t) && !self.failed.contains(t))
        );
        let lease = &self.scheduler.leases[&job.lease];
        self.backups += u32::from(lease.other_lease.is_some());
        if lease.is_isolated {
            *self.times_isolated.entry(trials[0]).or_default() += 1;
        }
        worker.jobs.push(job);
    }

    /// Computes up to `most` trials of one job and reports, unless a trial kills the worker.
    fn compute(&mut self, index: usize, most: usize) {
        let jobs = &mut self.workers[index].jobs;
        let Some(job) = (!jobs.is_empty()).then(|| jobs.swap_remove(self.rng.random_range(0..jobs.len())))
        else {
            return;
        };
        let trials: Vec<Trial> = trials_of(&job.slices).into_iter().take(most).collect();
        let culprit = trials.iter().position(|trial| self.poison.contains_key(trial));
        let fault = |is_located| Some(Fault { kind: "poison", cause: String::new(), is_located });
        let (computed, fault) = match culprit.map(|at| (at, self.poison[&trials[at]])) {
            None => (trials.len(), None),
            Some((at, Poison::Panics)) => (at, fault(true)),
            Some((at, Poison::Crashes)) => (self.rng.random_range(0..=at), fault(false)),
            Some((_, Poison::KillsWorker)) => return drop(self.workers.remove(index)),
        };
        for &(cell, seed) in &trials[..computed] {
            self.stored.insert((cell, seed));
            self.failed.remove(&(cell, seed));
            self.scheduler.settle(cell, seed..seed + 1);
        }
        let ending = Ending { computed, runtime_s: computed as f64 * self.rng.random::<f64>() * 0.01, fault };
        for _ in 0..self.rng.random_range(1..=2) {
            self.scheduler.finish(job.lease, ending.clone());
        }
    }

    fn pass(&mut self, time: Duration) {
        self.now += time;
        for worker in self.workers.iter().filter(|worker| !worker.is_frozen) {
            let held: Vec<LeaseId> = worker.jobs.iter().map(|job| job.lease).collect();
            self.scheduler.note_contact(&worker.introduction, self.now);
            self.scheduler.renew(worker.introduction.id, &held, self.now);
        }
        self.scheduler.tick(self.now);
    }

    fn record_failures(&mut self) {
        for FailedTrial { cell, seed, attempts, .. } in self.scheduler.take_failures() {
            let was_alone_each_time = self.times_isolated.get(&(cell, seed)).is_some_and(|&times| times >= 3);
            assert!(
                self.poison.contains_key(&(cell, seed)) || was_alone_each_time,
                "an innocent trial failed"
            );
            assert_eq!(attempts, 3);
            if !self.stored.contains(&(cell, seed)) {
                self.failed.insert((cell, seed));
            }
            self.scheduler.settle(cell, seed..seed + 1);
        }
    }

    fn restart_coordinator(&mut self) {
        self.scheduler = Scheduler::new(LEASE_TIMEOUT, self.scheduler.max_job_trials, self.rng.random());
        (0..self.sweeps.len()).for_each(|sweep| self.start_sweep(sweep));
    }

    fn random_event(&mut self) {
        if self.workers.is_empty() || self.workers.len() < 4 && self.rng.random_range(0..10) == 0 {
            let algorithms =
                [&ALGORITHMS[..], &ALGORITHMS[..1], &ALGORITHMS[1..]][self.rng.random_range(0..3)];
            self.add_worker(algorithms);
        }
        let (worker, sweep) =
            (self.rng.random_range(0..self.workers.len()), self.rng.random_range(0..self.sweeps.len()));
        let (is_awake, few) = (!self.workers[worker].is_frozen, self.rng.random_range(0..4));
        match self.rng.random_range(0..100) {
            0..30 if is_awake => self.lease(worker),
            30..45 if is_awake => self.compute(worker, usize::MAX),
            45..50 if is_awake => self.compute(worker, few),
            50..60 => self.load_point(sweep),
            60..64 => self.workers[worker].is_frozen = is_awake,
            64..67 => drop(self.workers.remove(worker)),
            67..69 => self.scheduler.leave(self.workers.remove(worker).introduction.id),
            69 => self.scheduler.lose_worker(self.workers.remove(worker).introduction.id),
            // The answer that held a job never arrived.
            70 => drop(self.workers[worker].jobs.pop()),
            71 => {
                self.scheduler.remove_sweep(sweep as SweepId);
                self.sweeps[sweep].loaded = None;
            }
            72..74 => self.start_sweep(sweep),
            74 if few == 0 => self.restart_coordinator(),
            75..80 => self.record_failures(),
            _ => self.pass(LEASE_TIMEOUT / 8 * few as u32),
        }
    }

    fn check_invariants(&mut self) {
        let scheduler = &self.scheduler;
        let is_settled = |trial: &Trial| self.stored.contains(trial) || self.failed.contains(trial);
        let mut pieces: Vec<BTreeSet<Trial>> = Vec::new();
        for (id, lease) in &scheduler.leases {
            let other_lease = lease.other_lease.map(|other_lease| &scheduler.leases[&other_lease]);
            assert!(other_lease.is_none_or(
                |other_lease| other_lease.other_lease == Some(*id) && other_lease.worker != lease.worker
            ));
            assert!(
                !lease.is_isolated || lease.piece.len() == 1 && scheduler.workers[&lease.worker].leases == 1
            );
            if lease.other_lease.is_none_or(|other_lease| *id < other_lease) {
                pieces.push(
                    [lease].into_iter().chain(other_lease).flat_map(|l| trials_of(&l.piece.slices)).collect(),
                );
            }
        }
        let backlogs =
            scheduler.sweeps.values().flat_map(|sweep| &sweep.lanes).flat_map(|lane| &lane.backlog);
        let waiting = backlogs.chain(scheduler.suspects.iter().map(|suspect| &suspect.piece));
        pieces.extend(waiting.map(|piece| trials_of(&piece.slices).into_iter().collect()));
        let mut held = BTreeSet::new();
        for trial in pieces.into_iter().flatten().filter(|trial| !is_settled(trial)) {
            assert!(held.insert(trial), "{trial:?} is in two places");
        }
        let is_failing =
            |trial: &Trial| scheduler.failures.iter().any(|failure| (failure.cell, failure.seed) == *trial);
        for (id, cell) in scheduler.cells.iter() {
            for trial in (0..16).map(|seed| (id, seed)) {
                let has = |set: &seed_set::SeedSet| set.first_gap(trial.1..trial.1 + 1).is_none();
                assert_eq!(has(&cell.settled), is_settled(&trial));
                assert!(
                    has(&cell.claimed) == (is_settled(&trial) || held.contains(&trial)) || is_failing(&trial)
                );
            }
        }
        for (id, worker) in &scheduler.workers {
            assert_eq!(worker.leases as usize, scheduler.lease_ids(|lease| lease.worker == *id).len());
        }
        assert_eq!(
            scheduler.leased_trials,
            scheduler.leases.values().map(|lease| lease.piece.len()).sum::<usize>()
        );
        for sweep in self.scheduler.settled_sweeps() {
            assert!(self.sweeps[sweep as usize].trials().iter().all(is_settled), "a sweep ended early");
        }
    }

    /// With the disturbances over, the sweeps must end. Poison still kills workers, which are replaced.
    fn run_to_the_end(&mut self) {
        for sweep in 0..self.sweeps.len() {
            if self.sweeps[sweep].loaded.is_none() {
                self.start_sweep(sweep);
            }
            (0..self.sweeps[sweep].points.len()).for_each(|_| self.load_point(sweep));
        }
        self.workers
            .retain(|worker| !worker.is_frozen && worker.introduction.offers.len() == ALGORITHMS.len());
        for _ in 0..3000 {
            if self.scheduler.settled_sweeps().len() == self.sweeps.len() {
                return;
            }
            if self.workers.len() < 2 {
                self.add_worker(&ALGORITHMS);
            }
            let worker = self.rng.random_range(0..self.workers.len());
            self.lease(worker);
            self.compute(worker, usize::MAX);
            self.record_failures();
            self.pass(LEASE_TIMEOUT / 10);
            self.check_invariants();
        }
        panic!("the sweeps never ended");
    }
}

#[test]
fn no_order_of_events_loses_a_trial_or_blames_an_innocent_one() {
    let (mut backups, mut isolations, mut failures) = (0, 0, 0);
    for seed in 0..RUNS {
        let run = std::panic::catch_unwind(|| {
            let mut world = World::new(seed);
            for _ in 0..EVENTS {
                world.random_event();
                world.check_invariants();
            }
            world.run_to_the_end();
            assert!(world.poison.keys().all(|trial| world.failed.contains(trial)));
            (0..world.sweeps.len()).for_each(|sweep| world.scheduler.remove_sweep(sweep as SweepId));
            assert_eq!((world.scheduler.cells.iter().count(), world.scheduler.lease_count()), (0, 0));
            (world.backups, world.times_isolated.len(), world.failed.len())
        });
        let met = run.unwrap_or_else(|_| panic!("in the run with seed {seed}"));
        (backups, isolations, failures) = (backups + met.0, isolations + met.1, failures + met.2);
    }
    assert!(backups > 500 && isolations > 500 && failures > 500, "{backups} {isolations} {failures}");
}
