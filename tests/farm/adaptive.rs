//! Seeds until the interval is narrow enough.

use rustix::process::Signal;

use crate::cluster::{Cluster, test_lab};
use crate::support::{Lab, wait_until};

/// Each round's seed count, with Student's t for it from `scipy.stats.t.ppf(0.975, n - 1)`.
const ROUNDS: [(usize, f64); 7] = [
    (10, 2.262157),
    (20, 2.093024),
    (30, 2.045230),
    (40, 2.022691),
    (50, 2.009575),
    (62, 1.999624),
    (70, 1.994945),
];
const TARGET: f64 = 0.6;

fn sweep(seeds: &str) -> String {
    format!(
        "name = 's'\nseeds = {seeds}\nalgorithms = ['broad', 'slow']\n[scenario]\nusers = 60\ndelta_km = [5, 13, 15, 17, 20, 25]"
    )
}

fn adaptive_sweep() -> String {
    sweep(&format!("{{ min = 10, max = 70, ci95 = {TARGET} }}"))
}

fn seeds_by_point(lab: &Lab, database: &str) -> Vec<String> {
    lab.statistics(database, "SELECT n FROM summary WHERE sweep = 's' ORDER BY delta_km, algorithm")
}

#[test]
fn each_point_stops_at_the_first_round_that_is_narrow_enough() {
    let lab = test_lab();
    lab.write("all.toml", sweep("70").replace("'s'", "'all'"));
    lab.write("s.toml", adaptive_sweep());
    lab.ok("run all.toml --threads 8");
    let half_width = |delta_km: u32, algorithm: &str, (n, t): (usize, f64)| {
        let rows = format!(
            "SELECT satisfied FROM trials WHERE delta_km = {delta_km} AND algorithm = '{algorithm}' AND seed < {n}"
        );
        let counts: Vec<f64> =
            lab.query("broadfarm.db", &rows).iter().map(|count| count.parse().unwrap()).collect();
        let mean = counts.iter().sum::<f64>() / n as f64;
        t * (counts.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / (n * (n - 1)) as f64).sqrt()
    };
    let expected = [5, 13, 15, 17, 20, 25].map(|delta_km| {
        let is_narrow = |round: &(usize, f64)| {
            ["broad", "slow"].iter().all(|a| half_width(delta_km, a, *round) <= TARGET)
        };
        [(); 2].map(|()| ROUNDS.into_iter().find(is_narrow).map_or(70, |(n, _)| n).to_string())
    });
    assert!(expected.iter().collect::<std::collections::HashSet<_>>().len() >= 3, "{expected:?}");

    lab.run("run s.toml").expect(0, "computed 0 new trials");
    assert_eq!(seeds_by_point(&lab, "broadfarm.db"), expected.concat());
    lab.ok("run s.toml --db fresh.db --workers 3 --threads 2");
    assert_eq!(seeds_by_point(&lab, "fresh.db"), expected.concat());
    assert_eq!(lab.query("fresh.db", "SELECT total - done FROM sweeps"), ["0"]);

    lab.write("s.toml", sweep("{ min = 10, max = 25, ci95 = 1 }"));
    lab.ok("run s.toml --db tightened.db --threads 8");
    lab.write("s.toml", adaptive_sweep());
    lab.ok("run s.toml --db tightened.db --threads 8");
    assert_eq!(lab.results("tightened.db"), lab.results("fresh.db"));
}

#[test]
fn interruptions_do_not_change_where_points_stop() {
    let mut cluster = Cluster::with_sweep(&adaptive_sweep(), "");
    let _worker = cluster.worker("");
    for done in [50, 200, 300] {
        wait_until("more is done", || cluster.done() >= done);
        cluster.coordinator.signal(Signal::KILL);
        cluster.restart();
    }
    cluster.expect_undisturbed_results();
}
