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
