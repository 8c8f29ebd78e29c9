//! One trial's users and links.

use std::sync::{Arc, OnceLock};

use broadfarm_sim::{self as sim, Parameters, Plan, Position, TrialError, Value, specs};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict};

use crate::errors::{bad_input, failed_trial};
use crate::point::Point;
use crate::waiting::interruptibly;

/// Ctrl-C is heard after this many pairs of a user and a position.
const PAIRS_PER_BATCH: usize = 1 << 20;

type Borrowed<'a> = sim::Problem<'a>;

/// The position, the admitted users, the iterations and the upper bound.
type PlanParts = ([f64; 3], Vec<u32>, u32, Option<u32>);

self_cell::self_cell!(
    struct Drawn {
        owner: Arc<Parameters>,
        #[covariant]
        dependent: Borrowed,
    }
);

/// It owns its users, since Python may keep it beyond its trial. They are drawn when they are first needed.
#[pyclass(frozen, module = "broadfarm._native")]
pub struct Problem {
    parameters: Arc<Parameters>,
    #[pyo3(get)]
    seed: u64,
    drawn: OnceLock<Drawn>,
}

impl Problem {
    pub fn of(parameters: Arc<Parameters>, seed: u64) -> Self {
        Self { parameters, seed, drawn: OnceLock::new() }
    }

    pub fn problem(&self) -> &Borrowed<'_> {
        let draw = || Drawn::new(self.parameters.clone(), |point| Borrowed::new(point, self.seed));
        self.drawn.get_or_init(draw).borrow_dependent()
    }

    fn check_decided(&self) -> PyResult<()> {
        self.failure().map_or(Ok(()), |cause| Err(failed_trial(cause)))
    }
}

fn position([x_m, y_m, altitude_m]: [f64; 3]) -> Position {
    Position { x_m, y_m, altitude_m }
}

fn positions(bytes: &[u8]) -> Vec<Position> {
    let triples = bytes.as_chunks::<8>().0.as_chunks::<3>().0;
    triples.iter().map(|triple| position(triple.map(f64::from_ne_bytes))).collect()
}

fn reals(py: Python<'_>, values: impl IntoIterator<Item = f64>) -> Bound<'_, PyByteArray> {
    PyByteArray::new(py, values.into_iter().map(f64::to_ne_bytes).collect::<Vec<_>>().as_flattened())
}

fn integers(py: Python<'_>, values: Vec<u32>) -> Bound<'_, PyByteArray> {
    let words: Vec<_> = values.into_iter().map(|value| i64::from(value).to_ne_bytes()).collect();
    PyByteArray::new(py, words.as_flattened())
}

#[pymethods]
impl Problem {
    #[new]
    fn new(point: &Point, seed: u64) -> Self {
        Self::of(point.parameters.clone(), seed)
    }

    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let values = PyDict::new(py);
        for spec in specs() {
            match self.problem().parameters().value(spec.name) {
                Some(Value::Real(real)) => values.set_item(spec.name, real),
                Some(Value::Count(count)) => values.set_item(spec.name, count),
                Some(Value::Text(text)) => values.set_item(spec.name, text),
                None => values.set_item(spec.name, py.None()),
            }?;
        }
        Ok(values)
    }

    /// The key of the parameters under this seed's weather, and their user list.
    fn key<'py>(&self, py: Python<'py>) -> (String, Option<Bound<'py, PyBytes>>) {
        let parameters = self.problem().parameters();
        (parameters.key(), parameters.user_list().map(|list| PyBytes::new(py, &list.to_bytes())))
    }

    fn user_count(&self) -> usize {
        self.parameters.users
    }

    fn users_m<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        let users = self.problem().users();
        reals(py, users.x_m().iter().zip(users.y_m()).flat_map(|(&x_m, &y_m)| [x_m, y_m]))
    }

    fn rate_mbps<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        reals(py, self.problem().users().rate_mbps().iter().copied())
    }

    /// The MBS, and the lowest and highest corners of the box.
    fn landmarks_m(&self) -> [[f64; 3]; 3] {
        let (low, high) = self.problem().bounds();
        [self.problem().mbs(), low, high].map(|at| [at.x_m, at.y_m, at.altitude_m])
    }

    fn count<'py>(&self, py: Python<'py>, at: &[u8]) -> PyResult<Bound<'py, PyByteArray>> {
        let mut counts = Vec::new();
        for batch in positions(at).chunks(PAIRS_PER_BATCH.div_ceil(self.user_count().max(1))) {
            counts.extend(py.detach(|| self.problem().counts(batch)));
            self.check_decided()?;
            py.check_signals()?;
        }
        Ok(integers(py, counts))
    }

    fn backhaul_mbps<'py>(&self, py: Python<'py>, at: &[u8]) -> Bound<'py, PyByteArray> {
        reals(py, positions(at).into_iter().map(|at| self.problem().backhaul_mbps(at)))
    }

    fn spectral_efficiency<'py>(&self, py: Python<'py>, at: &[u8]) -> PyResult<Bound<'py, PyByteArray>> {
        let (positions, row_bytes) = (positions(at), self.problem().users().len() * size_of::<f64>());
        // Python allocates, so that too many positions raise a MemoryError.
        PyByteArray::new_with(py, positions.len() * row_bytes, |rows| {
            for (&at, row) in positions.iter().zip(rows.chunks_mut(row_bytes)) {
                for (bytes, value) in
                    row.as_chunks_mut().0.iter_mut().zip(self.problem().spectral_efficiency(at))
                {
                    *bytes = value.to_ne_bytes();
                }
                py.check_signals()?;
            }
            Ok(())
        })
    }

    fn solve(&self, py: Python<'_>, algorithm: String) -> PyResult<PlanParts> {
        let (parameters, seed) = (self.parameters.clone(), self.seed);
        let Plan { position: at, admitted, iterations, upper_bound } = interruptibly(py, move |_| {
            Borrowed::new(&parameters, seed).try_solve(&algorithm).map_err(|error| match error {
                TrialError::Parameters(_) | TrialError::NotBuiltIn { .. } => bad_input(error),
                _ => failed_trial(error),
            })
        })?;
        Ok(([at.x_m, at.y_m, at.altitude_m], admitted, iterations, upper_bound))
    }

    fn admit<'py>(&self, py: Python<'py>, at: [f64; 3]) -> PyResult<Bound<'py, PyByteArray>> {
        let admitted = py.detach(|| self.problem().admit(position(at)));
        self.check_decided()?;
        Ok(integers(py, admitted))
    }

    /// Why its counts cannot be trusted, if they cannot.
    fn failure(&self) -> Option<String> {
        self.drawn.get()?.borrow_dependent().failure().map(ToString::to_string)
    }
}
