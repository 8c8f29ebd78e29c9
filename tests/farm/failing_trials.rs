//! Trials that panic, hang, crash, kill their worker or break a constraint.

use crate::cluster::{Cluster, test_lab, undisturbed_results};

const SWEEP: &str =
    "name = 's'\nseeds = 80\nalgorithms = ['faulty', 'star']\n[scenario]\nusers = 20\ndelta_km = 7";

#[test]
fn each_is_narrowed_down_recorded_and_can_be_retried() {
    let lab = test_lab();
    lab.write("s.toml", SWEEP);
    let output = lab.run("run s.toml --threads 2 --trial-timeout 2").expect(1, "5 trials failed");
    assert_eq!(output.stdout, "s: failed, 155 of 160 trials stored\n");
    let failures = lab.query(
        "broadfarm.db",
        "SELECT concat_ws(' ', seed, kind, attempts, cause) FROM failures ORDER BY seed",
    );
    let expected = [
        ("13 panic 3", "unlucky seed"),
        ("25 hang 3", "--trial-timeout of 2 s"),
        ("37 crash 3", "exit status: 77"),
        ("49 lost 3", "its worker died"),
        ("51 error 3", "altitude of 1 m"),
    ];
    for (failure, (start, cause)) in failures.iter().zip(expected) {
        assert!(failure.starts_with(start) && failure.contains(cause), "{failure}");
    }
    let command = lab.query("broadfarm.db", "SELECT command FROM failures WHERE seed = 51").remove(0);
    assert_eq!(command, "broadfarm solve --algorithm faulty --seed 51 --set delta_km=7 --set users=20");
    lab.run(command.strip_prefix("broadfarm ").unwrap()).expect(1, "altitude of 1 m");

    lab.write("mended", "");
    lab.run("run s.toml").expect(1, "computed 0 new trials");
    lab.run("resume --retry-failed").expect(0, "computed 5 new trials");
    assert_eq!(lab.count("broadfarm.db", "failures"), 0);
    assert_eq!(lab.results("broadfarm.db"), undisturbed_results(&lab));
}

#[test]
fn a_failure_holds_an_adaptive_point_back_until_it_is_retried() {
    let seeds = "{ min = 15, max = 24, ci95 = 0.001 }";
    let cluster = Cluster::with_sweep(&SWEEP.replace("80", seeds).replace("= 7", "= 18"), "");
    let mut worker = cluster.worker("");
    cluster.lab.run("submit s.toml --wait --access client.access").expect(1, "unlucky seed");
    let status = cluster.status();
    assert_eq!(
        (&status["sweeps"][0]["total"], &status["failures"][0]["kind"]),
        (&30.into(), &"panic".into())
    );
    assert!(worker.is_running());
    cluster.lab.write("mended", "");
    assert_eq!(cluster.client("resume --retry-failed"), "s: running\n");
    cluster.expect_undisturbed_results();
    assert_eq!(cluster.done(), 48);
}
