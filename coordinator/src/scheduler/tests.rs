//! What the scheduler promises beyond safety: fairness, whole curves, and timely backups.

use super::*;

pub(super) const LEASE_TIMEOUT: Duration = Duration::from_secs(16);

pub(super) type Trial = (CellId, u32);

pub(super) fn offer(algorithm: AlgorithmId) -> Offer {
    Offer { name: format!("a{algorithm}"), version: 1 }
}

pub(super) fn introduction(id: WorkerId, algorithms: &[AlgorithmId]) -> Introduction {
    Introduction {
        id,
        name: format!("w{id}"),
        threads: 1,
        offers: algorithms.iter().copied().map(offer).collect(),
        ..Introduction::default()
    }
}

/// Lets a worker have whatever it offers.
struct Offers(Vec<Offer>);

impl Permits for Offers {
    fn may_compute(&self, _: SweepId, offer: &Offer) -> bool {
        self.0.contains(offer)
    }

    fn may_back_up(&self, _: SweepId, offer: &Offer) -> bool {
        self.0.contains(offer)
    }

    fn has_other(&self, _: SweepId, _: &Offer, _: &dyn Fn(WorkerId) -> bool) -> bool {
        false
    }
}

impl Scheduler {
    pub(super) fn lease(&mut self, id: WorkerId, now: Duration) -> Option<Job> {
        let offers = Offers(self.worker(id)?.offers.clone());
        self.lease_if(id, now, &offers)
    }

    /// All that it knows of a sweep's trials, leases aside.
    pub fn knowledge(&self, id: SweepId) -> String {
        let Sweep { grid, lanes, has_all_algorithms, .. } = &self.sweeps[&id];
        let mut text = format!("{:?} {has_all_algorithms} {}", grid.seeds, grid.stopped_points);
        for (point, lane) in grid.points.iter().flat_map(|point| lanes.iter().map(move |lane| (point, lane)))
        {
            let settled = &self.cells.get(CellId { point: point.id, algorithm: lane.algorithm }).settled;
            text +=
                &format!("\n{point:?} {} {} {settled:?}", lane.algorithm, lane.excluded.contains(&point.id));
        }
        text
    }
}

pub(super) fn trials_of(slices: &[Slice]) -> Vec<Trial> {
    slices.iter().flat_map(|slice| slice.seeds.clone().map(|seed| (slice.cell, seed))).collect()
}

fn at(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn add_sweep(scheduler: &mut Scheduler, id: SweepId, points: Range<PointId>, seeds: u32) {
    scheduler.add_sweep(id, 0..seeds, vec![Some((1, offer(1)))]);
    for (index, point) in (0..).zip(points) {
        scheduler.add_point(id, index, &PointProgress { id: point, end_seed: seeds, settled: Vec::new() });
    }
    scheduler.end_points(id);
}

/// Workers 1 and 2, and sweep 1.
fn farm(points: PointId, seeds: u32) -> Scheduler {
    let mut scheduler = Scheduler::new(LEASE_TIMEOUT, 8192, 0);
    add_sweep(&mut scheduler, 1, 0..points, seeds);
    for worker in [1, 2] {
        scheduler.note_contact(&introduction(worker, &[1]), at(0));
    }
    scheduler
}

/// Worker 1 does its next job, at a millisecond a trial.
fn work(scheduler: &mut Scheduler) -> Job {
    let job = scheduler.lease(1, at(0)).unwrap();
    job.slices.iter().for_each(|slice| scheduler.settle(slice.cell, slice.seeds.clone()));
    let computed = trials_of(&job.slices).len();
    scheduler.finish(job.lease, Ending { computed, runtime_s: computed as f64 * 1e-3, fault: None });
    job
}

#[test]
fn seeds_advance_across_all_points_together() {
    let (mut scheduler, mut done) = (farm(20, 5000), [0; 20]);
    while scheduler.settled_sweeps().is_empty() {
        for slice in work(&mut scheduler).slices {
            assert_eq!(slice.seeds.start, done[slice.point_index as usize]);
            done[slice.point_index as usize] = slice.seeds.end;
        }
        let (least, most) = (*done.iter().min().unwrap(), *done.iter().max().unwrap());
        assert!(most - least <= 13.max(least / 8), "{done:?}");
    }
    assert_eq!(done, [5000; 20]);
}

#[test]
fn jobs_take_half_a_second_and_shrink_near_the_end() {
    let mut scheduler = farm(4, 2000);
    let mut sizes = Vec::new();
    while scheduler.settled_sweeps().is_empty() {
        sizes.push(trials_of(&work(&mut scheduler).slices).len());
    }
    assert_eq!(sizes[..4], [1, 32, 500, 500]);
    assert!(sizes[sizes.len() - 3..].iter().all(|&size| size <= 10), "{sizes:?}");
}

#[test]
fn jobs_stay_whole_while_another_sweep_has_work() {
    let mut scheduler = farm(10, 10_000_000);
    work(&mut scheduler);
    add_sweep(&mut scheduler, 2, 10..11, 533);
    let jobs = std::iter::repeat_with(|| work(&mut scheduler)).filter(|job| job.sweep == 2);
    assert_eq!(jobs.map(|job| trials_of(&job.slices).len()).take(3).collect::<Vec<_>>(), [1, 32, 500]);
}

#[test]
fn jobs_stay_short_when_another_sweep_ends_near_the_end() {
    let mut scheduler = farm(4, 2000);
    while trials_of(&work(&mut scheduler).slices).len() != 500 {}
    while trials_of(&work(&mut scheduler).slices).len() > 100 {}
    add_sweep(&mut scheduler, 2, 10..11, 1);
    while work(&mut scheduler).sweep != 2 {}
    scheduler.remove_sweep(2);
    assert!(trials_of(&work(&mut scheduler).slices).len() <= 100);
}

#[test]
fn a_small_sweep_gets_half_the_time_beside_a_large_one() {
    let mut scheduler = farm(10, 10_000_000);
    (0..100).for_each(|_| drop(work(&mut scheduler)));
    add_sweep(&mut scheduler, 2, 10..20, 500);
    let mut large_trials = 0;
    while scheduler.settled_sweeps().is_empty() {
        let job = work(&mut scheduler);
        large_trials += if job.sweep == 1 { trials_of(&job.slices).len() } else { 0 };
    }
    assert!((4500..=5500).contains(&large_trials), "{large_trials}");
}

#[test]
fn a_slow_lease_gets_one_backup_and_the_first_result_revokes_the_other() {
    let mut scheduler = farm(1, 1);
    let slow = scheduler.lease(1, at(0)).unwrap();
    assert!(scheduler.lease(2, at(1)).is_none());
    let backup = scheduler.lease(2, at(3)).unwrap();
    assert_eq!(backup.slices, slow.slices);
    assert!(scheduler.lease(2, at(9)).is_none() && scheduler.lease(1, at(9)).is_none());
    scheduler.settle(backup.slices[0].cell, 0..1);
    scheduler.finish(backup.lease, Ending { computed: 1, ..Ending::default() });
    assert_eq!(scheduler.renew(1, &[slow.lease], at(9)), [slow.lease]);
}

#[test]
fn a_lease_runs_out_when_its_worker_is_silent_but_not_when_the_coordinator_was() {
    let mut scheduler = farm(1, 1);
    scheduler.lease(1, at(0)).unwrap();
    assert!(scheduler.tick(at(100)).is_empty());
    let lost: Vec<Vec<String>> = (101..=117).map(|second| scheduler.tick(at(second))).collect();
    assert!(lost[..16].iter().all(Vec::is_empty));
    assert_eq!((lost[16].len(), scheduler.counts.leases_lost), (2, 1));
}

#[test]
fn leaving_counts_against_no_trial() {
    let mut scheduler = farm(1, 1);
    for worker in 10..30 {
        scheduler.note_contact(&introduction(worker, &[1]), at(0));
        let job = scheduler.lease(worker, at(0)).unwrap();
        assert!(!scheduler.leases[&job.lease].is_isolated);
        scheduler.leave(worker);
    }
    assert!(scheduler.take_failures().is_empty());
    assert_eq!(scheduler.counts.leases_lost, 0);
}

#[test]
fn an_excluded_cell_is_neither_leased_nor_waited_for() {
    let mut scheduler = farm(3, 40);
    scheduler.exclude(1, 1, &[1]);
    let mut points = Vec::new();
    while scheduler.settled_sweeps().is_empty() {
        points.extend(trials_of(&work(&mut scheduler).slices).into_iter().map(|(cell, _)| cell.point));
    }
    points.sort_unstable();
    assert_eq!(points, [[0; 40], [2; 40]].concat());
}

#[test]
fn jobs_lengthen_with_the_farm_and_shrink_again_at_the_end() {
    let longest_and_last = |threads: u32| {
        let mut scheduler = farm(1, 60_000_000);
        scheduler.note_contact(&Introduction { threads, ..introduction(3, &[1]) }, at(0));
        let longest = (0..20).map(|_| work(&mut scheduler).slices[0].seeds.len()).max().unwrap();
        scheduler.add_sweep(1, 100_000_000..100_001_000, vec![Some((1, offer(1)))]);
        scheduler.add_point(1, 0, &PointProgress { id: 0, end_seed: 100_001_000, settled: Vec::new() });
        scheduler.end_points(1);
        work(&mut scheduler);
        (longest, trials_of(&work(&mut scheduler).slices).len())
    };
    // At a millisecond a trial.
    assert!((499..=500).contains(&longest_and_last(1).0));
    let (longest, last) = longest_and_last(4000);
    assert!((4990..=5000).contains(&longest) && last <= 10, "{longest} {last}");
}
