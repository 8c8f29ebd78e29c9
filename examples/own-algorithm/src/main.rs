//! All of broadfarm's commands, with one more algorithm.

use std::process::ExitCode;

use broadfarm::sim::{Algorithm, OptionSpec, Plan, Position, Problem, Registry};

const ELEVATION_SLOPE: f64 = 0.6;

/// Flies from the centre towards the MBS, climbing as it goes, and stays where it serves the most.
struct Glide;

impl Algorithm for Glide {
    fn name(&self) -> &str {
        "glide"
    }

    /// Raise this with every change that alters a result.
    fn version(&self) -> u32 {
        1
    }

    fn source(&self) -> Option<&str> {
        Some(include_str!("main.rs"))
    }

    fn options(&self) -> Vec<OptionSpec> {
        vec![OptionSpec::whole("stops", 50)]
    }

    fn solve(&self, problem: &Problem) -> Plan {
        let stops = problem.options().number("stops") as u32;
        let (mbs, limits) = (problem.mbs(), problem.parameters());
        let distance_m = (mbs.x_m * mbs.x_m + mbs.y_m * mbs.y_m).sqrt();
        let plans = (0..stops).map(|stop| {
            let part = f64::from(stop) * f64::from(stop) / (f64::from(stops) * f64::from(stops));
            let altitude_m = 120.0 + part * distance_m * ELEVATION_SLOPE;
            let altitude_m = altitude_m.clamp(limits.min_altitude_m, limits.max_altitude_m);
            problem.plan_at(Position { x_m: part * mbs.x_m, y_m: part * mbs.y_m, altitude_m })
        });
        let best = plans.max_by_key(|plan| plan.admitted.len()).unwrap_or_default();
        problem.set_metric("backhaul_mbps", problem.backhaul_mbps(best.position));
        Plan { iterations: stops, ..best }
    }
}

fn main() -> ExitCode {
    let mut registry = Registry::builtin();
    registry.register(Glide).expect("the name is free and well formed");
    broadfarm::main(registry)
}
