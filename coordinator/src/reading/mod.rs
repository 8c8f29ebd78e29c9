//! The calls that only read. Each has its own connection, so that it never delays a lease.

mod pull;
mod query;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use broadfarm_store::{QueryLimits, Reader, StoreError};
use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tonic::Status;

/// Readers are limited, because each takes a thread and memory.
const MOST_READERS: u32 = 8;
const CLOSING_TIME: Duration = Duration::from_secs(3);

type Answer<T> = BoxStream<'static, Result<T, Status>>;

pub(crate) fn reading_error(error: StoreError) -> Status {
    if error.is_bad_input() {
        Status::invalid_argument(error.to_string())
    } else {
        Status::internal(error.to_string())
    }
}

/// A client turns these two gRPC codes back into the store's errors.
fn query_error(error: StoreError) -> Status {
    match error {
        StoreError::Query(cause) => Status::invalid_argument(cause),
        StoreError::Limit(limit) => Status::resource_exhausted(limit),
        other => Status::internal(other.to_string()),
    }
}

/// The readers that serve clients.
#[derive(Clone)]
pub(crate) struct Readings {
    database: PathBuf,
    limits: QueryLimits,
    places: Arc<Semaphore>,
    /// A channel to each reader that holds a snapshot open.
    snapshots: Arc<Mutex<HashMap<u64, mpsc::Sender<query::QueryJob>>>>,
    /// Copies are made one at a time, so that each sees the true free disk space.
    copying: Arc<tokio::sync::Mutex<()>>,
    stop: CancellationToken,
}

impl Readings {
    pub fn new(database: &Path, limits: QueryLimits) -> Self {
        Self {
            database: database.to_owned(),
            limits,
            places: Arc::new(Semaphore::new(MOST_READERS as usize)),
            snapshots: Arc::default(),
            copying: Arc::default(),
            stop: CancellationToken::new(),
        }
    }

    /// Ends them all, so that the writer can checkpoint its WAL.
    pub async fn stop(&self) {
        self.stop.cancel();
        let _ = timeout(CLOSING_TIME, self.places.acquire_many(MOST_READERS)).await;
    }

    /// Waits for a free slot, and then runs `work` with a new reader.
    async fn with_reader<T>(
        &self,
        work: impl AsyncFnOnce(&mut Reader) -> Result<T, Status>,
    ) -> Result<T, Status> {
        let Ok(Ok(_place)) = timeout(self.limits.time, self.places.acquire()).await else {
            return Err(Status::resource_exhausted(format!("{MOST_READERS} others are running already")));
        };
        let mut reader = Reader::open_limited(&self.database, self.limits).await.map_err(query_error)?;
        let ended = self.stop.run_until_cancelled(work(&mut reader)).await;
        reader.close().await;
        ended.unwrap_or_else(|| Err(Status::unavailable("the coordinator is stopping")))
    }

    fn sender<T: Send + 'static>(&self) -> (ResponseSender<T>, Answer<T>) {
        let ((chunks, mut received), (ending, ended)) = (mpsc::channel(1), oneshot::channel());
        // An answer that was cut short must never look whole.
        let failure = stream::once(ended).filter_map(|ended| {
            let ended =
                ended.unwrap_or_else(|_| Err(Status::unavailable("the coordinator gave the answer up")));
            std::future::ready(ended.err().map(Err))
        });
        let answer = stream::poll_fn(move |context| received.poll_recv(context)).map(Ok).chain(failure);
        (
            ResponseSender { client: Client { chunks, stall_time: self.limits.stall_time() }, ending },
            answer.boxed(),
        )
    }
}

/// The sending side of a streamed response.
struct ResponseSender<T> {
    client: Client<T>,
    ending: oneshot::Sender<Result<(), Status>>,
}

impl<T> ResponseSender<T> {
    /// Runs `work` until it ends or the client goes.
    async fn serve(self, work: impl AsyncFnOnce(&Client<T>) -> Result<(), Status>) {
        tokio::select! {
            ended = work(&self.client) => drop(self.ending.send(ended)),
            () = self.client.chunks.closed() => {}
        }
    }
}

struct Client<T> {
    chunks: mpsc::Sender<T>,
    stall_time: Duration,
}

impl<T> Client<T> {
    async fn send(&self, chunk: T) -> Result<(), Status> {
        self.chunks.send_timeout(chunk, self.stall_time).await.map_err(|_| self.stalled())
    }

    fn stalled(&self) -> Status {
        Status::resource_exhausted(format!("its client took nothing for {} s", self.stall_time.as_secs_f64()))
    }
}
