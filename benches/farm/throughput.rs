//! What the farm costs: beside a bare loop, beside Dask, and beside SQLite alone.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

use broadfarm_plan::Plan;
use broadfarm_sim::{Parameters, Registry, run_trial};
use broadfarm_store::{CellId, ResultRun, Store, TimedOutcome};

use crate::rig::{command_seconds, goal_row, median, near_empty_sweep, python, row, seconds};
use crate::support::{Lab, Process};

const THREADS: usize = 2;
const PAPER: [&str; 2] =
    [include_str!("../../sweeps/distance.toml"), include_str!("../../sweeps/visibility.toml")];
const ROUNDS: usize = 15;
const ROWS_PER_COMMIT: u32 = 8192;

/// The trials go in the farm's order, one algorithm at one point at a time.
fn bare_loop_seconds(plans: &[Plan]) -> f64 {
    let registry = Registry::builtin();
    let mut cells: Vec<(Parameters, &Plan, &str)> = Vec::new();
    for plan in plans {
        let points = (0..plan.point_count()).map(|index| plan.point(index).unwrap());
        cells.extend(
            points.flat_map(|point| plan.algorithms.iter().map(move |a| (point.clone(), plan, &*a.name))),
        );
    }
    let trials: Vec<_> =
        cells.iter().flat_map(|cell| cell.1.seeds.first_round().map(move |seed| (cell, seed))).collect();
    let next = AtomicUsize::new(0);
    let compute = || {
        while let Some(((point, _, name), seed)) = trials.get(next.fetch_add(1, Ordering::Relaxed)) {
            black_box(run_trial(registry.get(name).unwrap(), point, u64::from(*seed)).unwrap());
        }
    };
    seconds(|| std::thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(compute)))))
}

/// The whole command, on a new database.
fn farm_seconds(sweeps: &[&str], flags: &str) -> f64 {
    let lab = Lab::new();
    let files: Vec<String> = (0..sweeps.len()).map(|index| format!("{index}.toml")).collect();
    files.iter().zip(sweeps).for_each(|(file, sweep)| lab.write(file, sweep));
    command_seconds(&lab, &format!("run {} --threads {THREADS} {flags}", files.join(" ")))
}

pub fn overhead() {
    let plans = PAPER.map(|source| Plan::parse("paper", source, &[]).unwrap());
    let pairs: Vec<(f64, f64)> =
        (0..ROUNDS).map(|_| (bare_loop_seconds(&plans), farm_seconds(&PAPER, ""))).collect();
    // Other load on the machine can only add time, so the best of each is the steadier figure.
    let (bare_s, farm_s) = pairs.iter().fold((f64::MAX, f64::MAX), |a, b| (a.0.min(b.0), a.1.min(b.1)));
    let (share, typical) = (bare_s / farm_s, median(pairs.iter().map(|pair| pair.0 / pair.1).collect()));
    let measured = format!(
        "{:.1}% ({farm_s:.2} s against {bare_s:.2} s); the median pair {:.1}%",
        100.0 * share,
        100.0 * typical
    );
    goal_row(
        "the paper's sweeps, as a share of a bare two-thread loop's rate",
        measured,
        "95%",
        share >= 0.95,
    );
}

fn dask_tasks_per_s() -> f64 {
    let lab = Lab::new();
    lab.write("dask_baseline.py", include_str!("../dask_baseline.py"));
    let output = Process::start(lab.command_of(&python(), "dask_baseline.py")).wait();
    output.expect(0, "").stdout.trim().parse().unwrap()
}

/// The store's own inserts and commits, with nothing else running.
fn sqlite_rows_per_s(rows: u32) -> f64 {
    let (lab, runtime) = (Lab::new(), tokio::runtime::Runtime::new().unwrap());
    let point = Plan::parse("one", &near_empty_sweep("one", 5, 1, 1), &[]).unwrap().point(0).unwrap();
    let outcome = run_trial(Registry::builtin().get("broad").unwrap(), &point, 0).unwrap().outcome;
    let results =
        vec![TimedOutcome { outcome, runtime_s: 1e-6, ..Default::default() }; ROWS_PER_COMMIT as usize];
    let mut runs = [ResultRun {
        cell: CellId { point: 1, algorithm: 1 },
        first_seed: 0,
        results,
        worker: "w".into(),
        code: None,
    }];
    let mut store = runtime.block_on(Store::open(&lab.path("raw.db"))).unwrap();
    let elapsed_s = seconds(|| {
        while runs[0].first_seed < rows {
            runtime.block_on(store.record(&runs, &[])).unwrap();
            runs[0].first_seed += ROWS_PER_COMMIT;
        }
    });
    f64::from(runs[0].first_seed) / elapsed_s
}

pub fn near_empty_trials() {
    let rate = |trials: u32, flags: &str| {
        let sweep = near_empty_sweep("s", 5, 10, trials / 10);
        median((0..3).map(|_| f64::from(trials) / farm_seconds(&[&sweep], flags)).collect())
    };
    let (dask, batched, single) = (dask_tasks_per_s(), rate(1_000_000, ""), rate(20_000, "--job-trials 1"));
    let beside_dask = |rate: f64| format!("{rate:.0}/s, {:.1}× Dask", rate / dask);
    row("Dask distributed, no-op tasks", format!("{dask:.0}/s"));
    goal_row("near-empty trials, durably stored", beside_dask(batched), "150×", batched >= 150.0 * dask);
    row("the same in jobs of one trial", beside_dask(single));
    row("SQLite inserts alone", beside_dask(median((0..3).map(|_| sqlite_rows_per_s(1_000_000)).collect())));
}
