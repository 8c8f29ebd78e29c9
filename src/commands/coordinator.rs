//! `broadfarm coordinator`: serve workers and clients.

use std::time::Duration;

use anyhow::Context;
use broadfarm_coordinator::{Config, Coordinator, Credentials};
use broadfarm_proto::Role;
use broadfarm_sim::Registry;
use broadfarm_store::Store;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::exit::{BadInput, is_stopped_wait};
use crate::flags::{AccessFiles, DEFAULT_PORT, Database, Leasing, seconds};
use crate::signals::{stop_token, stop_with_standard_input};

/// Leases trials to workers and stores their results; writes worker.access and client.access
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm coordinator --db /scratch/farm.db --access-dir ~/farm")]
pub struct Args {
    /// Where to listen, with TLS
    #[arg(long, value_name = "HOST:PORT", default_value_t = format!("0.0.0.0:{DEFAULT_PORT}"))]
    listen: String,
    #[command(flatten)]
    database: Database,
    #[command(flatten)]
    files: AccessFiles,
    #[command(flatten)]
    leasing: Leasing,
    /// Stop a client's query that computes for this long without giving a row
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "60")]
    query_timeout: Duration,
    /// Also serve gRPC health here, without TLS, for Kubernetes probes
    #[arg(long, value_name = "HOST:PORT")]
    health_listen: Option<String>,
    /// Serve Prometheus metrics at http://HOST:PORT/metrics
    #[arg(long, value_name = "HOST:PORT")]
    metrics_listen: Option<String>,
    /// Belongs to a batch job: stops when standard input closes, and not at a signal
    #[arg(long, hide = true)]
    supervised: bool,
}

async fn listen(address: &str, purpose: &str) -> anyhow::Result<TcpListener> {
    let listener = match TcpListener::bind(address).await {
        Err(error) if error.kind() == std::io::ErrorKind::InvalidInput => {
            return Err(
                BadInput(format!("`{address}` is no address to listen on; write it as host:port")).into()
            );
        }
        bound => bound.with_context(|| format!("cannot listen on {address}"))?,
    };
    tracing::info!(address = %listener.local_addr()?, "listening for {purpose}");
    Ok(listener)
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    match serve(args, registry).await {
        Err(error) if !is_stopped_wait(&error) => return Err(error),
        _ => tracing::info!("coordinator stopped; the same command goes on where it left off"),
    }
    Ok(())
}

async fn serve(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let mut stop = stop_token()?;
    if args.supervised {
        // A batch system signals the workers at the same time, and they have yet to hand in.
        stop = CancellationToken::new();
        stop_with_standard_input(stop.clone());
    }
    // First, so that a second coordinator is refused before it can rewrite the access files.
    let store = Store::open(&args.database.path).await?;
    let (listener, config, credentials, address) = match prepare(&args, registry).await {
        Ok(prepared) => prepared,
        Err(error) => {
            store.close().await?;
            return Err(error);
        }
    };
    store.name_access_file(&args.files.path(Role::Client));
    let coordinator = Coordinator::start(store, listener, credentials, config).await?;
    let [workers, clients] =
        [Role::Worker, Role::Client].map(|role| args.files.path(role).display().to_string());
    tracing::info!(address, workers, clients, "coordinator ready");
    Ok(coordinator.run(stop).await?)
}

/// Listens, and writes the access files. The text is the address that they give.
async fn prepare(
    args: &Args,
    registry: &Registry,
) -> anyhow::Result<(TcpListener, Config, Credentials, String)> {
    let listener = listen(&args.listen, "workers and clients").await?;
    let mut config = args.leasing.config(registry);
    config.query_limits.time = args.query_timeout;
    config.credentials_folder = Some(args.files.access_dir.clone());
    if let Some(address) = &args.health_listen {
        config.health_listener = Some(listen(address, "health probes").await?);
    }
    if let Some(address) = &args.metrics_listen {
        config.metrics_listener = Some(listen(address, "metrics").await?);
    }
    let own_address = match listener.local_addr()? {
        any if any.ip().is_unspecified() => format!("{}:{}", broadfarm_worker::host_name(), any.port()),
        one => one.to_string(),
    };
    let credentials = Credentials::load_or_generate(&args.files.access_dir)?;
    let address = args.files.write(&credentials, own_address)?;
    Ok((listener, config, credentials, address))
}
