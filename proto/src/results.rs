//! Results on the wire.

use broadfarm_sim::{Conditions, Extras, Outcome, TrialError, check_timings};

use crate::MAX_CAUSE_CHARS;
use crate::v1::{Fault, FaultKind, Metric, Trace, TrialResult};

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
            ..Self::default()
        }
    }

    pub fn with_extras(self, extras: &Extras) -> Self {
        Self {
            metrics: extras
                .metrics
                .iter()
                .map(|(name, value)| Metric { name: name.to_owned(), value })
                .collect(),
            traces: extras
                .metrics
                .traces()
                .map(|(name, values)| Trace { name: name.to_owned(), values: values.to_vec() })
                .collect(),
            timings: extras.timings.clone(),
            drawn_visibility_km: extras.weather.map(|weather| weather.visibility_km),
            drawn_ceiling_m: extras.weather.and_then(|weather| weather.ceiling_m),
            ..self
        }
    }

    /// Refuses metrics that no trial could have.
    pub fn extras(&self) -> Result<Extras, TrialError> {
        let mut extras = Extras::default();
        extras.weather = self.drawn_visibility_km.map(|km| Conditions::new(km, self.drawn_ceiling_m));
        self.metrics.iter().try_for_each(|metric| extras.metrics.set(&metric.name, metric.value))?;
        self.traces.iter().try_for_each(|trace| extras.metrics.set_trace(&trace.name, &trace.values))?;
        check_timings(&self.timings)?;
        extras.timings.clone_from(&self.timings);
        Ok(extras)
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
    /// Cuts the cause to its limit, and leaves nothing that can steer a terminal. An error keeps its lines.
    pub fn new(kind: FaultKind, cause: &str) -> Self {
        let printable = cause
            .chars()
            .map(|c| if c.is_control() && (c, kind) != ('\n', FaultKind::Error) { ' ' } else { c });
        Self { kind: kind.into(), cause: printable.take(MAX_CAUSE_CHARS).collect() }
    }
}
