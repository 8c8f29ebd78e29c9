//! Figures as JSON, which the package draws with matplotlib.

use std::ffi::OsString;

use anyhow::anyhow;
use broadfarm::host;
use broadfarm_report::Map;
use broadfarm_sim::Position;
use pyo3::prelude::*;

use crate::errors::exception;
use crate::problem::Problem;
use crate::waiting::interruptibly;

/// What `broadfarm plot` draws with these arguments: each figure's sweep and its description.
#[pyfunction]
pub fn describe_figures(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<Vec<(String, String)>> {
    interruptibly(py, move |abandoned| {
        let until_abandoned = async {
            tokio::select! {
                figures = host::figures(arguments) => figures,
                () = abandoned.cancelled() => Err(anyhow!("interrupted")),
            }
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let figures = runtime.block_on(until_abandoned).map_err(exception)?;
        Ok(figures.into_iter().map(|(sweep, figure)| (sweep, figure.to_json())).collect())
    })
}

/// What `broadfarm solve --map` draws. `admitted` is ascending.
#[pyfunction]
pub fn describe_map(problem: &Problem, label: &str, position: [f64; 3], admitted: Vec<u32>) -> String {
    let (problem, [x_m, y_m, altitude_m]) = (problem.problem(), position);
    let map = Map {
        label,
        seed: problem.seed(),
        parameters: problem.parameters(),
        population: problem.users(),
        admitted: &admitted,
        drone: Position { x_m, y_m, altitude_m },
        mbs: problem.mbs(),
    };
    map.to_json()
}
