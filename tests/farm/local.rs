//! `paper`, `run` and `resume` on one machine.

use broadfarm_sim::{Parameters, Registry, Settings, run_trial};
use rustix::process::{Signal, kill_process};

use crate::cluster::{slow_sweep, test_lab, undisturbed_results};
use crate::support::{Lab, Process, wait_until};

fn sweep(seeds: u32, deltas: &str) -> String {
    format!(
        "name = 's'\nseeds = {seeds}\nalgorithms = ['broad', 'star']\n[scenario]\nusers = 40\ndelta_km = {deltas}"
    )
}

#[test]
fn the_paper_comes_out_with_its_figures_and_its_claims_hold() {
    let lab = Lab::new();
    let printed = lab.ok("paper --seeds 10 --out pictures");
    assert_eq!((printed.matches(": held").count(), printed.matches("not h").count()), (4, 0), "{printed}");
    assert_eq!(lab.count("broadfarm.db", "trials"), (16 + 21) * 5 * 10);
    assert_eq!(lab.list("pictures").len(), 6 * 4);
    lab.run("paper --seeds 10 --out pictures").expect(0, "computed 0 new trials");
    lab.run("paper --seeds 2 --optimal").expect(0, "kept, with its results, as `distance.1`");
    assert!(lab.read("figures/distance-satisfied.csv").contains("optimal"));
}

#[test]
fn stored_rows_are_the_trials_themselves_for_any_workers_and_job_size() {
    let lab = Lab::new();
    lab.write("s.toml", sweep(20, "[5, 18]"));
    lab.ok("run s.toml --db one.db --workers 1 --threads 1");
    lab.ok("run s.toml --db three.db --workers 3 --job-trials 1");
    assert_eq!(lab.results("one.db"), lab.results("three.db"));
    let parameters = Parameters::resolve(&Settings::from_key("delta_km=18 users=40").unwrap(), None).unwrap();
    let rows = "SELECT quote(x_m) FROM trials WHERE algorithm = 'broad' AND delta_km = 18 ORDER BY seed";
    let stored: Vec<f64> = lab.query("three.db", rows).iter().map(|x| x.parse().unwrap()).collect();
    let direct =
        (0..20).map(|seed| run_trial(Registry::builtin().get("broad").unwrap(), &parameters, seed).unwrap());
    assert_eq!(stored, direct.map(|trial| trial.outcome.x_m).collect::<Vec<_>>());
}

#[test]
fn only_what_is_missing_is_computed() {
    let lab = Lab::new();
    let run = |sweep: String, new: u32| {
        lab.write("s.toml", sweep);
        let forecast = lab.ok("run s.toml --dry-run");
        assert!(forecast.contains(&format!("already stored, {new} to run")), "{forecast}");
        lab.run("run s.toml").expect(0, &format!("computed {new} new trials"));
    };
    run(sweep(5, "[5, 18]"), 20);
    run(sweep(5, "[5.0, 18.0]"), 0);
    run(sweep(8, "[5, 18]"), 12);
    run(sweep(8, "[12, 5, 18]"), 16);
    run(sweep(9, "18").replace("'s'", "'overlapping'"), 2);
    assert_eq!(
        lab.query("broadfarm.db", "SELECT name || ' ' || done FROM sweeps ORDER BY done DESC"),
        ["s 48", "overlapping 18"]
    );
    assert_eq!(lab.statistics("broadfarm.db", "SELECT count(*) FROM trials WHERE sweep = 's'"), ["48"]);
    assert_eq!(lab.list("."), ["broadfarm.db", "broadfarm.db.lock", "s.toml"]);
}

#[test]
fn a_dry_run_stores_nothing() {
    let lab = Lab::new();
    lab.write("s.toml", sweep(1_000_000, "[5, 18]"));
    let forecast = lab.ok("run s.toml --dry-run");
    assert!(
        forecast.contains("4000000 trials") && forecast.contains("estimated computing time: about"),
        "{forecast}"
    );
    assert_eq!(lab.list("."), ["s.toml"]);
}

#[test]
fn a_changed_sweep_is_refused_or_kept_but_never_mixed() {
    let lab = Lab::new();
    lab.write("s.toml", sweep(3, "[5, 18]"));
    lab.ok("run s.toml");
    let before = lab.results("broadfarm.db");
    lab.write("s.toml", sweep(3, "[5, 12]"));
    lab.write("other.toml", sweep(1, "7").replace("'s'", "'other'"));
    lab.run("run other.toml s.toml").expect(2, "would drop delta_km = 18");
    lab.run("run s.toml --dry-run").expect(2, "would drop delta_km = 18");
    assert_eq!((lab.results("broadfarm.db"), lab.count("broadfarm.db", "sweeps")), (before, 1));
    lab.run("run s.toml --replace").expect(0, "as `s.1`");
    let points = lab.query("broadfarm.db", "SELECT DISTINCT sweep || ' ' || delta_km FROM trials ORDER BY 1");
    assert_eq!(points, ["s 12.0", "s 5.0", "s.1 18.0", "s.1 5.0"]);
}

#[test]
fn results_of_an_older_model_stay_apart() {
    let lab = Lab::new();
    lab.write("s.toml", sweep(3, "5"));
    lab.ok("run s.toml");
    lab.query("broadfarm.db", "UPDATE plans SET model_version = 0; UPDATE algorithms SET model_version = 0");
    lab.run("resume s").expect(2, "model version 0");
    lab.run("run s.toml").expect(2, "model version 0");
    lab.run("run s.toml --replace").expect(0, "computed 6 new trials");
    assert_eq!(lab.count("broadfarm.db", "trials WHERE (sweep = 's.1') = (model_version = 0)"), 12);
}

#[test]
fn nobody_served_is_a_result() {
    let lab = Lab::new();
    lab.write(
        "s.toml",
        "name = 's'\nseeds = 2\n[scenario]\nusers = 20\nnoise_dbm = -20\nbandwidth_mhz = 0.1",
    );
    lab.ok("run s.toml");
    assert_eq!(lab.count("broadfarm.db", "trials WHERE satisfied = 0"), 10);
}

/// A run of `s.toml` that has stored some results, but not all.
fn run_in_mid_sweep(lab: &Lab) -> Process {
    lab.write("s.toml", slow_sweep("s", 600));
    let mut run = lab.spawn("run s.toml --workers 2 --threads 1");
    run.wait_for_log("of 2400 trials");
    wait_until("results are stored", || lab.count("broadfarm.db", "trials") > 20);
    lab.write("hold", "");
    run
}

#[test]
fn ctrl_c_stops_cleanly_and_resume_needs_no_files() {
    let lab = test_lab();
    let mut run = run_in_mid_sweep(&lab);
    run.signal_group(Signal::INT);
    run.wait().expect(130, "broadfarm resume --db broadfarm.db");
    let stored = lab.count("broadfarm.db", "trials");
    assert_eq!(lab.query("broadfarm.db", "SELECT state || failed FROM sweeps"), ["running0"]);
    std::fs::remove_file(lab.path("hold")).unwrap();
    let expected = undisturbed_results(&lab);
    std::fs::remove_file(lab.path("s.toml")).unwrap();
    lab.run("resume --threads 16").expect(0, &format!("computed {} new trials", 2400 - stored));
    assert!(lab.results("broadfarm.db") == expected);
    assert_eq!(lab.ok("resume"), "nothing to resume\n");
}

#[test]
fn a_killed_run_leaves_no_process_behind_even_a_hung_one() {
    let lab = test_lab();
    let run = run_in_mid_sweep(&lab);
    wait_until("both workers compute", || run.descendants().len() == 4);
    let descendants = run.descendants();
    run.signal(Signal::KILL);
    let is_gone = |pid: &rustix::process::Pid| {
        std::fs::read_to_string(format!("/proc/{}/stat", pid.as_raw_nonzero()))
            .map_or(true, |stat| stat.contains(") Z "))
    };
    wait_until("they have all ended", || descendants.iter().all(is_gone));
}

#[test]
fn a_local_worker_that_dies_is_replaced() {
    let lab = test_lab();
    let mut run = run_in_mid_sweep(&lab);
    run.children().into_iter().for_each(|worker| kill_process(worker, Signal::KILL).unwrap());
    std::fs::remove_file(lab.path("hold")).unwrap();
    run.wait().expect(0, "starting another");
    assert!(lab.results("broadfarm.db") == undisturbed_results(&lab));
}

#[test]
fn every_command_has_an_example_and_completions() {
    let lab = Lab::new();
    let (help, completions) = (lab.ok("--help"), lab.ok("completions bash"));
    let listed = help.lines().skip_while(|line| *line != "Commands:").take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(commands.contains(&"paper") && commands.contains(&"pull"));
    for command in commands.into_iter().filter(|command| !["", "help"].contains(command)) {
        assert!(
            lab.ok(&format!("{command} --help")).contains(&format!("  broadfarm {command}")),
            "{command}"
        );
        assert!(completions.contains(command));
    }
    assert!(lab.ok("--version").ends_with("(model 1, protocol 1, schema 5)\n"));
}
