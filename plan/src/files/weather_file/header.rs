//! What the names in a header say, and which of them `weather_columns` overrules.

use super::length::{Length, names_factor, names_length};
use super::named::WeatherColumns;
use crate::files::remark::quoted;
use crate::files::table::{Place, Record, after, folded, has_word, is_among, words};

/// `None` for a name that does not count, or else the unit that it gives.
type NameMatch = Option<Option<Length>>;

pub(super) struct Header<'a> {
    pub names: &'a [&'a str],
    pub named: &'a WeatherColumns,
}

/// A column of lengths, or of a layer's cover.
pub(super) struct Column {
    pub index: usize,
    pub name: String,
    /// As far as the file settles it.
    pub unit: Option<Length>,
    /// From `weather_columns`.
    pub named_unit: Option<Length>,
    /// The column of NOAA's quality codes for this one.
    pub quality: Option<usize>,
}

impl Column {
    /// Empty where the value is marked as wrong.
    pub fn cell<'a>(&self, row: &'a Record) -> &'a str {
        let is_wrong = self.quality.is_some_and(|index| is_among(row.cell(index), "3 7 3.0 7.0"));
        if is_wrong { "" } else { row.cell(self.index) }
    }

    /// Takes in this column's cell from a row of units.
    pub fn take_unit(&mut self, cell: &str) -> Result<(), String> {
        if names_factor(cell) {
            (self.name, self.unit) = (format!("{} ({cell})", self.name), None);
        }
        match Length::parse(cell).map(|unit| *self.unit.get_or_insert(unit) == unit) {
            Some(false) if self.named_unit.is_none() => {
                Err(format!("this unit does not fit the column {}", quoted(&self.name)))
            }
            _ => Ok(()),
        }
    }
}

impl Header<'_> {
    /// The first of the space-separated, folded `names` that a column has.
    pub fn position(&self, names: &str) -> Option<usize> {
        names.split(' ').find_map(|wanted| self.names.iter().position(|name| folded(name) == wanted))
    }

    pub fn named_index(&self, role: &str) -> Result<Option<usize>, String> {
        self.named.place(role).map(|place| place.find("weather_columns", self.names)).transpose()
    }

    pub fn column(&self, index: usize, unit: Option<Length>) -> Column {
        let name = self.names[index];
        let name = if name.is_empty() { format!("column {}", index + 1) } else { name.to_owned() };
        Column { index, name, unit, named_unit: None, quality: None }
    }

    /// The columns that `weather_columns` gives `role`. Their usual names start with one of `stems`.
    pub fn named_columns(&self, role: &str, stems: &str) -> Result<Vec<Column>, String> {
        let column = |&(_, ref place, named_unit): &(String, Place, _)| {
            let index = place.find("weather_columns", self.names)?;
            let name = self.names[index];
            let unit = unit_after_stem(name, stems).flatten().or_else(|| unit_in_description(name));
            Ok(Column { named_unit, ..self.column(index, unit) })
        };
        self.named.0.iter().filter(|named| named.0 == role).map(column).collect()
    }

    /// The one column whose name `fits`. Names with a unit go before those without.
    pub fn only_one(&self, role: &str, fits: impl Fn(&str) -> NameMatch) -> Result<Option<Column>, String> {
        let column = |index: usize| Some(self.column(index, fits(self.names[index])?));
        let mut found: Vec<Column> = (0..self.names.len()).filter_map(column).collect();
        if found.iter().any(|column| column.unit.is_some()) {
            found.retain(|column| column.unit.is_some());
        }
        let [one, other, ..] = &found[..] else { return Ok(found.pop()) };
        let advice = format!("choose one, as in weather_columns=\"{role}={}\"", one.index + 1);
        Err(format!("{} and {} mean the same; {advice}", quoted(&one.name), quoted(&other.name)))
    }
}

/// A name counts if it is one of `stems`, perhaps with a unit. Heights count from the ground anyway.
pub(super) fn unit_after_stem(name: &str, stems: &str) -> NameMatch {
    let word = words(name).concat();
    let word = if is_among("ceiling", stems) { word.replace("agl", "") } else { word };
    let rest = after(&word, stems).find(|rest| rest.is_empty() || Length::parse(rest).is_some())?;
    // In Weather Underground's `vism`, the `m` stands for metric, which is kilometres.
    Some(Length::parse(rest).filter(|_| !name.eq_ignore_ascii_case("vism")))
}

/// A longer name, such as `Horizontal visibility (m)`. A day's mean or extreme is no record.
pub(super) fn described_visibility(name: &str) -> NameMatch {
    let is_visibility = has_word(name, "visibility") && !has_word(name, "vertical mean min max");
    (is_visibility && (name.ends_with([')', ']']) || names_length(name))).then(|| unit_in_description(name))
}

/// A unit counts only if it fills the last brackets, or all that follows "visibility", and no factor stands near.
fn unit_in_description(name: &str) -> Option<Length> {
    let bracketed = name.strip_suffix([')', ']']).and_then(|name| name.rsplit_once(['(', '[']));
    let rest = words(name).into_iter().skip_while(|word| word != "visibility");
    let rest = rest.skip_while(|word| is_among(word, "visibility distance dist range horizontal prevailing"));
    let unit = bracketed.map_or_else(|| rest.collect(), |(_, unit)| unit.to_owned());
    Length::parse(&unit).filter(|_| !names_factor(name))
}
