//! The rules across parameters, the derived values, and the canonical key.

use std::sync::Arc;

use super::draws::Draws;
use super::list::Key::{self, *};
use super::{Beam, ParameterError, Parameters, Settings, Spec, Value, specs};
use crate::link::kim_attenuation_db_km;
use crate::users::REACH_M;
use crate::{GeoPoint, Position, UserList, Weather};

const RATES: &[Key] = &[rate_min_mbps, rate_max_mbps, rate_scale_mbps];
const AIR: &[Key] = &[visibility_km, attenuation_db_km];
const LAYOUT: &[Key] = &[area_m, hotspots, hotspot_radius_m];

/// A parameter, those that it replaces, and why.
const REPLACEMENTS: [(Key, &[Key], &str); 7] = [
    (weather_file, AIR, "the weather record gives the visibility"),
    (visibility_km, &[attenuation_db_km], "the visibility gives the attenuation"),
    (environment, &[los_alpha, los_beta, los_loss_db, nlos_loss_db], "the environment gives that value"),
    (users_file, &[users], "the file gives the number of users"),
    (users_file, LAYOUT, "the file gives the users' positions"),
    (mbs_latitude_deg, &[delta_km], "the coordinates give the distance"),
    (mbs_longitude_deg, &[delta_km], "the coordinates give the distance"),
];

impl Parameters {
    /// Fills in the defaults, applies the rules across parameters and derives what follows from them.
    ///
    /// `user_list` is the list that `users_file` names. It is ignored when `users_file` is unset.
    pub fn resolve(
        settings: &Settings,
        user_list: Option<Arc<UserList>>,
    ) -> Result<Parameters, ParameterError> {
        Self::resolve_with(settings, user_list, None)
    }

    /// Like [`resolve`](Self::resolve), with the record that `weather_file` names.
    pub fn resolve_with(
        settings: &Settings,
        user_list: Option<Arc<UserList>>,
        weather: Option<Arc<Weather>>,
    ) -> Result<Parameters, ParameterError> {
        for (key, replaced, cause) in REPLACEMENTS {
            refuse_together(settings, key, replaced, cause)?;
        }
        let mut parameters = Parameters::fill(&settings.values);
        if let Some(id) = &parameters.users_file {
            let list = user_list.ok_or_else(|| missing_content("users_file", id))?;
            if list.rate_mbps().is_some() {
                refuse_together(settings, users_file, RATES, "the file gives each user's rate")?;
            }
            parameters.users = list.len();
            parameters.user_list = Some(list);
        }
        if let Some(id) = &parameters.weather_file {
            parameters.weather =
                Some(Draws::new(weather.ok_or_else(|| missing_content("weather_file", id))?));
        }
        parameters.check_beam()?;
        if let Some(visibility) = parameters.visibility_km {
            parameters.attenuation_db_km = kim_attenuation_db_km(visibility, parameters.wavelength_nm);
        }
        if let Some(surroundings) = parameters.environment {
            [parameters.los_alpha, parameters.los_beta, parameters.los_loss_db, parameters.nlos_loss_db] =
                surroundings.constants();
        }
        parameters.place_mbs()?;
        in_order((rate_min_mbps, parameters.rate_min_mbps), (rate_max_mbps, parameters.rate_max_mbps))?;
        in_order((min_altitude_m, parameters.min_altitude_m), (max_altitude_m, parameters.max_altitude_m))?;
        Ok(parameters)
    }

    /// The `name=value` pairs that differ from the defaults, sorted by name and joined by spaces.
    /// Derived values are left out, so [`Settings::from_key`] leads back to these parameters.
    pub fn key(&self) -> String {
        let mut pairs: Vec<(&str, Value)> = specs()
            .iter()
            .filter_map(|spec| Some((spec, self.field_value(spec)?)))
            .filter(|(spec, value)| spec.default_value().as_ref() != Some(value) && !self.is_replaced(spec))
            .map(|(spec, value)| (spec.name, value))
            .collect();
        pairs.sort_unstable_by_key(|(name, _)| *name);
        pairs.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ")
    }

    /// The value in force, derived or not. `None` where it is unset, or has no meaning beside a users file.
    pub fn value(&self, name: &str) -> Option<Value> {
        let spec = Spec::find(name).ok()?;
        let meaningless = self
            .user_list
            .as_ref()
            .is_some_and(|list| holds(LAYOUT, spec) || (list.rate_mbps().is_some() && holds(RATES, spec)));
        let is_drawn = self.weather.is_some() && holds(AIR, spec);
        if meaningless || is_drawn { None } else { self.field_value(spec) }
    }

    /// Where the laser stands.
    pub fn mbs(&self) -> Position {
        self.mbs
    }

    /// The list that `users_file` names.
    pub fn user_list(&self) -> Option<&Arc<UserList>> {
        self.user_list.as_ref()
    }

    fn check_beam(&self) -> Result<(), ParameterError> {
        let effects =
            [("jitter_urad", self.jitter_urad > 0.0), ("turbulence_cn2", self.turbulence_cn2.is_some())];
        match effects.into_iter().find(|&(_, is_on)| is_on && self.beam != Beam::Gaussian) {
            Some((key, _)) => {
                Err(ParameterError::refused(&[key, "beam"], format!("`{key}` needs `beam` = \"gaussian\"")))
            }
            None => Ok(()),
        }
    }

    fn is_replaced(&self, spec: &Spec) -> bool {
        REPLACEMENTS
            .iter()
            .any(|(key, replaced, _)| holds(replaced, spec) && self.field_value(key.spec()).is_some())
    }

    fn place_mbs(&mut self) -> Result<(), ParameterError> {
        let refuse =
            |message: &str| ParameterError::refused(&["mbs_latitude_deg", "mbs_longitude_deg"], message);
        let [x_m, y_m] = match (self.mbs_latitude_deg, self.mbs_longitude_deg) {
            (None, None) => [self.delta_km * 1e3, 0.0],
            (Some(latitude_deg), Some(longitude_deg)) => {
                let plane = self.user_list.as_ref().and_then(|list| list.plane()).ok_or_else(|| {
                    refuse("`mbs_latitude_deg` and `mbs_longitude_deg` need a `users_file` in latitude and longitude")
                })?;
                let [x_m, y_m] =
                    plane.project(GeoPoint { latitude_deg, longitude_deg }).ok_or_else(|| {
                        refuse(&format!(
                            "`mbs_latitude_deg` = {latitude_deg}, `mbs_longitude_deg` = {longitude_deg}: \
                         more than {} km from the users; are the two swapped, or is a sign missing?",
                            REACH_M / 1e3
                        ))
                    })?;
                self.delta_km = libm::hypot(x_m, y_m) / 1e3;
                [x_m, y_m]
            }
            _ => return Err(refuse("`mbs_latitude_deg` and `mbs_longitude_deg` must be named together")),
        };
        self.mbs = Position { x_m, y_m, altitude_m: self.mbs_height_m };
        Ok(())
    }
}

fn missing_content(key: &'static str, id: &str) -> ParameterError {
    ParameterError::refused(&[key], format!("`{key}` = {id}: its content is missing"))
}

fn holds(keys: &[Key], spec: &Spec) -> bool {
    keys.iter().any(|&key| key as usize == spec.index)
}

fn refuse_together(
    settings: &Settings,
    key: Key,
    others: &[Key],
    cause: &'static str,
) -> Result<(), ParameterError> {
    let is_named = |key: Key| settings.values[key as usize].is_some();
    match others.iter().find(|&&other| is_named(key) && is_named(other)) {
        Some(other) => {
            Err(ParameterError::Exclusive { first: other.spec().name, second: key.spec().name, cause })
        }
        None => Ok(()),
    }
}

fn in_order((low_key, low): (Key, f64), (high_key, high): (Key, f64)) -> Result<(), ParameterError> {
    if low <= high {
        return Ok(());
    }
    let (low_key, high_key) = (low_key.spec().name, high_key.spec().name);
    Err(ParameterError::refused(
        &[low_key, high_key],
        format!("`{low_key}` = {low} is above `{high_key}` = {high}"),
    ))
}
