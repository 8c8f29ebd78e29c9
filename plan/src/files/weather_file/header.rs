//! What the names in a header say, and which of them `weather_columns` overrules.

use super::length::{Length, names_factor, names_length};
use super::named::WeatherColumns;
use crate::files::remark::quoted;
use crate::files::table::{
    Place, Record, after, bracketed, folded, has_foreign_unit, has_word, is_among, words,
};

/// With one of these, a column holds no visibility of one moment. A day's mean or extreme is no record.
const OTHER_QUANTITIES: &str = "vertical vert mean min max std stdev sd deviation change diff difference error \
                                uncertainty bias anomaly code flag index";
/// These may stand before a unit, and leave it as it is.
const PLAIN_WORDS: &str = "visibility distance dist range horizontal prevailing meteorological optical mor at \
                           surface sfc ground level obs observed observation measured reported sensor forecast \
                           fcst model hourly current instant avg average median raw value unit units";

/// These make another unit of a metre or a foot.
const UNIT_PREFIXES: &str = "over square squared cubic kilo hecto deca deka deci centi milli micro mega";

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
    /// The column that gives this one's unit in each row.
    unit_column: Option<usize>,
}

impl Column {
    /// Empty where the value is marked as wrong.
    pub fn cell<'a>(&self, row: &'a Record) -> &'a str {
        let is_wrong = self.quality.is_some_and(|index| is_among(row.cell(index), "3 7 3.0 7.0"));
        if is_wrong { "" } else { row.cell(self.index) }
    }

    /// The unit that the file gives for the row's value. A name and a cell that disagree give none.
    pub fn stated_unit(&self, row: &Record) -> Result<Option<Length>, String> {
        let cell = self.unit_column.map_or("", |index| row.cell(index));
        match (self.named_unit, self.unit, Length::with_factor(cell)) {
            (None, Some(of_name), Some(of_row)) if of_name != of_row => Err(format!(
                "{} is in {of_name}, but this row gives its unit as {of_row}; settle it with `weather_columns`",
                quoted(&self.name)
            )),
            (named, of_name, of_row) => Ok(named.or(of_name).or(of_row)),
        }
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
        let beside = Some(index + 1)
            .filter(|&next| self.names.get(next).is_some_and(|name| is_among(name, "unit units")));
        let unit_column = self.position(&format!("{0}unit {0}units", folded(&name))).or(beside);
        Column { index, name, unit, named_unit: None, quality: None, unit_column }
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

    /// The one column whose name `fits`. Names with a unit go before those without, and nautical miles come last.
    pub fn only_one(&self, role: &str, fits: impl Fn(&str) -> NameMatch) -> Result<Option<Column>, String> {
        let column = |index: usize| Some(self.column(index, fits(self.names[index])?));
        let mut found: Vec<Column> = (0..self.names.len()).filter_map(column).collect();
        let rank = |column: &Column| column.unit.map(|unit| unit != Length::NAUTICAL_MILES);
        let best = found.iter().map(rank).max();
        found.retain(|column| Some(rank(column)) == best);
        let [one, other, ..] = &found[..] else { return Ok(found.pop()) };
        let advice = format!("choose one, as in weather_columns=\"{role}={}\"", one.index + 1);
        Err(format!("{} and {} mean the same; {advice}", quoted(&one.name), quoted(&other.name)))
    }
}

/// A name counts if it is one of `stems`, perhaps with a unit. Heights count from the ground anyway.
pub(super) fn unit_after_stem(name: &str, stems: &str) -> NameMatch {
    let word = if is_among("ceiling", stems) { folded(name).replace("agl", "") } else { folded(name) };
    let rest = after(&word, stems).find(|rest| rest.is_empty() || Length::parse(rest).is_some())?;
    // In Weather Underground's `vism`, the `m` stands for metric, which is kilometres.
    let is_metric = name.eq_ignore_ascii_case("vism") && !name.ends_with("sM");
    Some(Length::parse(rest).filter(|_| !is_metric && !has_foreign_unit(name)))
}

/// A longer name, such as `Horizontal visibility (m)`.
pub(super) fn described_visibility(name: &str) -> NameMatch {
    let is_visibility = has_word(name, "visibility") && !has_word(name, OTHER_QUANTITIES);
    (is_visibility && (name.ends_with([')', ']']) || names_length(name))).then(|| unit_in_description(name))
}

/// Apart from plain words, a unit must fill the last brackets or all that follows "visibility". No factor stands near.
fn unit_in_description(name: &str) -> Option<Length> {
    let rest = match bracketed(name).filter(|_| name.ends_with([')', ']', '）'])) {
        Some(inside) => words(inside),
        None => words(name).into_iter().skip_while(|word| word != "visibility").collect(),
    };
    let unit: String = rest.iter().skip_while(|word| is_among(word, PLAIN_WORDS)).cloned().collect();
    // Other words, such as a site's name, may stand before a unit that has only one meaning. A mile has several.
    let is_label = |word: &String| {
        word.len() > 3 && word.chars().all(char::is_alphabetic) && !is_among(word, UNIT_PREFIXES)
    };
    let after_labels = || {
        let (last, labels) = rest.split_last()?;
        let are_labels = labels.iter().all(|word| is_among(word, PLAIN_WORDS) || is_label(word));
        Length::parse(last).filter(|&unit| are_labels && unit != Length::MILES && bracketed(name).is_none())
    };
    Length::parse(&unit).or_else(after_labels).filter(|_| !names_factor(name) && !has_foreign_unit(name))
}
