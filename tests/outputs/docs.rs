//! The pages about SQL, run and checked against the product.

use std::process::Command;

use broadfarm_sim::{Outcome, Spec};
use serde_json::json;

use crate::fixture::{Ending, Folder, sweep};
use crate::support::skip;

const RECIPES: &str = include_str!("../../docs/sql-recipes.md");
const VIEWS: &str = include_str!("../../docs/views.md");

fn recipes(language: &str) -> Vec<&'static str> {
    let blocks = RECIPES.split("```").skip(1).step_by(2);
    blocks.filter_map(|block| block.strip_prefix(language)).collect()
}

/// At 10 km all serve 100 + seed users. At 15 km BROAD serves 80 + seed, and STAR 40 + seed.
fn distance() -> Folder {
    let folder = Folder::new();
    folder.store(
        &sweep("distance", "3", &["broad", "star", "optimal"], "delta_km = [10, 15]"),
        |point, algorithm, seed| {
            let base = match (point.delta_km > 10.0, algorithm) {
                (false, _) => 100,
                (true, "star") => 40,
                (true, _) => 80,
            };
            let (satisfied, altitude_m) = (base + seed, f64::from(50 + 10 * seed));
            let upper_bound = (algorithm == "optimal").then_some(satisfied);
            Ending::Done(Outcome { satisfied, altitude_m, upper_bound, ..Outcome::default() })
        },
    );
    folder
}

#[test]
fn each_sql_recipe_gives_what_its_heading_says() {
    let folder = distance();
    let last_rows = [
        json!({"delta_km": 15.0, "n": 3, "satisfied_mean": 81.0}),
        json!({"delta_km": 15.0, "broad": 81.0, "star": 41.0}),
        json!({"delta_km": 15.0, "difference_mean": 40.0, "wins": 3}),
        json!({"knee_km": 15.0}),
        json!({"algorithm": "star", "delta_km": 15.0}),
        json!({"satisfied": 82, "command": "broadfarm solve --seed 2 --set delta_km=15.0"}),
        json!({"median_m": 60.0, "sd_m": 10.0}),
        json!({"name": "distance", "state": "finished", "percent": 100.0}),
    ];
    assert_eq!(recipes("sql").len(), last_rows.len());
    for (recipe, expected) in recipes("sql").into_iter().zip(last_rows) {
        let found = folder.sql(recipe).pop().expect(recipe);
        assert!(
            expected.as_object().unwrap().iter().all(|(key, value)| found[key] == *value),
            "{recipe}{found}"
        );
    }
}

#[test]
fn pandas_and_python_s_own_sqlite_read_the_views() {
    let Some(python) = std::env::var_os("BROADFARM_PYTHON") else {
        return skip("the pandas recipe needs BROADFARM_PYTHON, a Python with pandas");
    };
    let folder = distance();
    let run = |script: &str| {
        let output =
            Command::new(&python).args(["-c", script]).current_dir(folder.path("")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let [recipe] = recipes("python")[..] else { panic!("expected one Python recipe") };
    assert_eq!(
        run(recipe).trim(),
        "delta_km,broad,optimal,star\n10.0,101.0,101.0,101.0\n15.0,81.0,81.0,41.0"
    );
    for view in ["trials", "summary", "comparisons", "gaps", "sweeps", "distribution"] {
        let script = format!(
            "import json, sqlite3\ndatabase = sqlite3.connect('broadfarm.db')\ndatabase.row_factory = sqlite3.Row\n\
             print(json.dumps([dict(row) for row in database.execute('SELECT * FROM {view}')]))"
        );
        let rows: Vec<serde_json::Value> = serde_json::from_str(&run(&script)).unwrap();
        assert_eq!(rows, folder.sql(&format!("SELECT * FROM {view}")), "{view}");
    }
}

#[test]
fn duckdb_attaches_the_database_and_reads_every_view() {
    let Some(python) = std::env::var_os("BROADFARM_PYTHON") else {
        return skip("DuckDB needs BROADFARM_PYTHON, a Python with requirements.txt");
    };
    let folder = distance();
    let script = "import duckdb, pathlib, duckdb_extension_sqlite_scanner as scanner
duck = duckdb.connect(config={'autoinstall_known_extensions': False})
duck.load_extension(str(next(pathlib.Path(scanner.__file__).parent.rglob('*.duckdb_extension'))))
duck.execute(\"ATTACH 'broadfarm.db' AS farm (TYPE sqlite, READ_ONLY); SHOW ALL TABLES\")
for view in 'trials summary comparisons gaps distribution metrics metric_summary sweeps failures conflicts traces'.split():
    print(len(duck.execute(f'SELECT * FROM farm.{view}').fetchall()), end=' ')
print(duck.execute('SELECT min(satisfied_mean), max(satisfied_sd) FROM farm.summary').fetchone())";
    let output = Command::new(&python).args(["-c", script]).current_dir(folder.path("")).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert_eq!(
        printed,
        "18 6 12 6 18 0 0 1 0 0 0 (41.0, 1.0)\n",
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[test]
fn every_column_of_the_schema_is_documented() {
    let schema = distance().ok(&["sql", "--schema"]);
    let views: Vec<(&str, &str)> =
        schema.lines().filter_map(|line| line.strip_suffix(')')?.split_once('(')).collect();
    assert_eq!(views.len(), 11);
    let section = |title: &str| VIEWS.split("\n## ").find(|section| section.starts_with(title)).expect(title);
    for (view, columns) in views {
        for column in columns.split(", ").filter(|column| Spec::find(column).is_err()) {
            let names = |title: &str, name: &str| section(title).contains(&format!("`{name}`"));
            let is_statistic =
                view == "summary" && column.rsplit_once('_').is_some_and(|(stem, _)| names("trials", stem));
            assert!(
                names(view, column) || names("Common columns", column) || is_statistic,
                "{view}.{column}"
            );
        }
    }
}

#[test]
fn duckdb_and_python_s_own_sqlite_read_every_bit_of_a_trace() {
    let Some(python) = std::env::var_os("BROADFARM_PYTHON") else {
        return skip("DuckDB needs BROADFARM_PYTHON, a Python with requirements.txt");
    };
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.db"), include_bytes!("../databases/schema-5.sqlite")).unwrap();
    let script = "import duckdb, pathlib, sqlite3, duckdb_extension_sqlite_scanner as scanner
duck = duckdb.connect(config={'autoinstall_known_extensions': False})
duck.load_extension(str(next(pathlib.Path(scanner.__file__).parent.rglob('*.duckdb_extension'))))
duck.execute(\"ATTACH 'a.db' AS farm (TYPE sqlite, READ_ONLY); USE farm\")
expected = [(seed, step, (seed + step) / 3) for seed in range(3) for step in range(16 + seed)]
for database in duck, sqlite3.connect('a.db'):
    assert database.execute('SELECT seed, step, value FROM traces ORDER BY 1, 2').fetchall() == expected";
    let output = Command::new(&python).args(["-c", script]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
