//! `--load` with programs that speak JSON lines. The tests of Python files are in `python/tests`.

#[path = "../support/mod.rs"]
mod support;

/// The example of the first release, which must go on compiling as it is.
#[allow(dead_code)]
mod first_release_example;

use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;
use serde_json::Value;
use support::{Lab, wait_until};

const INTRODUCTION: &str = r#"{"algorithms": {"name": "hover", "version": 2, "options": {"up_m": 100}}}"#;
const SWEEP: &str = "name = 's'\nseeds = 12\nalgorithms = ['hover', 'star']\n[scenario]\nusers = 5";

/// `on_trial` is shell code with `$seed`, `$up_m` and `$trial`. `plan MEMBERS` answers.
fn program(lab: &Lab, on_trial: &str) {
    script(
        lab,
        &format!(
            r#"echo a banner; echo '{INTRODUCTION}'
            member() {{ rest=${{line#*\"$1\":}}; echo "${{rest%%[,\}}]*}}"; }}
            plan() {{ echo "{{\"trial\": $trial, \"plan\": {{\"position\": [0, 0, $up_m]$1}}}}"; }}
            while read -r line; do
                trial=$(member trial) seed=$(member seed) up_m=$(member up_m)
                {on_trial}
            done"#
        ),
    );
}

fn script(lab: &Lab, body: &str) {
    lab.write("program", format!("#!/bin/sh\necho $$ >>pids\n{body}\n"));
    std::fs::set_permissions(lab.path("program"), PermissionsExt::from_mode(0o755)).unwrap();
}

fn expect_no_process_left(lab: &Lab) {
    let is_gone = |pid: &str| {
        std::fs::read_to_string(format!("/proc/{pid}/stat")).map_or(true, |stat| stat.contains(") Z "))
    };
    wait_until("every process has ended", || lab.read("pids").lines().all(is_gone));
}

fn solve(lab: &Lab, flags: &str) -> Value {
    serde_json::from_str(&lab.ok(&format!("solve --json --set users=5 {flags}"))).unwrap()
}

#[test]
fn a_program_gets_options_and_answers_and_gives_metrics() {
    let lab = Lab::new();
    program(
        &lab,
        r#"echo '{"count": [[0, 0, 70], [1e5, 0, 70]], "admit": [0, 0, 70]}'; read -r reply; echo "$reply" >reply
           plan ', "admitted": 3, "iterations": 7.0, "metrics": {"third": 0.3333333333333333}'"#,
    );
    let solved = solve(&lab, "--load program --load ./program --algorithm 'hover(up_m=70)'");
    assert_eq!((&solved["altitude_m"], &solved["iterations"]), (&70.0.into(), &7.into()));
    assert_eq!((&solved["admitted"], &solved["metrics"]["third"]), (&[3].into(), &(1.0 / 3.0).into()));
    assert_eq!(lab.read("reply").trim(), r#"{"count":[5,0],"admit":[true,true,true,true,true]}"#);
    expect_no_process_left(&lab);
}

#[test]
fn a_program_starts_from_a_built_in_plan_and_gives_traces() {
    let lab = Lab::new();
    program(
        &lab,
        r#"echo '{"spectral_efficiency": [[0, 0, 70], [9, 0, 70]]}'; read -r reply; echo "$reply" >many
           echo '{"spectral_efficiency": [9, 0, 70]}'; read -r reply; echo "$reply" >one
           echo '{"solve": "optimal"}'; read -r reply; solved=${reply#*:}
           echo "{\"trial\": 1, \"plan\": ${solved%??}, \"metrics\": {\"a\": [1, 0.5], \"b\": [2], \"c\": []}}}""#,
    );
    let scenario = "--seed 4 --set bandwidth_mhz=0.5";
    let own = solve(&lab, &format!("--load program --algorithm hover {scenario}"));
    let built_in = solve(&lab, &format!("--algorithm optimal {scenario}"));
    for column in ["x_m", "y_m", "altitude_m", "admitted", "iterations", "upper_bound"] {
        assert_eq!(own[column], built_in[column]);
    }
    assert_eq!(own["metrics"], serde_json::json!({"a": [1.0, 0.5], "b": [2.0]}));
    let [many, one] = ["many", "one"].map(|file| serde_json::from_str::<Value>(&lab.read(file)).unwrap());
    assert_eq!(many["spectral_efficiency"][1], one["spectral_efficiency"]);
}

#[test]
fn a_bad_answer_is_refused_with_its_cause() {
    let lab = Lab::new();
    for (on_trial, cause) in [
        (r#"plan ', "metrics": {"gain": NaN}'"#, "the metric `gain` is null"),
        (r#"plan ', "metrics": {"gain": "1"}'"#, "the metric `gain` is \"1\""),
        (r#"plan ', "metrics": {"gain": [1, NaN]}'"#, "the metric `gain` is null at step 1"),
        (r#"plan ', "admitted": [0, 1, 1, 0, 1]'"#, "give a mask as booleans"),
        (r#"echo '{"solve": "hover"}'"#, "takes the name of a built-in algorithm"),
        (r#"echo '{"spectral_efficiency": [[0, 0, 70], [NaN, 0, 70]]}'"#, "three finite numbers"),
        (r#"plan ', "admited": []'"#, "a plan has no `admited`"),
        (r#"plan ', "admitted": [true]'"#, "a boolean for each of the 5 users"),
        (r#"plan ', "admitted": [5]'"#, "only 5 users"),
        (r#"up_m=null; plan"#, "three finite numbers"),
        (r#"trial=0; plan"#, "must have \"trial\": 1"),
        (r#"echo '{"trial": 1, "error": "no idea"}'"#, "no idea"),
        (r#"echo '{"counts": [0, 0, 70]}'"#, "expected `count`"),
        (r#"printf 'ans = \377\n'"#, "no JSON object"),
        ("echo out of ideas >&2; sleep 600 & echo $! >>pids; exit 3", "exit status: 3\nout of ideas"),
    ] {
        program(&lab, on_trial);
        lab.run("solve --set users=5 --load program --algorithm hover").expect(1, cause);
    }
    expect_no_process_left(&lab);
}

#[test]
fn code_that_cannot_start_stops_the_command_before_anything_is_stored() {
    let lab = Lab::new();
    lab.write("s.toml", SWEEP);
    for (body, cause) in [
        ("exit 4", "ended with exit status: 4 before it introduced"),
        ("echo '{}'", "introduces no algorithm"),
        (r#"echo '{"algorithms": [{"name": "broad", "version": 1}]}'"#, "`broad` is already registered"),
        (r#"echo '{"algorithms": [{"name": "a", "version": 1.5}]}'"#, "`version` of `a`"),
        (r#"echo '{"algorithms": [{"name": "a", "version": 1, "options": {"b": [1]}}]}'"#, "the option `b`"),
        (r#"echo '{"algorithms": [{"name": "a", "version": 1, "timings": [1]}]}'"#, "a list of names"),
        (r#"echo '{"algorithms": [{"name": "a", "version": 1, "timings": "a b"}]}'"#, "`a b` has a bad name"),
    ] {
        script(&lab, body);
        lab.run("run s.toml --load program").expect(2, cause);
    }
    lab.run("run s.toml --load absent").expect(2, "absent: cannot read it");
    lab.run("run s.toml --load s.toml").expect(2, "chmod +x");
    lab.write("A.PY", b"\xff\xfea\0");
    lab.run("run s.toml --load A.PY").expect(2, "save it as UTF-8");
    lab.write("a.py", "");
    let without_python =
        lab.command("run s.toml --load a.py").env("BROADFARM_PYTHON", "absent").output().unwrap();
    assert!(String::from_utf8_lossy(&without_python.stderr).contains("pip install"), "{without_python:?}");
    assert!(!lab.path("broadfarm.db").exists());
}

#[test]
fn a_misbehaving_program_loses_no_other_trial_and_leaves_no_process() {
    let lab = Lab::new();
    lab.write("s.toml", SWEEP);
    program(
        &lab,
        "case $seed in
            2) echo garbage ;;
            4) kill -s SEGV $$ ;;
            6) sleep 600 & echo $! >>pids; wait ;;
            8) plan; up_m=999; plan ;;
            *) plan ;;
        esac",
    );
    lab.run("run s.toml --load program --threads 2 --trial-timeout 2").expect(1, "3 trials failed");
    let failures =
        lab.query("broadfarm.db", "SELECT concat_ws(' ', seed, kind, cause) FROM failures ORDER BY seed");
    for (failure, start) in
        failures.iter().zip(["2 error program wrote `garbage`", "4 error program ended", "6 hang"])
    {
        assert!(failure.starts_with(start), "{failure}");
    }
    assert_eq!(lab.count("broadfarm.db", "trials WHERE algorithm = 'hover' AND altitude_m = 100"), 9);
    expect_no_process_left(&lab);
}

#[test]
fn a_killed_command_takes_its_program_along() {
    let lab = Lab::new();
    lab.write("s.toml", SWEEP);
    program(&lab, "sleep 600 & echo $! >>pids; : >busy; wait");
    for command in
        ["solve --set users=5 --algorithm hover --load program", "run s.toml --load program --threads 1"]
    {
        let _ = std::fs::remove_file(lab.path("busy"));
        let process = lab.spawn(command);
        wait_until("the program computes", || lab.path("busy").exists());
        process.signal_group(Signal::KILL);
        expect_no_process_left(&lab);
    }
}

#[test]
fn a_program_is_not_started_again_once_the_code_that_it_names_is_edited() {
    let lab = Lab::new();
    lab.write("s.toml", SWEEP);
    lab.write("steps.sh", "if [ $seed = 5 ]; then echo 'up_m=999; plan' >steps.sh; exit; fi; plan");
    program(&lab, ". ./steps.sh");
    lab.run("run s.toml --load program --threads 1")
        .expect(1, "steps.sh was edited after this command started");
    assert_eq!(lab.count("broadfarm.db", "trials WHERE algorithm = 'hover' AND altitude_m != 100"), 0);
    assert_eq!(lab.count("broadfarm.db", "failures"), 0);
}
