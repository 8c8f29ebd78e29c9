//! The statistics of the views. Expected values are SciPy's: `ttest_1samp` and `ttest_rel`.

use broadfarm_sim::Outcome;
use serde_json::json;

use crate::fixture::{Ending, Folder, assert_close, serving, sweep};

fn count(seed: u32) -> u32 {
    (seed * seed * 7 + 3) % 23
}

#[test]
fn intervals_match_scipy_and_each_sweep_shows_only_its_own_seeds() {
    let expected = [
        (2, 6.5, 4.949747468306, 44.47171657661),
        (3, 7.0, 3.605551275464, 8.95668589503),
        (10, 9.3, 7.616502551113, 5.448517699282),
        (31, 10.12903225806, 7.653939880802, 2.807487814158),
        (60, 11.15, 7.564020543313, 1.953993703814),
        (61, 11.26229508197, 7.551824590442, 1.934112084418),
        (62, 11.3064516129, 7.497734542388, 1.904068050843),
        (200, 11.095, 7.489085861117, 1.04426603359),
        (5000, 10.9952, 7.484034948864, 0.2074932914955),
    ];
    let folder = Folder::new();
    for (n, ..) in expected {
        folder.store(&sweep(&format!("n{n}"), &n.to_string(), &["broad"], ""), |_, _, seed| {
            serving(count(seed))
        });
    }
    folder
        .store(&sweep("one", "{ first = 1, count = 1 }", &["broad"], ""), |_, _, seed| serving(count(seed)));
    let rows = folder.sql("SELECT * FROM summary ORDER BY n");
    assert_eq!(rows.len(), 1 + expected.len());
    let one = ["n", "satisfied_mean", "satisfied_sd", "satisfied_ci95"].map(|column| &rows[0][column]);
    assert_eq!(json!(one), json!([1, 10.0, null, null]));
    for (row, (n, mean, sd, ci95)) in rows[1..].iter().zip(expected) {
        assert_eq!(row["n"], n);
        assert_close(&row["satisfied_mean"], mean);
        assert_close(&row["satisfied_sd"], sd);
        assert_close(&row["satisfied_ci95"], ci95);
    }
    assert_eq!(folder.sql("SELECT seed FROM trials WHERE sweep = 'one'"), [json!({"seed": 1})]);
}

#[test]
fn every_result_has_its_own_statistics_and_none_cancels() {
    let folder = Folder::new();
    folder.store(&sweep("s", "3", &["broad", "star"], ""), |_, algorithm, seed| {
        // Over the seeds 0, 1 and 2, `base + step * seed` has the mean `base + step` and the deviation `step`.
        let line = |base: f64, step: f64| base + step * f64::from(seed);
        Ending::Done(Outcome {
            satisfied: 10 + seed,
            x_m: line(1e9, 0.125),
            y_m: line(-40.0, 2.0),
            altitude_m: line(50.0, 3.0),
            offset_m: line(60.0, 4.0),
            backhaul_utilization: line(0.5, 0.1),
            access_utilization: line(0.2, 0.05),
            throughput_mbps: line(70.0, 5.0),
            upper_bound: (algorithm == "broad" || seed == 0).then_some(80 + 6 * seed),
            iterations: 4_000_000_000 + 7 * seed,
            latitude_deg: Some(line(-37.0, 0.25)),
            longitude_deg: Some(line(144.0, 0.5)),
        })
    });
    let rows = folder.sql("SELECT * FROM summary ORDER BY algorithm");
    for (result, mean, sd) in [
        ("satisfied", 11.0, 1.0),
        ("x_m", 1e9 + 0.125, 0.125),
        ("y_m", -38.0, 2.0),
        ("altitude_m", 53.0, 3.0),
        ("offset_m", 64.0, 4.0),
        ("backhaul_utilization", 0.6, 0.1),
        ("access_utilization", 0.25, 0.05),
        ("throughput_mbps", 75.0, 5.0),
        ("upper_bound", 86.0, 6.0),
        ("iterations", 4e9 + 7.0, 7.0),
        ("latitude_deg", -36.75, 0.25),
        ("longitude_deg", 144.5, 0.5),
    ] {
        assert_close(&rows[0][format!("{result}_mean")], mean);
        assert_close(&rows[0][format!("{result}_sd")], sd);
        assert_close(&rows[0][format!("{result}_ci95")], sd * 4.30265272975 / 3f64.sqrt());
    }
    assert_eq!(json!([rows[0]["runtime_s_mean"], rows[0]["runtime_s_sd"]]), json!([0.1, 0.0]));
    assert!(rows[1]["upper_bound_mean"].is_null() && rows[1]["upper_bound_sd"].is_null());
}

#[test]
fn comparisons_and_gaps_pair_the_common_seeds() {
    let folder = Folder::new();
    folder.store(
        &sweep("s", "12", &["broad", "star", "optimal"], ""),
        |_, algorithm, seed| match algorithm {
            "broad" => serving(count(seed)),
            "star" if seed == 4 => Ending::Failed,
            "star" => serving(seed * 5 % 11),
            _ => Ending::Done(Outcome {
                satisfied: 22,
                upper_bound: Some(22 + seed % 3),
                ..Outcome::default()
            }),
        },
    );
    folder.store(&sweep("without", "12", &["broad"], ""), |_, _, seed| serving(count(seed)));
    let pairs = folder
        .sql("SELECT * FROM comparisons WHERE 'optimal' NOT IN (algorithm, baseline) ORDER BY algorithm");
    assert_eq!(json!(["n", "wins", "ties", "losses"].map(|column| &pairs[0][column])), json!([11, 8, 0, 3]));
    assert_close(&pairs[0]["difference_mean"], 7.454545454545454);
    assert_close(&pairs[0]["difference_sd"], 8.869764781138633);
    assert_close(&pairs[0]["difference_ci95"], 5.9587890599819);
    assert_close(&pairs[1]["difference_mean"], -7.454545454545454);
    assert_eq!(pairs[0]["satisfied_mean"], pairs[1]["baseline_mean"]);

    let gaps = folder.sql("SELECT * FROM gaps ORDER BY algorithm");
    let counts: Vec<_> =
        gaps.iter().map(|row| json!([row["algorithm"], row["n"], row["at_bound"]])).collect();
    assert_eq!(json!(counts), json!([["broad", 12, 0], ["optimal", 12, 4], ["star", 11, 0]]));
    assert_close(&gaps[0]["gap_mean"], 12.333333333333334);
    assert_close(&gaps[0]["gap_ci95"], 4.8715861419937125);
    assert_close(&gaps[0]["gap_percent"], 53.62318840579711);
    assert_eq!(gaps[0]["gap_max"], 23);
}

#[test]
fn the_views_have_every_parameter_and_neither_sort_nor_scan_results() {
    let folder = Folder::new();
    folder.write("mine.csv", "x,y\n1,2\n");
    folder.store(&sweep("s", "1", &["broad", "optimal"], "users_file = 'mine.csv'"), |_, _, _| {
        Ending::Done(Outcome { upper_bound: Some(0), ..Outcome::default() })
    });
    for view in ["trials", "summary", "comparisons", "gaps"] {
        let row = &folder.sql(&format!("SELECT * FROM {view}"))[0];
        assert!(broadfarm_sim::specs().iter().all(|spec| row.get(spec.name).is_some()), "{view}");
        assert_eq!(json!([row["users_file"], row["users"], row["delta_km"]]), json!(["mine.csv", 1, 5.0]));
        for (filter, search) in [("", "(name=?)"), ("AND point_id = 1", "(plan_id=? AND point_id=?)")] {
            let plan = folder
                .ok(&["sql", &format!("EXPLAIN QUERY PLAN SELECT * FROM {view} WHERE sweep = 's' {filter}")]);
            let is_scan = |line: &&str| line.contains("SCAN") && !line.ends_with("SCAN g");
            assert!(
                plan.contains(search) && !plan.contains("TEMP") && plan.lines().find(is_scan).is_none(),
                "{plan}"
            );
        }
    }
}
