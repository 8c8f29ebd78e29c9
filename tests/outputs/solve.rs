//! `solve`, `users` and `weather`.

use serde_json::{Value, json};

use crate::fixture::{Ending, Folder, sweep};
use crate::support::Lab;

/// Made up. For 30 of its 300 minutes the visibility is under 1 km, and for 60 under 5 km with a low ceiling.
const AIRPORT: &str = include_str!("../../plan/tests/weather/files/weather-iem.csv");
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
        (&["--csv", "plan.xlsx"], "plan.xlsx"),
        (&["delta_km=15"], "did you mean `--set delta_km=15`"),
        (&["seed=3"], "did you mean `--seed 3`"),
        (&["star"], "did you mean `--algorithm star`"),
        (&["city.csv"], "did you mean `--users city.csv`"),
        (&["--set", "users_column=x_m=1,y_m=2"], "did you mean `users_columns`"),
        (&["--set", "users_within_km=5"], "needs the path of a `users_file`"),
        (&["--users", "city.csv", "--set", "users_file=city.csv"], "given twice"),
        (&["--set", "weather_file=city.csv"], "no visibility column"),
        (&["--set", "weather_file=bad.csv", "--csv", "bad.csv"], "not overwritten"),
        (&["--algorithm", "broad(tries=5)"], "`broad` has no option `tries`"),
        (&["--set", "scatter.tries=5"], "no option of `broad`"),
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
fn a_sweep_s_row_has_the_bits_of_solve_and_its_weather_is_kept() {
    let folder = Folder::new();
    folder.write("city.csv", CITY);
    folder.write("airport.csv", AIRPORT);
    let scenario = "users_file = 'city.csv'\nweather_file = 'airport.csv'\ndelta_km = 20";
    folder.write("city.toml", sweep("city", "3", &["broad"], scenario));
    folder.ok(&["run", "city.toml", "--workers", "1"]);
    let row = &folder.sql("SELECT * FROM trials WHERE seed = 2")[0];
    let in_weather = |name: &str| {
        solve(
            &folder,
            &[
                "--users",
                "city.csv",
                "--seed",
                "2",
                "--set",
                "delta_km=20",
                "--set",
                &format!("weather_file={name}"),
            ],
        )
    };
    let plan = in_weather("airport.csv");
    let is_column = |key: &str| !["admitted", "options", "metrics", "link_budget"].contains(&key);
    for (key, value) in plan.as_object().unwrap().iter().filter(|(key, _)| is_column(key)) {
        assert_eq!(row.get(key), Some(value), "{key}");
    }
    assert!(plan["drawn_visibility_km"].is_f64());
    let id = folder.sql("SELECT weather_file FROM points")[0]["weather_file"].clone();
    assert_eq!(in_weather(id.as_str().unwrap()), plan);
    folder.refuses(&["solve", "--set", "weather_file=sha256:ab"], "holds no weather");
}

#[test]
fn the_keys_of_a_users_file_change_the_count() {
    let folder = Folder::new();
    let path = |name: &str| format!("{}/plan/tests/users/files/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    let served = |name: &str, args: &[&str]| {
        solve(&folder, &[&["--users", &path(name)], args].concat())["satisfied"].clone()
    };
    assert_eq!(served("stray", &["--set", "users_within_km=5"]), 113);
    assert_eq!(served("km-unnamed", &["--set", "users_columns=x_km=1,y_km=2"]), 90);
    let in_haze = ["--algorithm", "star", "--set", "visibility_km=1.5"];
    assert_eq!(served("corner", &in_haze), 26);
    assert_eq!(
        served("corner", &[&in_haze[..], &["--set", "users_origin=middle"]].concat()),
        served("corner-centred", &in_haze)
    );
}

#[test]
fn options_are_given_in_the_label_or_as_settings_and_metrics_are_shown() {
    let program =
        std::path::Path::new(env!("CARGO_BIN_EXE_broadfarm")).with_file_name("examples/test-algorithms");
    let lab = Lab::with_program(program);
    for options in ["'tuned(height_m=250)'", "tuned --set tuned.height_m=250"] {
        let plan: Value =
            serde_json::from_str(&lab.ok(&format!("solve --json --seed 3 --algorithm {options}"))).unwrap();
        let found = ["algorithm", "algorithm_name", "options", "altitude_m", "metrics"].map(|key| &plan[key]);
        assert_eq!(
            json!(found),
            json!(["tuned(height_m=250)", "tuned", {"height_m": 250}, 250.0, {"lift": 253.0}])
        );
    }
    let words = lab.ok("solve --algorithm 'tuned(height_m=250)'");
    assert!(words.starts_with("tuned(height_m=250) serves") && words.contains("lift = 250"), "{words}");
    lab.run("solve --algorithm 'tuned(height_m=250)' --set tuned.height_m=300").expect(2, "given twice");
    lab.run("users --set tuned.height_m=300").expect(2, "option");
}

#[test]
fn the_link_budget_says_when_more_light_is_caught_than_sent() {
    let folder = Folder::new();
    let near = ["--algorithm", "stable", "--set", "delta_km=1", "--set", "attenuation_db_km=2"];
    let plan = solve(&folder, &near);
    let [x_m, y_m, altitude_m] = ["x_m", "y_m", "altitude_m"].map(|key| plan[key].as_f64().unwrap());
    let path_km = (x_m - 1000.0).hypot(y_m).hypot(altitude_m - 20.0) / 1e3;
    crate::fixture::assert_close(&plan["link_budget"]["atmosphere_db"], 2.0 * path_km);
    assert!(plan["link_budget"]["geometry_db"].as_f64().unwrap() < 0.0);
    assert!(folder.ok(&[&["solve"], &near[..]].concat()).contains("more light than was sent"));
    let far = folder.ok(&["solve", "--algorithm", "stable"]);
    assert!(far.contains("scintillation 0.00 dB") && !far.contains("more light"), "{far}");
}

#[test]
fn weather_shows_the_shares_of_time() {
    let folder = Folder::new();
    folder.write("airport.csv", AIRPORT);
    let shown: Value = serde_json::from_str(&folder.ok(&["weather", "airport.csv", "--json"])).unwrap();
    let keys =
        ["records", "hours", "percent_under_1_km", "percent_under_5_km", "percent_ceiling_under_1000_m"];
    assert_eq!(json!(keys.map(|key| &shown[key])), json!([8, 5.0, 10.0, 20.0, 20.0]));
    let words = folder.ok(&["weather", "airport.csv", "--set", "weather_station=AAA"]);
    assert!(
        words.contains("2024-03-01 00:50:00 to 2024-03-01 09:50:00") && words.contains("10.000%"),
        "{words}"
    );
    folder.refuses(&["weather", "airport.csv", "--set", "weather_station=BBB"], "holds `AAA`");
    folder.write("export.csv", "Zeit;Sicht\n01.03.2024 00:00;80\n");
    let named = folder.ok(&["weather", "export.csv", "--set", "weather_columns=visibility_10m=Sicht"]);
    assert!(named.contains("under 1 km for 100.000%") && named.contains("`Sicht`, in 10 m"), "{named}");
    folder.refuses(&["weather", "airport.csv", "--set", "delta_km=5"], "not `delta_km`");
    folder.refuses(&["weather", "airport.csv", "weather_unit=mi"], "`--set weather_unit=mi`");
}

#[test]
fn the_example_of_availability_reads_without_a_warning() {
    let plan =
        broadfarm_plan::Plan::read(concat!(env!("CARGO_MANIFEST_DIR"), "/sweeps/availability.toml").as_ref())
            .unwrap();
    assert_eq!((plan.weather_inputs.len(), plan.warnings), (1, vec![]));
}
