//! The value of `weather_columns`.

use super::length::Length;
use crate::files::remark::quoted;
use crate::files::table::{Place, is_among, role_pairs};

const ROLES: &str = "time date year month day hour minute station cover";
/// These may end in a unit.
const LENGTH_ROLES: &str = "visibility ceiling base";

/// The columns that the user named, each with its role and perhaps a unit.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::files) struct WeatherColumns(pub(super) Vec<(String, Place, Option<Length>)>);

impl WeatherColumns {
    /// From text like `time=MESS_DATUM,visibility_m=V_VV,ceiling_ft=3`.
    pub fn parse(text: &str) -> Result<WeatherColumns, String> {
        let mut columns = WeatherColumns::default();
        for (key, place) in role_pairs(text, "time=1,visibility_m=2")? {
            let (role, unit) =
                key.split_once('_').map_or((key, None), |(role, unit)| (role, Length::with_factor(unit)));
            if !(is_among(key, ROLES) || is_among(role, LENGTH_ROLES) && (role == key || unit.is_some())) {
                let roles = format!("{ROLES} {LENGTH_ROLES}").replace(' ', ", ");
                let units = "the last three take a unit, as in visibility_km, visibility_10m or ceiling_ft";
                return Err(format!(
                    "{} is no role; the roles, before `=`, are {roles}; {units}",
                    quoted(key)
                ));
            }
            if columns.place(role).is_some() && !is_among(role, "cover base") {
                return Err(format!("the role of {} is given twice", quoted(key)));
            }
            columns.0.push((role.to_lowercase(), place, unit));
        }
        let count = |role: &str| columns.0.iter().filter(|named| named.0 == role).count();
        if count("cover") != count("base") {
            return Err("each cloud layer needs a `cover` and a `base`".to_owned());
        }
        Ok(columns)
    }

    pub(super) fn numbers_visibility(&self) -> bool {
        matches!(self.place("visibility"), Some(Place::Index(_)))
    }

    /// The column of the first of `roles` that is given.
    pub(super) fn place(&self, roles: &str) -> Option<&Place> {
        self.0.iter().find(|named| is_among(&named.0, roles)).map(|named| &named.1)
    }
}
