//! The messages between a worker and its computing processes, each sent after its length in four bytes.

use std::collections::HashMap;
use std::time::Duration;

use broadfarm_proto::v1::{Fault, Job, TrialResult};

/// Set in the environment of a computing process.
pub(crate) const CHILD_VARIABLE: &str = "BROADFARM_COMPUTING_PROCESS";

/// The longest that a finished result stays in a computing process.
pub(crate) const FLUSH_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) fn frame(message: &impl prost::Message) -> Vec<u8> {
    let body = message.encode_to_vec();
    [&(body.len() as u32).to_be_bytes(), body.as_slice()].concat()
}

/// The first message of a computing process.
#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Hello {
    #[prost(uint32, tag = "1")]
    pub model_version: u32,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Order {
    #[prost(message, required, tag = "1")]
    pub job: Job,
    /// The job's user lists by id. One that came with the last order is sent empty.
    #[prost(map = "string, bytes", tag = "2")]
    pub user_lists: HashMap<String, Vec<u8>>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Progress {
    /// The job's next results.
    #[prost(message, repeated, tag = "1")]
    pub results: Vec<TrialResult>,
    #[prost(message, optional, tag = "2")]
    pub fault: Option<Fault>,
    #[prost(bool, tag = "3")]
    pub is_last: bool,
}
