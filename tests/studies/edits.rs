//! Code that was edited without a new version. TEST_ALGORITHM_EDIT moves the drone of `tuned` to that x.

use crate::cluster::{Cluster, example_program, test_lab};
use crate::support::{Lab, Output, Process, wait_until};
use crate::sweep;

fn start_with(lab: &Lab, variables: &[(&str, &str)], arguments: &str) -> Process {
    let mut command = lab.command_of(&example_program("test-algorithms"), arguments);
    command.envs(variables.iter().map(|(name, value)| (format!("TEST_ALGORITHM_{name}"), value)));
    Process::start(command)
}

fn edited(lab: &Lab, edit: &str, arguments: &str) -> Process {
    start_with(lab, &[("EDIT", edit)], arguments)
}

fn wait_for_workers(cluster: &Cluster, count: usize) {
    wait_until("the workers have joined", || cluster.status()["workers"].as_array().unwrap().len() == count);
}

fn run(lab: &Lab, edit: &str, arguments: &str) -> Output {
    edited(lab, edit, arguments).wait()
}

/// Each sweep's trials of `tuned`, by the edit that computed them.
fn by_edit(lab: &Lab) -> Vec<String> {
    let rows = "SELECT concat_ws(' ', sweep, x_m, count(*)) FROM trials WHERE algorithm_name = 'tuned' GROUP BY sweep, x_m";
    lab.query("broadfarm.db", rows)
}

#[test]
fn an_edit_is_never_reused_and_replace_goes_on_with_it() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "5", "'broad', 'tuned'"));
    run(&lab, "1", "run s.toml").expect(0, "computed 20 new trials");
    run(&lab, "1", "run s.toml --replace").expect(0, "computed 0 new trials");
    let refused = run(&lab, "2", "run s.toml").expect(1, "x_m: stored 1, repeated 2");
    assert!(
        refused.stderr.contains("edited without raising `version`") && refused.stderr.contains("--replace")
    );
    assert_eq!(lab.query("broadfarm.db", "SELECT state || conflicts FROM sweeps"), ["finished0"]);

    lab.write("other.toml", sweep("other", "7", "'tuned'"));
    run(&lab, "2", "run other.toml").expect(1, "does not repeat the stored result");
    assert_eq!(by_edit(&lab), ["s 1.0 10"]);

    let replaced = run(&lab, "2", "run s.toml --replace").expect(0, "computed 10 new trials");
    assert!(replaced.stderr.contains("kept, with its results, as `s.1`"), "{replaced:?}");
    run(&lab, "2", "run other.toml").expect(0, "computed 4 new trials");
    assert_eq!(by_edit(&lab), ["other 2.0 14", "s 2.0 10", "s.1 1.0 10"]);
    run(&lab, "3", "run other.toml s.toml --replace").expect(0, "computed 14 new trials");
    assert_eq!(by_edit(&lab), ["other 3.0 14", "other.1 2.0 14", "s 3.0 10", "s.1 1.0 10", "s.2 2.0 10"]);
}

#[test]
fn an_edit_stops_a_sweep_from_growing_or_resuming() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "2", "'tuned'"));
    run(&lab, "1", "run s.toml").expect(0, "");
    lab.write("s.toml", sweep("s", "50", "'tuned'"));
    run(&lab, "2", "run s.toml --workers 2").expect(1, "does not repeat");
    run(&lab, "2", "resume").expect(1, "does not repeat");
    assert_eq!(by_edit(&lab), ["s 1.0 4"]);
    run(&lab, "1", "resume").expect(0, "computed 96 new trials");
}

#[test]
fn an_unseeded_generator_is_found_in_the_first_run() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "1", "'tuned'"));
    run(&lab, "random", "run s.toml --replace").expect(1, "not repeatable");
    assert_eq!(lab.count("broadfarm.db", "sweeps"), 1);
    assert!(lab.ok("status").contains("not repeatable"));
    run(&lab, "1", "run s.toml").expect(1, "not repeatable");
    run(&lab, "1", "run s.toml --replace").expect(0, "computed 2 new trials");
}

#[test]
fn workers_with_different_copies_never_both_contribute() {
    let cluster = Cluster::start(Lab::new(), "");
    let lab = &cluster.lab;
    let mut workers = ["1", "2"]
        .map(|edit| edited(lab, edit, &format!("worker --access worker.access --name copy-{edit}")));
    workers.iter_mut().for_each(|worker| worker.wait_for_log("worker started"));
    wait_for_workers(&cluster, 2);
    lab.write("s.toml", sweep("s", "200", "'tuned'"));
    let ended = lab.run("submit s.toml --wait --access client.access").expect(0, "is not that of the result");
    let shut_out = if ended.stderr.contains("the worker copy-1") { "1" } else { "2" };
    assert_eq!(by_edit(lab), [if shut_out == "1" { "s 2.0 400" } else { "s 1.0 400" }]);

    // While a worker has the stored code, --replace leaves the sweep alone.
    cluster.client("submit s.toml --wait --replace");
    assert_eq!(lab.count("broadfarm.db", "sweeps"), 1);
}

#[test]
fn a_harmless_edit_computes_nothing_again_and_both_hashes_are_named() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "5", "'star', 'tuned'"));
    lab.run("run s.toml").expect(0, "computed 20 new trials");
    lab.write("s.toml", sweep("s", "7", "'star', 'tuned'"));
    let tidied = [("SOURCE", "abc")];
    start_with(&lab, &tidied, "run s.toml").wait().expect(0, "computed 8 new trials");
    // The published SHA-256 of "abc" and of nothing.
    let rows = "SELECT concat_ws(' ', algorithm, code, count(*)) FROM trials GROUP BY algorithm, code";
    assert_eq!(lab.query("broadfarm.db", rows), ["star 14", "tuned ba7816bf8f01 4", "tuned e3b0c44298fc 10"]);
    lab.ok("report s");
    for text in [lab.ok("status"), lab.ok("verify"), lab.read("report.html")] {
        assert!(text.contains("2 different code hashes: 4 of ba7816bf8f01, 10 of e3b0c44298fc"), "{text}");
    }
}

#[test]
fn where_two_hashes_turn_out_to_differ_one_command_computes_the_old_rows_again() {
    for command in ["run s.toml --replace", "verify --recompute"] {
        let lab = test_lab();
        for (edit, first) in [("1", 0), ("2", 3)] {
            lab.write("s.toml", sweep("s", &format!("{{ first = {first}, count = 3 }}"), "'tuned'"));
            run(&lab, edit, &format!("run s.toml --db {edit}.db")).expect(0, "");
        }
        lab.run("merge 1.db 2.db").expect(0, "share no trial");
        assert!(lab.ok("status").contains("2 different code hashes"));
        run(&lab, "2", "verify").expect(1, "--recompute");
        lab.write("s.toml", sweep("s", "6", "'tuned'"));
        run(&lab, "2", command).expect(0, "computed 6 new trials");
        assert_eq!(by_edit(&lab), ["s 2.0 12", "s.1 1.0 6", "s.1 2.0 6"]);
        assert!(lab.ok("status s.1").contains("known to differ"));
    }
}

#[test]
fn merge_knows_code_by_its_content() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "3", "'tuned'"));
    run(&lab, "1", "run s.toml").expect(0, "");
    run(&lab, "1", "run s.toml --db old.db").expect(0, "");
    run(&lab, "2", "run s.toml --replace").expect(0, "");
    lab.run("merge old.db").expect(2, "they ran different code of `tuned`");
    lab.write("s.toml", sweep("s", "{ first = 3, count = 2 }", "'tuned'"));
    run(&lab, "2", "run s.toml --db new.db").expect(0, "");
    lab.ok("merge new.db");
    assert_eq!(by_edit(&lab), ["s 2.0 10", "s.1 1.0 6"]);

    // A sweep that was refused the old code's results does not get them by a merge.
    lab.write("t.toml", sweep("t", "3", "'tuned'"));
    run(&lab, "3", "run t.toml --db old.db").expect(1, "does not repeat");
    lab.ok("merge old.db --db all.db");
    assert_eq!(lab.query("all.db", "SELECT name || done FROM sweeps"), ["s6", "t0"]);
}

#[test]
fn sweeps_that_keep_the_old_code_are_named_and_going_back_computes_nothing() {
    let lab = test_lab();
    for name in ["a", "b", "c"] {
        lab.write(&format!("{name}.toml"), sweep(name, "2", "'tuned'"));
    }
    run(&lab, "1", "run a.toml b.toml c.toml").expect(0, "");
    let warning = "the results in `b`, `c` are of other code than those in `a`";
    run(&lab, "2", "run a.toml --replace").expect(0, warning);
    lab.ok("report b");
    assert!(lab.ok("status b").contains(warning) && lab.read("report.html").contains(warning));
    run(&lab, "1", "run a.toml --replace").expect(0, "computed 0 new trials");
    assert!(!lab.ok("status a b c").contains("other code"));
}

#[test]
fn a_raised_version_needs_replace_from_run_and_submit_alike() {
    let (cluster, second) = (Cluster::start(test_lab(), ""), [("VERSION", "2")]);
    let lab = &cluster.lab;
    lab.write("s.toml", sweep("s", "1", "'slow'"));
    let first_worker = cluster.worker("");
    for (database, command) in [
        ("local.db", "run s.toml --db local.db"),
        ("broadfarm.db", "submit s.toml --wait --access client.access"),
    ] {
        lab.ok(command);
        let _worker = start_with(lab, &second, "worker --access worker.access --threads 1");
        start_with(lab, &second, command).wait().expect(2, "would drop version 1 of the algorithm slow");
        start_with(lab, &second, &format!("{command} --replace")).wait().expect(0, "as `s.1`");
        let versions = "SELECT DISTINCT sweep || '@' || algorithm_version FROM trials ORDER BY 1";
        assert_eq!(lab.query(database, versions), ["s.1@1", "s@2"]);
    }
    drop(first_worker);
}

#[test]
fn a_client_without_the_code_moves_a_sweep_to_its_workers_version_and_edit() {
    let cluster = Cluster::start(Lab::new(), "");
    let lab = &cluster.lab;
    lab.write("s.toml", sweep("s", "2", "'slow'"));
    for variables in [
        [("VERSION", "1"), ("EDIT", "1")],
        [("VERSION", "1"), ("EDIT", "2")],
        [("VERSION", "2"), ("EDIT", "2")],
    ] {
        let mut worker = start_with(lab, &variables, "worker --access worker.access --threads 2");
        cluster.client("submit s.toml --wait --replace");
        worker.signal(rustix::process::Signal::TERM);
        worker.wait();
    }
    let rows =
        "SELECT concat_ws(' ', sweep, algorithm_version, y_m, count(*)) FROM trials GROUP BY sweep, y_m";
    assert_eq!(lab.query("broadfarm.db", rows), ["s 2 2.0 4", "s.1 1 1.0 4", "s.2 1 2.0 4"]);
}

#[test]
fn broken_workers_fail_nothing_beside_a_healthy_one() {
    let cluster = Cluster::start(test_lab(), "");
    let broken = || {
        start_with(
            &cluster.lab,
            &[("BROKEN", "1")],
            "worker --access worker.access --name broken --threads 2",
        )
    };
    let _workers = [broken(), broken(), broken(), cluster.worker("--name healthy")];
    wait_for_workers(&cluster, 4);
    cluster.lab.write("s.toml", sweep("s", "25", "'tuned'"));
    cluster.client("submit s.toml --wait");
    assert_eq!(cluster.lab.count("broadfarm.db", "trials WHERE worker = 'healthy'"), 50);
    assert!(cluster.client("status").contains("the worker broken does not repeat"));
}

#[test]
fn failures_of_other_code_are_tried_again() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "2", "'tuned'"));
    let buggy = [("BROKEN", "1"), ("SOURCE", "abc")];
    for command in ["run s.toml", "resume"] {
        let _ = std::fs::remove_file(lab.path("broadfarm.db"));
        start_with(&lab, &buggy, "run s.toml").wait().expect(1, "4 trials failed");
        assert_eq!(lab.query("broadfarm.db", "SELECT DISTINCT code FROM failures"), ["ba7816bf8f01"]);
        start_with(&lab, &buggy[1..], command).wait().expect(1, "computed 0 new trials");
        lab.run(command).expect(0, "computed 4 new trials");
    }
}

#[test]
fn a_replaced_process_that_reads_other_data_is_caught() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "40", "'tuned'"));
    // Too small a move to change a count, so every trial of the random sample names `x_m` first.
    lab.write("next-weights", "0.001");
    lab.run("run s.toml --threads 1").expect(1, "x_m: stored 0, repeated 0.001");
    assert_eq!(lab.count("broadfarm.db", "trials WHERE x_m <> 0"), 0);
    assert!(lab.ok("status").contains("a data file"));
}

#[test]
fn a_sweep_that_waits_for_a_mistyped_name_has_no_time_left() {
    let cluster = Cluster::with_sweep(&sweep("s", "5", "'star', 'tunde'"), "");
    let _worker = cluster.worker("");
    wait_until("the rest is computed", || cluster.done() == 10);
    let status = &cluster.status()["sweeps"][0];
    assert!(status["trials_per_s"].as_f64() > Some(0.0) && status["time_left_s"].is_null(), "{status}");
}

#[test]
fn merge_refuses_code_that_has_been_refused_here() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "3", "'tuned'"));
    run(&lab, "1", "run s.toml").expect(0, "");
    run(&lab, "2", "run s.toml").expect(1, "does not repeat");
    lab.write("s.toml", sweep("s", "{ first = 3, count = 3 }", "'tuned'"));
    run(&lab, "2", "run s.toml --db other.db").expect(0, "");
    lab.run("merge other.db").expect(2, "they ran different code");
    lab.run("merge broadfarm.db --db other.db").expect(2, "they ran different code");
}

#[test]
fn going_back_after_a_typo_computes_nothing() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "2", "'tuned'"));
    lab.ok("run s.toml");
    start_with(&lab, &[("BROKEN", "1"), ("SOURCE", "typo")], "run s.toml --replace")
        .wait()
        .expect(1, "4 trials failed");
    lab.run("run s.toml --replace").expect(0, "computed 0 new trials");
}

#[test]
fn replace_waits_for_a_worker_with_the_users_code_even_through_a_pause() {
    let cluster = Cluster::with_sweep(&sweep("s", "2", "'tuned'"), "");
    let (lab, _stale) = (&cluster.lab, cluster.worker(""));
    cluster.client("submit s.toml --wait");
    let mut waiting = edited(lab, "2", "submit s.toml --replace --wait --access client.access");
    waiting.wait_for_log("--replace needs a worker with your copy");
    assert_eq!([cluster.client("pause s"), cluster.client("resume s")], ["s: paused\n", "s: running\n"]);
    let _edited = edited(lab, "2", "worker --access worker.access --threads 1");
    waiting.wait().expect(0, "as `s.1`");
    assert_eq!(by_edit(lab), ["s 2.0 4", "s.1 0.0 4"]);
}

#[test]
fn two_new_sweeps_each_get_the_code_that_came_with_them() {
    let cluster = Cluster::start(test_lab(), "");
    let lab = &cluster.lab;
    for (name, edit) in [("a", "1"), ("b", "2")] {
        lab.write(&format!("{name}.toml"), sweep(name, "2", "'tuned'"));
        run(lab, edit, &format!("submit {name}.toml --access client.access")).expect(0, "");
    }
    cluster.client("pause");
    let _workers = ["1", "2"].map(|edit| edited(lab, edit, "worker --access worker.access --threads 1"));
    wait_for_workers(&cluster, 2);
    cluster.client("resume");
    wait_until("both have finished", || lab.count("broadfarm.db", "sweeps WHERE state = 'finished'") == 2);
    assert_eq!(by_edit(lab), ["a 1.0 4", "b 2.0 4"]);
}

#[test]
fn a_stale_worker_does_not_give_the_first_results_of_a_replacement() {
    let cluster = Cluster::start(test_lab(), "");
    let (lab, _stale) = (&cluster.lab, cluster.worker(""));
    wait_for_workers(&cluster, 1);
    lab.write("s.toml", sweep("s", "2", "'tuned'"));
    lab.write("t.toml", sweep("t", "3", "'tuned'"));
    run(lab, "2", "submit s.toml --replace --access client.access").expect(0, "");
    // A client without the code neither calls that off, nor gets around it with a sweep that shares the trials.
    let stock = lab.command_of(
        env!("CARGO_BIN_EXE_broadfarm").as_ref(),
        "submit s.toml t.toml --wait --access client.access",
    );
    let mut waiting = Process::start(stock);
    waiting.wait_for_log("--replace needs a worker with your copy");
    let _edited = edited(lab, "2", "worker --access worker.access --threads 1");
    waiting.wait().expect(0, "");
    assert_eq!(by_edit(lab), ["s 2.0 4", "t 2.0 6"]);
}

#[test]
fn a_complete_sweep_says_so_if_no_worker_could_check_an_edit() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "2", "'tuned'"));
    run(&lab, "1", "run s.toml").expect(0, "");
    let cluster = Cluster::start(lab, "");
    let submit = |edit| run(&cluster.lab, edit, "submit s.toml --wait --access client.access");
    submit("2").expect(0, "no worker is connected to check it");
    assert!(!submit("1").expect(0, "").stderr.contains("your copy"));
}
