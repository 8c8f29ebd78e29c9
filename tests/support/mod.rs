//! Runs the built program as real processes in a scratch folder. Everything started is ended on drop.

// Each test target uses its own part of this.
#![allow(dead_code)]

mod process;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Row};
use tempfile::TempDir;

pub use self::process::{Output, Process};

/// Generous, because it only ends tests that would otherwise hang.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// Every column of `trials` that a run must reproduce. `quote` keeps all bits of a real.
const RESULT_ROWS: &str =
    "SELECT concat_ws(' ', sweep, algorithm, seed, delta_km, visibility_km, users, admission,
    satisfied, quote(x_m), quote(y_m), quote(altitude_m), quote(offset_m), quote(backhaul_utilization),
    quote(access_utilization), quote(throughput_mbps), upper_bound, iterations, quote(latitude_deg),
    quote(longitude_deg), model_version) FROM trials ORDER BY 1";

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !is_so() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A scratch folder, in which commands run.
pub struct Lab {
    folder: TempDir,
    program: PathBuf,
}

impl Lab {
    pub fn new() -> Self {
        Self::with_program(env!("CARGO_BIN_EXE_broadfarm"))
    }

    pub fn with_program(program: impl Into<PathBuf>) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), program: program.into() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `arguments` are split as a shell would.
    pub fn command_of(&self, program: &Path, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(shlex::split(arguments).unwrap()).current_dir(self.folder.path());
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.command_of(&self.program, arguments)
    }

    pub fn spawn(&self, arguments: &str) -> Process {
        Process::start(self.command(arguments))
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.spawn(arguments).wait()
    }

    /// Runs a command that must succeed, and returns its standard output.
    pub fn ok(&self, arguments: &str) -> String {
        self.run(arguments).expect(0, "").stdout
    }

    /// Runs SQL on a database without going through the program. Each row is its first column, as text.
    pub fn query(&self, database: &str, sql: &str) -> Vec<String> {
        let options = SqliteConnectOptions::new().filename(self.path(database)).create_if_missing(true);
        let rows =
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
                let mut connection = options.connect().await.unwrap();
                let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(&mut connection).await.unwrap();
                connection.close().await.unwrap();
                rows
            });
        rows.iter()
            .map(|row| row.try_get_unchecked::<Option<String>, _>(0).unwrap().unwrap_or_default())
            .collect()
    }

    /// Like `query`, but through the program, which has the `sqrt` that the statistics need.
    pub fn statistics(&self, database: &str, sql: &str) -> Vec<String> {
        let table = self.ok(&format!("sql --format csv --db {database} {}", shlex::try_quote(sql).unwrap()));
        table.lines().skip(1).map(String::from).collect()
    }

    pub fn count(&self, database: &str, rows: &str) -> u64 {
        self.query(database, &format!("SELECT count(*) FROM {rows}"))[0].parse().unwrap()
    }

    /// The results, without timings and worker names.
    pub fn results(&self, database: &str) -> Vec<String> {
        self.query(database, RESULT_ROWS)
    }
}

/// Written past the test harness, which would hide it. Where every tool should be there, it fails the test.
pub fn skip(reason: &str) {
    assert!(std::env::var_os("BROADFARM_NO_SKIPS").is_none(), "the test cannot run: {reason}");
    std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: {reason}\n").as_bytes()).unwrap();
}
