//! The value of `users_columns`.

use super::header::{Names, Role};
use crate::files::remark::quoted;
use crate::files::table::{Place, Unit, names_bytes, role_pairs};

/// The columns that the user named: none, the rate, a pair of positions, or both.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::files) struct NamedColumns(pub(super) Vec<Named>);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Named {
    pub role: Role,
    pub unit: Option<Unit>,
    pub place: Place,
}

impl NamedColumns {
    /// From text like `longitude=X,latitude=Y,rate_kbps=3`.
    pub fn parse(text: &str) -> Result<NamedColumns, String> {
        let mut columns: Vec<Named> = Vec::new();
        for (key, place) in role_pairs(text, "x_m=1,y_m=2")? {
            let (role, unit) = Names::Plain.classify(key).filter(|_| !names_bytes(key)).ok_or_else(|| {
                let roles =
                    "x_m, y_m, x_km, y_km, latitude, longitude, rate_bps, rate_kbps, rate_mbps, rate_gbps";
                format!("{} is no role; the roles, which stand before `=`, are {roles}", quoted(key))
            })?;
            if columns.iter().any(|other| other.role == role) {
                return Err(format!("the role of {} is given twice", quoted(key)));
            }
            columns.push(Named { role, unit, place });
        }
        columns.sort_by_key(|named| named.role as u8);
        let roles: Vec<Role> =
            columns.iter().map(|named| named.role).filter(|&role| role != Role::Rate).collect();
        match roles[..] {
            [] | [Role::X, Role::Y] | [Role::Latitude, Role::Longitude] => Ok(NamedColumns(columns)),
            _ => Err("a position needs either x and y, or latitude and longitude".to_owned()),
        }
    }

    pub(super) fn has_positions(&self) -> bool {
        self.0.iter().any(|named| named.role != Role::Rate)
    }

    pub(super) fn mentions(&self, cell: &str) -> bool {
        self.0.iter().any(|named| !named.place.matches(&[cell]).is_empty())
    }

    /// Whether the positions are named by a word, and `cells` hold every such word.
    pub(super) fn is_header(&self, cells: &[&str]) -> bool {
        let is_word = |named: &&Named| named.role != Role::Rate && matches!(named.place, Place::Name(_));
        let mut by_word = self.0.iter().filter(is_word).peekable();
        by_word.peek().is_some() && by_word.all(|named| !named.place.matches(cells).is_empty())
    }
}
