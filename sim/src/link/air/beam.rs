//! The share of the light that the aperture catches.
//!
//! A Gaussian beam has the radius w, with w² = (λ/(πθ))² + (θL)², plus what turbulence adds. An aperture of
//! radius a catches erf(v)² of it, with v = √(π/2) a/w (Farid and Hranilovic).

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, PI};

use super::number::{Dual, Number, log_length};
use crate::Parameters;

#[derive(Clone, Copy, Debug)]
pub(super) struct Optics {
    radius_m: f64,
    /// θ
    half_angle_rad: f64,
    waist_m: f64,
}

/// A Gaussian beam where it meets the aperture.
pub(super) struct Spot<N> {
    pub loss: Dual<N>,
    /// (w/L)²
    pub angle_rad2: Dual<N>,
    /// (w/w_eq)², where w_eq is the radius by which the catch falls off as the beam moves aside.
    pub steepness: Dual<N>,
}

impl Optics {
    pub fn new(parameters: &Parameters) -> Optics {
        let half_angle_rad = parameters.divergence_urad / 2e6;
        let waist_m = parameters.wavelength_nm / 1e9 / (PI * half_angle_rad);
        Optics { radius_m: parameters.aperture_mm / 2e3, half_angle_rad, waist_m }
    }

    /// The paper's (2a)² / (π θ² L²), as a loss.
    pub fn printed_loss<N: Number>(&self, length_m: N) -> Dual<N> {
        let filled_at_m = 2.0 * self.radius_m / (PI.sqrt() * self.half_angle_rad);
        log_length(length_m * (1.0 / filled_at_m)) * 2.0
    }

    /// `scatter_rad2` is what turbulence adds to (w/L)².
    pub fn spot<N: Number>(&self, length_m: N, scatter_rad2: Dual<N>) -> Spot<N> {
        let (length_m2, waist_m2) = (length_m * length_m, self.waist_m * self.waist_m);
        let far_rad2 = scatter_rad2 + self.half_angle_rad * self.half_angle_rad;
        let width_m2 = far_rad2 * Dual::power_of_length(length_m2, 2.0) + waist_m2;
        let v_squared = width_m2.value.inverse() * (FRAC_PI_2 * self.radius_m * self.radius_m);
        let v = v_squared.map(f64::sqrt);
        // This is also the slope of ln erf v over ln v. It falls from 1 to 0.
        let steepness = v.map(|v| FRAC_2_SQRT_PI * v * libm::exp(-v * v) / libm::erf(v));
        let log_width = width_m2.log();
        Spot {
            loss: log_width.chain(v.map(|v| -2.0 * libm::log(libm::erf(v))), steepness),
            angle_rad2: far_rad2 + Dual::power_of_length(length_m2.inverse() * waist_m2, -2.0),
            steepness: log_width.chain(steepness, steepness * (v_squared + steepness * 0.5 + -0.5)),
        }
    }
}
