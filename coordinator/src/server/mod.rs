//! Starting and stopping a coordinator.

mod accepting;
mod tokens;

use std::sync::Arc;
use std::time::{Duration, Instant};

use broadfarm_proto::v1::FILE_DESCRIPTOR_SET;
use broadfarm_proto::v1::control_server::ControlServer;
use broadfarm_proto::v1::work_server::WorkServer;
use broadfarm_proto::{MAX_MESSAGE_BYTES, Role};
use broadfarm_store::{Store, StoreError};
use futures_util::future::BoxFuture;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Identity, Server, ServerTlsConfig};
use tonic_health::server::HealthReporter;

use self::accepting::connections;
use self::tokens::Tokens;
use crate::command::Command;
use crate::engine::Engine;
use crate::service::Service;
use crate::state::{Shared, lock};
use crate::{Config, Credentials, exposition};

const DEPARTURE_CHECK_INTERVAL: Duration = Duration::from_millis(10);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
const PING_INTERVAL: Duration = Duration::from_secs(30);
/// The answer to a ping waits behind all that a slow link has buffered.
const PING_TIMEOUT: Duration = Duration::from_secs(900);
/// A window update goes out after each third of this, so the sender sees that a slow upload progresses.
const STREAM_WINDOW_BYTES: u32 = 256 << 10;

type BoxError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CoordinatorError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot serve: {0}")]
    Serve(BoxError),
}

fn serve_error(error: impl Into<BoxError>) -> CoordinatorError {
    CoordinatorError::Serve(error.into())
}

/// A coordinator that holds its database and is answering calls.
pub struct Coordinator {
    shared: Arc<Shared>,
    engine: Engine,
    commands: mpsc::Receiver<Command>,
    servers: JoinSet<Result<(), BoxError>>,
    health: HealthReporter,
}

// The futures are boxed so that they are compiled here, beside the other crates, and not in the last one.
impl Coordinator {
    pub fn start(
        store: Store,
        listener: TcpListener,
        credentials: Credentials,
        config: Config,
    ) -> BoxFuture<'static, Result<Self, CoordinatorError>> {
        Box::pin(Self::start_serving(store, listener, credentials, config))
    }

    async fn start_serving(
        store: Store,
        listener: TcpListener,
        credentials: Credentials,
        config: Config,
    ) -> Result<Self, CoordinatorError> {
        // The usual soft limit of 1,024 files is too few for a large farm's connections.
        let most_files = getrlimit(Resource::Nofile).maximum;
        let _ = setrlimit(Resource::Nofile, Rlimit { current: most_files, maximum: most_files });
        let first_lease = getrandom::u64().map_err(|error| serve_error(error.to_string()))?;
        let started = Instant::now();
        let clock = Box::new(move || started.elapsed());
        let (shared, commands) = Shared::new(store.path(), credentials, &config, clock, first_lease).await?;
        let engine = Engine::start(store, shared.clone(), config.resumes_stored_sweeps, first_lease).await?;
        let mut servers = JoinSet::new();
        let tokens = Tokens::new(shared.clone());
        let health = serve_grpc(&mut servers, &shared, &tokens, listener, config.health_listener)
            .await
            .map_err(serve_error)?;
        if let Some(listener) = config.metrics_listener {
            let serving = exposition::serve(listener, shared.clone());
            servers.spawn(async { Ok(serving.await?) });
        }
        if let Some(folder) = config.credentials_folder {
            servers.spawn(tokens.follow(folder));
        }
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        servers.spawn(return_freed_memory());
        Ok(Self { shared, engine, commands, servers, health })
    }

    /// A function to call with the name of a worker that is known to have died, which spares the wait
    /// for its leases to run out. It returns whether that worker had joined.
    pub fn death_notifier(&self) -> impl Fn(&str) -> bool + Clone + Send + use<> {
        let shared = self.shared.clone();
        move |name| {
            let mut live = shared.live();
            let dead = live
                .scheduler
                .workers()
                .map(|worker| &worker.introduction)
                .find(|worker| worker.name == name);
            let Some(id) = dead.map(|worker| worker.id) else { return false };
            live.scheduler.lose_worker(id);
            live.forget_departed_workers();
            shared.work_added.notify_waiters();
            true
        }
    }

    /// When awaited, it tells the workers that watch the health of `Work` to leave, and waits until all have left.
    pub fn dismissal(&self) -> BoxFuture<'static, ()> {
        let (shared, health) = (self.shared.clone(), self.health.clone());
        Box::pin(async move {
            health.set_not_serving::<WorkServer<Service>>().await;
            while shared.live().scheduler.workers().next().is_some() {
                tokio::time::sleep(DEPARTURE_CHECK_INTERVAL).await;
            }
        })
    }

    /// Records results until `stop` or a failure, then closes the database.
    pub fn run(self, stop: CancellationToken) -> BoxFuture<'static, Result<(), CoordinatorError>> {
        Box::pin(self.record_until(stop))
    }

    async fn record_until(mut self, stop: CancellationToken) -> Result<(), CoordinatorError> {
        let stop_engine = CancellationToken::new();
        let mut engine = std::pin::pin!(self.engine.run(self.commands, stop_engine.clone()));
        let until_stopped = async {
            let served = tokio::select! {
                () = stop.cancelled() => Ok(()),
                Some(served) = self.servers.join_next() => served.map_err(BoxError::from).flatten(),
            };
            // Clients' readers go first, or they would keep the WAL from being checkpointed.
            self.shared.readings.stop().await;
            served.map_err(serve_error)
        };
        tokio::select! {
            recorded = &mut engine => Ok(recorded?),
            served = until_stopped => {
                stop_engine.cancel();
                engine.await?;
                served
            }
        }
    }
}

async fn serve_grpc(
    servers: &mut JoinSet<Result<(), BoxError>>,
    shared: &Arc<Shared>,
    tokens: &Tokens,
    listener: TcpListener,
    health_listener: Option<TcpListener>,
) -> Result<HealthReporter, BoxError> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<ControlServer<Service>>().await;
    reporter.set_serving::<WorkServer<Service>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let control = ControlServer::new(Service(shared.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let work = WorkServer::new(Service(shared.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let credentials = lock(&shared.credentials).clone();
    let identity = Identity::from_pem(credentials.certificate, credentials.private_key);
    let router = Server::builder()
        .tls_config(ServerTlsConfig::new().identity(identity).timeout(HANDSHAKE_TIMEOUT))?
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        .initial_stream_window_size(STREAM_WINDOW_BYTES)
        // A worker has a call open for each core, and more for its reports.
        .max_concurrent_streams(16_384)
        .add_service(InterceptedService::new(control, tokens.gate(Role::Client)))
        .add_service(InterceptedService::new(work, tokens.gate(Role::Worker)))
        .add_service(health.clone())
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    servers.spawn(async move { Ok(router.serve_with_incoming(connections(listener)).await?) });
    if let Some(listener) = health_listener {
        let router = Server::builder().add_service(health);
        servers.spawn(async move { Ok(router.serve_with_incoming(connections(listener)).await?) });
    }
    Ok(reporter)
}

/// glibc keeps what bursts of reports have freed, so memory would creep up over a long sweep.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
async fn return_freed_memory() -> Result<(), BoxError> {
    loop {
        tokio::time::sleep(Duration::from_secs(2)).await;
        // SAFETY: it touches only memory that is free.
        unsafe { libc::malloc_trim(0) };
    }
}
