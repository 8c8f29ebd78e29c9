//! A researcher's own algorithm, against an unchanged coordinator.

use crate::cluster::{Cluster, example_program, slow_sweep};
use crate::support::{Lab, Process};

#[test]
fn the_example_crate_appears_beside_broad_once_its_worker_comes() {
    let cluster = Cluster::start(Lab::new(), "");
    let (lab, _stock_worker) = (&cluster.lab, cluster.worker(""));
    lab.write("s.toml", include_str!("../../examples/own-algorithm/glide.toml"));
    let mut waiting = lab.spawn("submit s.toml --wait --access client.access");
    waiting.wait_for_log("glide is waiting for glide: no worker offers this");
    assert!(waiting.stderr().contains("note: no worker offers the algorithm `glide`"));
    let _own_worker =
        Process::start(lab.command_of(&example_program("own-algorithm"), "worker --access worker.access"));
    waiting.wait().expect(0, "");
    assert_eq!(
        lab.count(
            "broadfarm.db",
            "trials WHERE algorithm = 'glide' AND algorithm_version = 1 AND satisfied > 40"
        ),
        40
    );
    assert_eq!(
        lab.statistics(
            "broadfarm.db",
            "SELECT n FROM comparisons WHERE algorithm = 'glide' AND baseline = 'broad'"
        ),
        ["10"; 4]
    );
    lab.ok("plot glide --out figures");
    let figure = lab.list("figures").into_iter().find(|name| name.ends_with(".csv")).unwrap();
    assert!(lab.read(&format!("figures/{figure}")).contains("glide"));
}

#[test]
fn versions_of_an_algorithm_never_mix() {
    let cluster = Cluster::start(Lab::new(), "");
    let lab = &cluster.lab;
    let worker = |version: &str| {
        let mut command =
            lab.command_of(&example_program("test-algorithms"), "worker --access worker.access");
        command.env("TEST_ALGORITHM_VERSION", version);
        Process::start(command)
    };
    lab.write("s.toml", slow_sweep("s", 2));
    let mut first = worker("1");
    cluster.client("submit s.toml --wait");
    first.signal(rustix::process::Signal::TERM);
    first.wait();

    let _second = worker("2");
    lab.write("s.toml", slow_sweep("s", 3));
    let mut waiting = lab.spawn("submit s.toml --wait --access client.access");
    waiting.wait_for_log("s is waiting for slow@1: no worker offers this");
    assert!(waiting.stderr().contains("runs version 1 of `slow`"));
    lab.write("s.toml", slow_sweep("s", 3).replace("'slow'", "'slow@2'"));
    lab.run("submit s.toml --access client.access").expect(2, "version 1 of the algorithm slow");
    cluster.client("submit s.toml --replace --wait");
    let rows = "SELECT concat_ws(' ', sweep, algorithm_version, count(*)) FROM trials WHERE algorithm = 'slow' GROUP BY sweep, algorithm_version";
    assert_eq!(lab.query("broadfarm.db", rows), ["s 2 6", "s.1 1 4"]);
}
