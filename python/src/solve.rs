//! One checked trial.

use std::path::PathBuf;
use std::time::Instant;

use broadfarm::host;
use broadfarm_plan::choose_algorithm;
use broadfarm_report::Solution;
use broadfarm_sim::{self as sim, Parameters, Registry, run_trial_with};
use pyo3::prelude::*;
use tokio_util::sync::CancellationToken;

use crate::backend::with_function;
use crate::errors::{bad_input, failed_trial};
use crate::interruptible::Interruptible;
use crate::point::Point;
use crate::waiting::interruptibly;

/// What `solve --json` prints, and each admitted user's bandwidth in MHz.
type Solved = (String, Vec<f64>);

/// `label` may have options; `settings` are more, as `--set` takes them.
type Choice = (String, Vec<(String, String)>);

fn solve(
    registry: &Registry,
    (label, settings): &Choice,
    parameters: &Parameters,
    seed: u64,
    abandoned: Option<&CancellationToken>,
) -> PyResult<Solved> {
    let settings = settings.iter().map(|(key, text)| (key.as_str(), text.as_str()));
    let (algorithm, options) = choose_algorithm(registry, label, settings).map_err(bad_input)?;
    let watched = abandoned.map(|abandoned| Interruptible { algorithm, abandoned });
    let computing = watched.as_ref().map_or(algorithm, |watched| watched);
    let started = Instant::now();
    let (trial, extras) =
        run_trial_with(computing, &options, parameters, seed).map_err(|error| match error {
            sim::TrialError::Parameters(_) => bad_input(error),
            _ => failed_trial(error),
        })?;
    let runtime_s = started.elapsed().as_secs_f64();
    let solution = Solution {
        algorithm,
        options: &options,
        parameters,
        seed,
        trial: &trial,
        extras: &extras,
        runtime_s,
    };
    Ok((solution.to_json(), trial.bandwidth_mhz))
}

/// With a built-in algorithm, or one of `files`.
#[pyfunction]
pub fn solve_named(
    py: Python<'_>,
    choice: Choice,
    point: &Point,
    seed: u64,
    files: Vec<PathBuf>,
) -> PyResult<Solved> {
    let parameters = point.parameters.clone();
    interruptibly(py, move |abandoned| {
        host::stop_waiting_at(abandoned.clone());
        let registry = host::from_files(&files, Registry::builtin()).map_err(bad_input)?;
        solve(&registry, &choice, &parameters, seed, Some(&abandoned))
    })
}

/// With a Python function, on this thread, so that a debugger can follow it.
#[pyfunction]
pub fn solve_function(
    choice: Choice,
    point: &Point,
    seed: u64,
    declaration: &str,
    attempt: Py<PyAny>,
) -> PyResult<Solved> {
    solve(&with_function(Registry::default(), declaration, attempt)?, &choice, &point.parameters, seed, None)
}
