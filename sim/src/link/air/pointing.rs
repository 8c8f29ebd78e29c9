//! The margin against jitter, after Farid and Hranilovic.
//!
//! A beam that misses by d keeps exp(−2d²/w_eq²) of its catch. With a normal error of σ on each axis, that is
//! under p^(4σ²L²/w_eq²) for a share p of the time.

use super::beam::Spot;
use super::number::{Dual, Number};
use crate::Parameters;

#[derive(Clone, Copy, Debug)]
pub(super) struct Pointing {
    /// 4σ² ln(1/p)
    allowance_rad2: f64,
}

impl Pointing {
    pub fn new(parameters: &Parameters) -> Option<Pointing> {
        let jitter_rad = parameters.jitter_urad / 1e6;
        (jitter_rad > 0.0).then(|| Pointing {
            allowance_rad2: -4.0 * jitter_rad * jitter_rad * libm::log(parameters.fade_probability),
        })
    }

    pub fn loss<N: Number>(&self, spot: &Spot<N>) -> Dual<N> {
        let inverse = spot.angle_rad2.value.inverse();
        spot.steepness * spot.angle_rad2.chain(inverse, inverse * inverse * -1.0) * self.allowance_rad2
    }
}
