//! Steering a coordinator.

use std::io::{Read, Write};

use rustix::process::Signal;

use crate::cluster::{Cluster, slow_sweep, test_lab};
use crate::support::wait_until;

#[test]
fn a_small_sweep_passes_a_huge_one_whose_curves_are_already_whole() {
    let cluster = Cluster::with_sweep(&slow_sweep("huge", 25_000_000).replace("[5, 18]", "[6, 19]"), "");
    let _worker = cluster.worker("--name w");
    wait_until("it has a rate", || cluster.status()["sweeps"][0]["time_left_s"].is_number());
    cluster.lab.write("small.toml", slow_sweep("small", 10));
    assert_eq!(cluster.client("submit small.toml --wait"), "small: finished, 40 of 40 trials stored\n");
    wait_until("every curve has points", || {
        cluster.lab.statistics("broadfarm.db", "SELECT n FROM summary WHERE sweep = 'huge'").len() == 4
    });
    let text = cluster.client("status");
    assert!(text.contains("100000000") && text.contains("workers: 1, threads: 2"), "{text}");
    assert!(cluster.lab.ok("status huge").contains("running"));
    cluster.lab.run("status hug --access client.access").expect(2, "the database has huge, small");
}

#[test]
fn pause_and_cancel_outlast_a_restart_and_resume_undoes_them() {
    let mut cluster = Cluster::with_sweep(&slow_sweep("s", 20), "");
    let state = |cluster: &Cluster| cluster.status()["sweeps"][0]["state"].clone();
    assert_eq!(cluster.client("pause"), "s: paused\n");
    cluster.coordinator.signal(Signal::KILL);
    cluster.restart();
    cluster.worker("--idle-exit 1").wait().expect(0, "without work");
    assert_eq!((state(&cluster), cluster.done()), ("paused".into(), 0));
    assert_eq!(cluster.client("resume"), "s: running\n");

    let mut waiting = cluster.lab.spawn("submit s.toml --wait --access client.access");
    waiting.wait_for_log("no worker is connected");
    assert_eq!(cluster.client("cancel s"), "s: cancelled\n");
    waiting.wait().expect(1, "is cancelled");
    assert_eq!(cluster.client("resume"), "nothing to resume\n");
    cluster.lab.run("cancel t --access client.access").expect(2, "no sweep is named `t`");
    assert_eq!(cluster.client("resume s"), "s: running\n");
    let _worker = cluster.worker("");
    wait_until("it ends", || state(&cluster) == "finished");
    cluster.expect_undisturbed_results();
}

#[test]
fn a_running_sweep_can_grow_and_overlap_another() {
    let cluster = Cluster::with_sweep(&slow_sweep("s", 100), "");
    let _worker = cluster.worker("");
    cluster.lab.write("twin.toml", slow_sweep("twin", 60));
    cluster.client("submit twin.toml");
    wait_until("it is under way", || cluster.done() > 10);
    cluster.lab.write("s.toml", slow_sweep("s", 120).replace("[5, 18]", "[18, 9, 5]"));
    cluster.client("submit s.toml twin.toml --wait");
    cluster.lab.ok("run s.toml twin.toml --db local.db --threads 16");
    assert!(cluster.lab.results("broadfarm.db") == cluster.lab.results("local.db"));
}

#[test]
fn pull_gives_a_consistent_copy_and_overwrites_only_copies() {
    let cluster = Cluster::with_sweep(&slow_sweep("s", 100_000), "");
    let (lab, _worker) = (&cluster.lab, cluster.worker(""));
    for least in [10, 200] {
        wait_until("more is done", || cluster.done() > least);
        cluster.client("pull --db copy.db");
        let stored = lab.count("copy.db", "trials");
        assert!(stored > least);
        assert_eq!(lab.query("copy.db", "SELECT done FROM sweeps"), [stored.to_string()]);
        assert_eq!(lab.query("copy.db", "PRAGMA integrity_check"), ["ok"]);
    }
    lab.run("pull --force --access client.access").expect(1, "another coordinator");
    lab.write("own.toml", slow_sweep("own", 1));
    lab.run("run own.toml --db copy.db").expect(0, "copy.db is a pulled copy");
    lab.run("pull --db copy.db --access client.access").expect(2, "results of its own");
    assert_eq!(lab.count("copy.db", "sweeps"), 2);
    cluster.client("pull --db copy.db --force");
    assert_eq!(lab.count("copy.db", "sweeps"), 1);
    assert!(lab.list(".").iter().all(|name| !name.starts_with('.')), "{:?}", lab.list("."));
}

#[test]
fn a_second_coordinator_is_refused_by_any_path() {
    let cluster = Cluster::with_sweep(&slow_sweep("s", 1), "");
    let (lab, access) = (&cluster.lab, cluster.lab.read("worker.access"));
    std::os::unix::fs::symlink("broadfarm.db", lab.path("link.db")).unwrap();
    for command in ["coordinator --listen 127.0.0.1:0", "run s.toml", "resume --db link.db"] {
        lab.run(command).expect(1, "another coordinator is using this database");
    }
    assert_eq!(lab.read("worker.access"), access);
}

#[test]
fn logs_can_be_json_and_metrics_count_the_work() {
    let cluster = Cluster::start(test_lab(), "--log-format json --metrics-listen 127.0.0.1:0");
    cluster.lab.write("s.toml", slow_sweep("s", 3));
    let _worker = cluster.worker("");
    cluster.client("submit s.toml --wait");
    let log = cluster.coordinator.stderr();
    let events: Vec<serde_json::Value> =
        log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let listening = events.iter().find(|event| event["message"] == "listening for metrics").unwrap();
    let mut socket = std::net::TcpStream::connect(listening["address"].as_str().unwrap()).unwrap();
    socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    let mut page = String::new();
    socket.read_to_string(&mut page).unwrap();
    for line in ["broadfarm_trials_stored_total 12", "broadfarm_workers 1", "broadfarm_leases 0"] {
        assert!(page.lines().any(|found| found == line), "{page}");
    }
    assert!(
        page.contains("broadfarm_commit_seconds_count") && !page.contains("broadfarm_commit_seconds_count 0")
    );

    let mut watch = cluster.lab.spawn("status --watch --json --access client.access");
    wait_until("it has printed twice", || watch.stdout().lines().count() >= 2 || !watch.is_running());
    assert!(watch.is_running() && watch.stdout().contains("\"done\":12"));
}
