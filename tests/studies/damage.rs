//! Databases in which an earlier release left wrong rows, or a sweep that ended too early.

use crate::cluster::{Cluster, test_lab, undisturbed_results};
use crate::support::{Lab, Process};
use crate::sweep;

const STATES: &str = "SELECT concat_ws(' ', state, done, total) FROM sweeps";

fn of_schema_4(damage: &str) -> Lab {
    let lab = test_lab();
    lab.write("broadfarm.db", include_bytes!("../databases/schema-4.sqlite"));
    lab.query("broadfarm.db", damage);
    lab
}

#[test]
fn a_sweep_that_was_finished_with_trials_missing_is_noticed_and_resumed() {
    let lab =
        of_schema_4("UPDATE plans SET end_seed = 75, source = replace(source, 'seeds = 70', 'seeds = 75')");
    lab.run("status").expect(0, "`tied` was marked as finished, but lacks at least 20 trials");
    assert_eq!(lab.query("broadfarm.db", STATES), ["paused 280 300"]);
    lab.run("resume").expect(0, "computed 20 new trials");
    // The new rows have a hash and the old ones none.
    assert!(lab.ok("verify").contains("140 without a hash, 10 of "));
}

#[test]
fn a_sweep_that_was_finished_short_of_its_target_is_noticed_and_resumed() {
    let target = "seeds = { min = 70, max = 80, ci95 = 0.001, result = \"lift\" }";
    let lab = of_schema_4(&format!("UPDATE plans SET source = replace(source, 'seeds = 70', '{target}')"));
    lab.run("resume").expect(0, "computed 40 new trials");
    assert_eq!(lab.query("broadfarm.db", STATES), ["finished 320 320"]);
}

#[test]
fn every_row_is_held_to_what_is_possible_and_wrong_ones_are_computed_again() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "70", "'star', 'tuned'"));
    lab.write("t.toml", sweep("t", "{ first = 60, count = 20 }", "'star'"));
    lab.ok("run t.toml --db undisturbed.db");
    let right = undisturbed_results(&lab);
    std::fs::copy(lab.path("undisturbed.db"), lab.path("broadfarm.db")).unwrap();
    for (forgery, finding) in [
        ("satisfied = 6", "more satisfied users than users"),
        ("upper_bound = satisfied - 1", "an upper bound below"),
        ("altitude_m = 49", "an altitude outside"),
        ("x_m = x_m + 1", "an offset that is not"),
        ("access_utilization = 1.5", "a utilization outside"),
        ("throughput_mbps = 1e6", "a throughput that"),
        ("drawn_visibility_km = 3", "drawn weather"),
    ] {
        lab.query(
            "broadfarm.db",
            &format!("UPDATE results SET {forgery} WHERE point_id = 1 AND seed IN (66, 67)"),
        );
        let found = lab.run("verify s --sample 1").expect(1, "4 stored trials are impossible");
        assert!(found.stdout.contains(&format!("`tuned`, seed 66, at users=5 has {finding}")), "{found:?}");
        assert!(found.stderr.contains("--recompute"));
        // All 70 seeds of the built-in algorithm at that point, of which `t` shares ten, and the two of the other.
        lab.run("verify s --sample 1 --recompute").expect(0, "computed 72 new trials");
        assert!(lab.results("broadfarm.db") == right, "{forgery}");
    }
}

#[test]
fn recomputing_leaves_other_sweeps_rows_and_does_not_wait_for_a_paused_one() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "5", "'star'"));
    lab.write("t.toml", sweep("t", "{ first = 5, count = 5 }", "'star'"));
    lab.ok("run s.toml t.toml");
    lab.query(
        "broadfarm.db",
        "UPDATE plans SET state = 'paused'; UPDATE results SET satisfied = 9 WHERE seed = 1 AND point_id = 1",
    );
    assert!(lab.ok("verify s --recompute").contains("it lacks 5 trials; `broadfarm resume s`"));
    assert_eq!(lab.query("broadfarm.db", STATES), ["paused 5 10", "paused 10 10"]);
}

#[test]
fn a_coordinator_computes_wrong_rows_again() {
    let cluster = Cluster::with_sweep(&sweep("s", "5", "'star'"), "");
    let _worker = cluster.worker("");
    cluster.client("submit s.toml --wait");
    cluster.lab.query("broadfarm.db", "UPDATE results SET iterations = 99 WHERE seed = 3");
    assert!(cluster.client("verify --recompute").ends_with("s: running\n"));
    cluster.expect_undisturbed_results();
}

#[test]
fn verify_says_when_it_has_checked_only_a_part() {
    let lab = of_schema_4("SELECT 1");
    let stock =
        |flags: &str| Process::start(lab.command_of(env!("CARGO_BIN_EXE_broadfarm").as_ref(), flags)).wait();
    let last_line = stock("verify").expect(0, "").stdout.lines().last().unwrap().to_owned();
    assert_eq!(last_line, "verified only partly: no trial of `tuned` was computed again");
    stock("verify --complete").expect(1, "not every algorithm was checked");
    assert!(!lab.ok("verify --complete").contains("partly"));
}
