//! Reading ten million trials, beside the first release, plain scans, DuckDB and the `sqlite3` shell.

use std::path::Path;
use std::process::Stdio;

use broadfarm_plan::Plan;
use broadfarm_sim::{Extras, Outcome, RESULT_NAMES, Registry};
use broadfarm_store::{CellId, ResultRun, Store, SweepState, Terms, TimedOutcome};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::rig::{first_release, goal_row, median, near_empty_sweep, python, row, seconds};
use crate::support::Lab;

const SEEDS: u32 = 25_000;
/// The shell would take minutes over all trials.
const EXPORTED_SEEDS: u32 = 1250;
const SEEDS_PER_JOB: u32 = 1000;
const OWN: &str = env!("CARGO_BIN_EXE_broadfarm");

/// Four algorithms at 100 points.
fn sweep(name: &str, seeds: u32) -> String {
    near_empty_sweep(name, 5, 100, seeds).replace("['broad']", "['broad', 'star', 'soap', 'optimal']")
}

/// Random figures with the spread of the paper's trials, and one metric.
fn made_up(rng: &mut Pcg64Mcg, is_optimal: bool) -> TimedOutcome {
    let satisfied = 120 + (0..4).map(|_| rng.random_range(0..15)).sum::<u32>();
    let [x_m, y_m, altitude_m, offset_m, throughput_mbps] = [(); 5].map(|()| rng.random_range(50.0..500.0));
    let mut extras = Extras::default();
    extras.metrics.set("fairness", rng.random()).unwrap();
    let outcome = Outcome {
        satisfied,
        x_m,
        y_m,
        altitude_m,
        offset_m,
        throughput_mbps,
        backhaul_utilization: rng.random(),
        access_utilization: rng.random(),
        upper_bound: is_optimal.then_some(satisfied),
        iterations: rng.random_range(1..9),
        ..Outcome::default()
    };
    TimedOutcome { outcome, extras, runtime_s: rng.random() }
}

#[tokio::main]
async fn fill(path: &Path) {
    let (mut store, mut rng) = (Store::open(path).await.unwrap(), Pcg64Mcg::seed_from_u64(1));
    for (name, seeds) in [("exported", EXPORTED_SEEDS), ("s", SEEDS)] {
        let mut plan = Plan::parse(name, &sweep(name, seeds), &[]).unwrap();
        plan.fix_versions(&Registry::builtin());
        store.submit(&[plan], &Terms::default()).await.unwrap();
        let stored = store.plan(name).await.unwrap();
        let points = store.register_points(&stored, 0..100).await.unwrap();
        for point in points.iter().filter(|_| name == "s") {
            let mut runs = Vec::new();
            for algorithm in &stored.algorithms {
                let cell = CellId { point: point.progress.id, algorithm: algorithm.fixed.unwrap().0 };
                for first_seed in (0..SEEDS).step_by(SEEDS_PER_JOB as usize) {
                    let results =
                        (0..SEEDS_PER_JOB).map(|_| made_up(&mut rng, algorithm.name == "optimal")).collect();
                    runs.push(ResultRun { cell, first_seed, results, worker: "bench:1".into(), code: None });
                }
            }
            store.record(&runs, &[]).await.unwrap();
        }
        store.set_state(stored.id, SweepState::Finished).await.unwrap();
    }
    store.close().await.unwrap();
}

/// The median of `runs`, with the output thrown away.
fn timed(lab: &Lab, program: impl AsRef<Path>, arguments: &str, runs: usize) -> f64 {
    let run = |_| {
        seconds(|| {
            assert!(
                lab.command_of(program.as_ref(), arguments).stdout(Stdio::null()).status().unwrap().success()
            )
        })
    };
    median((0..runs).map(run).collect())
}

fn ratio_row(what: &str, ours_s: f64, baseline: &str, baseline_s: f64, goal: f64) {
    let ratio = baseline_s / ours_s;
    goal_row(
        what,
        format!("{ours_s:.2} s; {baseline} {baseline_s:.2} s; {ratio:.1}×"),
        &format!("{goal}×"),
        ratio >= goal,
    );
}

pub fn reading() {
    let (lab, old) = (Lab::new(), first_release());
    fill(&lab.path("broadfarm.db"));
    lab.write("s.toml", sweep("s", 1));
    timed(&lab, &old, "run s.toml --db old.db", 1);
    let columns = format!("seed, {}, worker_id", RESULT_NAMES.join(", "));
    let same_rows = format!(
        "ATTACH 'broadfarm.db' AS new; DELETE FROM results; UPDATE plans SET end_seed = {SEEDS};
         UPDATE stored_seeds SET end_seed = {SEEDS};
         INSERT INTO results (point_id, algorithm_id, {columns}) SELECT point_id, algorithm_id, {columns} FROM new.results"
    );
    timed(&lab, "sqlite3", &format!("old.db \"{same_rows}\""), 1);

    let sql = |query: &str| format!("sql --format csv \"{query}\"");
    let view = |view: &str| sql(&format!("SELECT * FROM {view} WHERE sweep = 's'"));
    let old_view_s = |name: &str| timed(&lab, &old, &(view(name) + " --db old.db"), 1);
    let (summary_s, old_summary_s) = (timed(&lab, OWN, &view("summary"), 5), old_view_s("summary"));
    ratio_row("`summary`", summary_s, "e5e5134", old_summary_s, 100.0);
    lab.write("duckdb_baseline.py", include_str!("../duckdb_baseline.py"));
    let duckdb = lab
        .command_of(&python(), &format!("duckdb_baseline.py old.db {}", RESULT_NAMES.join(" ")))
        .output()
        .unwrap();
    let duckdb_s =
        String::from_utf8_lossy(&duckdb.stdout).trim().parse().unwrap_or_else(|_| panic!("{duckdb:?}"));
    ratio_row("`summary`", summary_s, "DuckDB", duckdb_s, 1.0);
    ratio_row(
        "`plot`",
        timed(&lab, OWN, "plot s", 5),
        "e5e5134",
        timed(&lab, &old, "plot s --db old.db", 1),
        100.0,
    );
    for name in ["comparisons", "gaps"] {
        ratio_row(
            &format!("`{name}`"),
            timed(&lab, OWN, &view(name), 3),
            "e5e5134's scan",
            old_view_s(name),
            10.0,
        );
    }
    for (name, scan) in [
        ("distribution", "SELECT point_id, algorithm_id, satisfied, count(*) FROM results GROUP BY 1, 2, 3"),
        (
            "metric_summary",
            "SELECT series_id, count(*), avg(value), total(value * value) FROM metric_values GROUP BY 1",
        ),
    ] {
        ratio_row(
            &format!("`{name}`"),
            timed(&lab, OWN, &view(name), 3),
            "a scan",
            timed(&lab, OWN, &sql(scan), 1),
            10.0,
        );
    }
    let trials = "SELECT * FROM trials WHERE sweep = 'exported'";
    let shell_s = timed(&lab, "sqlite3", &format!("-csv -header broadfarm.db \"{trials}\""), 1);
    ratio_row(
        "`sql --format csv`, 500,000 trials",
        timed(&lab, OWN, &sql(trials), 3),
        "`sqlite3`",
        shell_s,
        1.0,
    );
    ratio_row("`export`, the same", timed(&lab, OWN, "export exported", 3), "`sqlite3`", shell_s, 3.0);
    row(
        "migrating them from schema 3",
        format!("{:.1} s", timed(&lab, OWN, "sql 'SELECT 1' --db old.db", 1)),
    );
}

/// A million near-empty trials through each release's whole farm, in turns.
pub fn storing() {
    let run = |program: &Path| {
        let lab = Lab::new();
        lab.write("s.toml", sweep("s", 2500));
        timed(&lab, program, "run s.toml", 1)
    };
    let (ours, old) = (0..3).map(|_| (run(OWN.as_ref()), run(&first_release()))).unzip();
    ratio_row("storing a million trials, with their sums", median(ours), "e5e5134", median(old), 1.0);
}
