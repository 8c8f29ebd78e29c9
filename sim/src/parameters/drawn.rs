//! The parameters under each condition of a weather record.

use std::sync::Arc;

use super::{Clouds, Parameters};
use crate::link::kim_attenuation_db_km;
use crate::{Conditions, Weather};

impl Parameters {
    /// The record that `weather_file` names.
    pub fn weather(&self) -> Option<&Arc<Weather>> {
        self.weather.as_ref().map(|draws| &draws.record)
    }

    /// The values in force for one seed, and the weather that it drew.
    pub(crate) fn for_seed(&self, seed: u64) -> (&Parameters, Option<Conditions>) {
        let Some(draws) = &self.weather else { return (self, None) };
        let (parameters, drawn) = draws.draw(seed, |drawn| self.under(drawn));
        (parameters, Some(drawn))
    }

    fn under(&self, drawn: Conditions) -> Parameters {
        let mut parameters = Parameters { weather: None, weather_file: None, ..self.clone() };
        parameters.visibility_km = Some(drawn.visibility_km);
        parameters.attenuation_db_km = kim_attenuation_db_km(drawn.visibility_km, self.wavelength_nm);
        if let Some(ceiling_m) = drawn.ceiling_m.filter(|_| self.clouds == Clouds::Avoid) {
            parameters.max_altitude_m = ceiling_m.clamp(self.min_altitude_m, self.max_altitude_m);
        }
        parameters
    }
}
