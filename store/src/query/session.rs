//! A thread that owns a read-only connection, and the way to give it work.

use std::path::Path;
use std::sync::mpsc::{self as jobs, RecvTimeoutError};
use std::thread::Thread;
use std::time::{Duration, Instant};

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::{mpsc, oneshot};

use super::connection::{Connection, uri};
use super::image::send_image;
use super::limits::{DiskMeter, QueryLimits};
use super::memory::limit_this_thread;
use super::task::{TICK, Task};
use crate::rows::Batch;
use crate::{Rows, StoreError};

/// Enough for the thread to step on while the client formats.
const BATCHES_IN_FLIGHT: usize = 2;

type Job = Box<dyn FnOnce(&mut State) + Send>;
type Batches = BoxStream<'static, Result<Batch, StoreError>>;

struct State {
    connection: Connection,
    limits: Option<QueryLimits>,
    is_held: bool,
    /// Measured since the snapshot was opened, or else since the last task began.
    disk: Option<DiskMeter>,
    /// The limit at which the snapshot was closed.
    passed_limit: Option<String>,
}

impl State {
    fn run(
        &mut self,
        batches: mpsc::Sender<Batch>,
        work: impl FnOnce(&mut Task<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        if !self.is_held {
            self.disk = self.limits.map(|limits| DiskMeter::start(&self.connection.real_path, limits));
        } else if !self.connection.is_in_transaction() {
            // SQLite ends a transaction by itself after some errors.
            let cause = self.passed_limit.clone();
            return Err(
                cause.map_or_else(|| StoreError::Changed(self.connection.path.clone()), StoreError::Limit)
            );
        }
        let ended = Task::run(&mut self.connection, self.disk.clone(), batches, work);
        self.let_go_after(&ended);
        ended
    }

    fn let_go_after(&mut self, ended: &Result<(), StoreError>) {
        if let Err(StoreError::Limit(limit)) = ended
            && self.is_held
        {
            let _ = self.connection.execute("ROLLBACK");
            self.passed_limit = Some(limit.clone());
        }
    }

    /// An open snapshot keeps the WAL growing between queries too.
    fn next_job(&mut self, queue: &jobs::Receiver<Job>) -> Option<Job> {
        let idle_since = Instant::now();
        while let Some(disk) = self.disk.as_ref().filter(|_| self.connection.is_in_transaction()) {
            match queue.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) => self.let_go_after(&disk.check_log(idle_since.elapsed())),
                received => return received.ok(),
            }
        }
        queue.recv().ok()
    }
}

pub(crate) struct Session {
    queue: jobs::Sender<Job>,
    thread: Thread,
    ended: oneshot::Receiver<()>,
}

fn lost<E>(_: E) -> StoreError {
    StoreError::Unavailable("the thread that reads the database has ended".to_owned())
}

impl Session {
    /// Runs `open` on a new thread, and returns what it found. `close` runs there too, however the session ends.
    pub async fn start<T: Send + 'static>(
        limits: Option<QueryLimits>,
        open: impl FnOnce() -> Result<(Connection, T), StoreError> + Send + 'static,
        close: impl FnOnce(Connection) + Send + 'static,
    ) -> Result<(Self, T), StoreError> {
        let ((queue, jobs), (tell, opened), (end, ended)) =
            (jobs::channel(), oneshot::channel(), oneshot::channel());
        let serve = move || {
            let (connection, found) = match open() {
                Ok(opened) => opened,
                Err(error) => return drop(tell.send(Err(error))),
            };
            let _ = tell.send(Ok(found));
            limits.inspect(|limits| limit_this_thread(&connection.sqlite, limits.memory_bytes));
            let mut state = State { connection, limits, is_held: false, disk: None, passed_limit: None };
            while let Some(job) = state.next_job(&jobs) {
                job(&mut state);
            }
            close(state.connection);
            let _ = end.send(());
        };
        let spawned = std::thread::Builder::new().name("reader".to_owned()).spawn(serve);
        let spawned =
            spawned.map_err(|error| StoreError::Unavailable(format!("cannot start a thread: {error}")))?;
        Ok((Self { queue, thread: spawned.thread().clone(), ended }, opened.await.map_err(lost)??))
    }

    /// Returns what `work` sends first, and then its batches. Dropping either stops it.
    async fn stream<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Task<'_>, oneshot::Sender<T>) -> Result<(), StoreError> + Send + 'static,
    ) -> Result<(T, Batches), StoreError> {
        let ((tell, head), (end, ending)) = (oneshot::channel(), oneshot::channel());
        let (sender, mut batches) = mpsc::channel(BATCHES_IN_FLIGHT);
        let job = move |state: &mut State| drop(end.send(state.run(sender, |task| work(task, tell))));
        self.queue.send(Box::new(job)).map_err(lost)?;
        let Ok(head) = head.await else {
            return Err(ending.await.map_err(lost)?.err().unwrap_or_else(|| lost(())));
        };
        let thread = self.thread.clone();
        let batches =
            stream::poll_fn(move |context| batches.poll_recv(context)).inspect(move |_| thread.unpark());
        let failure = stream::once(ending).filter_map(|ending| {
            std::future::ready(ending.unwrap_or_else(|error| Err(lost(error))).err().map(Err))
        });
        Ok((head, batches.map(Ok).chain(failure).boxed()))
    }

    pub async fn query(&self, sql: &str) -> Result<Rows<'static>, StoreError> {
        let sql = sql.to_owned();
        let (columns, batches) = self.stream(move |task, columns| task.query(&sql, columns)).await?;
        Ok(Rows::of_batches(columns, batches))
    }

    /// The size of the database's file, and the file in rows of one blob each.
    pub async fn image(&self) -> Result<(u64, Rows<'static>), StoreError> {
        let (total_bytes, batches) = self.stream(|task, size| send_image(task, size)).await?;
        Ok((total_bytes, Rows::of_batches(vec!["piece".to_owned()], batches)))
    }

    pub async fn snapshot(&self, destination: &Path) -> Result<(), StoreError> {
        // Nobody else has the destination, and its file system may have no locks.
        let sql = format!("VACUUM INTO '{}'", uri(destination, "vfs=unix-none"));
        let copy = move |task: &mut Task<'_>, done: oneshot::Sender<()>| {
            task.connection.execute(&sql)?;
            task.connection.check_unchanged()?;
            done.send(()).map_err(lost)
        };
        self.stream(copy).await.map(drop)
    }

    pub async fn hold_still(&self) -> Result<(), StoreError> {
        let (tell, held) = oneshot::channel();
        let job = move |state: &mut State| {
            let begin = "BEGIN; SELECT 1 FROM sqlite_schema LIMIT 1";
            let begun = if state.is_held { Ok(()) } else { state.connection.execute(begin).map(drop) };
            state.is_held = true;
            state.disk = state.limits.map(|limits| DiskMeter::start(&state.connection.real_path, limits));
            let _ = tell.send(begun);
        };
        self.queue.send(Box::new(job)).map_err(lost)?;
        held.await.map_err(lost)?
    }

    pub async fn close(self) {
        /// One step of SQLite cannot be interrupted, and must not keep the program from ending.
        const TIMEOUT: Duration = Duration::from_secs(60);
        drop(self.queue);
        self.thread.unpark();
        let _ = tokio::time::timeout(TIMEOUT, self.ended).await;
    }
}
