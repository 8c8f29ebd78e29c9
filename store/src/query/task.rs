//! One piece of work on a reader's thread, which ends when nobody wants it or a limit is passed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rusqlite::hooks::{AuthContext, Authorization};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot};

use super::authorizer::allow_only_reading;
use super::connection::Connection;
use super::limits::{DiskMeter, QueryLimits};
use super::memory;
use super::statement::{add_row, prepare};
use crate::rows::Batch;
use crate::{Datum, StoreError};

/// How often the disk is looked at, and the longest that a row waits for its batch to fill.
pub(super) const TICK: Duration = Duration::from_millis(50);
const BATCH_BYTES: usize = 512 << 10;
const STEPS_BETWEEN_CHECKS: i32 = 1000;

pub(super) struct Task<'a> {
    pub connection: &'a mut Connection,
    /// SQLite's progress handler has it too.
    progress: Arc<Mutex<Progress>>,
}

struct Progress {
    /// `None` for a task without limits.
    disk: Option<DiskMeter>,
    batches: mpsc::Sender<Batch>,
    /// Both move forward by the time spent waiting for the client.
    started: Instant,
    last_batch: Instant,
    last_check: Instant,
    /// Why a statement was interrupted.
    interruption: Option<StoreError>,
}

impl Progress {
    fn check(&mut self) -> Result<(), StoreError> {
        if self.batches.is_closed() {
            return Err(abandoned());
        }
        if let Some(disk) = &self.disk
            && self.last_check.elapsed() > TICK
        {
            self.last_check = Instant::now();
            disk.limits.check_computing(self.last_batch.elapsed(), self.started.elapsed())?;
            disk.check_log(Duration::ZERO)?;
            disk.check_temporary_files()?;
        }
        Ok(())
    }
}

fn abandoned() -> StoreError {
    StoreError::Query("it was abandoned".to_owned())
}

fn lock(progress: &Mutex<Progress>) -> MutexGuard<'_, Progress> {
    progress.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Task<'_> {
    /// Runs `work`, whose statements are interrupted as soon as [`check`](Self::check) fails.
    pub fn run(
        connection: &mut Connection,
        disk: Option<DiskMeter>,
        batches: mpsc::Sender<Batch>,
        work: impl FnOnce(&mut Task<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let (now, limits) = (Instant::now(), disk.as_ref().map(|disk| disk.limits));
        let progress =
            Progress { disk, batches, started: now, last_batch: now, last_check: now, interruption: None };
        let progress = Arc::new(Mutex::new(progress));
        let watched = progress.clone();
        let should_interrupt = move || {
            let mut progress = lock(&watched);
            progress.check().map_err(|error| progress.interruption = Some(error)).is_err()
        };
        connection.sqlite.progress_handler(STEPS_BETWEEN_CHECKS, Some(should_interrupt))?;
        let ended = work(&mut Task { connection, progress: progress.clone() });
        connection.sqlite.progress_handler(0, None::<fn() -> bool>)?;
        let interruption = lock(&progress).interruption.take();
        match (interruption, ended, limits) {
            (Some(error), ..) => Err(error),
            (_, Err(StoreError::OutOfMemory), Some(limits)) => Err(StoreError::Limit(format!(
                "it needs more than {} MiB of memory",
                limits.memory_bytes >> 20
            ))),
            (_, ended, _) => ended,
        }
    }

    pub fn check(&self) -> Result<(), StoreError> {
        lock(&self.progress).check()
    }

    /// Waits until the client has room for the batch. The client wakes this thread as it takes one.
    pub fn send(&self, mut batch: Batch) -> Result<(), StoreError> {
        self.connection.check_unchanged()?;
        let (ready, mut progress) = (Instant::now(), lock(&self.progress));
        loop {
            match progress.batches.try_send(batch) {
                Ok(()) => break,
                Err(TrySendError::Closed(_)) => return Err(abandoned()),
                Err(TrySendError::Full(kept)) => batch = kept,
            }
            std::thread::park_timeout(TICK);
            progress.disk.as_ref().map_or(Ok(()), |disk| disk.check_log(ready.elapsed()))?;
        }
        progress.started += ready.elapsed();
        progress.last_batch = Instant::now();
        Ok(())
    }

    /// Runs a user's SQL, which may only read.
    pub fn query(&mut self, sql: &str, columns: oneshot::Sender<Vec<String>>) -> Result<(), StoreError> {
        self.connection.sqlite.authorizer(Some(allow_only_reading))?;
        let sent = self.send_rows(sql, columns);
        self.connection.sqlite.authorizer(None::<fn(AuthContext<'_>) -> Authorization>)?;
        sent
    }

    fn send_rows(&self, sql: &str, columns: oneshot::Sender<Vec<String>>) -> Result<(), StoreError> {
        let is_limited = lock(&self.progress).disk.is_some();
        let most_row_bytes = if is_limited { QueryLimits::ROW_BYTES } else { usize::MAX };
        let mut statement = prepare(self.connection, sql)?;
        let _ = columns.send(statement.column_names().map(str::to_owned).collect());
        let (mut previous, mut rows) = (vec![Datum::Null; statement.column_count()], statement.raw_query());
        let (mut batch, mut batch_bytes, mut last_sent) = (Batch::default(), 0, Instant::now());
        let ending = loop {
            let add = |row| memory::without_limit(|| add_row(row, &mut previous, &mut batch, most_row_bytes));
            match self.connection.check(rows.next()).and_then(|row| row.map(add).transpose()) {
                Ok(Some(row_bytes)) => batch_bytes += row_bytes,
                ended => break ended.map(drop),
            }
            if batch_bytes >= BATCH_BYTES || last_sent.elapsed() > TICK {
                self.send(batch.take())?;
                (batch_bytes, last_sent) = (0, Instant::now());
            }
        };
        drop(rows);
        // The rows before a failure count too.
        self.send(batch).and(ending)
    }
}
