//! Distributions, paired gains and availability.

use crate::fixture::{Folder, assert_holds, columns, serving, sweep};

fn six_seeds() -> Folder {
    let folder = Folder::new();
    folder.store(&sweep("s", "6", &["broad", "star"], ""), |_, algorithm, seed| {
        serving(if algorithm == "broad" { [30, 2, 1, 4, 2, 5] } else { [27, 1, 0, 2, 0, 2] }[seed as usize])
    });
    folder
}

#[test]
fn shares_count_ties_on_the_right_side() {
    let folder = six_seeds();
    let sixths = |kind, column| {
        let (rows, _) = folder.plotted(&["--kind", kind, "--algorithm", "broad"]);
        assert_eq!(columns(&rows, &["value"]), ["1.0", "2.0", "4.0", "5.0", "30.0"]);
        columns(&rows, &[column]).iter().map(|share| share.parse::<f64>().unwrap() * 6.0).collect::<Vec<_>>()
    };
    assert_eq!(sixths("ecdf", "share_at_most"), [1.0, 3.0, 4.0, 5.0, 6.0]);
    assert_eq!(sixths("availability", "share_at_least"), [6.0, 5.0, 3.0, 2.0, 1.0]);
    let (rows, _) = folder.plotted(&["--kind", "box"]);
    assert_eq!(rows[1], "broad,satisfied,6,1.0,1.0,2.0,3.0,4.75,5.0,30.0");
}

#[test]
fn a_gain_has_the_interval_of_the_paired_differences() {
    let folder = six_seeds();
    // The differences are 3, 1, 1, 2, 2 and 3: mean 2, variance 0.8, and t = 2.570581835636 for 6 seeds.
    let (rows, svg) = folder.plotted(&["--baseline", "star"]);
    assert_eq!(columns(&rows, &["algorithm", "baseline", "mean"]), ["broad star 2.0"]);
    let ci95: f64 = columns(&rows, &["ci95"])[0].parse().unwrap();
    assert!((ci95 - 2.570_581_835_636 * (0.8_f64 / 6.0).sqrt()).abs() < 1e-9);
    assert_holds(&svg, &["Gain in satisfied users over STAR", "Each algorithm minus STAR"]);
    assert_eq!(columns(&folder.plotted(&["--kind", "gain"]).0, &["algorithm", "mean"]), ["star -2.0"]);
    folder.ok(&["report"]);
    assert_holds(&folder.read("report.html"), &["<th>BROAD minus STAR</th>", "<b>2.00 ± 0.94</b>"]);
    let table = folder.ok(&["export", "--format", "latex", "--baseline", "star"]);
    assert_holds(&table, &["minus STAR", "$2.00 \\pm 0.94$"]);
}

#[test]
fn the_report_gives_the_users_served_for_a_share_of_the_time_where_the_seeds_suffice() {
    let folder = Folder::new();
    folder.write("coast.csv", "time,visibility_km\n2024-03-01 00:00,1\n2024-03-01 01:00,2\n");
    folder.write("hills.csv", "time,visibility_km\n2024-03-01 00:00,3\n2024-03-01 01:00,4\n");
    let scenario = "weather_file = ['coast.csv', 'hills.csv']";
    folder.store(&sweep("sites", "368", &["broad"], scenario), |_, _, seed| serving(368 - seed));
    folder.ok(&["report"]);
    // From SciPy's `quantile_test` on 1 to 368.
    let row =
        "<td>hills.csv</td><td>BROAD</td><td>37 (26 to 49)</td><td>4 (1 to 9)</td><td>too few seeds</td>";
    let texts = [row, "3688 for 99.9%", "Share of time", "Weather file: coast.csv", "<b>Weather file</b>"];
    assert_holds(&folder.read("report.html"), &texts);
}
