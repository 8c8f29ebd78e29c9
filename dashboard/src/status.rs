//! The sweeps, workers and failures.

use std::collections::{HashMap, VecDeque};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use broadfarm_proto::v1::{self, StatusResponse};
use serde::Serialize;

use crate::failure::Failure;
use crate::source::{Observation, Source};

/// As long as a coordinator's.
const RATE_SPAN: Duration = Duration::from_secs(30);
/// A source that is silent for this long counts as lost.
const TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Clone, Serialize)]
pub(crate) struct Status {
    source: String,
    is_coordinator: bool,
    is_in_use: bool,
    sweeps: Vec<v1::SweepStatus>,
    workers: Vec<v1::WorkerStatus>,
    failures: Vec<v1::FailureStatus>,
}

/// A database keeps no rates, so they come from the counts of recent polls.
#[derive(Default)]
pub(crate) struct Rates(HashMap<String, VecDeque<(Instant, u64)>>);

impl Rates {
    fn add_to(&mut self, status: &mut StatusResponse, now: Instant) {
        let mut earlier = std::mem::take(&mut self.0);
        for sweep in status.sweeps.iter_mut().filter(|sweep| sweep.is_running()) {
            let mut counts = earlier.remove(&sweep.name).unwrap_or_default();
            counts.retain(|&(_, done)| done <= sweep.done);
            while counts.get(1).is_some_and(|&(then, _)| now - then >= RATE_SPAN) {
                counts.pop_front();
            }
            if let Some(&(then, done)) = counts.front() {
                sweep.set_rate((sweep.done - done) as f64 / (now - then).as_secs_f64());
            }
            counts.push_back((now, sweep.done));
            self.0.insert(sweep.name.clone(), counts);
        }
    }
}

pub(crate) async fn read(source: &impl Source, rates: &Mutex<Rates>) -> Result<Status, Failure> {
    let observed = tokio::time::timeout(TIMEOUT, source.observe()).await;
    let observed = observed.unwrap_or_else(|_| Err(format!("no answer for {} s", TIMEOUT.as_secs())));
    let (status, is_coordinator, is_in_use) = match observed.map_err(Failure::SourceLost)? {
        Observation::Coordinator(status) => (status, true, true),
        Observation::Database { mut status, is_in_use } => {
            let mut rates = rates.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            if is_in_use {
                rates.add_to(&mut status, Instant::now());
            } else {
                *rates = Rates::default();
            }
            (status, false, is_in_use)
        }
    };
    let StatusResponse { sweeps, workers, failures, .. } = status;
    Ok(Status { source: source.name(), is_coordinator, is_in_use, sweeps, workers, failures })
}

#[cfg(test)]
mod tests {
    use broadfarm_proto::v1::SweepStatus;

    use super::*;

    #[test]
    fn the_rate_is_that_of_the_last_half_minute() {
        let (mut rates, start) = (Rates::default(), Instant::now());
        let mut poll = |at_s: u64, done: u64| {
            let sweep = SweepStatus { state: "running".into(), total: 1000, done, ..Default::default() };
            let mut status = StatusResponse { sweeps: vec![sweep], ..Default::default() };
            rates.add_to(&mut status, start + Duration::from_secs(at_s));
            (status.sweeps[0].trials_per_s, status.sweeps[0].time_left_s)
        };
        assert_eq!(poll(0, 100), (0.0, None));
        assert_eq!(poll(10, 600), (50.0, Some(8.0)));
        assert_eq!(poll(40, 660), (2.0, Some(170.0)));
        // Another sweep has taken the name.
        assert_eq!(poll(41, 5), (0.0, None));
    }
}
