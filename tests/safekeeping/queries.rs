//! Queries on a coordinator: the same answers as on a copy, within limits.

use std::time::Duration;

use broadfarm_proto::v1::QueryRequest;
use broadfarm_proto::v1::datum::Value;
use broadfarm_proto::{Access, Connection};
use broadfarm_store::{QueryLimits, Reader, StoreError};
use rustix::process::Signal;

use crate::rig::*;
use crate::support::{Lab, Output, Process, wait_until};

fn remotely(lab: &Lab, sql: &str) -> Output {
    lab.run(&format!("sql --format csv --access client.access {}", shlex::try_quote(sql).unwrap()))
}

#[test]
fn the_answers_and_refusals_are_those_of_a_copy() {
    let lab = finished_lab();
    let _server = coordinator(&lab, "");
    lab.ok("pull --access client.access --db copy.db");
    let values =
        "\"VALUES (0.0, NULL, 'é,', x''), (-0.0, -9223372036854775808, CAST(x'ff' AS TEXT), 1e999)\"";
    for (command, code) in [
        ("sql --schema", 0),
        ("sql 'SELECT * FROM summary'", 0),
        ("sql --format json 'SELECT * FROM trials'", 0),
        (&format!("sql --format csv {values}"), 0),
        ("sql --format csv 'SELECT seed FROM trials WHERE 0'", 0),
        (&format!("sql --format csv '{LONG_QUERY}'"), 0),
        ("sql --format csv 'SELECT zeroblob(5000000) FROM trials'", 0),
        ("sql --format csv 'SELECT abs(-9223372036854775807 - seed) FROM trials'", 2),
        ("sql 'SELECT nothing_such'", 2),
        ("sql 'DELETE FROM results'", 2),
        ("sql \"ATTACH 'made.db' AS other\"", 2),
        ("sql \"VACUUM INTO 'made.db'\"", 2),
        ("sql 'PRAGMA wal_checkpoint'", 2),
        ("sql ''", 2),
    ] {
        let [there, here] =
            ["--access client.access", "--db copy.db"].map(|source| lab.run(&format!("{command} {source}")));
        assert_eq!(
            (there.code, here.code, &there.stderr),
            (Some(code), Some(code), &here.stderr),
            "{command}"
        );
        assert!(there.stdout == here.stdout, "{command}");
    }
    assert!(!lab.path("made.db").exists());
}

#[test]
fn figures_reports_and_exports_are_those_of_a_copy() {
    let lab = Lab::new();
    lab.write(DATABASE, SCHEMA_3);
    let _server = coordinator(&lab, "");
    lab.ok("pull --access client.access --db copy.db");
    let made = [("there", "--access client.access"), ("here", "--db copy.db")].map(|(folder, source)| {
        lab.ok(&format!("plot drawn --out {folder} {source}"));
        lab.ok(&format!("report --out {folder}/report.html {source}"));
        lab.ok(&format!("export own-users --out {folder}/trials.csv {source}"));
        lab.ok(&format!("export drawn --format latex --out {folder}/table.tex {source}"));
        lab.run(&format!("export drawm {source}")).expect(2, "the database has drawn, own-users");
        let file = |name: String| (bytes(&lab, &format!("{folder}/{name}")), name);
        lab.list(folder).into_iter().map(file).collect::<Vec<_>>()
    });
    assert!(made[0].len() > 3 && made[0] == made[1], "{:?}", lab.list("there"));
}

#[test]
fn a_runaway_query_is_stopped_at_a_limit_and_the_coordinator_goes_on() {
    let lab = finished_lab();
    let _server = coordinator(&lab, "--query-timeout 0.5");
    let wide = vec!["zeroblob(9000000) || random()"; 40].join(", ");
    remotely(&lab, &format!("{NUMBERS} SELECT count(*) FROM n")).expect(1, "0.5 s without giving a row");
    remotely(&lab, "SELECT length(randomblob(300000000))").expect(1, "256 MiB of memory");
    remotely(&lab, "SELECT zeroblob(900000000)").expect(1, "256 MiB of memory");
    remotely(&lab, "SELECT randomblob(200000000), zeroblob(200000000)").expect(1, "stopped at a limit");
    remotely(&lab, "SELECT zeroblob(200000000), randomblob(200000000)").expect(1, "stopped at a limit");
    remotely(&lab, &format!("SELECT {wide}")).expect(1, "stopped at a limit");
    remotely(&lab, "SELECT zeroblob(16000000)").expect(1, "a row is larger than 15 MiB");
    assert_eq!(remotely(&lab, "SELECT count(*) AS n FROM trials").expect(0, "").stdout, "n\n3\n");
}

fn readers(server: &Process) -> usize {
    let threads = std::fs::read_dir(format!("/proc/{}/task", server.pid().as_raw_nonzero())).unwrap();
    threads
        .flatten()
        .filter(|thread| std::fs::read(thread.path().join("comm")).is_ok_and(|name| name == b"reader\n"))
        .count()
}

#[test]
#[cfg(target_os = "linux")]
fn a_query_ends_with_its_client_and_with_its_coordinator() {
    let lab = finished_lab();
    let mut server = coordinator(&lab, "--query-timeout 100000");
    let idle = readers(&server);
    let mut command = lab.command("sql --format csv --access client.access");
    command.arg(format!("{NUMBERS} SELECT i, hex(zeroblob(9000)) FROM n WHERE i < 1000"));
    let client = Process::start(command);
    wait_until("it runs", || client.stdout().len() > 100_000);
    assert_eq!(readers(&server), idle + 1);
    drop(client);
    wait_until("it has ended", || readers(&server) == idle);

    let endless = format!("{NUMBERS} SELECT i, (SELECT count(*) FROM plans), hex(zeroblob(500)) FROM n");
    let stalled = Stalled::start(lab.command("sql --access client.access"), &endless);
    lab.ok("submit second.toml --access client.access");
    server.signal(Signal::TERM);
    server.wait().expect(0, "");
    assert_eq!(sweeps_in_file_alone(&lab, DATABASE), ["first", "second"]);
    stalled.finish().expect(1, "error: ");
}

#[test]
fn a_stalled_query_lets_the_log_go_and_never_looks_complete() {
    let lab = finished_lab();
    let _server = coordinator(&lab, "--query-timeout 1");
    let endless = format!("{NUMBERS} SELECT i, (SELECT count(*) FROM plans), hex(zeroblob(500)) FROM n");
    let stalled = Stalled::start(lab.command("sql --access client.access"), &endless);
    lab.ok("submit second.toml --access client.access");
    let is_blocked =
        || lab.query(DATABASE, "PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(RESTART)")[1] == "1";
    wait_until("the log is free", || !is_blocked());
    stalled.finish().expect(1, "its client took nothing");
}

#[test]
fn queries_at_a_held_moment_do_not_see_later_writes() {
    let lab = finished_lab();
    let _server = coordinator(&lab, "");
    runtime().block_on(async {
        let client = Connection::new(&Access::read(&lab.path("client.access")).unwrap()).unwrap().control();
        let sweeps_at = async |moment| {
            let request = QueryRequest { sql: "SELECT count(*) FROM sweeps".to_owned(), hold: false, moment };
            let mut chunks = client.clone().query(request).await?.into_inner();
            chunks.message().await?;
            Ok::<_, tonic::Status>(chunks.message().await?.unwrap().values.remove(0).value.unwrap())
        };
        let hold = QueryRequest { hold: true, ..Default::default() };
        let mut held = client.clone().query(hold).await.unwrap().into_inner();
        let moment = held.message().await.unwrap().unwrap().moment;
        lab.ok("submit second.toml --access client.access");
        assert_eq!(sweeps_at(moment).await.unwrap(), Value::Integer(1));
        assert_eq!(sweeps_at(0).await.unwrap(), Value::Integer(2));
        drop(held);
        let let_go = async {
            while sweeps_at(moment).await.is_ok() {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        };
        tokio::time::timeout(crate::support::PATIENCE, let_go).await.unwrap();
    });
}

#[test]
fn a_moment_is_given_up_once_the_log_passes_its_limit() {
    let (lab, runtime, mut limits) = (finished_lab(), runtime(), QueryLimits::default());
    limits.log_bytes = 3 << 20;
    let mut reader = runtime.block_on(Reader::open_limited(&lab.path(DATABASE), limits)).unwrap();
    runtime.block_on(reader.hold_still()).unwrap();
    lab.query(DATABASE, "CREATE TABLE ballast AS SELECT zeroblob(1000000)");
    std::thread::sleep(Duration::from_millis(200));
    assert_eq!(runtime.block_on(reader.sweeps()).unwrap().len(), 1);
    lab.query(DATABASE, "INSERT INTO ballast SELECT zeroblob(3000000)");
    wait_until("it is given up", || {
        std::thread::sleep(Duration::from_millis(100));
        matches!(runtime.block_on(reader.sweeps()), Err(StoreError::Limit(limit)) if limit.contains("log grew"))
    });
}
