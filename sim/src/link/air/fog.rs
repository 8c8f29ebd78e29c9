//! The atmosphere's attenuation. The part of the path below the fog's top has γ, and the rest the clear figure.

use std::f64::consts::LN_10;

use super::number::{Dual, Number};
use crate::Parameters;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fog {
    /// `None` where the attenuation is the same at every height.
    pub top_m: Option<f64>,
    mbs_height_m: f64,
    clear_per_m: f64,
    /// What the fog adds to that.
    extra_per_m: f64,
}

impl Fog {
    pub fn new(parameters: &Parameters) -> Fog {
        let foggy_db_km = parameters.attenuation_db_km;
        let clear_db_km = parameters.clear_attenuation_db_km.min(foggy_db_km);
        Fog {
            top_m: parameters.fog_top_m.filter(|_| clear_db_km < foggy_db_km),
            mbs_height_m: parameters.mbs.altitude_m,
            clear_per_m: clear_db_km * LN_10 / 1e4,
            extra_per_m: (foggy_db_km - clear_db_km) * LN_10 / 1e4,
        }
    }

    /// The derivative by altitude holds only for altitudes that are all below the top, or none.
    pub fn loss<N: Number>(&self, length_m: N, altitude_m: N) -> Dual<N> {
        let share = Dual::of_altitude(
            altitude_m.map(|metres| self.foggy_share(metres).0),
            altitude_m.map(|metres| self.foggy_share(metres).1),
        );
        (share * self.extra_per_m + self.clear_per_m) * Dual::power_of_length(length_m, 1.0)
    }

    /// The share of the path in the fog, which never rises with the altitude, and its slope. The top itself
    /// counts as above.
    fn foggy_share(&self, altitude_m: f64) -> (f64, f64) {
        let Some(top_m) = self.top_m else { return (1.0, 0.0) };
        let (depth_m, climb_m) = (top_m - self.mbs_height_m, altitude_m - self.mbs_height_m);
        match (depth_m > 0.0, altitude_m < top_m) {
            (true, true) => (1.0, 0.0),
            (false, false) => (0.0, 0.0),
            (true, false) => (depth_m / climb_m, -depth_m / climb_m / climb_m),
            (false, true) => ((altitude_m - top_m) / climb_m, depth_m / climb_m / climb_m),
        }
    }
}
