//! What the page is told, and what others are not.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Lab, wait_until};
use crate::{Dashboard, lab};

fn finished(sweep: &str) -> (Lab, Dashboard) {
    let lab = lab();
    lab.write("a.csv", "x_m,y_m\n0,0\n");
    lab.write("it's b.csv", "x_m,y_m\n0,0\n5,5\n");
    lab.write("s.toml", format!("name = 's'\nseeds = 3\n{sweep}"));
    lab.ok("run s.toml --threads 1");
    let dashboard = Dashboard::start(&lab, "");
    (lab, dashboard)
}

/// Each curve's name, with the value, count and mean of each dot.
fn dots(curves: &Value) -> Value {
    let of = |series: &Value| {
        let dots =
            series["dots"].as_array().unwrap().iter().map(|dot| json!([dot["x"], dot["n"], dot["mean"]]));
        (series["name"].as_str().unwrap().to_owned(), dots.collect::<Value>())
    };
    Value::Object(curves["series"].as_array().unwrap().iter().map(of).collect())
}

#[test]
fn only_the_token_and_a_loopback_name_open_it() {
    let (lab, mut dashboard) = finished("algorithms = ['tuned']\nscenario.users = 5");
    let (address, token) = (&dashboard.address, &dashboard.token);
    assert!(address.starts_with("127.0.0.1:"));
    assert_ne!(Dashboard::start(&lab, "").token, *token);
    for target in
        ["GET /", "GET /page.js", "GET /api/status", "GET /api/curves", "POST /api/sql", "POST /api/csv"]
    {
        for wrong in ["", "token=", &format!("token={}", &token[1..]), &format!("token={token}0")] {
            let answer = dashboard.send(&format!("{target}?{wrong}"), address, "");
            assert!(answer.status == 403 && !answer.body.contains(token), "{target}?{wrong}");
        }
    }
    let as_host = |host: &str| dashboard.send(&format!("GET /?token={token}"), host, "").status;
    assert_eq!(["localhost:9", "[::1]:9", "127.0.0.1"].map(as_host), [200; 3]);
    assert_eq!(
        ["site.test", "localhost.site.test", "127.0.0.1.site.test:80", "site.test@localhost", ""]
            .map(as_host),
        [403; 5]
    );
    assert!(dashboard.get("/", "").head.contains("default-src 'none'"));
    lab.run("dashboard --listen 0.0.0.0:0").expect(2, "only on loopback");
    lab.run("dashboard --listen 8080").expect(2, "like 127.0.0.1:8080");
    lab.run(&format!("dashboard --listen {address}")).expect(1, "cannot listen");
    lab.run("dashboard --db absent.db").expect(2, "no such database");
    dashboard.process.signal(Signal::INT);
    dashboard.process.wait().expect(0, "");
}

#[test]
fn curves_cover_metrics_and_options_and_hold_the_other_axes() {
    let (_lab, dashboard) = finished(
        "algorithms = ['tuned', 'slow']\nalgorithm.tuned.height_m = [300, 200]\n\
         [scenario]\nusers_file = ['a.csv', \"it's b.csv\"]\nrate_max_mbps = 1\ndelta_km = [0.1, 400]",
    );
    let lift = dashboard.curves("sweep=s&x=tuned.height_m&result=lift");
    assert_eq!(dots(&lift), json!({ "tuned": [["300", 3.0, 301.0], ["200", 3.0, 201.0]], "slow": [] }));
    assert_eq!((&lift["levels"], &lift["is_numeric"]), (&json!(["200", "300"]), &json!(true)));
    // Student's t for two degrees of freedom, over the root of three.
    assert!((lift["series"][0]["dots"][0]["ci95"].as_f64().unwrap() - 4.302653 / 3_f64.sqrt()).abs() < 1e-4);
    let altitude = dashboard.curves("sweep=s&x=tuned.height_m&result=altitude_m");
    assert_eq!(dots(&altitude)["slow"], json!([[null, 3.0, 100.0]]));
    // Beside the laser everyone is served, and 400 km away nobody.
    let served =
        |choices: &str| dots(&dashboard.curves(&format!("sweep=s&{choices}")))["tuned(height_m=200)"].take();
    assert_eq!(served(""), json!([["a.csv", 3.0, 1.0], ["it's b.csv", 3.0, 2.0]]));
    assert_eq!(served("delta_km=400"), json!([["a.csv", 3.0, 0.0], ["it's b.csv", 3.0, 0.0]]));
    assert_eq!(served("x=delta_km&users_file=it%27s+b.csv"), json!([["0.1", 3.0, 2.0], ["400", 3.0, 0.0]]));
    assert_eq!(dashboard.curves("sweep=s&result=n+FROM+plans--")["result"], "satisfied");
    assert_eq!(dashboard.get("/api/curves", "sweep=other").status, 400);
}

#[test]
fn scales_and_styles_are_those_of_plot_and_the_means_set_the_scale() {
    let (lab, dashboard) = finished(
        "algorithms = ['star', 'tuned']\nalgorithm.tuned.height_m = 200\n[scenario]\nusers = 9\ndelta_km = [1, 5, 40]",
    );
    let curves = dashboard.curves("sweep=s");
    assert_eq!(curves["x_scale"]["warp"], "log");
    lab.ok("plot --out f.svg");
    let colours = [0, 1].map(|place| curves["series"][place]["style"]["colour"].as_str().unwrap());
    assert!(colours[0] == "#d55e00" && colours[1] != colours[0] && lab.read("f.svg").contains(colours[1]));
    let ends = |choices: &str| {
        let ends = dashboard.curves(&format!("sweep=s&{choices}"))["y_scale"]["ends"].take();
        [0, 1].map(|end| ends[end].as_f64().unwrap())
    };
    let dots =
        |result: &str| dashboard.curves(&format!("sweep=s&result={result}"))["series"][0]["dots"].take();
    let throughputs = dots("throughput_mbps");
    let number = |name: &str| throughputs[0][name].as_f64().unwrap();
    assert!(ends("result=throughput_mbps")[1] < number("mean") + number("ci95"));
    let [low, high] = ends("result=altitude_m&hidden=%5B%22star%22%5D");
    assert!(180.0 < low && high < 220.0 && ends("result=altitude_m") != [low, high]);
}

#[test]
fn a_point_is_found_although_its_columns_hold_derived_values() {
    let (lab, dashboard) = finished(
        "algorithms = ['star']\n[scenario]\nusers = 40\nvisibility_km = [0.7]\nattenuation_db_km = [9]\n\
         [design]\none_at_a_time = true",
    );
    let mean = |filter: &str| -> f64 {
        lab.query("broadfarm.db", &format!("SELECT avg(satisfied) FROM trials WHERE {filter}"))[0]
            .parse()
            .unwrap()
    };
    let curves = dashboard.curves("sweep=s&x=visibility_km");
    let found = |at: usize| curves["series"][0]["dots"][at]["mean"].as_f64().unwrap();
    assert_eq!(curves["levels"], json!(["0.7", "(unset)"]));
    assert!(
        (found(0) - mean("attenuation_db_km = 1")).abs() + (found(1) - mean("visibility_km > 0")).abs()
            < 1e-9
    );
    assert_ne!(found(0), found(1));
}

#[test]
fn the_box_reads_what_sql_reads_and_writes_nothing() {
    let (lab, dashboard) = finished("algorithms = ['tuned']\nscenario.users = 5");
    let before = std::fs::read(lab.path("broadfarm.db")).unwrap();
    let cells = dashboard.post("/api/sql", "SELECT 9007199254740993, '<b>', NULL, 0.1").json();
    assert_eq!(
        cells["rows"],
        json!([[{ "number": "9007199254740993" }, { "text": "<b>" }, null, { "number": "0.1" }]])
    );
    let endless = "WITH RECURSIVE r(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r) SELECT i FROM r";
    let first = dashboard.post("/api/sql", endless).json();
    assert_eq!((first["rows"].as_array().unwrap().len(), &first["has_more"]), (500, &json!(true)));
    let fails_late = "WITH r(i) AS (VALUES (1), (-9223372036854775807 - 1)) SELECT abs(i) FROM r";
    assert_eq!(dashboard.post("/api/csv", fails_late).status, 400);
    let query = "SELECT *, '=1+1' FROM trials";
    assert_eq!(dashboard.post("/api/csv", query).body, lab.ok(&format!("sql --format csv \"{query}\"")));
    for sql in ["DELETE FROM plans", "VACUUM INTO 'copy.db'", "ATTACH 'other.db' AS other", "SELEKT", ""] {
        assert_eq!(["/api/sql", "/api/csv"].map(|path| dashboard.post(path, sql).status), [400; 2], "{sql}");
    }
    assert!(std::fs::read(lab.path("broadfarm.db")).unwrap() == before);
    assert!(!lab.path("copy.db").exists() && !lab.path("other.db").exists());
}

#[test]
fn a_database_shows_its_rate_its_idleness_and_its_loss() {
    let lab = lab();
    lab.write("s.toml", "name = 's'\nseeds = 100000\nalgorithms = ['slow']\nscenario.users = 1");
    let mut run = lab.spawn("run s.toml --threads 1");
    wait_until("the sweep is stored", || {
        lab.run("sql 'SELECT state FROM sweeps'").stdout.contains("running")
    });
    let dashboard = Dashboard::start(&lab, "");
    let busy =
        dashboard.wait_for_status("there is a rate", |status| status["sweeps"][0]["time_left_s"].is_number());
    assert_eq!(busy["is_in_use"], true);
    run.signal(Signal::INT);
    run.wait();
    let idle = dashboard.wait_for_status("nothing computes", |status| status["is_in_use"] == false);
    assert_eq!(idle["sweeps"][0]["time_left_s"], Value::Null);
    std::fs::rename(lab.path("broadfarm.db"), lab.path("away.db")).unwrap();
    dashboard.wait_for_status("the loss is seen", Value::is_null);
    let lost = dashboard.get("/api/status", "");
    assert!(lost.status == 503 && lost.body.contains("no such database"), "{}", lost.body);
    std::fs::rename(lab.path("away.db"), lab.path("broadfarm.db")).unwrap();
    dashboard.wait_for_status("it is back", |status| *status == idle);
}
