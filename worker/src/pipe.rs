//! The messages between a worker and its computing processes, each sent after its length in four bytes.

use std::collections::HashMap;
use std::time::Duration;

use broadfarm_proto::v1::{Fault, Job, TrialResult};

/// Set in the environment of a computing process.
pub(crate) const CHILD_VARIABLE: &str = "BROADFARM_COMPUTING_PROCESS";

/// The longest that a finished result stays in a computing process.
pub(crate) const FLUSH_INTERVAL: Duration = Duration::from_millis(100);

/// The parameters whose values are ids of a [`Content`].
pub(crate) const USERS_KEY: &str = "users_file";
pub(crate) const WEATHER_KEY: &str = "weather_file";

pub(crate) fn frame(message: &impl prost::Message) -> Vec<u8> {
    let body = message.encode_to_vec();
    [&(body.len() as u32).to_be_bytes(), body.as_slice()].concat()
}

/// The first message to a computing process.
#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Setup {
    #[prost(string, tag = "1")]
    pub code: String,
}

/// The first message of a computing process.
#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Hello {
    #[prost(uint32, tag = "1")]
    pub model_version: u32,
    /// Why it could not load the code.
    #[prost(string, optional, tag = "2")]
    pub refusal: Option<String>,
}

/// A user list or a weather record, in its stored form.
#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Content {
    #[prost(bool, tag = "1")]
    pub is_weather: bool,
    #[prost(bytes, tag = "2")]
    pub bytes: Vec<u8>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Order {
    #[prost(message, required, tag = "1")]
    pub job: Job,
    /// What the job names, by id. One that came with the last order is sent empty.
    #[prost(map = "string, message", tag = "2")]
    pub contents: HashMap<String, Content>,
    /// In place of a job: the process is to end.
    #[prost(bool, tag = "3")]
    pub closes: bool,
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
    /// Whether the process must get no further job.
    #[prost(bool, tag = "4")]
    pub retires: bool,
}
