//! What the name of a column says.

use crate::files::table::{Unit, after, bracketed, folded, has_foreign_unit, is_among};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    X,
    Y,
    Latitude,
    Longitude,
    Rate,
}

const NAMES: [(Role, &str); 5] = [
    (Role::X, "x xpos posx xposition positionx xcoord xcoordinate east easting"),
    (Role::Y, "y ypos posy yposition positiony ycoord ycoordinate north northing"),
    (Role::Latitude, "lat latitude"),
    (Role::Longitude, "lon lng long longitude"),
    (Role::Rate, "rate datarate bitrate demand requiredrate raterequirement"),
];

impl Role {
    pub fn takes(self, unit: Unit) -> bool {
        match self {
            Role::X | Role::Y => matches!(unit, Unit::Length(_)),
            Role::Latitude | Role::Longitude => unit == Unit::Degrees,
            Role::Rate => matches!(unit, Unit::Rate(_)),
        }
    }
}

/// Whose position it is, as in `ue_x` or `POINT_X`.
pub(super) const OWNERS: &str =
    "user ue users node device terminal client point pos position loc location coord gps geometry";

/// The names that count. Owners count only where no plain pair stands, so that `x,y,node_x,node_y` is clear.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Names {
    Plain,
    WithOwners,
}

impl Names {
    pub fn classify(self, cell: &str) -> Option<(Role, Option<Unit>)> {
        let (word, owners) = (folded(cell), if self == Names::WithOwners { OWNERS } else { "user" });
        let found = NAMES.iter().find_map(|&(role, names)| {
            let mut rests = after(&word, owners).chain([&*word]).flat_map(|bare| after(bare, names));
            let unit = |rest: &str| Unit::from_folded(rest).filter(|&unit| role.takes(unit));
            rests.find(|rest| rest.is_empty() || unit(rest).is_some()).map(|rest| (role, unit(rest)))
        });
        // Folding drops other scripts, and would take `x_км` or `x (英尺)` for metres.
        let is_unknown = |text: &str| !text.is_ascii() && !is_among(text.trim(), "м метр метры 米");
        found.filter(|&(role, unit)| {
            role.takes(Unit::Degrees)
                || !(has_foreign_unit(cell) || (unit.is_none() && bracketed(cell).is_some_and(is_unknown)))
        })
    }

    pub fn position_pairs(self, cells: &[&str]) -> Vec<[Role; 2]> {
        let roles: Vec<Role> = cells.iter().filter_map(|cell| Some(self.classify(cell)?.0)).collect();
        let pairs = [[Role::X, Role::Y], [Role::Latitude, Role::Longitude]];
        pairs.into_iter().filter(|pair| pair.iter().all(|role| roles.contains(role))).collect()
    }

    pub fn is_header(self, cells: &[&str]) -> bool {
        !self.position_pairs(cells).is_empty()
    }
}

/// Whether a program made the names up: pandas' `0,1`, R's `V1,V2`, MATLAB's `Var1,Var2` or `xy_1,xy_2`.
pub(super) fn are_numbered(names: &[&str]) -> bool {
    let stem = names.first().map_or("", |name| name.trim_end_matches(|letter: char| letter.is_ascii_digit()));
    let is_word = stem.starts_with(char::is_alphabetic);
    let count_from = |first: usize| names.iter().zip(first..).all(|(name, n)| *name == format!("{stem}{n}"));
    names.len() >= 2 && ((stem.is_empty() || is_word) && count_from(0) || is_word && count_from(1))
}

pub(super) fn names_id(cell: &str) -> bool {
    let word = folded(cell);
    let owner = word.strip_suffix("id").unwrap_or(&word);
    is_among(&word, "id uid imsi")
        || is_among(owner, "user ue node device terminal client person agent vehicle track")
}
