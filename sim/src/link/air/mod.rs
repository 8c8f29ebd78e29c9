//! The laser in real air: a fog layer, a Gaussian beam, jitter and turbulence.
//!
//! Each effect gives a loss, the negated natural logarithm of its factor in the rate, as a function of the
//! path's length and the drone's altitude.

mod beam;
mod bounds;
mod fog;
mod gamma_gamma;
mod number;
mod pointing;
mod scintillation;
#[cfg(test)]
mod tests;
mod turbulence;

use std::f64::consts::LN_10;
use std::sync::Arc;

use self::beam::Optics;
pub(crate) use self::bounds::RateBound;
use self::fog::Fog;
use self::number::{Dual, Number};
use self::pointing::Pointing;
use self::scintillation::Scintillation;
use self::turbulence::Turbulence;
use super::{LinkBudget, SHORTEST_PATH_M};
use crate::{Beam, Parameters, Position};

#[derive(Clone, Debug)]
pub(crate) struct Air {
    mbs: Position,
    /// The logarithm of the rate in Mbit/s if all the light were caught.
    log_lossless_rate: f64,
    fog: Fog,
    beam: Beam,
    optics: Optics,
    pointing: Option<Pointing>,
    turbulence: Option<(Turbulence, Arc<Scintillation>)>,
}

impl Air {
    pub(super) fn new(parameters: &Parameters, lossless_rate_mbps: f64) -> Air {
        Air {
            mbs: parameters.mbs,
            log_lossless_rate: libm::log(lossless_rate_mbps),
            fog: Fog::new(parameters),
            beam: parameters.beam,
            optics: Optics::new(parameters),
            pointing: Pointing::new(parameters),
            turbulence: Turbulence::new(parameters)
                .map(|turbulence| (turbulence, Scintillation::shared(parameters.fade_probability))),
        }
    }

    /// Whether none of the effects is on.
    pub(super) fn is_papers(&self) -> bool {
        self.beam == Beam::Paper && self.fog.top_m.is_none()
    }

    /// Whether paths of one length differ by their height.
    pub fn has_layers(&self) -> bool {
        self.fog.top_m.is_some() || self.turbulence.is_some()
    }

    /// The logarithm of the rate in Mbit/s, and its gradient per metre.
    pub(super) fn log_rate(&self, at: Position) -> (f64, [f64; 3]) {
        let distance_m = at.distance_m(self.mbs);
        let length_m = distance_m.max(SHORTEST_PATH_M);
        let loss = self.loss(length_m, at.altitude_m);
        let per_length_m = if distance_m < SHORTEST_PATH_M { 0.0 } else { loss.per_log_length / length_m };
        (self.log_lossless_rate - loss.value, self.gradient(at, -per_length_m, -loss.per_altitude_m))
    }

    pub(super) fn budget(&self, at: Position) -> LinkBudget {
        let losses = self.losses(at.distance_m(self.mbs).max(SHORTEST_PATH_M), at.altitude_m);
        // Adding zero turns -0 into 0.
        let [atmosphere_db, geometry_db, pointing_db, scintillation_db] =
            losses.map(|loss| 10.0 / LN_10 * loss.value + 0.0);
        LinkBudget { atmosphere_db, geometry_db, pointing_db, scintillation_db }
    }

    /// From the derivatives by length and by altitude to those along the axes.
    fn gradient(&self, at: Position, per_length_m: f64, per_altitude_m: f64) -> [f64; 3] {
        let outward = per_length_m / at.distance_m(self.mbs).max(SHORTEST_PATH_M);
        let [x, y, up] =
            std::array::from_fn(|axis| outward * (at.to_array()[axis] - self.mbs.to_array()[axis]));
        [x, y, up + per_altitude_m]
    }

    fn loss<N: Number>(&self, length_m: N, altitude_m: N) -> Dual<N> {
        let [atmosphere, geometry, pointing, scintillation] = self.losses(length_m, altitude_m);
        atmosphere + geometry + pointing + scintillation
    }

    /// In the order of [`LinkBudget`].
    fn losses<N: Number>(&self, length_m: N, altitude_m: N) -> [Dual<N>; 4] {
        let (atmosphere, none) = (self.fog.loss(length_m, altitude_m), Dual::zero());
        if self.beam == Beam::Paper {
            return [atmosphere, self.optics.printed_loss(length_m), none, none];
        }
        let (scatter_rad2, scintillation) =
            self.turbulence.as_ref().map_or((none, none), |(turbulence, fades)| {
                let disturbance = turbulence.disturbance(length_m, altitude_m);
                (disturbance.scatter_rad2, fades.loss(disturbance.log_variance))
            });
        let spot = self.optics.spot(length_m, scatter_rad2);
        [atmosphere, spot.loss, self.pointing.map_or(none, |pointing| pointing.loss(&spot)), scintillation]
    }
}
