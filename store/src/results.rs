//! Writing results and failures.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::LazyLock;

use broadfarm_sim::is_built_in;
use rusqlite::{Connection, OptionalExtension};

use crate::direct::directly;
use crate::metrics::MetricWriter;
use crate::outcomes::{self, COLUMNS, WIDTH};
use crate::{CellId, PointId, Store, StoreError, SweepState, TimedOutcome, rounds, sums};

/// The results of consecutive seeds of one cell.
#[derive(Clone, Debug)]
pub struct ResultRun {
    pub cell: CellId,
    pub first_seed: u32,
    pub results: Vec<TimedOutcome>,
    pub worker: String,
    /// The hash of the code, which is empty from a worker that has none. `None` for a built-in algorithm.
    pub code: Option<String>,
}

impl ResultRun {
    pub fn seeds(&self) -> Range<u32> {
        self.first_seed..self.first_seed + self.results.len() as u32
    }
}

/// A trial that has used up its attempts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FailedTrial {
    pub cell: CellId,
    pub seed: u32,
    pub kind: &'static str,
    pub cause: String,
    pub attempts: u32,
    pub worker: String,
    /// The hash of that worker's code, or empty.
    pub code: String,
}

/// What one commit added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recorded {
    pub new: u64,
    /// Repeats that disagreed with the stored row. The view `conflicts` keeps them.
    pub conflicts: u64,
    /// Whether a result took the place of a failure, which can reopen a sweep.
    pub has_mended_failures: bool,
}

/// Conflicts beyond these, in one commit, are not logged.
const LOGGED_CONFLICTS: u64 = 10;

/// Rows that are known to be new go in this many at a time, which is quicker.
const ROWS_PER_INSERT: usize = 16;

/// For one row and for many. The point, the algorithm and the worker are bound once.
static INSERTS: LazyLock<[String; 2]> = LazyLock::new(|| {
    [1, ROWS_PER_INSERT].map(|rows| {
        let values = vec![format!("(?1, ?2, ?3, ?{})", ", ?".repeat(WIDTH)); rows].join(", ");
        format!(
            "INSERT OR IGNORE INTO results (point_id, algorithm_id, worker_id, seed, {}) VALUES {values}",
            *COLUMNS
        )
    })
});

impl Store {
    /// Commits results and failures together. The first result of a trial stays; a repeat is compared with it.
    pub async fn record(
        &mut self,
        runs: &[ResultRun],
        failures: &[FailedTrial],
    ) -> Result<Recorded, StoreError> {
        let mut transaction = self.begin().await?;
        let (recorded, mended_points) = directly(&mut transaction, |connection| {
            let mut recorder = Recorder::new(connection);
            runs.iter().try_for_each(|run| recorder.add(run))?;
            failures.iter().try_for_each(|failure| insert_failure(connection, failure))?;
            Ok((recorder.recorded, recorder.mended_points))
        })
        .await?;
        rounds::reopen_at(&mut transaction, &mended_points, SweepState::Running).await?;
        transaction.commit().await?;
        Ok(recorded)
    }
}

/// Stores results, with their stored seeds and their sums. No other code does this.
pub(crate) struct Recorder<'a> {
    connection: &'a Connection,
    worker_ids: HashMap<(String, String), i64>,
    /// Where a result took the place of a failure.
    mended_points: Vec<PointId>,
    pub recorded: Recorded,
}

impl<'a> Recorder<'a> {
    pub fn new(connection: &'a Connection) -> Self {
        Self {
            connection,
            worker_ids: HashMap::new(),
            mended_points: Vec::new(),
            recorded: Recorded::default(),
        }
    }

    /// Adds results that `source` holds, each with its worker and its hash, to the cell `to`.
    pub fn copy(
        &mut self,
        source: &Connection,
        from: CellId,
        seeds: Range<u32>,
        to: CellId,
    ) -> rusqlite::Result<()> {
        let mut origin = source.prepare_cached(
            "SELECT a.name, coalesce(k.name, ''), coalesce(k.code, '') FROM algorithms a LEFT JOIN workers k ON k.id = ?2
             WHERE a.id = ?1",
        )?;
        for portion in outcomes::in_portions(seeds, outcomes::portion_size(source, from)?) {
            let mut first_seed = portion.start;
            for part in outcomes::read(source, from, portion)?.chunk_by(|(_, one), (_, other)| one == other) {
                let (algorithm, worker, code): (String, String, String) =
                    origin.query_row((from.algorithm, part[0].1), |row| row.try_into())?;
                let results = part.iter().map(|(result, _)| result.clone()).collect();
                self.add(&ResultRun {
                    cell: to,
                    first_seed,
                    results,
                    worker,
                    code: (!is_built_in(&algorithm)).then_some(code),
                })?;
                first_seed += part.len() as u32;
            }
        }
        Ok(())
    }

    pub fn add(&mut self, run: &ResultRun) -> rusqlite::Result<()> {
        let (cell, seeds) = (run.cell, run.seeds());
        if seeds.is_empty() {
            return Ok(());
        }
        let worker = self.worker_id(&run.worker, run.code.as_deref().unwrap_or_default())?;
        let last_before_end = self.last_run_from(cell, seeds.end - 1)?;
        let is_new = last_before_end.is_none_or(|stored| stored.end <= seeds.start);
        let in_bulk = if is_new { run.results.len() / ROWS_PER_INSERT * ROWS_PER_INSERT } else { 0 };
        let (bulk, rest) = run.results.split_at(in_bulk);
        let (mut seed, mut new_runs) = (seeds.start, Vec::<Range<u32>>::new());
        let mut metrics = MetricWriter::new(self.connection, cell.point, cell.algorithm);
        for (results, rows, sql) in [(bulk, ROWS_PER_INSERT, &INSERTS[1]), (rest, 1, &INSERTS[0])] {
            if results.is_empty() {
                continue;
            }
            let mut insert = self.connection.prepare_cached(sql)?;
            for (at, id) in (1..).zip([cell.point, cell.algorithm, worker]) {
                insert.raw_bind_parameter::<usize, _>(at, id)?;
            }
            for chunk in results.chunks(rows) {
                for ((result, seed), start) in chunk.iter().zip(seed..).zip((4..).step_by(1 + WIDTH)) {
                    insert.raw_bind_parameter::<usize, _>(start, seed)?;
                    for (at, value) in (start + 1..).zip(result.values()) {
                        insert.raw_bind_parameter::<usize, _>(at, value)?;
                    }
                }
                match insert.raw_execute()? {
                    0 => self.compare(run, seed, &chunk[0])?,
                    inserted => {
                        match new_runs.last_mut().filter(|last| last.end == seed) {
                            Some(last) => last.end += inserted as u32,
                            None => new_runs.push(seed..seed + inserted as u32),
                        }
                        chunk
                            .iter()
                            .zip(seed..)
                            .try_for_each(|(result, seed)| metrics.add(seed, &result.extras))?;
                    }
                }
                seed += chunk.len() as u32;
            }
        }
        for new in &new_runs {
            self.recorded.new += new.len() as u64;
            run.code.iter().try_for_each(|code| self.join_code_runs(cell, code, new.clone()))?;
        }
        if !new_runs.is_empty() {
            let whole = self.join_stored_seeds(cell, seeds.clone())?;
            sums::complete_blocks(
                self.connection,
                cell,
                seeds,
                if is_new { &run.results } else { &[] },
                whole,
            )?;
        }
        Ok(())
    }

    /// The last run of stored seeds that starts at or before `seed`.
    fn last_run_from(&self, cell: CellId, seed: u32) -> rusqlite::Result<Option<Range<u32>>> {
        let mut select = self.connection.prepare_cached(
            "SELECT first_seed, end_seed FROM stored_seeds
             WHERE point_id = ? AND algorithm_id = ? AND first_seed <= ? ORDER BY first_seed DESC LIMIT 1",
        )?;
        select.query_row((cell.point, cell.algorithm, seed), |row| Ok(row.get(0)?..row.get(1)?)).optional()
    }

    /// Returns the run of stored seeds that now holds `seeds`. A result also clears a failure of its trial.
    fn join_stored_seeds(&mut self, cell: CellId, seeds: Range<u32>) -> rusqlite::Result<Range<u32>> {
        let before = self.last_run_from(cell, seeds.start)?.filter(|run| run.end >= seeds.start);
        let first = before.map_or(seeds.start, |run| run.start);
        let end = self.last_run_from(cell, seeds.end)?.map_or(seeds.end, |run| run.end.max(seeds.end));
        for sql in [
            "DELETE FROM stored_seeds WHERE point_id = ? AND algorithm_id = ? AND first_seed > ? AND first_seed < ?",
            "INSERT OR REPLACE INTO stored_seeds VALUES (?, ?, ?, ?)",
        ] {
            self.connection.prepare_cached(sql)?.execute((cell.point, cell.algorithm, first, end))?;
        }
        let mend =
            "DELETE FROM failed_trials WHERE point_id = ? AND algorithm_id = ? AND seed >= ? AND seed < ?";
        if self.connection.prepare_cached(mend)?.execute((cell.point, cell.algorithm, first, end))? > 0 {
            self.mended_points.push(cell.point);
            self.recorded.has_mended_failures = true;
        }
        Ok(first..end)
    }

    /// Adds new seeds to the runs of their hash that they touch.
    fn join_code_runs(&self, cell: CellId, code: &str, seeds: Range<u32>) -> rusqlite::Result<()> {
        let statement = |sql| self.connection.prepare_cached(sql);
        let key = |seed: u32| (cell.algorithm, cell.point, code, seed);
        let mut before = statement(
            "SELECT first_seed FROM (
                 SELECT * FROM code_runs WHERE algorithm_id = ?1 AND point_id = ?2 AND first_seed < ?4
                 ORDER BY first_seed DESC LIMIT 1)
             WHERE code = ?3 AND end_seed = ?4",
        )?;
        let mut after = statement(
            "DELETE FROM code_runs WHERE algorithm_id = ? AND point_id = ? AND code = ? AND first_seed = ? RETURNING end_seed",
        )?;
        let first = before.query_row(key(seeds.start), |row| row.get(0)).optional()?.unwrap_or(seeds.start);
        let end = after.query_row(key(seeds.end), |row| row.get(0)).optional()?.unwrap_or(seeds.end);
        let mut insert = statement("INSERT OR REPLACE INTO code_runs VALUES (?, ?, ?, ?, ?)")?;
        insert.execute((cell.algorithm, cell.point, code, first, end)).map(drop)
    }

    fn compare(&mut self, run: &ResultRun, seed: u32, repeat: &TimedOutcome) -> rusqlite::Result<()> {
        let stored = outcomes::read(self.connection, run.cell, seed..seed + 1)?;
        let Some(difference) = stored[0].0.difference(repeat) else { return Ok(()) };
        let CellId { point, algorithm } = run.cell;
        self.connection
            .prepare_cached(
                "INSERT OR IGNORE INTO conflicting_results VALUES (?, ?, ?, ?, ?, strftime('%FT%TZ'))",
            )?
            .execute((point, algorithm, seed, &run.worker, &difference))?;
        self.recorded.conflicts += 1;
        if self.recorded.conflicts <= LOGGED_CONFLICTS {
            let (algorithm, parameters): (String, String) = self.connection.query_row(
                "SELECT a.name, t.key FROM algorithms a, points t WHERE t.id = ? AND a.id = ?",
                (point, algorithm),
                |row| row.try_into(),
            )?;
            tracing::error!(
                worker = run.worker,
                algorithm,
                parameters,
                seed,
                difference,
                "CONFLICT: a repeated trial disagrees with its stored result, so one of the two is wrong"
            );
        }
        Ok(())
    }

    fn worker_id(&mut self, name: &str, code: &str) -> rusqlite::Result<i64> {
        let key = (name.to_owned(), code.to_owned());
        if let Some(&id) = self.worker_ids.get(&key) {
            return Ok(id);
        }
        let statement = |sql| self.connection.prepare_cached(sql);
        statement("INSERT OR IGNORE INTO workers (name, code) VALUES (?, ?)")?.execute([name, code])?;
        let id = statement("SELECT id FROM workers WHERE name = ? AND code = ?")?
            .query_row([name, code], |row| row.get(0))?;
        self.worker_ids.insert(key, id);
        Ok(id)
    }
}

fn insert_failure(connection: &Connection, failure: &FailedTrial) -> rusqlite::Result<()> {
    let FailedTrial { cell, seed, kind, cause, attempts, worker, code } = failure;
    let mut insert = connection.prepare_cached(
        "INSERT OR REPLACE INTO failed_trials SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, strftime('%FT%TZ'), ?8
         WHERE NOT EXISTS (SELECT 1 FROM results WHERE point_id = ?1 AND algorithm_id = ?2 AND seed = ?3)",
    )?;
    insert.execute((cell.point, cell.algorithm, seed, kind, cause, attempts, worker, code)).map(drop)
}
