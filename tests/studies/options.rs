//! An algorithm's options and metrics, the weather, and workers that know neither.

use broadfarm_proto::Connection;
use broadfarm_proto::v1::{Algorithm, HeartbeatRequest, LeaseRequest, Worker};

use crate::cluster::{Cluster, test_lab};
use crate::support::Lab;
use crate::sweep;

const HEIGHTS: &str = "[algorithm.tuned]\nheight_m = [60, 90.5]\nnote = \"it's, so\"\n";

#[test]
fn options_are_swept_and_metrics_stored_while_broad_is_computed_once() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "3", "'broad', 'tuned'") + HEIGHTS);
    lab.run("run s.toml").expect(0, "computed 18 new trials");
    let query = |sql: &str| lab.query("broadfarm.db", sql);
    assert_eq!(
        query(
            "SELECT DISTINCT concat_ws(' ', algorithm, algorithm_name, options, altitude_m) FROM trials WHERE algorithm <> 'broad'"
        ),
        [
            r#"tuned(height_m=60,note="it's, so") tuned {"height_m":60,"note":"it's, so"} 60.0"#,
            r#"tuned(height_m=90.5,note="it's, so") tuned {"height_m":90.5,"note":"it's, so"} 90.5"#
        ]
    );
    // The metric is the height plus the seed.
    let summary = "SELECT metric, n, mean, sd FROM metric_summary WHERE delta_km = 5";
    assert_eq!(lab.statistics("broadfarm.db", summary), ["lift,3,61.0,1.0", "lift,3,91.5,1.0"]);
    assert_eq!(query("SELECT count(*) || ' ' || sum(value) FROM metrics"), ["12 915.0"]);
    assert_eq!(
        lab.statistics("broadfarm.db", "SELECT count(*) FROM comparisons WHERE baseline_name = 'broad'"),
        ["4"]
    );

    lab.write("s.toml", sweep("s", "3", "'broad', 'tuned'") + &HEIGHTS.replace("60,", "60, 70,"));
    assert!(lab.ok("run s.toml --dry-run").contains("18 already stored, 6 to run"));
    lab.run("run s.toml").expect(0, "computed 6 new trials");
}

#[test]
fn a_metric_that_is_nan_fails_by_name_and_the_stored_command_repeats_it() {
    let lab = test_lab();
    lab.write("s.toml", sweep("s", "{ first = 99, count = 1 }", "'tuned'") + HEIGHTS);
    lab.run("run s.toml").expect(1, "the metric `lift` is NaN");
    let command = lab.query("broadfarm.db", "SELECT command FROM failures").remove(0);
    lab.run(command.strip_prefix("broadfarm ").unwrap()).expect(1, "the metric `lift` is NaN");
    assert!(lab.ok(&command["broadfarm ".len()..].replace("--seed 99", "--seed 1")).contains("61"));
}

#[test]
fn an_unknown_option_is_refused_at_once_or_fails_once() {
    let wrong = sweep("s", "1000", "'tuned'") + "[algorithm.tuned]\nheigth_m = 60";
    let lab = test_lab();
    lab.write("s.toml", &wrong);
    lab.run("run s.toml").expect(2, "did you mean `height_m`?");
    assert_eq!(lab.list(""), ["s.toml"]);

    let cluster = Cluster::start(Lab::new(), "");
    cluster.lab.write("s.toml", wrong);
    let program = crate::cluster::example_program("test-algorithms");
    let _worker =
        crate::support::Process::start(cluster.lab.command_of(&program, "worker --access worker.access"));
    cluster.lab.run("submit s.toml --wait --access client.access").expect(1, "has no option `heigth_m`");
    assert_eq!(
        cluster.lab.count("broadfarm.db", "failures") + cluster.lab.count("broadfarm.db", "trials"),
        0
    );
}

#[test]
fn seeds_are_added_until_a_metric_is_precise() {
    // Of the seeds 0 to n - 1, the half-width is about 0.58 √n: 2.2 at 10, and it only grows.
    let lab = test_lab();
    for (name, target, seeds) in [("met", 3.0, "10"), ("missed", 2.0, "30")] {
        let rule = format!("{{ min = 10, max = 30, ci95 = {target:?}, result = 'lift' }}");
        lab.write("s.toml", sweep(name, &rule, "'tuned'") + HEIGHTS);
        lab.ok("run s.toml");
        assert_eq!(
            lab.statistics(
                "broadfarm.db",
                &format!("SELECT DISTINCT n FROM metric_summary WHERE sweep = '{name}'")
            ),
            [seeds]
        );
    }
}

#[test]
fn a_design_that_ties_an_option_to_a_parameter_runs_only_those_cells() {
    let lab = test_lab();
    let crossed = sweep("s", "2", "'star', 'tuned'") + "[algorithm.tuned]\nheight_m = [60, 90]\n";
    lab.write("s.toml", format!("{crossed}[design]\ntogether = [['delta_km', 'tuned.height_m']]"));
    lab.run("run s.toml").expect(0, "computed 8 new trials");
    lab.write("all.toml", crossed.replace("'s'", "'all'"));
    lab.run("run all.toml").expect(0, "computed 4 new trials");
    let cells = "SELECT delta_km, options FROM summary WHERE sweep = 's' AND algorithm_name = 'tuned'";
    assert_eq!(
        lab.statistics("broadfarm.db", cells),
        [r#"5.0,"{""height_m"":60}""#, r#"18.0,"{""height_m"":90}""#]
    );
    assert_eq!(lab.statistics("broadfarm.db", "SELECT count(*) FROM comparisons WHERE sweep = 's'"), ["4"]);
    lab.write("s.toml", crossed);
    assert!(lab.ok("run s.toml").contains("s: finished, 12 of 12"));
}

#[test]
fn each_seed_meets_one_weather_at_every_point_and_in_every_algorithm() {
    let lab = Lab::new();
    lab.write("site.csv", "time,visibility_km,ceiling_m\n2024-01-01 00:00,0.5,80\n2024-01-01 01:00,20,\n");
    lab.write("s.toml", sweep("s", "12", "'broad', 'rescue', 'optimal'") + "weather_file = 'site.csv'");
    lab.ok("run s.toml");
    let query = |sql: &str| lab.query("broadfarm.db", sql);
    let drawn = "SELECT DISTINCT concat_ws(' ', weather_file, drawn_visibility_km, drawn_ceiling_m) FROM trials ORDER BY 1";
    assert_eq!(query(drawn), ["site.csv 0.5 80.0", "site.csv 20.0"]);
    assert_eq!(lab.count("broadfarm.db", "(SELECT DISTINCT seed, drawn_visibility_km FROM trials)"), 12);
    assert_eq!(lab.count("broadfarm.db", "trials WHERE altitude_m > drawn_ceiling_m"), 0);
    assert!(lab.ok("verify").contains("72 of 72 stored trials computed again, all with the same bits"));
}

#[test]
fn a_worker_of_the_first_release_gets_only_what_it_knows() {
    let cluster = Cluster::start(Lab::new(), "");
    cluster.lab.write("new.toml", sweep("new", "1", "'star'") + "fog_top_m = 100");
    cluster.lab.write("old.toml", sweep("old", "1", "'star'") + "beam = 'paper'");
    cluster.client("submit new.toml old.toml");
    let algorithms = vec![Algorithm { name: "star".into(), version: 1, ..Algorithm::default() }];
    let worker = Worker {
        id: 7,
        name: "aged".into(),
        protocol_version: 1,
        model_version: 1,
        threads: 1,
        algorithms,
        ..Worker::default()
    };
    let leased = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut work = Connection::new(&cluster.access("worker.access")).unwrap().work();
        let mut points = Vec::new();
        for _ in 0..2 {
            let job = work
                .lease(LeaseRequest { worker: Some(worker.clone()), process: 0 })
                .await
                .unwrap()
                .into_inner()
                .job;
            points.push(job.unwrap().ranges.remove(0).parameters);
        }
        work.heartbeat(HeartbeatRequest { worker: Some(worker), ..HeartbeatRequest::default() })
            .await
            .unwrap();
        points
    });
    assert_eq!(leased, ["users=5", "delta_km=18 users=5"]);
    assert!(
        cluster
            .client("status")
            .contains("new is waiting for star@1: the worker aged does not know the parameter `fog_top_m`")
    );
}

#[test]
fn sweeps_whose_users_pass_one_message_run_together() {
    let lab = Lab::new();
    for number in 0..4 {
        let users: String =
            (0..200_000).map(|user| format!("{},{},{}\n", user % 400, user / 400, number + 1)).collect();
        lab.write(&format!("{number}.csv"), format!("x_m,y_m,rate_mbps\n{users}"));
        let scenario = format!("users_file = '{number}.csv'\n[solver]\nadmission = 'exact'");
        lab.write(
            &format!("{number}.toml"),
            format!("name = 's{number}'\nseeds = 1\nalgorithms = ['soap']\n[scenario]\n{scenario}"),
        );
    }
    lab.run("run 0.toml 1.toml 2.toml 3.toml").expect(0, "computed 4 new trials");
}
