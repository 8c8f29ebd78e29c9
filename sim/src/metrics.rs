//! An algorithm's own figures of a trial.

use crate::options::NAME_RULE;
use crate::{TrialError, is_option_name};

/// The most metrics that a trial may have, traces included.
pub const MAX_METRICS: usize = 32;
/// The most steps that a trial's traces may have together.
pub const MAX_TRACE_STEPS: usize = 100_000;
/// Squares of larger values would overflow when they are summed.
pub const MAX_METRIC_SIZE: f64 = 1e100;

/// The results that every trial has, as the view `trials` orders them. No metric may share a name with one.
pub const RESULT_NAMES: [&str; 13] = [
    "satisfied",
    "x_m",
    "y_m",
    "altitude_m",
    "offset_m",
    "backhaul_utilization",
    "access_utilization",
    "throughput_mbps",
    "upper_bound",
    "iterations",
    "runtime_s",
    "latitude_deg",
    "longitude_deg",
];

/// Named finite numbers, and traces: lists of them, one for each step of a search. Both are sorted by name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Metrics(Vec<(String, Metric)>);

#[derive(Clone, Debug, PartialEq)]
enum Metric {
    Number(f64),
    Trace(Vec<f64>),
}

impl Metrics {
    /// Names a number, replacing any earlier metric of that name.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), TrialError> {
        check_name(name)?;
        let value = checked(value).map_err(|cause| refusal(name, cause))?;
        self.insert(name, Metric::Number(value))
    }

    /// Names a trace, replacing any earlier metric of that name. An empty one is left out.
    pub fn set_trace(&mut self, name: &str, values: &[f64]) -> Result<(), TrialError> {
        check_name(name)?;
        let others = self.traces().filter(|&(other, _)| other != name);
        let steps = values.len() + others.map(|(_, trace)| trace.len()).sum::<usize>();
        if steps > MAX_TRACE_STEPS {
            let cause = format!(
                "brings the trial's traces to {steps} steps, over the limit of {MAX_TRACE_STEPS}; keep fewer, \
                 such as every tenth"
            );
            return Err(refusal(name, cause));
        }
        if values.is_empty() {
            self.0.retain(|(other, _)| other != name);
            return Ok(());
        }
        let values = values.iter().enumerate().map(|(step, &value)| {
            checked(value).map_err(|cause| refusal(name, format!("{cause} at step {step}")))
        });
        self.insert(name, Metric::Trace(values.collect::<Result<_, _>>()?))
    }

    /// The single numbers.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.iter().filter_map(|(name, metric)| match metric {
            Metric::Number(value) => Some((name.as_str(), *value)),
            Metric::Trace(_) => None,
        })
    }

    pub fn traces(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.0.iter().filter_map(|(name, metric)| match metric {
            Metric::Number(_) => None,
            Metric::Trace(values) => Some((name.as_str(), values.as_slice())),
        })
    }

    /// Every metric, with a single number as a list of one.
    pub fn lists(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.0.iter().map(|(name, metric)| match metric {
            Metric::Number(value) => (name.as_str(), std::slice::from_ref(value)),
            Metric::Trace(values) => (name.as_str(), values.as_slice()),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn insert(&mut self, name: &str, metric: Metric) -> Result<(), TrialError> {
        match self.0.binary_search_by(|(known, _)| known.as_str().cmp(name)) {
            Ok(place) => self.0[place].1 = metric,
            Err(place) if self.0.len() < MAX_METRICS => self.0.insert(place, (name.to_owned(), metric)),
            Err(_) => return Err(refusal(name, format!("is over the limit of {MAX_METRICS} metrics"))),
        }
        Ok(())
    }
}

/// Refuses [`Algorithm::timings`](crate::Algorithm::timings) that no trial's metrics could match.
pub fn check_timings(names: &[String]) -> Result<(), TrialError> {
    if let Some(name) = names.get(MAX_METRICS) {
        return Err(refusal(name, format!("is over the limit of {MAX_METRICS} metrics")));
    }
    names.iter().try_for_each(|name| check_name(name))
}

fn check_name(name: &str) -> Result<(), TrialError> {
    if !is_option_name(name) {
        Err(refusal(name, format!("has a bad name: use {NAME_RULE}")))
    } else if RESULT_NAMES.contains(&name) {
        Err(refusal(name, "has the name of a built-in result".to_owned()))
    } else {
        Ok(())
    }
}

fn checked(value: f64) -> Result<f64, String> {
    if value.is_nan() {
        Err("is NaN".to_owned())
    } else if value.abs() > MAX_METRIC_SIZE {
        Err(format!("is {value:e}, beyond ±{MAX_METRIC_SIZE:e}"))
    } else {
        // Adding zero turns -0 into 0.
        Ok(value + 0.0)
    }
}

fn refusal(name: &str, cause: String) -> TrialError {
    TrialError::Metric { name: name.escape_debug().take(60).collect(), cause }
}
