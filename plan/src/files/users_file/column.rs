//! A column that is read, and how `users_columns` would name it.

use super::grid::Grid;
use super::header::{Names, Role};
use super::wkt;
use crate::files::remark::{Remark, quoted};
use crate::files::table::{Record, Unit};

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub role: Role,
    /// The place in a row, from 0.
    pub index: usize,
    /// For messages: as the file spells it, in quotes.
    pub name: String,
    pub unit: Option<Unit>,
    /// Whether each cell is a whole point, of which the role picks one coordinate.
    pub holds_points: bool,
    /// What `users_columns` calls it.
    place: String,
}

impl Column {
    pub fn new(grid: &Grid, index: usize, role: Role, unit: Option<Unit>) -> Column {
        let (name, number) = (&grid.names[index], index + 1);
        let is_named = !grid.is_nameless() && !name.is_empty();
        let is_easily_typed = name.starts_with(char::is_alphabetic)
            && name.chars().all(|letter| letter.is_alphanumeric() || "_.".contains(letter))
            && grid.names.iter().filter(|other| *other == name).count() == 1;
        Column {
            role,
            index,
            name: if is_named { quoted(name) } else { format!("column {number}") },
            unit,
            holds_points: role != Role::Rate && holds_geometry(grid, index),
            place: if is_named && is_easily_typed { name.clone() } else { number.to_string() },
        }
    }

    /// The text of this column's number in `row`. `None` for a geometry that is no single point.
    pub fn cell<'a>(&self, row: &'a Record) -> Option<&'a str> {
        let cell = row.cell(self.index);
        if !self.holds_points || cell.is_empty() {
            return Some(cell);
        }
        Some(wkt::point(cell)?[usize::from(matches!(self.role, Role::Y | Role::Latitude))])
    }

    fn key(&self) -> &'static str {
        match (self.role, self.unit.map_or(0, Unit::power_of_ten)) {
            (Role::X, 0) => "x_m",
            (Role::X, _) => "x_km",
            (Role::Y, 0) => "y_m",
            (Role::Y, _) => "y_km",
            (Role::Latitude, _) => "latitude",
            (Role::Longitude, _) => "longitude",
            (Role::Rate, -6) => "rate_bps",
            (Role::Rate, -3) => "rate_kbps",
            (Role::Rate, 3) => "rate_gbps",
            (Role::Rate, _) => "rate_mbps",
        }
    }
}

pub(super) fn holds_geometry(grid: &Grid, index: usize) -> bool {
    grid.data().take(10).any(|row| wkt::is_geometry(row.cell(index)))
}

/// The setting that names `columns`, ready for a sweep file or a shell.
pub(super) fn setting(columns: &[Column]) -> String {
    setting_as(&[], columns)
}

/// Like [`setting`], with other roles for the first columns.
pub(super) fn setting_as(keys: &[&str], columns: &[Column]) -> String {
    let pair = |(index, column): (usize, &Column)| {
        format!("{}={}", keys.get(index).unwrap_or(&column.key()), column.place)
    };
    format!("users_columns=\"{}\"", columns.iter().enumerate().map(pair).collect::<Vec<_>>().join(","))
}

/// The way out of a rate that cannot be used.
pub(super) fn without_rates(columns: &[Column]) -> String {
    format!("mend or remove such rows, or set {} to have all rates drawn", setting(&columns[..2]))
}

/// The columns whose names give them `role`: at most two.
pub(super) fn with_role(grid: &Grid, names: Names, role: Role) -> Vec<Column> {
    let known =
        grid.names.iter().enumerate().filter_map(|(index, name)| Some((index, names.classify(name)?)));
    let mut found: Vec<_> = known.filter(|(_, (found, _))| *found == role).collect();
    // Beside `rate_mbps`, a plain `demand` is some other column.
    if found.iter().any(|(_, (_, unit))| unit.is_some()) {
        found.retain(|(_, (_, unit))| unit.is_some());
    }
    found.into_iter().take(2).map(|(index, (_, unit))| Column::new(grid, index, role, unit)).collect()
}

pub(super) fn only_one(grid: &Grid, names: Names, role: Role) -> Result<Option<Column>, Remark> {
    match &with_role(grid, names, role)[..] {
        [one, other] => Err(grid.at_header(format!(
            "{} and {} mean the same; remove one, or choose with `users_columns`",
            one.name, other.name
        ))),
        found => Ok(found.first().cloned()),
    }
}
