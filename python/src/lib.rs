//! `broadfarm._native`, under the typed layer in `python/broadfarm`. Arrays cross as bytes in this machine's order.

mod backend;
mod database;
mod errors;
mod figure;
mod interruptible;
mod point;
mod problem;
mod program;
mod solve;
mod waiting;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    const MAX_TRACE_STEPS: usize = broadfarm_sim::MAX_TRACE_STEPS;

    #[pymodule_export]
    use crate::backend::check_declaration;
    #[pymodule_export]
    use crate::database::{point_key, query};
    #[pymodule_export]
    use crate::figure::{describe_figures, describe_map};
    #[pymodule_export]
    use crate::point::Point;
    #[pymodule_export]
    use crate::problem::Problem;
    #[pymodule_export]
    use crate::program::{adopt, main, release};
    #[pymodule_export]
    use crate::solve::{solve_function, solve_named};
}
