//! Python functions as algorithms in this process.

use std::sync::Arc;

use broadfarm::host::{Backend, Declaration, Loaded};
use broadfarm_sim::{self as sim, Plan, Position, Registry};
use pyo3::prelude::*;

use crate::errors::bad_input;
use crate::problem::Problem;

/// A callable that takes an algorithm's name, a problem and options in JSON. It returns an [`Answer`], or why
/// there is none.
pub struct Attempt(pub Py<PyAny>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Answer {
    position: [f64; 3],
    admitted: Vec<u32>,
    metrics: std::collections::BTreeMap<String, Metric>,
    iterations: u32,
    upper_bound: Option<u32>,
}

#[derive(FromPyObject)]
enum Metric {
    Number(f64),
    Trace(Vec<f64>),
}

impl Backend for Attempt {
    fn solve(&self, algorithm: &str, problem: &sim::Problem) -> Result<Plan, String> {
        let own = Problem::of(Arc::new(problem.parameters().clone()), problem.seed());
        let answered = Python::attach(|py| -> Result<Answer, String> {
            let answer = self.0.bind(py).call1((algorithm, own, problem.options().to_json()));
            let answer = answer.map_err(|error| error.to_string())?;
            if answer.is_instance_of::<pyo3::types::PyString>() {
                return Err(answer.to_string());
            }
            answer.extract().map_err(|error: PyErr| error.to_string())
        });
        let Answer { position: [x_m, y_m, altitude_m], admitted, metrics, iterations, upper_bound } =
            answered?;
        metrics.iter().for_each(|(name, metric)| match metric {
            Metric::Number(value) => problem.set_metric(name, *value),
            Metric::Trace(values) => problem.set_trace(name, values),
        });
        Ok(Plan { position: Position { x_m, y_m, altitude_m }, admitted, iterations, upper_bound })
    }
}

/// `registry` with the algorithm that `declaration` describes in JSON.
pub fn with_function(mut registry: Registry, declaration: &str, attempt: Py<PyAny>) -> PyResult<Registry> {
    let declaration = Declaration::parse(&serde_json::from_str(declaration).map_err(bad_input)?);
    let algorithm =
        Loaded { declaration: declaration.map_err(bad_input)?, backend: Arc::new(Attempt(attempt)) };
    registry.register(algorithm).map_err(bad_input)?;
    Ok(registry)
}

/// Refuses what `--load` would.
#[pyfunction]
pub fn check_declaration(py: Python<'_>, declaration: &str) -> PyResult<()> {
    with_function(Registry::builtin(), declaration, py.None()).map(drop)
}
