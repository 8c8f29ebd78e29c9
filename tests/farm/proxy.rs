//! A connection on loopback that a test can cut.

use std::net::SocketAddr;

use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::watch;

pub struct Proxy {
    pub address: SocketAddr,
    is_cut: watch::Sender<bool>,
    _runtime: Runtime,
}

impl Proxy {
    pub fn to(target: String) -> Self {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let (address, (is_cut, state)) = (listener.local_addr().unwrap(), watch::channel(false));
        runtime.spawn(async move {
            while let Ok((mut near, _)) = listener.accept().await {
                let (mut state, Ok(mut far)) = (state.clone(), TcpStream::connect(&target).await) else {
                    continue;
                };
                tokio::spawn(async move {
                    tokio::select! {
                        biased;
                        _ = state.wait_for(|&is_cut| is_cut) => {}
                        _ = tokio::io::copy_bidirectional(&mut near, &mut far) => return,
                    }
                    // Neither side learns of the cut until it is over.
                    let _ = state.wait_for(|&is_cut| !is_cut).await;
                });
            }
        });
        Self { address, is_cut, _runtime: runtime }
    }

    pub fn set_cut(&self, is_cut: bool) {
        self.is_cut.send_replace(is_cut);
    }
}
