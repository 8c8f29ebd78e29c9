//! Databases that releases wrote. Each new schema adds one to `tests/databases`, and none is ever changed.

use crate::support::Lab;

#[test]
fn a_database_of_schema_3_opens_whole_and_its_trials_are_reused() {
    let lab = Lab::new();
    lab.write("broadfarm.db", include_bytes!("../databases/schema-3.sqlite"));
    let totals =
        "sql --format csv \"SELECT sweep, count(*) AS n, sum(satisfied) AS served FROM trials GROUP BY 1\"";
    assert_eq!(lab.ok(totals), "sweep,n,served\ndrawn,12,1163\nown-users,2,4\n");
    lab.run("resume own-users").expect(0, "computed 0 new trials");
    lab.write(
        "s.toml",
        "name = 'drawn'\nseeds = 4\nalgorithms = ['broad', 'optimal']\n[scenario]\ndelta_km = [5, 12.5]\nusers = 200",
    );
    lab.run("run s.toml").expect(0, "computed 4 new trials");
}

#[test]
fn a_database_of_schema_4_opens_whole_and_its_trials_are_reused() {
    let lab = crate::cluster::test_lab();
    lab.write("broadfarm.db", include_bytes!("../databases/schema-4.sqlite"));
    // 70 seeds, so that part of each mean comes from partial sums. The metric is the height plus the seed.
    let lifts = "SELECT algorithm, delta_km, n, mean FROM metric_summary WHERE sweep = 'tied'";
    assert_eq!(
        lab.statistics("broadfarm.db", lifts),
        ["tuned(height_m=60),5.0,70,94.5", "tuned(height_m=70),9.0,70,104.5"]
    );
    assert_eq!(
        lab.count("broadfarm.db", "trials WHERE weather_file = 'site.csv' AND drawn_visibility_km > 0"),
        280
    );
    assert!(
        lab.ok("verify --sample 1000")
            .contains("tied: 280 of 280 stored trials computed again, all with the same")
    );
    lab.run("resume tied").expect(0, "computed 0 new trials");
}

#[test]
fn a_database_of_schema_5_opens_whole_with_what_it_knows_of_code() {
    let lab = crate::cluster::test_lab();
    lab.write("broadfarm.db", include_bytes!("../databases/schema-5.sqlite"));
    // The hashes are the published SHA-256 of "abc", of nothing and of "2".
    let rows = "SELECT concat_ws(' ', sweep, code, x_m, count(*)) FROM trials WHERE algorithm = 'tuned' GROUP BY sweep, code";
    assert_eq!(
        lab.query("broadfarm.db", rows),
        [
            "edited d4735e3a265e 2.0 3",
            "edited.1 e3b0c44298fc 0.0 3",
            "tidied ba7816bf8f01 0.0 2",
            "tidied e3b0c44298fc 0.0 3"
        ]
    );
    let report = lab.ok("verify tidied");
    assert!(report.contains("10 of 10") && report.contains("other code than those in `edited`"), "{report}");
    lab.run("resume tidied").expect(0, "computed 0 new trials");
    assert_eq!(lab.count("broadfarm.db", "traces WHERE value = (seed + step) / 3.0"), 16 + 17 + 18);
    assert!(lab.ok("verify traced").contains("3 of 3"));
}
