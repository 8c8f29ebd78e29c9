//! The crate through its public interface. One test program keeps the build short.

#![allow(clippy::disallowed_methods, reason = "the platform's mathematics is an independent reference")]

mod air;
mod cases;
mod extremes;
mod golden;
mod optimal;
mod options;
mod own_algorithm;
mod parameters;
mod users;
mod weather;

use std::sync::Arc;

use broadfarm_sim::{ParameterError, Parameters, Registry, Settings, Trial, UserList, run_trial};

fn resolve(key: &str, users: Option<&UserList>) -> Result<Parameters, ParameterError> {
    let file = if users.is_some() { "users_file=sha256:ab" } else { "" };
    Parameters::resolve(&Settings::from_key(&format!("{key} {file}"))?, users.cloned().map(Arc::new))
}

fn scenario(key: &str) -> Parameters {
    resolve(key, None).unwrap()
}

fn trial(algorithm: &str, parameters: &Parameters, seed: u64) -> Trial {
    run_trial(Registry::builtin().get(algorithm).unwrap(), parameters, seed)
        .unwrap_or_else(|error| panic!("{algorithm}, seed {seed}, `{}`: {error}", parameters.key()))
}

/// Property tests try the same inputs on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

const HEURISTICS: [&str; 5] = ["broad", "star", "soap", "stable", "rescue"];
