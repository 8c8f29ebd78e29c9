//! Results on the wire.

use broadfarm_sim::Outcome;

use crate::MAX_CAUSE_CHARS;
use crate::v1::{Fault, FaultKind, TrialResult};

impl TrialResult {
    pub fn new(outcome: &Outcome, runtime_s: f64) -> Self {
        Self {
            satisfied: outcome.satisfied,
            x_m: outcome.x_m,
            y_m: outcome.y_m,
            altitude_m: outcome.altitude_m,
            offset_m: outcome.offset_m,
            backhaul_utilization: outcome.backhaul_utilization,
            access_utilization: outcome.access_utilization,
            throughput_mbps: outcome.throughput_mbps,
            upper_bound: outcome.upper_bound,
            iterations: outcome.iterations,
            latitude_deg: outcome.latitude_deg,
            longitude_deg: outcome.longitude_deg,
            runtime_s,
        }
    }

    pub fn outcome(&self) -> Outcome {
        let Self { satisfied, x_m, y_m, altitude_m, offset_m, upper_bound, iterations, .. } = *self;
        let Self {
            backhaul_utilization,
            access_utilization,
            throughput_mbps,
            latitude_deg,
            longitude_deg,
            ..
        } = *self;
        Outcome {
            satisfied,
            x_m,
            y_m,
            altitude_m,
            offset_m,
            backhaul_utilization,
            access_utilization,
            throughput_mbps,
            upper_bound,
            iterations,
            latitude_deg,
            longitude_deg,
        }
    }
}

impl Fault {
    /// Cuts the cause to its limit, and makes it one line that cannot steer a terminal.
    pub fn new(kind: FaultKind, cause: &str) -> Self {
        let printable = cause.chars().map(|c| if c.is_control() { ' ' } else { c });
        Self { kind: kind.into(), cause: printable.take(MAX_CAUSE_CHARS).collect() }
    }
}
