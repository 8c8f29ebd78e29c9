//! `solve` and `users`.

use serde_json::{Value, json};

use crate::fixture::{Ending, Folder, sweep};

const CITY: &str = "Lat;Lon\r\n-37,8120;144,9610\r\n-37,8140;144,9650\r\n-37,8125;144,9642\r\n";

/// Without the one member that varies.
fn solve(folder: &Folder, args: &[&str]) -> Value {
    let mut plan: Value = serde_json::from_str(&folder.ok(&[&["solve", "--json"], args].concat())).unwrap();
    assert!(plan.as_object_mut().unwrap().remove("runtime_s").is_some());
    plan
}

#[test]
fn printed_users_read_back_to_the_same_plan() {
    let folder = Folder::new();
    folder.write("drawn.csv", folder.ok(&["users", "--seed", "7", "--set", "users=300"]));
    assert!(folder.read("drawn.csv").starts_with("x_m,y_m,rate_mbps\n"));
    let drawn = solve(&folder, &["--seed", "7", "--set", "users=300"]);
    assert_eq!(drawn["satisfied"], drawn["admitted"].as_array().unwrap().len());
    assert_eq!(solve(&folder, &["--seed", "7", "--users", "drawn.csv"]), drawn);
    assert_eq!(solve(&folder, &["--seed", "7", "--set", "users_file=drawn.csv"]), drawn);
    assert!(!folder.path("broadfarm.db").exists());
}

#[test]
fn the_bandwidths_and_the_map_agree_with_the_plan() {
    let folder = Folder::new();
    let plan = solve(&folder, &["--set", "delta_km=15", "--csv", "plan.csv", "--map", "plan.svg"]);
    let table = folder.read("plan.csv");
    let rows: Vec<(u32, f64, f64, f64, u8, f64)> =
        csv::Reader::from_reader(table.as_bytes()).deserialize().collect::<Result<_, _>>().unwrap();
    assert_eq!(rows.len(), 500);
    assert_eq!(
        json!(rows.iter().filter(|row| row.4 == 1).map(|row| row.0).collect::<Vec<_>>()),
        plan["admitted"]
    );
    let used = rows.iter().map(|row| row.5).sum::<f64>() / 20.0;
    crate::fixture::assert_close(&plan["access_utilization"], used);
    let map = folder.read("plan.svg");
    assert!(map.contains(&format!("Served ({})", plan["satisfied"])) && map.contains("to MBS"));
    let words = folder.ok(&["solve", "--set", "delta_km=15"]);
    assert!(words.starts_with(&format!("broad serves {} of 500 users", plan["satisfied"])), "{words}");
}

#[test]
fn a_failure_s_command_runs_after_its_users_file_is_gone() {
    let folder = Folder::new();
    folder.write("city.csv", CITY);
    let scenario = "users_file = 'city.csv'\nmbs_latitude_deg = -37.75\nmbs_longitude_deg = 144.9";
    folder.store(&sweep("s", "{ first = 4, count = 1 }", &["star"], scenario), |_, _, _| Ending::Failed);
    let place = ["--set", "mbs_latitude_deg=-37.75", "--set", "mbs_longitude_deg=144.9"];
    let direct = solve(
        &folder,
        &[&["--users", "city.csv", "--algorithm", "star", "--seed", "4"][..], &place].concat(),
    );
    assert!((direct["latitude_deg"].as_f64().unwrap() + 37.813).abs() < 0.001);
    std::fs::remove_file(folder.path("city.csv")).unwrap();
    let command = folder.sql("SELECT command FROM failures")[0]["command"].as_str().unwrap().to_owned();
    assert_eq!(solve(&folder, &command.split(' ').skip(2).collect::<Vec<_>>()), direct);
    folder.refuses(&["solve", "--set", "users_file=sha256:ab"], "holds no users");
}

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let folder = Folder::new();
    folder.write("city.csv", CITY);
    folder.write("bad.csv", "x,y\n1,2\n3,\n");
    for (args, cause) in [
        (&["--users", "bad.csv", "--csv", "plan.csv"][..], "bad.csv:3: the value of `y` is missing"),
        (&["--users", "absent.csv"], "absent.csv: cannot be read"),
        (&["--algorithm", "braod"], "did you mean `broad`"),
        (&["--set", "delta=5"], "did you mean `delta_km`"),
        (&["--set", "delta_km=NaN"], "`delta_km`"),
        (&["--set", "delta_km"], "KEY=VALUE"),
        (&["--set", "users=5", "--set", "users=6"], "given twice"),
        (&["--set", "visibility_km=2", "--set", "attenuation_db_km=2"], "together"),
        (&["--csv", "plan.csv", "--map", "plan.jpg"], ".svg, .pdf or .png"),
        (&["--users", "city.csv", "--csv", "./city.csv"], "not overwritten"),
    ] {
        folder.refuses(&[&["solve"], args].concat(), cause);
    }
    assert!(folder.read("city.csv") == CITY && !folder.path("plan.csv").exists());
}

#[test]
fn serving_nobody_is_a_result_and_far_users_get_a_warning() {
    let folder = Folder::new();
    folder.write("far.csv", "x_m,y_m,rate_mbps\n320500,12000,1\n");
    let (words, warning) =
        folder.expect(0, &["solve", "--users", "far.csv", "--algorithm", "star", "--map", "far.svg"]);
    assert!(words.starts_with("star serves 0 of 1 users") && warning.contains("origin"), "{words}{warning}");
    assert!(!folder.read("far.svg").contains("NaN"));
}

#[test]
fn a_sweep_s_row_has_the_bits_of_solve() {
    let folder = Folder::new();
    folder.write("city.csv", CITY);
    folder.write("city.toml", sweep("city", "3", &["broad"], "users_file = 'city.csv'\ndelta_km = 20"));
    folder.ok(&["run", "city.toml", "--workers", "1"]);
    let row = &folder.sql("SELECT * FROM trials WHERE seed = 2")[0];
    let plan = solve(&folder, &["--users", "city.csv", "--seed", "2", "--set", "delta_km=20"]);
    for (key, value) in plan.as_object().unwrap().iter().filter(|(key, _)| *key != "admitted") {
        assert_eq!(row.get(key), Some(value), "{key}");
    }
}
