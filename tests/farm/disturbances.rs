//! Whatever happens to processes, connections and disks, the rows equal those of an undisturbed run.

use std::path::Path;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rustix::process::{Signal, kill_process};

use crate::cluster::{Cluster, example_program, slow_sweep, test_lab, undisturbed_results};
use crate::proxy::Proxy;
use crate::support::{Lab, Process, skip, wait_until};

const SHORT_LEASES: &str = "--lease-timeout 2";

/// A worker whose `slow` has another hash, and with `EDIT` other results too.
fn edited_worker(lab: &Lab, variable: &str, edit: u32) -> Process {
    let mut command = lab.command("worker --access worker.access --threads 2");
    command.env(format!("TEST_ALGORITHM_{variable}"), edit.to_string());
    Process::start(command)
}

/// Starts a command or an edited worker, which the next kill may meet. The sweep `side` shares trials with `s`.
fn meddle(cluster: &Cluster, rng: &mut Pcg64Mcg) -> Option<Process> {
    let client = |command: &str| Some(cluster.lab.spawn(&format!("{command} --access client.access")));
    match rng.random_range(0..8) {
        0 | 1 => client("submit side.toml"),
        2 => client("delete side --yes"),
        3 => client("merge other.db"),
        4 => client("resume --retry-failed"),
        choice @ (5 | 6) => {
            let there_and_back =
                if choice == 5 { ["pause s", "resume s"] } else { ["rename s t", "rename t s"] };
            there_and_back.iter().for_each(|command| drop(cluster.client(command)));
            None
        }
        _ => Some(edited_worker(&cluster.lab, "EDIT", 1)),
    }
}

/// Kills a worker, a computing process or the coordinator, at random moments, amid housekeeping and edits.
fn survive_kills(kills: u32, seed: u64) {
    // It outlasts the kills, since `hold` keeps it from ending early on a slow machine.
    let seeds = 200 * kills;
    let mut cluster = Cluster::with_sweep(&slow_sweep("s", seeds), SHORT_LEASES);
    let mut workers: Vec<Process> = (0..2).map(|_| cluster.worker("")).collect();
    let (mut rng, mut meddlers) = (Pcg64Mcg::seed_from_u64(seed), Vec::new());
    cluster.lab.write("side.toml", slow_sweep("side", 30).replace("[5, 18]", "[18, 19]"));
    cluster.lab.ok("run side.toml --db other.db");
    wait_until("there are results to hold edits to", || {
        cluster.lab.count("broadfarm.db", "trials WHERE algorithm = 'slow'") > 0
    });
    for kill in 0..kills {
        meddlers.extend(meddle(&cluster, &mut rng));
        if meddlers.len() > 4 {
            meddlers.remove(0);
        }
        std::thread::sleep(Duration::from_millis(rng.random_range(0..400)));
        let (done, victim) = (cluster.done(), rng.random_range(0..workers.len()));
        if done > u64::from(seeds) * 3 {
            cluster.lab.write("hold", "");
        }
        assert!(done < u64::from(seeds) * 4, "the sweep ended before kill {kill}");
        match kill % 4 {
            0 => {
                cluster.coordinator.signal(Signal::KILL);
                cluster.restart();
                assert!(cluster.done() >= done, "acknowledged results were lost");
            }
            1 => {
                wait_until("the worker computes", || !workers[victim].children().is_empty());
                for child in workers[victim].children() {
                    let _ = kill_process(child, Signal::KILL);
                }
            }
            _ => {
                workers[victim].signal(Signal::KILL);
                workers[victim] = edited_worker(&cluster.lab, "SOURCE", kill % 3);
            }
        }
    }
    let _ = std::fs::remove_file(cluster.lab.path("hold"));
    drop(meddlers);
    workers.push(cluster.lab.spawn("worker --access worker.access --threads 16"));
    cluster.client("submit side.toml --wait");
    cluster.lab.ok("run s.toml side.toml --db undisturbed.db --threads 16");
    cluster.expect_undisturbed_results();
}

#[test]
fn kills_at_random_moments() {
    survive_kills(12, 1);
}

#[test]
#[ignore = "the soak takes minutes: cargo test -- --ignored soak"]
fn soak() {
    let seed = getrandom::u64().unwrap();
    println!("seed {seed}");
    survive_kills(100, seed);
}

#[test]
fn a_frozen_worker_does_not_hold_up_the_end_and_its_late_results_are_harmless() {
    let cluster = Cluster::with_sweep(&slow_sweep("s", 200), "--lease-timeout 1000");
    cluster.lab.write("hold", "");
    let mut frozen = cluster.worker("--name frozen");
    cluster.wait_for_leases("frozen");
    frozen.signal_group(Signal::STOP);
    std::fs::remove_file(cluster.lab.path("hold")).unwrap();
    let _other = cluster.worker("");
    cluster.client("submit s.toml --wait");
    frozen.signal_group(Signal::CONT);
    frozen.signal(Signal::TERM);
    frozen.wait().expect(0, "");
    cluster.expect_undisturbed_results();
}

#[test]
fn a_frozen_coordinator_loses_no_lease() {
    let cluster = Cluster::with_sweep(&slow_sweep("s", 200), "--lease-timeout 4");
    cluster.lab.write("hold", "");
    let _worker = cluster.worker("--name w");
    cluster.wait_for_leases("w");
    cluster.coordinator.signal(Signal::STOP);
    std::thread::sleep(Duration::from_secs(5));
    cluster.coordinator.signal(Signal::CONT);
    std::fs::remove_file(cluster.lab.path("hold")).unwrap();
    cluster.expect_undisturbed_results();
    assert_eq!(cluster.status()["leases_lost"], 0);
}

#[test]
fn a_cut_connection_heals() {
    let mut cluster = Cluster::with_sweep(&slow_sweep("s", 200), SHORT_LEASES);
    let proxy = Proxy::to(cluster.access("worker.access").address);
    cluster.lab.write("hold", "");
    let _worker = cluster.worker(&format!("--name far --address {}", proxy.address));
    cluster.wait_for_leases("far");
    proxy.set_cut(true);
    std::fs::remove_file(cluster.lab.path("hold")).unwrap();
    cluster.coordinator.wait_for_log("lost a worker");
    proxy.set_cut(false);
    cluster.expect_undisturbed_results();
}

#[test]
fn sigterm_hands_in_finished_trials_and_returns_the_rest() {
    let cluster = Cluster::with_sweep(&slow_sweep("s", 300).replace(", 'broad'", ""), "--lease-timeout 1000");
    let mut worker = cluster.worker("");
    wait_until("jobs have grown", || cluster.done() > 20);
    // Both cores stall in mid-job, with results in hand.
    cluster.lab.write("hold", "");
    std::thread::sleep(Duration::from_millis(500));
    let before = cluster.done();
    worker.signal_group(Signal::TERM);
    worker.wait().expect(0, "");
    let status = cluster.status();
    assert!(cluster.done() > before, "{status}");
    assert_eq!((&status["workers"], &status["leases_lost"]), (&serde_json::json!([]), &0.into()));
    std::fs::remove_file(cluster.lab.path("hold")).unwrap();
    let _next = cluster.worker("");
    cluster.expect_undisturbed_results();
}

#[test]
fn a_worker_may_start_first_and_follows_a_coordinator_that_moves() {
    let lab = test_lab();
    let mut worker = lab.spawn("worker --access worker.access --access-wait 100");
    worker.wait_for_log("does not exist");
    let mut first = Cluster::start(lab, "");
    first.coordinator.wait_for_log("a worker joined");
    first.coordinator.signal(Signal::TERM);
    first.coordinator.wait().expect(0, "coordinator stopped");
    let second = Cluster::start(first.lab, "");
    second.lab.write("s.toml", slow_sweep("s", 5));
    second.expect_undisturbed_results();
}

fn expect_sound_after_full_disk(lab: &Lab, launcher: &str, script: &str) {
    lab.write("s.toml", "name = 's'\nseeds = 30000\nalgorithms = ['star']\n[scenario]\nusers = 1\n[solver]\nadmission = 'exact'");
    lab.write("fill.sh", script);
    let mut command = lab.command_of(Path::new("env"), &format!("{launcher} sh fill.sh"));
    command.env("PROGRAM", example_program("test-algorithms"));
    Process::start(command).wait().expect(1, "the disk is full");
    assert_eq!(lab.query("broadfarm.db", "PRAGMA integrity_check"), ["ok"]);
    let stored = lab.count("broadfarm.db", "trials");
    assert!((1..30_000).contains(&stored), "{stored}");
    lab.run("resume").expect(0, &format!("computed {} new trials", 30_000 - stored));
    assert!(lab.results("broadfarm.db") == undisturbed_results(lab));
}

#[test]
fn a_file_size_limit_stops_the_run_with_a_sound_database() {
    expect_sound_after_full_disk(&test_lab(), "", "ulimit -f 2000 && exec \"$PROGRAM\" run s.toml");
}

#[test]
fn a_full_disk_stops_the_run_with_a_sound_database() {
    let (lab, launcher) = (test_lab(), "unshare --map-root-user --mount");
    let can_mount = lab.command_of(Path::new("env"), &format!("{launcher} mount -t tmpfs tmpfs .")).output();
    if !can_mount.is_ok_and(|output| output.status.success()) {
        return skip("the full disk needs a mount namespace, which this machine does not allow");
    }
    let script = "mkdir disk && mount -t tmpfs -o size=1m tmpfs disk || exit 9
        \"$PROGRAM\" run s.toml --db disk/broadfarm.db; code=$?; cp disk/* .; exit $code";
    expect_sound_after_full_disk(&lab, launcher, script);
}
