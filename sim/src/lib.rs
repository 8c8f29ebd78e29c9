//! The link model and the placement algorithms, as pure functions.
//!
//! A trial depends on its parameters, algorithm and seed alone, and has the same bits on every machine.
//!
//! ```
//! use broadfarm_sim::{Parameters, Registry, Settings, run_trial};
//!
//! let mut settings = Settings::default();
//! settings.set_text("delta_km", "15")?;
//! let parameters = Parameters::resolve(&settings, None)?;
//! let registry = Registry::builtin();
//! let trial = run_trial(registry.get("broad").unwrap(), &parameters, 0)?;
//! assert!(trial.outcome.satisfied > 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]
#![cfg_attr(
    test,
    allow(clippy::disallowed_methods, reason = "the platform's mathematics is an independent reference")
)]

mod admission;
mod algorithms;
mod geometry;
mod link;
mod metrics;
mod options;
mod parameters;
mod problem;
mod random;
mod solvers;
#[cfg(test)]
mod testing;
mod trial;
mod users;
mod vector;
mod weather;

pub use algorithms::{Algorithm, Registry, RegistryError, is_algorithm_name, is_built_in, rescue_top_m};
pub use geometry::Position;
pub use link::LinkBudget;
pub use metrics::{MAX_METRIC_SIZE, MAX_METRICS, MAX_TRACE_STEPS, Metrics, RESULT_NAMES, check_timings};
pub use options::{
    MAX_OPTION_TEXT_BYTES, MAX_OPTIONS, OptionError, OptionKind, OptionSpec, OptionValue, Options,
    is_option_name,
};
pub use parameters::{
    Admission, Beam, Clouds, Environment, Kind, ParameterError, Parameters, READING_KEYS, Section, Settings,
    Spec, Value, nearest_name, specs,
};
pub use problem::{Plan, Problem};
pub use trial::{Extras, Outcome, Trial, TrialError, run_trial, run_trial_with};
pub use users::{GeoPoint, Population, UserList, UserListError};
pub use weather::{Conditions, MAX_CONDITIONS, Weather, WeatherError};

/// Part of every trial's key. It rises with any change that alters a result.
pub const MODEL_VERSION: u32 = 1;

/// The most users that a trial may have.
pub const MAX_USERS: usize = 200_000;
