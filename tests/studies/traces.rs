//! Traces and timings, through every command that stores or compares results.

use crate::cluster::test_lab;
use crate::support::Lab;
use crate::sweep;

/// The steps that are not what `climb` gives.
const WRONG_STEPS: &str = "traces WHERE metric <> 'best' OR value <> (seed + step) / 3.0";

fn run(lab: &Lab, database: &str, name: &str, seeds: &str) {
    lab.write("s.toml", sweep(name, seeds, "'star', 'climb'"));
    lab.ok(&format!("run s.toml --db {database} --threads 2"));
}

#[test]
fn traces_and_timings_pass_through_repeats_verify_merge_export_and_delete() {
    let lab = test_lab();
    run(&lab, "broadfarm.db", "early", "12");
    run(&lab, "other.db", "late", "{ first = 3, count = 12 }");
    lab.ok("merge other.db");
    assert!(lab.ok("verify").contains("late: 48 of 48 stored trials computed again, all with the same bits"));
    // Twelve seeds at two points, with 16, 17 and 18 steps in turn.
    let steps = 12 * 2 * 17;
    assert_eq!(lab.count("broadfarm.db", "traces"), 2 * steps);
    for nothing in [WRONG_STEPS, "conflicts", "metrics WHERE metric <> 'search_s'"] {
        assert_eq!(lab.count("broadfarm.db", nothing), 0, "{nothing}");
    }
    let exported = lab.ok("export late --view traces");
    assert!(
        exported.contains(",seed,metric,step,value,") && exported.contains(",14,best,16,10.0,"),
        "{exported}"
    );
    assert_eq!(exported.lines().count() as u64, 1 + steps);

    lab.ok("delete early --yes");
    assert_eq!(lab.ok("export --view traces"), exported);
    assert_eq!(lab.query("broadfarm.db", "SELECT sum(steps) FROM trace_values"), [steps.to_string()]);
    lab.query("broadfarm.db", "UPDATE trace_values SET v1 = 0 WHERE seed = 5 AND first_step = 16");
    let report = lab.run("verify").expect(1, "2 differences").stdout;
    assert!(report.contains("best at step 17: stored 0, repeated 7.333333333333333;"), "{report}");
    lab.ok("delete late --yes");
    for table in ["trace_values", "metric_series", "metric_kinds"] {
        assert_eq!(lab.count("broadfarm.db", table), 0, "{table}");
    }
}

#[test]
fn an_undeclared_timing_is_named_with_its_cure() {
    let lab = test_lab();
    lab.write("undeclared", "");
    lab.write("s.toml", sweep("s", "6", "'climb'"));
    let refusal = lab.run("run s.toml").expect(1, "name it in the algorithm's `timings`").stderr;
    assert!(refusal.contains("(search_s: stored") && !refusal.contains("random generator"), "{refusal}");
    std::fs::remove_file(lab.path("undeclared")).unwrap();
    lab.ok("run s.toml --replace");
    assert_eq!(lab.count("broadfarm.db", "metrics WHERE sweep = 's'"), 12);
}

#[test]
fn a_metric_that_is_no_longer_a_timing_is_compared_again() {
    let lab = test_lab();
    run(&lab, "broadfarm.db", "s", "3");
    lab.write("undeclared", "");
    assert!(lab.run("verify").expect(1, "6 differences").stdout.contains("search_s: stored"));
    lab.write("s.toml", sweep("s", "6", "'star', 'climb'"));
    lab.run("run s.toml").expect(1, "(search_s: stored");
    assert_eq!(lab.count("broadfarm.db", "metrics"), 3 * 2);
}

#[test]
fn a_merge_compares_what_only_one_database_calls_a_timing() {
    for undeclared in ["broadfarm.db", "other.db"] {
        let lab = test_lab();
        run(&lab, "broadfarm.db", "ours", "3");
        run(&lab, "other.db", "theirs", "3");
        lab.query(undeclared, "DELETE FROM metric_kinds WHERE kind = 'timing'");
        lab.ok("merge other.db");
        assert_eq!(lab.count("broadfarm.db", "(SELECT DISTINCT value FROM metrics)"), 2 * 3 * 2);
    }
}

#[test]
fn the_longest_traces_are_stored_and_a_longer_one_fails_its_trial() {
    let lab = test_lab();
    // Together they are larger than any message.
    lab.write("s.toml", sweep("s", "18", "'climb'") + "[algorithm.climb]\nsteps = 99999");
    lab.run("run s.toml --threads 1").expect(1, "100001 steps, over the limit of 100000");
    assert_eq!(lab.count("broadfarm.db", "failures WHERE seed % 3 = 2"), 12);
    assert_eq!(
        lab.query("broadfarm.db", "SELECT sum(steps) FROM trace_values"),
        [(12 * 199_999).to_string()]
    );
}

#[test]
fn solve_shows_a_trace() {
    let lab = test_lab();
    let solve = "solve --algorithm climb(steps=4) --seed 3 --set users=5";
    assert!(lab.ok(solve).ends_with("Trace       best = 1 at step 0, 2 at step 3\n"));
    let solved: serde_json::Value = serde_json::from_str(&lab.ok(&format!("{solve} --json"))).unwrap();
    assert_eq!(solved["metrics"]["best"], serde_json::json!([1.0, 4.0 / 3.0, 5.0 / 3.0, 2.0]));
}
