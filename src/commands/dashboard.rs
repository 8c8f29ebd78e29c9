//! `broadfarm dashboard`: a live page of a database or a coordinator.

use std::io::Write;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Context;
use broadfarm_coordinator::read_status;
use broadfarm_dashboard::{Dashboard, Observation};
use broadfarm_store::{Reader, is_in_use};
use tokio::net::{TcpListener, lookup_host};
use tokio::sync::Mutex;

use crate::exit::{BadInput, say};
use crate::farm::remote::Remote;
use crate::flags::Source;
use crate::signals::stop_token;

/// How long a stop waits for the requests under way.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

/// Serves a live page of progress, workers, failures, curves and SQL, and prints its address
#[derive(clap::Args)]
#[command(after_help = "Examples:
  broadfarm dashboard
  broadfarm dashboard --access client.access --listen 127.0.0.1:8080")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// A loopback address to listen on; port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: String,
}

struct Watched {
    source: Source,
    name: String,
    remote: Mutex<Option<Remote>>,
}

impl Watched {
    async fn look(&self) -> anyhow::Result<Observation> {
        if self.source.remote.access.is_some() {
            // After a failure the access file is read again, so a coordinator that comes back elsewhere is found.
            let mut kept = self.remote.lock().await;
            let remote = kept.take().map_or_else(|| self.source.remote.connect(), Ok)?;
            let status = remote.status(&[], 0).await.map_err(|status| remote.error(&status))?;
            *kept = Some(remote);
            return Ok(Observation::Coordinator(status));
        }
        let mut reader = self.source.open_limited().await?;
        let status = read_status(&mut reader, &[]).await;
        reader.close().await;
        Ok(Observation::Database { status: status?, is_in_use: is_in_use(&self.source.database.path) })
    }
}

impl broadfarm_dashboard::Source for Watched {
    fn name(&self) -> String {
        self.name.clone()
    }

    async fn observe(&self) -> Result<Observation, String> {
        self.look().await.map_err(|error| error.to_string())
    }

    async fn open(&self) -> Result<Reader, String> {
        self.source.open_limited().await.map_err(|error| error.to_string())
    }
}

async fn loopback_address(listen: &str) -> Result<SocketAddr, BadInput> {
    let refuse = |cause: &str| BadInput(format!("--listen {listen}: {cause}"));
    let mut addresses =
        lookup_host(listen).await.map_err(|_| refuse("expected an address like 127.0.0.1:8080"))?;
    addresses.find(|address| address.ip().is_loopback()).ok_or_else(|| {
        refuse(
            "the page is not encrypted, so it is served only on loopback; from another machine, \
             run `broadfarm dashboard --access` there, or forward the port with `ssh -L`",
        )
    })
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let address = loopback_address(&args.listen).await?;
    let name = args.source.remote.access.as_ref().unwrap_or(&args.source.database.path).display().to_string();
    let watched = Watched { source: args.source, name, remote: Mutex::default() };
    watched.look().await?;
    let listener = TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
    let (dashboard, stop) = (Dashboard::new(listener)?, stop_token()?);
    writeln!(std::io::stdout(), "{}", dashboard.url()?)?;
    say("Open this address in a browser. Ctrl-C stops the dashboard, and no sweep.");
    let timed_out = async {
        stop.cancelled().await;
        tokio::time::sleep(STOP_TIMEOUT).await;
    };
    tokio::select! {
        served = dashboard.serve(watched, stop.clone().cancelled_owned()) => Ok(served?),
        () = timed_out => Ok(()),
    }
}
