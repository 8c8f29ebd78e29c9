//! What a worker's cores share.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::AtomicU32;

use broadfarm_proto::v1;
use tokio_util::sync::CancellationToken;

use crate::activity::Activity;
use crate::contents::Contents;
use crate::link::Link;
use crate::pipe::Setup;

pub(crate) struct Worker {
    pub introduction: v1::Worker,
    pub setup: Setup,
    pub link: Link,
    /// From the grant until the report is acknowledged, each with the token that revokes it.
    pub leases: Mutex<HashMap<u64, CancellationToken>>,
    /// How many computing processes have been replaced.
    pub replacements: AtomicU32,
    pub contents: Contents,
    pub activity: Activity,
    pub stop: CancellationToken,
}
