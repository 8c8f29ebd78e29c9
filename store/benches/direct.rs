//! What `direct.rs` gains: small statements through sqlx's thread, and on the calling thread.

use std::time::Instant;

use sqlx::{Connection, SqliteConnection};

const ROWS: i64 = 100_000;
const ROUNDS: usize = 5;
const START: &str = "CREATE TABLE results (seed INTEGER PRIMARY KEY, value REAL); BEGIN";
const INSERT: &str = "INSERT INTO results VALUES (?, ?)";

async fn through_sqlx() -> sqlx::Result<()> {
    let mut connection = SqliteConnection::connect("sqlite::memory:").await?;
    sqlx::raw_sql(START).execute(&mut connection).await?;
    for seed in 0..ROWS {
        sqlx::query(INSERT).bind(seed).bind(0.5).execute(&mut connection).await?;
    }
    Ok(())
}

fn directly() -> rusqlite::Result<()> {
    let connection = rusqlite::Connection::open_in_memory()?;
    connection.execute_batch(START)?;
    (0..ROWS).try_for_each(|seed| connection.prepare_cached(INSERT)?.execute((seed, 0.5)).map(drop))
}

fn microseconds_per_row(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64() * 1e6 / ROWS as f64
}

fn main() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let (mut sqlx_us, mut direct_us) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        sqlx_us = sqlx_us.min(microseconds_per_row(|| runtime.block_on(through_sqlx()).unwrap()));
        direct_us = direct_us.min(microseconds_per_row(|| directly().unwrap()));
    }
    let gain = sqlx_us / direct_us;
    println!(
        "An insert takes {direct_us:.2} µs directly and {sqlx_us:.1} µs through sqlx: {gain:.0}× (best of {ROUNDS})."
    );
}
