//! A local run whose workers are tasks of a Python executor, perhaps on other machines.
//!
//! A running task cannot be cancelled. So each worker watches the coordinator's health, and leaves by itself.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow};
use broadfarm_proto::v1::work_server::SERVICE_NAME;
use broadfarm_proto::{Access, Connection, describe};
use serde_json::json;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;
use tokio::net::unix::pipe;
use tokio_util::sync::CancellationToken;
use tonic::transport::Uri;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::exit::BadInput;
use crate::load;

/// A worker that has not left by then has died or is cut off.
const HAND_IN_TIME: Duration = Duration::from_secs(10);

/// Listens for workers that are to connect to `advertised`, which is `HOST` or `HOST:PORT`. Returns their address.
pub async fn listen_for(advertised: &str) -> anyhow::Result<(TcpListener, String)> {
    let (host, port) = host_and_port(advertised).ok_or_else(|| {
        BadInput(format!(
            "`advertise` = {advertised:?}: expected the name or address by which workers reach this machine, \
             as HOST or HOST:PORT"
        ))
    })?;
    let literal: Option<IpAddr> = match host.as_str() {
        "localhost" => Some(Ipv4Addr::LOCALHOST.into()),
        host => host.trim_matches(['[', ']']).parse().ok(),
    };
    // A name may mean another address here than elsewhere, and behind NAT the address is not this machine's.
    let own = literal.filter(|&ip| std::net::UdpSocket::bind((ip, 0)).is_ok());
    let any = match literal {
        Some(IpAddr::V6(_)) => Ipv6Addr::UNSPECIFIED.into(),
        _ => Ipv4Addr::UNSPECIFIED.into(),
    };
    let place = SocketAddr::new(own.unwrap_or(any), port);
    let listener = TcpListener::bind(place).await.with_context(|| format!("cannot listen on {place}"))?;
    let address = format!("{host}:{}", listener.local_addr()?.port());
    Ok((listener, address))
}

/// The port is 0 if none is given.
fn host_and_port(advertised: &str) -> Option<(String, u16)> {
    if let Ok(ip) = advertised.parse::<Ipv6Addr>() {
        return (!ip.is_unspecified()).then(|| (format!("[{ip}]"), 0));
    }
    let uri: Uri = format!("https://{advertised}").parse().ok()?;
    let host = uri.host().filter(|host| !["", "0.0.0.0", "[::]"].contains(host))?;
    let port = match advertised.strip_prefix(host)? {
        "" => 0,
        rest => rest.strip_prefix(':')?.parse().ok()?,
    };
    Some((host.to_owned(), port))
}

/// Asks the Python package for workers until `stop`, and then lets them hand in.
///
/// The pipe gets one line, with what a worker needs, and stays open for as long as workers are wanted.
pub async fn request_workers(
    pipe: PathBuf,
    access: Access,
    dismissal: impl Future<Output = ()>,
    stop: CancellationToken,
) -> anyhow::Result<()> {
    let request = json!({ "address": access.address, "access": access.to_toml(), "code": load::in_force() });
    let requesting = async {
        let mut pipe = pipe::OpenOptions::new().open_sender(pipe)?;
        pipe.write_all(format!("{request}\n").as_bytes()).await?;
        std::future::pending::<std::io::Result<()>>().await
    };
    stop.run_until_cancelled(requesting).await.transpose().context("cannot ask the executor for workers")?;
    let _ = tokio::time::timeout(HAND_IN_TIME, dismissal).await;
    Ok(())
}

/// Cancels `stop` once the coordinator dismisses its workers or is gone. It fails if that cannot be reached now.
pub async fn stop_with_coordinator(access: &Access, stop: CancellationToken) -> anyhow::Result<()> {
    let mut health = HealthClient::new(Connection::new(access)?.channel());
    let watched = health.watch(HealthCheckRequest { service: SERVICE_NAME.to_owned() }).await;
    let mut changes = watched.map_err(|status| anyhow!(describe(&status, &access.address)))?.into_inner();
    tokio::spawn(async move {
        while matches!(changes.message().await, Ok(Some(now)) if now.status() == ServingStatus::Serving) {}
        stop.cancel();
    });
    Ok(())
}
