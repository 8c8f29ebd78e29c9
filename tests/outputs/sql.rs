//! `sql`: its formats, and that it only reads.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::fixture::{Folder, serving, sweep};

fn small_database() -> Folder {
    let folder = Folder::new();
    folder.store(&sweep("s", "3", &["broad"], ""), |_, _, seed| serving(seed * seed));
    folder
}

#[test]
fn each_format_keeps_types_and_text() {
    let folder = small_database();
    let query = "SELECT 1 AS a, 0.1 + 0.2 AS a, NULL AS c, '=2,\"' || char(27) AS d, '-5' AS e, x'ff' AS f";
    assert_eq!(
        folder.sql(query),
        [json!({"a": 1, "a:2": 0.30000000000000004, "c": null, "d": "=2,\"\u{1b}", "e": "-5", "f": "ff"})]
    );
    let csv = folder.ok(&["sql", "--format", "csv", query]);
    assert_eq!(csv, "a,a,c,d,e,f\n1,0.30000000000000004,,\"'=2,\"\"\u{1b}\",-5,ff\n");
    assert_eq!(folder.ok(&["sql", query]).lines().last(), Some("1  0.3     =2,\"\\u{1b}  -5  ff"));
    let nothing = "SELECT seed FROM trials WHERE 0";
    assert!(folder.sql(nothing).is_empty());
    assert_eq!(folder.ok(&["sql", "--format", "csv", nothing]), "seed\n");
    let functions = "-- a comment\nSELECT sqrt(max(satisfied)) AS a, median(satisfied) AS b, stddev(seed) AS c FROM trials; -- end";
    assert_eq!(folder.sql(functions), [json!({"a": 2.0, "b": 1.0, "c": 1.0})]);
    assert_eq!(
        folder.sql("SELECT count(*) AS n FROM pragma_table_info('conflicts'), json_each('[1]')")[0]["n"],
        10
    );
}

#[test]
fn nothing_is_written_attached_or_created() {
    let folder = small_database();
    let before = std::fs::read(folder.path("broadfarm.db")).unwrap();
    for statement in [
        "DELETE FROM results",
        "WITH t AS (SELECT 1) UPDATE plans SET name = 'x' RETURNING id",
        "CREATE TEMP TABLE t (x)",
        "DROP VIEW trials",
        "ATTACH 'made.db' AS other",
        "VACUUM",
        "VACUUM INTO 'made.db'",
        "SELECT 1; VACUUM INTO 'made.db'",
        "PRAGMA user_version = 9",
        "PRAGMA journal_mode = DELETE",
        "PRAGMA wal_checkpoint",
        "BEGIN IMMEDIATE",
        "ANALYZE",
    ] {
        folder.refuses(&["sql", statement], "only reading is allowed");
    }
    assert!(!folder.path("made.db").exists());
    assert!(before == std::fs::read(folder.path("broadfarm.db")).unwrap());
}

#[test]
fn a_bad_query_is_bad_input() {
    let folder = small_database();
    for (query, cause) in [
        ("SELECT nothing_such FROM trials", "no such column"),
        ("SELECT 1; SELECT 2", "one statement"),
        (&"SELECT 1;".repeat(14_000), "one statement"),
        (" ; ", "empty"),
        ("SELECT ?", "placeholder"),
        ("SELECT median(algorithm) FROM trials", "take numbers"),
        ("SELECT load_extension('x')", "not authorized"),
    ] {
        folder.refuses(&["sql", query], cause);
    }
    folder.refuses(&["sql", "--db", "absent.db", "SELECT 1"], "no such database");
    assert!(!folder.path("absent.db").exists());
}

#[test]
fn endless_output_streams_and_a_closed_pipe_is_no_error() {
    let folder = small_database();
    let endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n";
    let queries = ["table", "csv", "json"].map(|format| vec!["sql", "--format", format, endless]);
    for args in queries.into_iter().chain([vec!["users", "--set", "users=100000"]]) {
        let mut child =
            folder.command("").args(&args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 20_000]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{args:?}: {output:?}");
    }
}

#[test]
fn csv_has_the_bytes_that_the_csv_crate_gives_however_values_repeat() {
    use rand::{RngExt, SeedableRng};
    // Each literal, and its text.
    let values = [
        ("NULL", ""),
        ("''", ""),
        ("0", "0"),
        ("0.0", "0.0"),
        ("-0.0", "-0.0"),
        ("1e16", "1e16"),
        ("0.00001", "1e-5"),
        ("-9e999", "-inf"),
        ("'0'", "0"),
        ("x'30'", "30"),
        ("' a b '", " a b "),
        ("'a,b'", "a,b"),
        ("'\"é\"'", "\"é\""),
        ("char(13)", "\r"),
        ("char(10)", "\n"),
        ("' @a,'", "' @a,"),
        ("CAST(x'ff' AS TEXT)", "\u{fffd}"),
    ];
    let (folder, mut rng) = (small_database(), rand_pcg::Pcg64::seed_from_u64(1));
    for width in [1, 4] {
        let (mut expected, mut row, mut rows) =
            (csv::Writer::from_writer(Vec::new()), vec![values[0]; width], Vec::new());
        expected.write_record((1..=width).map(|column| format!("column{column}"))).unwrap();
        for _ in 0..2000 {
            rows.push(format!("({})", row.iter().map(|value| value.0).collect::<Vec<_>>().join(",")));
            expected.write_record(row.iter().map(|value| value.1)).unwrap();
            row[rng.random_range(0..width)] = values[rng.random_range(0..values.len())];
        }
        let written = folder.ok(&["sql", "--format", "csv", &format!("VALUES {}", rows.join(","))]);
        assert!(written.as_bytes() == expected.into_inner().unwrap());
    }
}
