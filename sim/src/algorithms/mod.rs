//! The trait that every placement algorithm implements, and the built-in ones, one to a file.

mod alternation;
mod broad;
mod frontier;
mod optimal;
mod placement;
mod registry;
mod rescue;
mod soap;
mod stable;
mod star;

use std::sync::Arc;

pub use registry::{Registry, RegistryError, is_algorithm_name, is_built_in};
pub use rescue::rescue_top_m;

use crate::{OptionSpec, ParameterError, Parameters, Plan, Problem};

/// A way to place the drone and to choose its users.
///
/// ```
/// use broadfarm_sim::{Algorithm, Plan, Position, Problem, Registry};
///
/// /// Hovers as low as it may, a fifth of the way to the MBS.
/// struct Fifth;
///
/// impl Algorithm for Fifth {
///     fn name(&self) -> &str { "fifth" }
///     fn version(&self) -> u32 { 1 }
///     fn solve(&self, problem: &Problem) -> Plan {
///         let (mbs, altitude_m) = (problem.mbs(), problem.parameters().min_altitude_m);
///         problem.plan_at(Position { x_m: mbs.x_m / 5.0, y_m: mbs.y_m / 5.0, altitude_m })
///     }
/// }
///
/// Registry::builtin().register(Fifth)?;
/// # Ok::<(), broadfarm_sim::RegistryError>(())
/// ```
pub trait Algorithm: Send + Sync {
    /// The name in sweep files and results; see [`is_algorithm_name`].
    fn name(&self) -> &str;

    /// Part of each trial's key. Raise it with any change that alters a result.
    fn version(&self) -> u32;

    /// Text that changes whenever its code does, such as `include_str!("main.rs")`. Each result records a hash of
    /// it. Without it, the hash is that of the whole program, which differs from build to build.
    fn source(&self) -> Option<&str> {
        None
    }

    /// The options that a sweep may give it. [`Problem::options`] has their values.
    fn options(&self) -> Vec<OptionSpec> {
        Vec::new()
    }

    /// The metrics that may differ between repeats of a trial, such as a time that it measures.
    fn timings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Refuses parameters that the algorithm cannot work with.
    fn check(&self, _parameters: &Parameters) -> Result<(), ParameterError> {
        Ok(())
    }

    /// Must depend on `problem` alone: take any randomness from [`Problem::seed`].
    fn solve(&self, problem: &Problem) -> Plan;
}

fn builtin() -> Vec<Arc<dyn Algorithm>> {
    vec![
        Arc::new(broad::Broad),
        Arc::new(star::Star),
        Arc::new(soap::Soap),
        Arc::new(stable::Stable),
        Arc::new(rescue::Rescue),
        Arc::new(optimal::Optimal),
    ]
}
